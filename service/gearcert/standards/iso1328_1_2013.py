"""ISO 1328-1:2013: flank tolerance classes. We do not hold its text; the formulas are checked against KISSsoft."""

from collections.abc import Callable, Iterator
from math import hypot, sqrt
from types import MappingProxyType

from gearcert.common.remarks import Remark, remark
from gearcert.domain.gear import Gear
from gearcert.domain.quantities import Family, Quantity
from gearcert.standards.edition import Bound, Edition, FlankRules, SectorRule, ToleranceCase
from gearcert.standards.iso1328 import ISO_1328
from gearcert.standards.rounding import grade_factor, round_by_size
from gearcert.standards.spelling import GradePrefix, Spelling


def single_pitch(gear: Gear) -> float:
    """Return f_pT at class 5, in µm."""
    return 0.001 * gear.d + 0.4 * gear.m + 5


def sector_pitch(gear: Gear, pitches: int) -> float:
    """Return F_pkT at class 5, in µm."""
    return single_pitch(gear) + 4 * pitches / gear.z * (0.001 * gear.d + 0.55 * sqrt(gear.d) + 0.3 * gear.m + 7)


def total_pitch(gear: Gear) -> float:
    """Return F_pT at class 5, in µm."""
    return 0.002 * gear.d + 0.55 * sqrt(gear.d) + 0.7 * gear.m + 12


def profile_slope(gear: Gear) -> float:
    """Return f_HαT at class 5, in µm."""
    return 0.4 * gear.m + 0.001 * gear.d + 4


def profile_form(gear: Gear) -> float:
    """Return f_fαT at class 5, in µm."""
    return 0.55 * gear.m + 5


def helix_slope(gear: Gear) -> float:
    """Return f_HβT at class 5, in µm."""
    return 0.05 * sqrt(gear.d) + 0.35 * sqrt(gear.b) + 4


def helix_form(gear: Gear) -> float:
    """Return f_fβT at class 5, in µm."""
    return 0.07 * sqrt(gear.d) + 0.45 * sqrt(gear.b) + 4


def tooth_tangential_composite(gear: Gear) -> float:
    """Return f_isT at class 5, in µm, for a design value of zero."""
    return 0.375 * gear.m + 5


FORMULAS: dict[Quantity, Callable[[Gear], float]] = {
    Quantity.RUNOUT: lambda gear: 0.9 * total_pitch(gear),
    Quantity.SINGLE_PITCH: single_pitch,
    Quantity.TOTAL_PITCH: total_pitch,
    Quantity.ADJACENT_PITCH_DIFFERENCE: lambda gear: sqrt(2) * single_pitch(gear),
    Quantity.PROFILE_TOTAL: lambda gear: hypot(profile_slope(gear), profile_form(gear)),
    Quantity.PROFILE_FORM: profile_form,
    Quantity.PROFILE_SLOPE: profile_slope,
    Quantity.HELIX_TOTAL: lambda gear: hypot(helix_slope(gear), helix_form(gear)),
    Quantity.HELIX_FORM: helix_form,
    Quantity.HELIX_SLOPE: helix_slope,
    Quantity.TOTAL_TANGENTIAL_COMPOSITE: lambda gear: total_pitch(gear) + tooth_tangential_composite(gear),
    Quantity.TOOTH_TANGENTIAL_COMPOSITE: tooth_tangential_composite,
}


class Iso1328Part1Of2013(Edition):
    name = "ISO 1328-1:2013"
    spelling = Spelling(
        ISO_1328,
        # AGMA's classes are written alike, so the letter alone names no edition.
        prefix=GradePrefix("A", example="A5", identifies_edition=False),
    )
    grades = MappingProxyType(
        {quantity: range(1, 12) for quantity in Quantity if quantity in (*FORMULAS, Quantity.SECTOR_PITCH)}
    )
    # This is our choice. Lacking the text, we require form and slope at every class, so no gear passes without them.
    implied = (Quantity.SINGLE_PITCH, Quantity.TOTAL_PITCH, *Family.PROFILE.quantities, *Family.HELIX.quantities)
    bases = ("rounded", "formula")
    flank_rules = FlankRules(profile_share=0.95, slopes_to_ends=True, filtered=True)
    sector_rule = SectorRule.RANGE_INSIDE  # Annex D.2, from a secondary source.

    def scope(self, quantity: Quantity, gear: Gear) -> Iterator[Bound]:
        yield Bound("number of teeth", gear.z, 5, 1000, "")
        yield Bound("module", gear.m, 0.5, 70)
        yield Bound("reference diameter", gear.d, 5, 15_000)
        yield Bound("helix angle", abs(gear.helix_angle), 0, 45, "°")
        if gear.face_width is not None:
            yield Bound("face width", gear.face_width, 4, 1200)

    def compute(self, quantity: Quantity, grade: int, case: ToleranceCase) -> float:
        gear = case.gear
        at_class_5 = sector_pitch(gear, case.k) if quantity is Quantity.SECTOR_PITCH else FORMULAS[quantity](gear)
        limit = at_class_5 * grade_factor(grade)
        return limit if case.basis == "formula" else round_by_size(limit)

    def remarks(self, quantity: Quantity, limit: float, case: ToleranceCase) -> Iterator[Remark]:
        if quantity.family is Family.TANGENTIAL_COMPOSITE:
            yield remark("The tangential composite limits are for a design value of zero.")
