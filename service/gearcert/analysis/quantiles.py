"""Medians and quantiles of finite values. NumPy's own give the same, but import `numpy.ma` and cost far more a call."""

import numpy as np

from gearcert.domain.traces import Floats


def medians(values: Floats) -> Floats:
    """Return the median of each column."""
    ordered = np.sort(values, axis=0)
    count = len(values)
    middle: Floats = (ordered[(count - 1) // 2] + ordered[count // 2]) / 2
    return middle


def median(values: Floats) -> float:
    return float(medians(values))


def quantile(values: Floats, share: float) -> float:
    """Return the quantile, interpolated linearly between the two nearest values and starting from the nearer."""
    ordered = np.sort(values)
    position = (len(values) - 1) * share
    below = int(position)
    above = min(below + 1, len(values) - 1)
    low, high = float(ordered[below]), float(ordered[above])
    part = position - below
    return low + (high - low) * part if part < 0.5 else high - (high - low) * (1 - part)
