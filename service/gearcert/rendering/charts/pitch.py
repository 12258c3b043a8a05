"""One flank's single pitches as bars, and their cumulative curve. Both flanks have the same scales."""

from collections.abc import Sequence

import numpy as np

from gearcert.analysis.pitch import PitchResult
from gearcert.domain.quantities import Quantity
from gearcert.domain.traces import Floats
from gearcert.grading.characteristics import Characteristic
from gearcert.rendering.charts.plot import Plot
from gearcert.rendering.charts.scales import tooth_marks
from gearcert.rendering.charts.shapes import LABEL_SIZE, Chart, Label, Lines, ShapeRole
from gearcert.rendering.notation import Notation

_FARTHEST_LIMIT = 3
"""A limit is drawn up to this many times the tallest bar. Beyond, it would flatten the bars."""


def singles_chart(
    result: PitchResult,
    both: Sequence[PitchResult],
    line: Characteristic,
    size: tuple[float, float],
    notation: Notation,
) -> Chart:
    """`line` is this flank's f_pt. The bar that decides it is dark."""
    tallest = max(each.single_um for each in both)
    plot, teeth = _plot(result, (-1.15 * tallest, 1.15 * tallest), size, notation)
    limit, decimals = line.limit_um, notation.decimals(line)
    if limit is not None and limit <= _FARTHEST_LIMIT * tallest:
        reach = max(limit, 1.15 * tallest)
        plot, teeth = _plot(result, (-reach, reach), size, notation)
        plot.shapes.append(
            Lines(ShapeRole.LIMIT, [((plot.left, plot.y(at)), (plot.right, plot.y(at))) for at in (limit, -limit)])
        )
    singles = np.array(result.singles_um)
    worst = np.abs(singles).argmax(keepdims=True)
    plot.bars(teeth, singles)
    plot.bars(teeth[worst], singles[worst], ShapeRole.DECIDING)
    x, y = plot.right + 11, plot.y(0.0)
    plot.shapes += [
        Label(ShapeRole.DIMENSION, x, y - 2.5, Quantity.SINGLE_PITCH.symbol, "start"),
        Label(ShapeRole.DIMENSION, x, y + LABEL_SIZE + 0.5, notation.deviation(result.single_um, decimals), "start"),
    ]
    return plot.chart()


def cumulative_chart(
    result: PitchResult, both: Sequence[PitchResult], size: tuple[float, float], notation: Notation, decimals: int = 1
) -> Chart:
    extent = min(min(each.cumulative_um) for each in both), max(max(each.cumulative_um) for each in both)
    plot, teeth = _plot(result, extent, size, notation)
    cumulative = np.array(result.cumulative_um)
    # In steps, since a pitch belongs to a tooth and nothing lies between two.
    plot.curve(ShapeRole.DECIDING, np.column_stack([teeth - 0.5, teeth + 0.5]).ravel(), cumulative.repeat(2))
    plot.dimension(Quantity.TOTAL_PITCH.symbol, teeth, cumulative, result.total_um, decimals)
    return plot.chart()


def _plot(
    result: PitchResult, extent: tuple[float, float], size: tuple[float, float], notation: Notation
) -> tuple[Plot, Floats]:
    first, count = result.first_tooth, len(result.singles_um)
    plot = Plot(size, (first - 0.5, first + count - 0.5), extent, notation)
    plot.grid(tooth_marks(first, count))
    return plot, first + np.arange(count, dtype=np.float64)
