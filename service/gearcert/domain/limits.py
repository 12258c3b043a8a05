"""The limits of a characteristic, and every comparison of a value with them."""

import math
from dataclasses import dataclass

NOISE = 1e-6
"""A value this little beyond a limit is equal to it, and equality passes. It is in the unit of the limits."""


@dataclass(frozen=True)
class Limits:
    """The least and the greatest permitted value. One of them may be None, which leaves that side open.

    Values and guard bands are in the same unit as the limits. If `lower` lies above `upper`, as it does after a guard
    band wider than half the tolerance, then no value is within the limits.
    """

    lower: float | None = None
    upper: float | None = None

    def __post_init__(self) -> None:
        if self.lower is None and self.upper is None:
            raise ValueError("limits need a lower or an upper value, or else every value would pass")

    @classmethod
    def symmetric(cls, limit: float) -> "Limits":
        """Return the limits ±`limit`."""
        return cls(-limit, limit)

    def narrowed(self, guard_band: float) -> "Limits":
        """Return the acceptance limits: each limit moved inwards by the guard band."""
        lower = None if self.lower is None else self.lower + guard_band
        upper = None if self.upper is None else self.upper - guard_band
        return Limits(lower, upper)

    def widened(self, guard_band: float) -> "Limits":
        """Return the rejection limits: each limit moved outwards by the guard band."""
        return self.narrowed(-guard_band)

    def contains(self, value: float) -> bool:
        """Return whether the value is within the limits. A value on a limit is within them, and NaN is not."""
        keeps_lower = self.lower is None or value >= self.lower - NOISE
        keeps_upper = self.upper is None or value <= self.upper + NOISE
        return keeps_lower and keeps_upper

    def accepts(self, value: float, guard_band: float) -> bool:
        """Return whether the value is inside the limits by at least the guard band."""
        return self.narrowed(guard_band).contains(value)

    def rejects(self, value: float, guard_band: float) -> bool:
        """Return whether the value is outside the limits by more than the guard band."""
        return not self.widened(guard_band).contains(value)

    def exceeded_by(self, value: float) -> float | None:
        """Return the limit that the value lies beyond, if any.

        This makes no allowance for noise. It serves to explain an outcome, and never to decide one.
        """
        if self.upper is not None and value > self.upper:
            return self.upper
        if self.lower is not None and value < self.lower:
            return self.lower
        return None

    def share_used(self, value: float) -> float | None:
        """Return the share of the tolerance that the value uses, which is 1 on a limit and more beyond it.

        Between two limits the share counts from their middle, and under an upper limit alone it counts from zero.
        Return None for a lower limit alone, and for limits that leave no tolerance.
        """
        usage = self._usage(value)
        if usage is None:
            return None
        used, available = usage
        return used / available

    def percent_used(self, value: float) -> int | None:
        """Return `share_used` in whole percent, rounded up so that a value beyond a limit never reads 100."""
        usage = self._usage(value)
        if usage is None:
            return None
        used, available = usage
        return math.ceil(100 * (used - NOISE) / available)

    def _usage(self, value: float) -> tuple[float, float] | None:
        """Return how far the value lies from the ideal one and how far it may, or None if there is no such measure."""
        if self.upper is None:
            return None
        if self.lower is None:
            used, available = value, self.upper
        else:
            middle = (self.lower + self.upper) / 2
            used, available = abs(value - middle), (self.upper - self.lower) / 2
        return (used, available) if available > 0 else None
