"""The range of a trace inside a window that slides over every sample."""

import numpy as np
from numpy.typing import NDArray

from gearcert.analysis.traces import Floats


def window_ends(angles: Floats, width: float) -> NDArray[np.intp]:
    """For each sample, the index just past the window that starts there. `angles` do not decrease."""
    return np.searchsorted(angles, angles + width, side="right")


def window_ranges(values: Floats, ends: NDArray[np.intp]) -> Floats:
    """Greatest less least of `values[i:ends[i]]`, for every i.

    The trace is cut into blocks one window long. Any window is then the tail of one block and the head of the
    next, so running extremes from both sides of each block give all windows in linear time, at any width.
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
