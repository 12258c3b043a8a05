"""A deviation, what became of it, and the verdict that follows."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from gearcert.domain.quantities import Flank, Quantity
from gearcert.grading.decision import Outcome

END_ZONE_FACTOR = 3
"""Minus material in an end zone may reach this many times the limit."""


class Verdict(StrEnum):
    CONFORMING = "conforming"
    NONCONFORMING = "nonconforming"
    UNDECIDED = "undecided"
    INCOMPLETE = "incomplete"
    NOT_ASSESSED = "not-assessed"


@dataclass(frozen=True)
class Deviation:
    """The value is None where nothing was measured, or the curve is damaged. Only slopes have a sign."""

    quantity: Quantity
    value_um: float | None
    flank: Flank | None = None
    tooth: int | None = None
    sector: int | None = None
    end_zone_um: float | None = None
    uncertainty_um: float | None = None
    machine_um: float | None = None


@dataclass(frozen=True)
class Characteristic:
    """One line of a certificate. Values and limits are unrounded."""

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
    """The value exceeds even the coarsest grade."""
    sector: int | None = None
    end_zone_um: float | None = None
    """The depth of minus material in an end zone, where it is deeper than the value."""
    uncertainty_um: float | None = None
    acceptance_limit_um: float | None = None
    """The limit less its guard band, where there is one."""
    machine_um: float | None = None
    """The instrument's own result."""
    reconstructed: bool = False
    """The limit, or without one the achieved grade's, was not read from the edition's tables but rebuilt."""

    def decimals(self, least: int) -> int:
        """Enough decimals to show why a value did not pass."""
        limit = self.limit_um if self.acceptance_limit_um is None else self.acceptance_limit_um
        if self.outcome not in (Outcome.FAIL, Outcome.UNDECIDED) or self.value_um is None or limit is None:
            return least
        value = abs(self.value_um)
        return next((digits for digits in range(least, 7) if round(value, digits) != round(limit, digits)), least)


def verdict_of(characteristics: Iterable[Characteristic]) -> Verdict:
    """One failure settles it, whatever is still missing."""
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
