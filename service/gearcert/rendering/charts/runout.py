"""Runout by tooth space, with F_r and the eccentricity (ISO 1328-2:1997, figure B.1)."""

import numpy as np

from gearcert.analysis.runout import RunoutResult
from gearcert.domain.quantities import Quantity
from gearcert.rendering.charts.plot import Plot
from gearcert.rendering.charts.scales import tooth_marks
from gearcert.rendering.charts.shapes import Chart, ShapeRole
from gearcert.rendering.notation import Notation


def runout_chart(result: RunoutResult, size: tuple[float, float], notation: Notation, decimals: int = 1) -> Chart:
    positions = np.array(result.positions_um)
    teeth = len(positions)
    first = result.first_space
    spaces = first + np.arange(teeth, dtype=np.float64)
    along = np.linspace(-0.5, teeth - 0.5, 121)
    fit = result.eccentricity.at(along * (360 / teeth))
    both = np.concatenate([positions, fit])
    plot = Plot(size, (first - 0.5, first + teeth - 0.5), (float(both.min()), float(both.max())), notation)

    plot.grid(tooth_marks(first, teeth))
    plot.bars(spaces, positions)
    plot.curve(ShapeRole.FIT, first + along, fit)
    plot.dimension(Quantity.RUNOUT.symbol, spaces, positions, result.runout_um, decimals)
    return plot.chart()
