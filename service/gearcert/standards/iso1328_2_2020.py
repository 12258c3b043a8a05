"""ISO 1328-2:2020: radial composite classes. We do not hold its text; the formulas are checked against KISSsoft."""

import math
from collections.abc import Iterator
from types import MappingProxyType

from gearcert.common.errors import ScopeError
from gearcert.common.remarks import Remark, remark
from gearcert.domain.gear import MAX_TEETH, Gear
from gearcert.domain.quantities import Quantity
from gearcert.standards.edition import Bound, Edition, ToleranceCase
from gearcert.standards.iso1328 import ISO_1328
from gearcert.standards.rounding import round_half_up
from gearcert.standards.spelling import GradePrefix, Spelling

MAX_COUNTED_TEETH = 200
"""The number of teeth in the formulas, z_c, is z up to this number and stays there."""


def total_radial_composite(gear: Gear, grade: int) -> float:
    """Return F_idT at class R, in µm."""
    teeth = min(gear.z, MAX_COUNTED_TEETH)
    return (0.08 * teeth * gear.m / math.cos(math.radians(gear.helix_angle)) + 64) * math.pow(2, (grade - 44) / 4)


def tooth_radial_composite(gear: Gear, grade: int) -> float:
    """Return f_idT at class R, in µm, which is F_idT made finer by R_x classes."""
    finer_by = 5 * (1 - math.pow(1.12, (1 - min(gear.z, MAX_COUNTED_TEETH)) / 1.12))
    return total_radial_composite(gear, grade) * math.pow(2, -finer_by / 4)


FORMULAS = {
    Quantity.TOTAL_RADIAL_COMPOSITE: total_radial_composite,
    Quantity.TOOTH_RADIAL_COMPOSITE: tooth_radial_composite,
}


class Iso1328Part2Of2020(Edition):
    name = "ISO 1328-2:2020"
    spelling = Spelling(
        ISO_1328,
        prefix=GradePrefix("R", example="R41", identifies_edition=True),
    )
    grades = MappingProxyType(dict.fromkeys(FORMULAS, range(30, 51)))
    implied = tuple(FORMULAS)
    bases = ("rounded", "formula")
    grade_prefix = "R"

    def scope(self, quantity: Quantity, gear: Gear) -> Iterator[Bound]:
        yield Bound("number of teeth", gear.z, 3, MAX_TEETH, "")
        yield Bound("reference diameter", gear.d, 0, 600)

    def compute(self, quantity: Quantity, grade: int, case: ToleranceCase) -> float:
        if case.against_product_gear:
            raise ScopeError(
                f"gearcert gives no class of {self.name} to two product gears rolled together",
                "Roll the gear with a master gear, or state limits in µm.",
            )
        limit = FORMULAS[quantity](case.gear, grade)
        if case.basis == "formula":
            return limit
        return round_half_up(limit, 1 if limit > 10 else 0.5)

    def remarks(self, quantity: Quantity, limit: float, case: ToleranceCase) -> Iterator[Remark]:
        yield remark("A radial composite grade says nothing of the grades for pitch, profile and helix.")
        if limit <= 10 and case.basis == "rounded":
            yield remark("A limit of 10 µm or less is rounded to 0.5 µm, by a rule that we could not confirm.")
