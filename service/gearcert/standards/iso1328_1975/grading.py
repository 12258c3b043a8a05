"""The `Edition` of ISO 1328:1975, by which gears are graded."""

from collections.abc import Iterator
from math import pi
from types import MappingProxyType

from gearcert.common.errors import MissingFieldError, ScopeError
from gearcert.common.remarks import Remark, remark
from gearcert.domain.gear import Gear
from gearcert.domain.method import MethodVersion
from gearcert.domain.quantities import Family, Quantity
from gearcert.standards.edition import Bound, Edition, FlankRules, SectorRule, ToleranceCase, UngradedLimit
from gearcert.standards.iso1328 import ISO_1328
from gearcert.standards.iso1328_1975 import ungraded
from gearcert.standards.iso1328_1975.tables import ARC_STEPS, DIAMETER_STEPS, MODULE_STEPS
from gearcert.standards.iso1328_1975.teeth import tooth_limit
from gearcert.standards.iso1328_1975.thickness import thickness_multiples
from gearcert.standards.spelling import Spelling, ThicknessLetters

WIDEST_FACE = 160
"""The greatest face width that table 7 covers, in mm."""

# Clause 4.1. The profile error f_f encloses slope and form alike (2.2.3.1), so it is the total profile deviation.
GROUPS = {
    "I": (
        Quantity.TOTAL_PITCH,
        Quantity.SECTOR_PITCH,
        Quantity.RUNOUT,
        Quantity.TOTAL_RADIAL_COMPOSITE,
        Quantity.TOTAL_TANGENTIAL_COMPOSITE,
    ),
    "II": (
        Quantity.SINGLE_PITCH,
        Quantity.PROFILE_TOTAL,
        Quantity.TOOTH_RADIAL_COMPOSITE,
        Quantity.TOOTH_TANGENTIAL_COMPOSITE,
    ),
    "III": (Quantity.HELIX_TOTAL,),
}
QUANTITIES = tuple(quantity for group in GROUPS.values() for quantity in group)
ROLLED = (Family.RADIAL_COMPOSITE, Family.TANGENTIAL_COMPOSITE)


class Iso1328Of1975(Edition):
    name = "ISO 1328:1975"
    spelling = Spelling(
        ISO_1328,
        letters=ThicknessLetters(
            pattern="[C-HJ-NPRS]{2}", lookalike="[a-z]{2}", description="two capitals from C to S", example="6 FL"
        ),
    )
    grades = MappingProxyType({q: range(4 if q.family is Family.RADIAL_COMPOSITE else 1, 13) for q in QUANTITIES})
    bases = ("table",)  # 4.1
    groups = MappingProxyType(GROUPS)
    # The standard leaves the choice of inspections to others (clause 1).
    implied = QUANTITIES
    choices = MappingProxyType({quantity: name for name in ("I", "II") for quantity in GROUPS[name]})
    where_measured = frozenset(GROUPS["III"])
    flank_rules = FlankRules(profile_share=1.0, trims_helix=False)  # 2.2.3.1, 2.2.4.1
    sector_rule = SectorRule.EVERY_SECTOR  # 4.4.1.1

    def scope(self, quantity: Quantity, gear: Gear) -> Iterator[Bound]:
        if quantity is Quantity.TOTAL_PITCH:
            yield Bound("half circumference", pi * gear.d / 2, 0, ARC_STEPS[-1])
        elif quantity is not Quantity.SECTOR_PITCH:  # A sector's arc is checked when its limit is computed.
            yield Bound("module", gear.m, MODULE_STEPS[0], MODULE_STEPS[-1])
            yield Bound("reference diameter", gear.d, 0, DIAMETER_STEPS[-1])
        if quantity is Quantity.HELIX_TOTAL:
            yield Bound("face width", gear.b, 0, WIDEST_FACE)

    def compute(self, quantity: Quantity, grade: int, case: ToleranceCase) -> float:
        if case.against_product_gear and quantity.family in ROLLED:  # 2.3.4
            raise ScopeError(
                f"{self.name} has no grade for one of two product gears rolled together",
                "Roll the gear with a master gear, or state the sum of both gears' limits in µm.",
            )
        return tooth_limit(quantity, grade, case).um

    def is_reconstructed(self, quantity: Quantity, grade: int, case: ToleranceCase) -> bool:
        return tooth_limit(quantity, grade, case).reconstructed

    def remarks(self, quantity: Quantity, limit: float, case: ToleranceCase) -> Iterator[Remark]:
        yield remark(
            "ISO 1328:1975 does not prescribe what is inspected. A grade needs one measured quantity of group I and "
            "one of group II; group III (helix) counts where it is measured. Nothing is claimed for quantities "
            "that are not listed."
        )
        if quantity is Quantity.PROFILE_TOTAL:
            yield remark("F_α stands for the total profile error f_f of ISO 1328:1975.")
        if quantity is Quantity.SECTOR_PITCH and case.method is MethodVersion.V1:
            yield remark("ISO 1328:1975 limits F_pk over sectors of any length; only those listed were evaluated.")

    def ungraded_limits(self, case: ToleranceCase, letters: str | None) -> Iterator[UngradedLimit]:
        return ungraded.ungraded_limits(self, case, letters)

    def ungraded_notes(self, case: ToleranceCase) -> Iterator[str]:
        return ungraded.ungraded_notes(case)

    def thickness_allowances_um(self, letters: str, grade: int, case: ToleranceCase) -> tuple[float, float]:
        upper, lower = thickness_multiples(letters)
        pitch = self.limit(Quantity.SINGLE_PITCH, grade, case)
        return upper * pitch, lower * pitch

    def thickness_note(self, letters: str, grade: int, case: ToleranceCase) -> Remark:
        upper, lower = thickness_multiples(letters)
        try:
            pitch = self.limit(Quantity.SINGLE_PITCH, grade, case)
        except (ScopeError, MissingFieldError):
            return remark(
                "The letters {letters} allow the tooth thickness to deviate by {upper:+d} to {lower:+d} times f_pt, "
                "which has no limit for this gear. Tooth thickness was not inspected.",
                letters=letters,
                upper=upper,
                lower=lower,
            )
        if self.is_reconstructed(Quantity.SINGLE_PITCH, grade, case):
            return remark(
                "The letters {letters} allow the tooth thickness to deviate by {upper:+g} to {lower:+g} µm "
                "(reconstructed). Tooth thickness was not inspected.",
                letters=letters,
                upper=round(upper * pitch, 3),
                lower=round(lower * pitch, 3),
            )
        return remark(
            "The letters {letters} allow the tooth thickness to deviate by {upper:+g} to {lower:+g} µm. "
            "Tooth thickness was not inspected.",
            letters=letters,
            upper=round(upper * pitch, 3),
            lower=round(lower * pitch, 3),
        )
