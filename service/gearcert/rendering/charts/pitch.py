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
"""A limit is drawn up to this many times the tallest bar. Further out, it would flatten the bars."""


def singles_chart(
    result: PitchResult,
    both: Sequence[PitchResult],
    line: Characteristic,
    size: tuple[float, float],
    notation: Notation,
) -> Chart:
    """Return the bar chart of one flank's single pitches, in which the bar that decides f_pt is dark.

    `line` is this flank's f_pt. `both` holds the results of both flanks, which set the scale.
    """
    tallest = max(flank_result.single_um for flank_result in both)
    plot, teeth = _empty_plot(result, (-1.15 * tallest, 1.15 * tallest), size, notation)
    limit = line.limit_um
    decimals = notation.decimals(line)
    if limit is not None and limit <= _FARTHEST_LIMIT * tallest:
        reach = max(limit, 1.15 * tallest)
        plot, teeth = _empty_plot(result, (-reach, reach), size, notation)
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
    """Return the chart of one flank's cumulative pitch. `both` holds both flanks' results, which set the scale."""
    low = min(min(flank_result.cumulative_um) for flank_result in both)
    high = max(max(flank_result.cumulative_um) for flank_result in both)
    plot, teeth = _empty_plot(result, (low, high), size, notation)
    cumulative = np.array(result.cumulative_um)
    # The curve is drawn in steps, since a pitch belongs to a tooth and nothing lies between two teeth.
    plot.curve(ShapeRole.DECIDING, np.column_stack([teeth - 0.5, teeth + 0.5]).ravel(), cumulative.repeat(2))
    plot.dimension(Quantity.TOTAL_PITCH.symbol, teeth, cumulative, result.total_um, decimals)
    return plot.chart()


def _empty_plot(
    result: PitchResult, extent: tuple[float, float], size: tuple[float, float], notation: Notation
) -> tuple[Plot, Floats]:
    """Return a plot that has only its grid, and the numbers of the teeth along it."""
    first = result.first_tooth
    count = len(result.singles_um)
    plot = Plot(size, (first - 0.5, first + count - 0.5), extent, notation)
    plot.grid(tooth_marks(first, count))
    return plot, first + np.arange(count, dtype=np.float64)
