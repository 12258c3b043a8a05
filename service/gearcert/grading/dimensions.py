"""A graded size or further characteristic, which has two limits where a deviation has one."""

from dataclasses import dataclass

from gearcert.domain.limits import Limits
from gearcert.domain.sizes import Size, ValueSource
from gearcert.grading.decision import DecisionRule, Outcome
from gearcert.grading.size_drawing import SizeRequirement

_WORST_FIRST = (Outcome.FAIL, Outcome.UNDECIDED, Outcome.PASS)


@dataclass(frozen=True)
class Dimension:
    """One line of a certificate's table of sizes. All figures are unrounded, and in the requirement's unit."""

    requirement: SizeRequirement
    outcome: Outcome
    value: float | None = None
    """For a trace this is the mean. For a check it is 1 if that passed, and else 0."""
    least: float | None = None
    greatest: float | None = None
    """These two are None where there is only one reading."""
    by_mean: bool = False
    """Whether by agreement the value alone decides, and not the least and the greatest."""
    source: ValueSource = ValueSource.DERIVED
    entered_by: str | None = None
    kind: str | None = None
    """This is the kind of the trace or of the reported value that the line rests on."""
    uncertainty: float | None = None
    guard_band: float = 0.0
    reported: float | None = None
    """This is an instrument's or a person's value, beside the derived one that decides."""

    @property
    def quantity(self) -> Size:
        return self.requirement.quantity

    @property
    def limits(self) -> Limits | None:
        return self.requirement.limits

    @property
    def is_check(self) -> bool:
        """Return whether the line passes or fails without a figure."""
        return self.limits is None and self.quantity is Size.OTHER

    @property
    def is_functional(self) -> bool:
        """Return whether the value follows from the mean centre distance, and so includes the gear's errors."""
        is_rolled = self.quantity in (Size.CENTRE_DISTANCE, Size.TEST_RADIUS)
        return self.source is ValueSource.DERIVED and self.value is not None and not is_rolled

    @property
    def deciding_values(self) -> list[float]:
        values = (self.value,) if self.by_mean else (self.value, self.least, self.greatest)
        return [value for value in values if value is not None]

    @property
    def percent_used(self) -> int | None:
        """Return the percentage of the tolerance that the worst deciding value uses, if that has a meaning."""
        limits = self.limits
        shares = [limits.percent_used(value) for value in self.deciding_values] if limits else []
        return max((share for share in shares if share is not None), default=None)

    def outcome_by(self, decision: DecisionRule) -> Outcome:
        """Return the outcome that the figures give under a decision rule, whatever the stated outcome is."""
        limits = self.limits
        if self.value is None:
            return Outcome.MISSING
        if limits is None:
            return Outcome.PASS if self.value == 1 else Outcome.FAIL
        outcomes = (decision.decide(value, limits, self.uncertainty) for value in self.deciding_values)
        return min(outcomes, key=_WORST_FIRST.index)
