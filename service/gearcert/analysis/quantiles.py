"""Medians and quantiles of finite values. NumPy's own give the same, but import `numpy.ma` and cost far more a call."""

import numpy as np

from gearcert.domain.traces import Floats


def medians(values: Floats) -> Floats:
    """Of each column."""
    ordered, count = np.sort(values, axis=0), len(values)
    middle: Floats = (ordered[(count - 1) // 2] + ordered[count // 2]) / 2
    return middle


def median(values: Floats) -> float:
    return float(medians(values))


def quantile(values: Floats, share: float) -> float:
    """Linear between the two nearest values, and measured from the nearer."""
    ordered, position = np.sort(values), (len(values) - 1) * share
    below = int(position)
    low, high, part = float(ordered[below]), float(ordered[min(below + 1, len(values) - 1)]), position - below
    return low + (high - low) * part if part < 0.5 else high - (high - low) * (1 - part)
