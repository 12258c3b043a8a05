"""A probe at the end of its travel hides the very extremes that are graded."""

import numpy as np

from gearcert.analysis.revolutions import OrderedTrace
from gearcert.common.errors import InputError
from gearcert.domain.traces import Floats, RadialTrace

_SHORTEST_PLATEAU = 5


def check_not_clipped(trace: RadialTrace, turning: OrderedTrace) -> None:
    """Against the probe's range where the tester's profile states it, else by the shape of the extremes."""
    if trace.probe_low is not None and trace.probe_high is not None:
        low, high = float(trace.values.min()), float(trace.values.max())
        level = low if low <= trace.probe_low else high if high >= trace.probe_high else None
        advice = ""
    else:
        moving = turning.values[np.diff(turning.turned, prepend=-1.0) > 0]
        level = next((float(sign * (sign * moving).max()) for sign in (1, -1) if _is_plateau(sign * moving)), None)
        advice = " If the trace is sound, state probe_range in the tester's profile."
    if level is not None:
        raise InputError(
            f"the trace is clipped at {level:g} µm, so its true range is unknown",
            f"Set the probe to the middle of its range and measure again.{advice}",
        )


def _is_plateau(values: Floats) -> bool:
    """Whether the greatest value holds far more samples than the values just below it.

    A coarse probe flattens a smooth peak too, but then the top level holds at most 1/(√3 − 1) ≈ 1.4 times the
    samples of the next two together.
    """
    at_top = np.flatnonzero(values == values.max())
    span = _SHORTEST_PLATEAU - 1
    if len(at_top) <= span or not (at_top[span:] - at_top[:-span] == span).any():
        return False
    _, counts = np.unique(values, return_counts=True)
    return bool(counts[-1] > 2 * counts[-3:-1].sum())
