"""How one quantity is spread over a lot: a histogram as small as a table's cell."""

from collections.abc import Sequence

import numpy as np

from gearcert.rendering.charts.shapes import Areas, Chart, Lines, ShapeRole, rectangle

WIDTH, HEIGHT, _BINS = 72.0, 13.0, 24


def distribution_chart(values: Sequence[float], limit: float | None) -> Chart:
    """From zero to the limit, or from minus the limit where a value is negative. Without one, to the worst value."""
    high = max(limit or 0, *map(abs, values)) or 1.0
    low = -high if min(values) < 0 else 0.0
    counts, _ = np.histogram(values, _BINS, (low, high))
    step, foot = (WIDTH - 2) / _BINS, HEIGHT - 0.5
    bars = [
        rectangle(1 + index * step, foot - max(1.0, foot * count / counts.max()), 0.7 + (index + 1) * step, foot)
        for index, count in enumerate(counts)
        if count
    ]
    limits = [] if limit is None else [WIDTH - 1, 1] if low else [WIDTH - 1]
    axis = Lines(ShapeRole.AXIS, [((1, foot), (WIDTH - 1, foot))])
    marks = [Lines(ShapeRole.VALUE, [((x, 0), (x, foot))]) for x in limits]
    return Chart(WIDTH, HEIGHT, [Areas(ShapeRole.BAR, bars), axis, *marks])
