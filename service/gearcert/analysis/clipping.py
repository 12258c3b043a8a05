"""The check for a probe at the end of its travel, which hides the very extremes that are graded."""

import numpy as np

from gearcert.analysis.revolutions import OrderedTrace
from gearcert.common.errors import InputError
from gearcert.domain.traces import Floats, RadialTrace

_SHORTEST_PLATEAU = 5


def check_not_clipped(trace: RadialTrace, ordered: OrderedTrace) -> None:
    """Raise `InputError` if the trace is clipped.

    The probe's range decides where the tester's profile states it, and otherwise the shape of the extremes does.
    """
    if trace.probe_low is not None and trace.probe_high is not None:
        level = _level_at_probe_end(trace.values, trace.probe_low, trace.probe_high)
        advice = ""
    else:
        level = _level_of_plateau(ordered)
        advice = " If the trace is sound, state probe_range in the tester's profile."
    if level is not None:
        raise InputError(
            f"the trace is clipped at {level:g} µm, so its true range is unknown",
            f"Set the probe to the middle of its range and measure again.{advice}",
        )


def _level_at_probe_end(values: Floats, probe_low: float, probe_high: float) -> float | None:
    """Return the least or the greatest reading if it reaches an end of the probe's range."""
    low, high = float(values.min()), float(values.max())
    if low <= probe_low:
        return low
    return high if high >= probe_high else None


def _level_of_plateau(ordered: OrderedTrace) -> float | None:
    """Return the greatest or the least reading if the trace stays flat there while the gear turns."""
    moving = ordered.values[np.diff(ordered.turned, prepend=-1.0) > 0]
    if _is_plateau(moving):
        return float(moving.max())
    return float(moving.min()) if _is_plateau(-moving) else None


def _is_plateau(values: Floats) -> bool:
    """Return whether far more samples have the greatest value than have the values just below it.

    A coarse probe flattens a smooth peak too, but then the top level holds at most 1/(√3 − 1) ≈ 1.4 times the samples
    of the next two together.
    """
    at_top = np.flatnonzero(values == values.max())
    span = _SHORTEST_PLATEAU - 1
    if len(at_top) <= span or not (at_top[span:] - at_top[:-span] == span).any():
        return False
    _, counts = np.unique(values, return_counts=True)
    return bool(counts[-1] > 2 * counts[-3:-1].sum())
