"""The decision rules, which say how uncertainty counts when a value is compared with its limits (ILAC G8:2019, 4.2)."""

from dataclasses import dataclass
from enum import StrEnum

from gearcert.common.errors import InputError
from gearcert.domain.limits import Limits


class Outcome(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    UNDECIDED = "undecided"
    MISSING = "missing"
    INFORMATIVE = "informative"


class Rule(StrEnum):
    """The kinds of decision rule, described for an upper limit T and a guard band w. A lower limit mirrors them."""

    SIMPLE = "simple"
    """Pass up to T."""
    GUARDED = "guarded"
    """Pass up to T − w, else fail."""
    UNDECIDED_BAND = "undecided-band"
    """Pass up to T − w, fail above T + w, and undecided between."""


@dataclass(frozen=True)
class DecisionRule:
    """A kind of rule, with the width of its guard band."""

    rule: Rule = Rule.SIMPLE
    guard_band: float = 1.0
    """The guard band w, as a multiple of the expanded uncertainty U."""

    def __post_init__(self) -> None:
        if not 0 <= self.guard_band <= 10:
            raise InputError(f"a guard band cannot be {self.guard_band:g} times U", "Give a multiple from 0 to 10.")

    def band(self, uncertainty: float | None) -> float | None:
        """Return the guard band w in µm, or None if the rule needs an uncertainty that is not known."""
        if self.rule is Rule.SIMPLE:
            return 0.0
        return None if uncertainty is None else self.guard_band * uncertainty

    def decide(self, value: float, limits: Limits, uncertainty: float | None) -> Outcome:
        """Return the outcome of one value. If the rule lacks the uncertainty that it needs, nothing passes."""
        band = self.band(uncertainty)
        if band is None:
            return Outcome.UNDECIDED if limits.contains(value) else Outcome.FAIL
        if limits.accepts(value, band):
            return Outcome.PASS
        if self.rule is Rule.UNDECIDED_BAND and not limits.rejects(value, band):
            return Outcome.UNDECIDED
        return Outcome.FAIL
