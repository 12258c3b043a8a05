"""A recorded trace, put in order and cut into whole revolutions."""

from dataclasses import dataclass

import numpy as np

from gearcert.analysis.quantiles import median
from gearcert.common.errors import InputError
from gearcert.domain.traces import Floats

MAX_REVOLUTIONS = 200
_NOISE = 1e-7  # degrees
_ROUNDING = 0.00051
"""An angle that is written with three decimals may be this many degrees off."""
_REMEDY = "Export the measurement again, or measure again."


@dataclass(frozen=True, eq=False)
class Revolution:
    """One revolution, and the pitch beyond it that its last windows need. Angles run up from 0."""

    angles: Floats
    values: Floats
    own: int
    """The number of samples that lie in the revolution itself, both ends included."""
    recorded: int
    """The number of samples that were recorded in this order. The rest wrap round from the start, beyond the seam."""


@dataclass(frozen=True, eq=False)
class OrderedTrace:
    """A trace ordered by the angle turned since its start, whichever way and from wherever the tester counted."""

    turned: Floats
    values: Floats
    start: float
    direction: int
    pitch: float
    step: float
    """The median step between samples."""
    count: int
    """The number of whole revolutions."""

    @property
    def slack(self) -> float:
        """Return the allowance, in degrees, for angles that were rounded on export."""
        return self.step / 10

    def tester_angle(self, turned: float) -> float:
        """Convert an angle turned since the start of the trace to the tester's own, from 0 to 360."""
        return (self.start + self.direction * turned) % 360

    def fixed_window_of(self, turned: Floats) -> Floats:
        """Return the number of the fixed window that each angle lies in. The numbers rise as the gear turns.

        The windows are one pitch wide from the tester's 0°. Each includes its lower angle and not its upper one.
        """
        angles = self.start + self.direction * turned + min(self.slack, _ROUNDING)
        return np.asarray(self.direction * np.floor(angles / self.pitch))

    def fixed_window_start(self, number: float) -> float:
        """Return the angle turned at which the trace enters a fixed window."""
        return (number - (self.direction < 0)) * self.pitch - self.direction * self.start

    def revolution(self, index: int) -> Revolution:
        """Return one whole revolution, counted from 0. Where the recording ends, its own start continues it."""
        origin = 360 * index
        reach = 360 + self.pitch + 2 * self.slack
        first, last = np.searchsorted(self.turned, [origin - self.slack, origin + reach])
        angles, values = self.turned[first:last] - origin, self.values[first:last]
        own = int(np.searchsorted(angles, 360 + self.slack, side="right"))
        recorded = len(angles)
        if last == len(self.turned):
            wrapped = (angles + 360 >= angles[-1] - self.slack) & (angles + 360 < reach)
            angles = np.concatenate([angles, np.maximum(angles[wrapped] + 360, angles[-1])])
            values = np.concatenate([values, values[wrapped]])
        return Revolution(angles, values, own, recorded)


def order_trace(angles: Floats, values: Floats, teeth: int) -> OrderedTrace:
    """Order a trace, and refuse it unless it covers at least one revolution with no gap over a quarter pitch."""
    if len(angles) < 4:
        raise InputError(f"the trace has only {len(angles)} readings, short of one revolution", _REMEDY)
    pitch = 360 / teeth
    # Whole turns are counted as integers, so that a long trace gathers no rounding error.
    wraps = np.rint(np.diff(angles) / 360)
    unwrapped = angles - 360 * np.concatenate([[0], np.cumsum(wraps)]) if wraps.any() else angles
    direction = -1 if unwrapped[-1] < unwrapped[0] else 1
    turned = direction * (unwrapped - unwrapped[0])

    start = float(angles[0])
    if (turned[1:] < turned[:-1]).any():  # An encoder trembles while the spindle rests.
        setback = np.maximum.accumulate(turned) - turned
        if setback.max() > pitch / 4:
            raise InputError(
                f"the angle jumps or turns back at {angles[np.argmax(setback > pitch / 4)]:g}°",
                "Export one run in one direction with its rows in order, and check the angle's column and unit.",
            )
        order = np.argsort(turned, kind="stable")
        start += direction * float(turned[order[0]])
        turned, values = turned[order] - turned[order[0]], values[order]

    steps = np.diff(turned)
    moving = steps[steps > _NOISE]
    step = median(moving) if len(moving) else 0.0
    widest = pitch / 4 + min(step, pitch / 4) / 100 + _NOISE
    ordered = OrderedTrace(turned, values, start, direction, pitch, step, int((turned[-1] + widest) // 360))
    if ordered.count == 0:
        raise InputError(f"the trace ends after {turned[-1]:.1f}°, short of one revolution", _REMEDY)
    if ordered.count > MAX_REVOLUTIONS:
        raise InputError(
            f"the trace runs over {ordered.count} revolutions, and the limit is {MAX_REVOLUTIONS}",
            "Check the angle's unit, or export fewer revolutions.",
        )
    if steps.max() > widest:
        at = int(np.argmax(steps > widest))
        raise InputError(
            f"the trace is incomplete: it has a gap of {steps[at]:.3g}° after {ordered.tester_angle(turned[at]):.1f}°, "
            f"more than a quarter pitch ({pitch / 4:.3g}°)",
            f"Measure again with no gap and at least {4 * teeth} readings a revolution, better {20 * teeth}.",
        )
    return ordered
