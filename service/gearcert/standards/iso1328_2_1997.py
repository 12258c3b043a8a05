"""ISO 1328-2:1997: radial composite deviations, and runout (annex B)."""

from collections.abc import Iterator
from math import sqrt
from types import MappingProxyType

from gearcert.common.errors import ScopeError
from gearcert.common.remarks import Remark, remark
from gearcert.domain.gear import Gear
from gearcert.domain.quantities import Quantity
from gearcert.standards.edition import Bound, Edition, ToleranceCase
from gearcert.standards.iso1328 import ISO_1328
from gearcert.standards.rounding import grade_factor, round_half_up, step_mean, step_of
from gearcert.standards.spelling import Spelling


def total_radial_composite(module: float, diameter: float) -> float:
    """Return F_i″ at grade 5, in µm (clause 7 a)."""
    return 3.2 * module + 1.01 * sqrt(diameter) + 6.4


def tooth_radial_composite(module: float, diameter: float) -> float:
    """Return f_i″ at grade 5, in µm (clause 7 b)."""
    return 2.96 * module + 0.01 * sqrt(diameter) + 0.8


def runout(module: float, diameter: float) -> float:
    """Return F_r at grade 5, in µm (B.3)."""
    return 0.24 * module + 1.0 * sqrt(diameter) + 5.6


def rounded(limit: float) -> float:
    """Round to 1 µm above 10 µm, and else to 0.5 µm (A.3, B.5)."""
    return round_half_up(limit, 1 if limit > 10 else 0.5)


FORMULAS = {
    Quantity.TOTAL_RADIAL_COMPOSITE: total_radial_composite,
    Quantity.TOOTH_RADIAL_COMPOSITE: tooth_radial_composite,
    Quantity.RUNOUT: runout,
}

# These are the steps of module and of diameter. Their ends are the scope (clause 1, A.2, B.4).
COMPOSITE_STEPS = (0.2, 0.5, 0.8, 1.0, 1.5, 2.5, 4, 6, 10), (5, 20, 50, 125, 280, 560, 1000)
RUNOUT_STEPS = (
    (0.5, 2, 3.5, 6, 10, 16, 25, 40, 70),
    (5, 20, 50, 125, 280, 560, 1000, 1600, 2500, 4000, 6000, 8000, 10_000),
)

# Table A.1 prints these two cells half a micrometre from its own formula. The table basis follows the print.
PRINTED: dict[tuple[Quantity, int, tuple[float, float], tuple[float, float]], float] = {
    (Quantity.TOTAL_RADIAL_COMPOSITE, 4, (1.0, 1.5), (5, 20)): 10.0,
    (Quantity.TOTAL_RADIAL_COMPOSITE, 4, (0.2, 0.5), (20, 50)): 9.0,
}


def _steps(quantity: Quantity) -> tuple[tuple[float, ...], tuple[float, ...]]:
    return RUNOUT_STEPS if quantity is Quantity.RUNOUT else COMPOSITE_STEPS


class Iso1328Part2Of1997(Edition):
    name = "ISO 1328-2:1997"
    spelling = Spelling(ISO_1328)
    grades = MappingProxyType(
        {
            Quantity.TOTAL_RADIAL_COMPOSITE: range(4, 13),
            Quantity.TOOTH_RADIAL_COMPOSITE: range(4, 13),
            Quantity.RUNOUT: range(13),
        }
    )
    implied = (Quantity.TOTAL_RADIAL_COMPOSITE, Quantity.TOOTH_RADIAL_COMPOSITE)  # A.4, B.6
    bases = ("formula", "table", "rounded")

    def scope(self, quantity: Quantity, gear: Gear) -> Iterator[Bound]:
        modules, diameters = _steps(quantity)
        yield Bound("module", gear.m, modules[0], modules[-1])
        yield Bound("reference diameter", gear.d, diameters[0], diameters[-1])

    def compute(self, quantity: Quantity, grade: int, case: ToleranceCase) -> float:
        if case.against_product_gear and quantity is not Quantity.RUNOUT:  # clause 6
            raise ScopeError(
                f"{self.name} has no grade for two product gears rolled together",
                "Roll the gear with a master gear, or state limits in µm.",
            )
        formula = FORMULAS[quantity]
        gear = case.gear
        if case.basis == "table":
            modules, diameters = _steps(quantity)
            module = step_of(gear.m, modules, "module")
            diameter = step_of(gear.d, diameters, "reference diameter")
            by_formula = rounded(formula(step_mean(module), step_mean(diameter)) * grade_factor(grade))
            return PRINTED.get((quantity, grade, module, diameter), by_formula)
        limit = formula(gear.m, gear.d) * grade_factor(grade)
        return rounded(limit) if case.basis == "rounded" else limit

    def remarks(self, quantity: Quantity, limit: float, case: ToleranceCase) -> Iterator[Remark]:
        if limit < 5:  # 6.2, B.6
            yield remark("A limit is under 5 µm: the tester and the master gear must be precise enough to repeat it.")
        if quantity is Quantity.RUNOUT:
            return
        yield remark("A radial composite grade says nothing of the grades for pitch, profile and helix.")  # clause 6
        if case.gear.helix_angle:
            yield from _helical_remarks(case)


def _helical_remarks(case: ToleranceCase) -> Iterator[Remark]:
    """Yield the notes that clause 5.5 calls for on a helical gear."""
    yield remark(
        "The limits were made for spur gears; for a helical gear they and the master gear are a matter of agreement."
    )
    widths = [width for width in (case.gear.face_width, case.master_face_width) if width is not None]
    if not widths:
        yield remark(
            "No face width is stated, so the overlap ratio with the master gear (at most 0.5) was not checked."
        )
    elif (ratio := case.gear.overlap_ratio(min(widths))) > 0.5:
        if len(widths) == 2:
            yield remark("The overlap ratio with the master gear is {ratio:.2f}, above the advised 0.5.", ratio=ratio)
        else:
            yield remark(
                "The overlap ratio with the master gear may reach {ratio:.2f}, above the advised 0.5.", ratio=ratio
            )
