"""Deviations, the characteristics that grading makes of them, and the verdict that follows."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from gearcert.domain.limits import Limits
from gearcert.domain.quantities import Flank, Quantity
from gearcert.domain.sizes import ValueSource
from gearcert.grading.decision import DecisionRule, Outcome
from gearcert.grading.dimensions import Dimension
from gearcert.standards import edition_for
from gearcert.standards.tables import TableUse

END_ZONE_FACTOR = 3
"""Minus material in an end zone may reach this many times the limit."""
WORST_FIRST = (Outcome.FAIL, Outcome.MISSING, Outcome.UNDECIDED, Outcome.PASS, Outcome.INFORMATIVE)


def end_zone_limits(limit_um: float) -> Limits:
    """Return the limits for minus material in an end zone, given the limit of the deviation itself."""
    return Limits(upper=END_ZONE_FACTOR * limit_um)


def deciding_size(value_um: float, end_zone_um: float | None) -> float:
    """Return the size that the limit must cover: the value's own, or the end zone's share if that is greater."""
    return max(abs(value_um), (end_zone_um or 0) / END_ZONE_FACTOR)


class Verdict(StrEnum):
    CONFORMING = "conforming"
    NONCONFORMING = "nonconforming"
    UNDECIDED = "undecided"
    INCOMPLETE = "incomplete"
    NOT_ASSESSED = "not-assessed"


@dataclass(frozen=True)
class Deviation:
    """One derived value, before it is graded.

    The value is None where nothing was measured or the curve is damaged. Only slopes have a sign.
    """

    quantity: Quantity
    value_um: float | None
    flank: Flank | None = None
    tooth: int | None = None
    sector: int | None = None
    end_zone_um: float | None = None
    uncertainty_um: float | None = None
    machine_um: float | None = None
    unlike_machine: bool = False
    """Whether an instrument's result of this name has another definition, and so must not stand beside the value."""
    extra_sector: bool = False
    """Whether the sector is neither z/8 nor named by the part. It gets a line only if it is the most unfavourable."""
    source: ValueSource = ValueSource.DERIVED
    entered_by: str | None = None


@dataclass(frozen=True)
class Characteristic:
    """A graded deviation, which is one line of a certificate. Values and limits are unrounded."""

    quantity: Quantity
    standard: str
    basis: str
    flank: Flank | None
    tooth: int | None
    value_um: float | None
    limit_um: float | None
    required_grade: int | None
    achieved_grade: int | None
    outcome: Outcome
    beyond_grades: bool = False
    """Whether the value exceeds even the coarsest grade."""
    sector: int | None = None
    end_zone_um: float | None = None
    """The depth of minus material in an end zone, where it is deeper than the value."""
    uncertainty_um: float | None = None
    acceptance_limit_um: float | None = None
    """The limit less its guard band, where there is one."""
    machine_um: float | None = None
    """The instrument's own result."""
    reconstructed: bool = False
    """Whether the limit was reconstructed and not read from the edition's tables.

    Without a limit, this refers to that of the achieved grade.
    """
    extra_sector: bool = False
    """Whether the line is listed only because its sector is the most unfavourable of either flank.

    That sector differs from gear to gear, so statistics over several gears leave such a line out.
    """
    source: ValueSource = ValueSource.DERIVED
    entered_by: str | None = None
    table: TableUse | None = None
    """This is set where the required or the achieved grade is of a shop's own table."""

    @property
    def grade_prefix(self) -> str:
        """Return the text that is printed before the number of a grade."""
        return self.table.grade_prefix if self.table else edition_for(self.standard).grade_prefix

    @property
    def limits(self) -> Limits | None:
        """Return the limits of the value, if it has any. Those of a signed quantity are symmetric."""
        return None if self.limit_um is None else self.quantity.limits(self.limit_um)

    @property
    def guard_band_um(self) -> float:
        """Return the distance from the limit to the acceptance limit, which is zero without a guard band."""
        if self.limit_um is None or self.acceptance_limit_um is None:
            return 0.0
        return self.limit_um - self.acceptance_limit_um

    @property
    def end_zone_limit_um(self) -> float | None:
        """Return the depth that minus material in an end zone may reach, if the value has a limit."""
        return None if self.limit_um is None else end_zone_limits(self.limit_um).upper

    @property
    def size_um(self) -> float:
        """Return the value without its sign, or zero if there is no value."""
        return abs(self.value_um or 0.0)

    @property
    def deciding_size_um(self) -> float:
        """Return the size that the limit must cover, with the end zone taken into account."""
        return deciding_size(self.size_um, self.end_zone_um)

    @property
    def end_zone_decides(self) -> bool:
        """Return whether the end zone uses more of its limit than the value does."""
        return self.end_zone_um is not None and self.end_zone_um > END_ZONE_FACTOR * self.size_um

    @property
    def value_is_within_limits(self) -> bool:
        """Return whether the value itself keeps its limits, whatever a guard band or an end zone made of it."""
        limits = self.limits
        return limits is not None and self.value_um is not None and limits.exceeded_by(self.size_um) is None

    @property
    def percent_used(self) -> int | None:
        """Return the percentage of the tolerance that the value or its end zone uses, if the line is binding."""
        limits = self.limits
        if limits is None or self.value_um is None or self.outcome is Outcome.INFORMATIVE:
            return None
        return limits.percent_used(self.deciding_size_um)

    def value_passes(self, decision: DecisionRule) -> bool:
        """Return whether the value passes its limits under a decision rule, whatever the stated outcome is."""
        limits = self.limits
        if limits is None or self.value_um is None:
            return False
        # The size is compared, so that a record which gives an unsigned quantity a minus sign gains nothing.
        return decision.decide(self.size_um, limits, self.uncertainty_um) is Outcome.PASS

    def exceeded_bounds(self) -> list[tuple[float, float]]:
        """Return each acceptance limit, limit and rejection limit that is exceeded, as a pair of size and bound.

        The pairs cover both the value and the end zone.
        """
        if self.value_um is None or self.limit_um is None:
            return []
        compared = (
            (self.size_um, self.quantity.limits(self.limit_um)),
            (self.end_zone_um or 0.0, end_zone_limits(self.limit_um)),
        )
        band = self.guard_band_um
        pairs = []
        for size, limits in compared:
            for bounds in (limits.narrowed(band), limits, limits.widened(band)):
                bound = bounds.exceeded_by(size)
                if bound is not None:
                    pairs.append((size, bound))
        return pairs

    def decimals(self, least: int) -> int:
        """Return enough decimals to tell a value that did not pass from its limit, and at least `least`."""
        limit = self.limit_um if self.acceptance_limit_um is None else self.acceptance_limit_um
        if self.outcome not in (Outcome.FAIL, Outcome.UNDECIDED) or self.value_um is None or limit is None:
            return least
        for digits in range(least, 7):
            if round(self.size_um, digits) != round(limit, digits):
                return digits
        return least


def verdict_of(characteristics: Iterable[Characteristic | Dimension]) -> Verdict:
    """Return the gear's verdict. One failure makes it nonconforming, whatever is still missing."""
    outcomes = {characteristic.outcome for characteristic in characteristics}
    for outcome, verdict in (
        (Outcome.FAIL, Verdict.NONCONFORMING),
        (Outcome.MISSING, Verdict.INCOMPLETE),
        (Outcome.UNDECIDED, Verdict.UNDECIDED),
        (Outcome.PASS, Verdict.CONFORMING),
    ):
        if outcome in outcomes:
            return verdict
    return Verdict.NOT_ASSESSED
