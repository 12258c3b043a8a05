"""ISO 1328-1:1995: pitch, profile and helix; tangential composite (annex A); form and slope (annex B)."""

from collections.abc import Iterator
from math import sqrt
from types import MappingProxyType

from gearcert.common.errors import InputError, MissingFieldError
from gearcert.common.remarks import Remark, remark
from gearcert.domain.gear import Gear
from gearcert.domain.quantities import Family, Quantity
from gearcert.standards.edition import Bound, Edition, ToleranceCase
from gearcert.standards.iso1328 import ISO_1328
from gearcert.standards.rounding import grade_factor, round_by_size, step_mean, step_of
from gearcert.standards.spelling import Spelling


def single_pitch(module: float, diameter: float) -> float:
    """Return f_pt at grade 5, in µm (6.1)."""
    return 0.3 * (module + 0.4 * sqrt(diameter)) + 4


def sector_pitch(module: float, diameter: float, pitches: int) -> float:
    """Return F_pk at grade 5, in µm (6.2)."""
    return single_pitch(module, diameter) + 1.6 * sqrt((pitches - 1) * module)


def total_pitch(module: float, diameter: float) -> float:
    """Return F_p at grade 5, in µm (6.3)."""
    return 0.3 * module + 1.25 * sqrt(diameter) + 7


def profile_total(module: float, diameter: float) -> float:
    """Return F_α at grade 5, in µm (6.4)."""
    return 3.2 * sqrt(module) + 0.22 * sqrt(diameter) + 0.7


def helix_total(width: float, diameter: float) -> float:
    """Return F_β at grade 5, in µm (6.5)."""
    return 0.1 * sqrt(diameter) + 0.63 * sqrt(width) + 4.2


def tooth_tangential_composite_over_k(module: float, diameter: float) -> float:
    """Return f_i′/K at grade 5, in µm (A.2.1)."""
    return 4.3 + single_pitch(module, diameter) + profile_total(module, diameter)


def contact_factor(contact_ratio: float | None) -> float:
    """Return K, from the total contact ratio ε_γ with the master gear (A.2.1)."""
    if contact_ratio is None:
        raise MissingFieldError(
            "the contact ratio is not stated",
            'Give "Contact ratio": the total contact ratio with the master gear.',
        )
    if not 0 < contact_ratio < 1000:
        raise InputError(f"a contact ratio cannot be {contact_ratio:g}", "Give a number above zero.")
    return 0.2 * (contact_ratio + 4) / contact_ratio if contact_ratio < 4 else 0.4


def profile_form(module: float, diameter: float) -> float:
    """Return f_fα at grade 5, in µm (B.2.1)."""
    return 2.5 * sqrt(module) + 0.17 * sqrt(diameter) + 0.5


def profile_slope(module: float, diameter: float) -> float:
    """Return f_Hα at grade 5, in µm (B.2.2)."""
    return 2 * sqrt(module) + 0.14 * sqrt(diameter) + 0.5


def helix_form_or_slope(width: float, diameter: float) -> float:
    """Return f_fβ and f_Hβ at grade 5, in µm (B.2.3)."""
    return 0.07 * sqrt(diameter) + 0.45 * sqrt(width) + 3


FORMULAS = {
    Quantity.SINGLE_PITCH: single_pitch,
    Quantity.TOTAL_PITCH: total_pitch,
    Quantity.PROFILE_TOTAL: profile_total,
    Quantity.PROFILE_FORM: profile_form,
    Quantity.PROFILE_SLOPE: profile_slope,
    Quantity.HELIX_TOTAL: helix_total,
    Quantity.HELIX_FORM: helix_form_or_slope,
    Quantity.HELIX_SLOPE: helix_form_or_slope,
}
ANNEX_A = Family.TANGENTIAL_COMPOSITE.quantities
ANNEX_B = (Quantity.PROFILE_FORM, Quantity.PROFILE_SLOPE, Quantity.HELIX_FORM, Quantity.HELIX_SLOPE)

# Clause 5.3. The ends of the steps are the scope.
DIAMETERS = (5, 20, 50, 125, 280, 560, 1000, 1600, 2500, 4000, 6000, 8000, 10_000)
MODULES = (0.5, 2, 3.5, 6, 10, 16, 25, 40, 70)
WIDTHS = (4, 10, 20, 40, 80, 160, 250, 400, 650, 1000)


def _sizes(quantity: Quantity, gear: Gear) -> Iterator[tuple[str, float, tuple[float, ...]]]:
    """Yield the two arguments of a quantity's formula, each with its name and its steps."""
    if quantity.family is Family.HELIX:
        yield "face width", gear.b, WIDTHS
    else:
        yield "module", gear.m, MODULES
    yield "reference diameter", gear.d, DIAMETERS


def _at_grade_5(quantity: Quantity, size: float, diameter: float, case: ToleranceCase) -> float:
    if quantity is Quantity.SECTOR_PITCH:
        return sector_pitch(size, diameter, case.k)
    if quantity not in ANNEX_A:
        return FORMULAS[quantity](size, diameter)
    tooth = contact_factor(case.contact_ratio) * tooth_tangential_composite_over_k(size, diameter)
    return tooth if quantity is Quantity.TOOTH_TANGENTIAL_COMPOSITE else total_pitch(size, diameter) + tooth  # A.2.2


class Iso1328Part1Of1995(Edition):
    name = "ISO 1328-1:1995"
    spelling = Spelling(
        ISO_1328,
    )
    grades = MappingProxyType(
        {quantity: range(13) for quantity in Quantity if quantity in (*FORMULAS, Quantity.SECTOR_PITCH, *ANNEX_A)}
    )
    implied = (  # 5.5
        Quantity.SINGLE_PITCH,
        Quantity.SECTOR_PITCH,
        Quantity.TOTAL_PITCH,
        Quantity.PROFILE_TOTAL,
        Quantity.HELIX_TOTAL,
    )
    bases = ("table", "formula", "rounded")

    def scope(self, quantity: Quantity, gear: Gear) -> Iterator[Bound]:
        for name, value, steps in _sizes(quantity, gear):
            yield Bound(name, value, steps[0], steps[-1])

    def compute(self, quantity: Quantity, grade: int, case: ToleranceCase) -> float:
        # Beyond the steps the gear's own sizes go into the formulas (5.3).
        stepped = case.basis == "table" and not self.bounds_exceeded(quantity, case.gear)
        size, diameter = (
            step_mean(step_of(value, steps, name)) if stepped else value
            for name, value, steps in _sizes(quantity, case.gear)
        )
        limit = _at_grade_5(quantity, size, diameter, case) * grade_factor(grade)
        return limit if case.basis == "formula" else round_by_size(limit)

    def remarks(self, quantity: Quantity, limit: float, case: ToleranceCase) -> Iterator[Remark]:
        if limit < 5:  # 5.5
            yield remark("A limit is under 5 µm: the tester must be precise enough to repeat it.")
        if quantity in ANNEX_B:
            yield remark("The limits for form and slope are those of annex B, which is informative.")
        if quantity in ANNEX_A and case.contact_ratio:
            yield remark(
                "The tangential composite limits use K = {factor:.3f}, for a contact ratio of {ratio:.2f}.",
                factor=contact_factor(case.contact_ratio),
                ratio=case.contact_ratio,
            )
