"""How one quantity is spread over a lot: a histogram as small as a table's cell."""

from collections.abc import Sequence

import numpy as np

from gearcert.domain.limits import Limits
from gearcert.rendering.charts.shapes import Areas, Chart, Lines, ShapeRole, rectangle

WIDTH, HEIGHT = 72.0, 13.0
_BINS = 24


def distribution_chart(values: Sequence[float], limit: float | None) -> Chart:
    """Return a histogram from zero to the limit, or to the worst value if there is no limit.

    If any value is negative, the histogram reaches equally far below zero.
    """
    high = max(limit or 0, *map(abs, values))
    if high == 0:
        high = 1.0
    low = -high if min(values) < 0 else 0.0
    if limit is None:
        return _histogram(values, low, high, [])
    return _histogram(values, low, high, [high, low] if low < 0 else [high])


def size_distribution_chart(values: Sequence[float], limits: Limits) -> Chart:
    """Return a histogram from the lower to the upper limit. On a side without a limit it ends at the last value."""
    marked = [limit for limit in (limits.lower, limits.upper) if limit is not None]
    low, high = min(*marked, *values), max(*marked, *values)
    if low == high:
        low, high = (low - 1, high) if limits.lower is None else (low, high + 1)
    return _histogram(values, low, high, marked)


def _histogram(values: Sequence[float], low: float, high: float, limits: Sequence[float]) -> Chart:
    counts, _ = np.histogram(values, _BINS, (low, high))
    step = (WIDTH - 2) / _BINS
    foot = HEIGHT - 0.5
    bars = [
        rectangle(1 + index * step, foot - max(1.0, foot * count / counts.max()), 0.7 + (index + 1) * step, foot)
        for index, count in enumerate(counts)
        if count
    ]
    places = [1 + (WIDTH - 2) * (limit - low) / (high - low) for limit in limits]
    axis = Lines(ShapeRole.AXIS, [((1, foot), (WIDTH - 1, foot))])
    marks = [Lines(ShapeRole.VALUE, [((x, 0), (x, foot))]) for x in places]
    return Chart(WIDTH, HEIGHT, [Areas(ShapeRole.BAR, bars), axis, *marks])
