"""Runout by tooth space, with F_r and the eccentricity (ISO 1328-2:1997, figure B.1)."""

import numpy as np

from gearcert.analysis.runout import RunoutResult
from gearcert.certificates.charts.plot import Plot
from gearcert.certificates.charts.scales import round_step, ticks
from gearcert.certificates.charts.shapes import Areas, Chart, Role, rectangle
from gearcert.certificates.notation import Notation
from gearcert.quantities import Quantity

MOST_BARS = 200
"""More spaces than this are drawn as a line, since their bars would merge."""


def runout_chart(result: RunoutResult, size: tuple[float, float], notation: Notation, decimals: int = 1) -> Chart:
    positions = np.array(result.positions_um)
    teeth, first = len(positions), result.first_space
    spaces = first + np.arange(teeth, dtype=np.float64)
    along = np.linspace(-0.5, teeth - 0.5, 121)
    fit = result.eccentricity.at(along * (360 / teeth))
    both = np.concatenate([positions, fit])
    plot = Plot(size, (first - 0.5, first + teeth - 0.5), (float(both.min()), float(both.max())), notation)

    step = max(1, round_step(teeth, 14))
    numbered = [first, *(space for space in ticks(first, first + teeth - 1, step) if space - first >= step / 2)]
    plot.grid((space, f"{space:.0f}") for space in numbered)
    if teeth <= MOST_BARS:
        half, zero = min(0.3 * (plot.right - plot.left) / teeth, 5), plot.y(0.0)
        tips = zip(plot.x(spaces).tolist(), plot.y(positions).tolist(), strict=True)
        plot.shapes.append(Areas(Role.BAR, [rectangle(x - half, zero, x + half, y) for x, y in tips]))
    else:
        plot.curve(Role.TRACE, spaces, positions)
    plot.curve(Role.FIT, first + along, fit)
    plot.dimension(Quantity.RUNOUT.symbol, spaces, positions, result.runout_um, decimals)
    return plot.chart()
