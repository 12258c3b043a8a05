"""What all charts share: a gridded frame, curves and a dimension line."""

from collections.abc import Iterable

from gearcert.domain.traces import Floats
from gearcert.rendering.charts.scales import Scale, round_marks, thinned
from gearcert.rendering.charts.shapes import (
    LABEL_SIZE,
    Areas,
    Chart,
    Curve,
    Label,
    Lines,
    Shape,
    ShapeRole,
    arrowhead,
    rectangle,
)
from gearcert.rendering.notation import Notation

_LEFT, _RIGHT, _TOP, _BOTTOM = 22.0, 46.0, 13.0, 11.0
_COLUMNS_PER_POINT = 1.5  # A column is narrower than the pen.
_INCH_MARGIN = 13.0  # Figures in inches are longer, so they need wider margins.
_TICK_SPACING = 13
MAX_BARS = 200
"""More bars than this are drawn as a line, since they would merge."""


class Plot:
    """A plot of deviations in µm against any abscissa, with room on the right for a dimension line."""

    def __init__(
        self, size: tuple[float, float], across: tuple[float, float], up: tuple[float, float], notation: Notation
    ) -> None:
        self._size = size
        self._notation = notation
        width, height = size
        extra_margin = _INCH_MARGIN if notation.inches else 0.0
        self.left = _LEFT + extra_margin
        self.right = width - _RIGHT - extra_margin
        self.top = _TOP
        self.bottom = height - _BOTTOM
        margin = 0.07 * (up[1] - up[0])
        self.x = Scale(*across, self.left, self.right)
        self.y = Scale(up[0] - margin, up[1] + margin, self.bottom, self.top)
        self.shapes: list[Shape] = []

    def grid(self, marks: Iterable[tuple[float, str]]) -> None:
        """Draw grid lines and labels at `marks` along the abscissa, and at round deviations."""
        most = max(5, int((self.bottom - self.top) / _TICK_SPACING))
        rows = round_marks(self.y, most, self._notation.um_per_unit, self._notation)
        columns = [(self.x(at), text) for at, text in marks]
        self.shapes += [
            Lines(ShapeRole.GRID, [((self.left, y), (self.right, y)) for y, _ in rows]),
            Lines(ShapeRole.GRID, [((x, self.top), (x, self.bottom)) for x, _ in columns]),
            Lines(ShapeRole.AXIS, [((self.left, self.bottom), (self.right, self.bottom))]),
            Lines(ShapeRole.AXIS, [((x, self.bottom), (x, self.bottom + 2)) for x, _ in columns]),
            Label(ShapeRole.AXIS, self.left - 4, self.top - 4.5, self._notation.deviation_unit, "end"),
            *(Label(ShapeRole.AXIS, self.left - 4, y + 0.35 * LABEL_SIZE, text, "end") for y, text in rows),
            *(Label(ShapeRole.AXIS, x, self.bottom + 3 + LABEL_SIZE, text) for x, text in columns),
        ]

    def curve(self, role: ShapeRole, x: Floats, y: Floats) -> None:
        """Draw a curve, thinned to the samples that can be told apart on the page."""
        if len(x) > 1:
            width = self.x(float(x[-1])) - self.x(float(x[0]))
            kept = thinned(x, y, max(1, round(width * _COLUMNS_PER_POINT)))
            self.shapes.append(Curve(role, self.x(x[kept]), self.y(y[kept])))

    def bars(self, x: Floats, y: Floats, role: ShapeRole = ShapeRole.BAR) -> None:
        """Draw bars from zero, at whole values of the abscissa."""
        count = self.x.high - self.x.low
        if count > MAX_BARS:
            self.curve(ShapeRole.TRACE, x, y)
            return
        half = min(0.3 * (self.right - self.left) / count, 5)
        zero = self.y(0.0)
        tips = zip(self.x(x).tolist(), self.y(y).tolist(), strict=True)
        self.shapes.append(Areas(role, [rectangle(at - half, zero, at + half, tip) for at, tip in tips]))

    def dimension(self, symbol: str, x: Floats, y: Floats, value_um: float, decimals: int) -> None:
        """Dimension the range of `y` as a drawing would, with extension lines from its two extremes."""
        highest, lowest = y.argmax(), y.argmin()
        x_high, y_high = self.x(float(x[highest])), self.y(float(y[highest]))
        x_low, y_low = self.x(float(x[lowest])), self.y(float(y[lowest]))
        at = self.right + 7
        middle = (y_high + y_low) / 2
        value = self._notation.deviation(value_um, decimals)
        self.shapes += [
            Lines(ShapeRole.EXTENSION, [((x_high, y_high), (at + 3, y_high)), ((x_low, y_low), (at + 3, y_low))]),
            Lines(ShapeRole.DIMENSION, [((at, y_high + 2), (at, y_low - 2))]),
            Areas(ShapeRole.DIMENSION, [arrowhead(at, y_high, 5, 1.4), arrowhead(at, y_low, -5, 1.4)]),
            Label(ShapeRole.DIMENSION, at + 4, middle - 2.5, symbol, "start"),
            Label(ShapeRole.DIMENSION, at + 4, middle + LABEL_SIZE + 0.5, value, "start"),
        ]

    def chart(self) -> Chart:
        return Chart(*self._size, self.shapes)
