"""The range of a trace inside a window that slides over every sample, or inside fixed windows."""

import numpy as np
from numpy.typing import NDArray

from gearcert.domain.traces import Floats

_MAX_DOUBLED = 1024


def window_ends(angles: Floats, width: float) -> NDArray[np.intp]:
    """Return, for each sample, the index just past the window that starts there. `angles` must not decrease."""
    return np.searchsorted(angles, angles + width, side="right")


def fixed_window_ends(numbers: Floats) -> NDArray[np.intp]:
    """Return, for each sample, the index just past the fixed window that it lies in. `numbers` must not decrease."""
    return np.searchsorted(numbers, numbers, side="right")


def window_ranges(values: Floats, ends: NDArray[np.intp]) -> Floats:
    """Return the range of `values[i:ends[i]]` for every i, in linear time. `ends` must not decrease."""
    widths = ends - np.arange(len(ends))
    whole = widths[: np.searchsorted(ends, len(values))]  # The end of the trace cuts the other windows short.
    if len(whole):
        narrowest = int(whole.min())
        if narrowest <= _MAX_DOUBLED and widths.max() <= 2 * narrowest:
            return _by_doubling(values, ends, narrowest)
    return _by_blocks(values, ends)


def _by_doubling(values: Floats, ends: NDArray[np.intp], width: int) -> Floats:
    """Return the ranges by covering each window with two stretches of `width` samples.

    This is the quicker method, but needs steps that are about even.
    """
    high = low = np.concatenate([values, np.full(width - 1, values[-1])])
    covered = 1
    while covered < width:
        shift = min(covered, width - covered)
        high, low = np.maximum(high[:-shift], high[shift:]), np.minimum(low[:-shift], low[shift:])
        covered += shift
    second = np.maximum(ends - width, np.arange(len(ends)))
    ranges: Floats = np.maximum(high, high[second]) - np.minimum(low, low[second])
    return ranges


def _by_blocks(values: Floats, ends: NDArray[np.intp]) -> Floats:
    """Return the ranges in linear time, for windows of any width.

    The trace is cut into blocks one window long. Any window is then the tail of one block and the head of the next, so
    running extremes from both sides of each block give all windows.
    """
    both = np.stack([values, -values])
    heads, tails = np.empty_like(both), np.empty_like(both)
    block_ends = np.empty_like(ends)
    start = 0
    while start < len(values):
        stop = int(ends[start])
        block = both[:, start:stop]
        np.maximum.accumulate(block, axis=1, out=heads[:, start:stop])
        np.maximum.accumulate(block[:, ::-1], axis=1, out=tails[:, start:stop][:, ::-1])
        block_ends[start:stop] = stop
        start = stop
    np.maximum(tails, heads[:, ends - 1], out=tails, where=ends > block_ends)
    ranges: Floats = tails[0] + tails[1]
    return ranges
