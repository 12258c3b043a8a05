"""A composite trace, with F_i″, the window that decides f_i″, and the nicks; or with F_i′ and f_i′."""

import math
from collections.abc import Sequence

from gearcert.analysis.composite import CompositeResult
from gearcert.analysis.revolutions import OrderedTrace, Revolution, order_trace
from gearcert.domain.quantities import Family
from gearcert.domain.traces import RadialTrace
from gearcert.rendering.charts.plot import Plot
from gearcert.rendering.charts.shapes import Areas, Chart, Label, Lines, ShapeRole, arrowhead, rectangle
from gearcert.rendering.charts.size_limits import TraceLimit
from gearcert.rendering.notation import Notation

_NICK_ROOM = 0.14  # This share of the trace's range is kept free below it.
_LIMIT_LABEL_HEIGHT = 8
_FRAME_HEIGHT = 24  # The plot's margins take this much of a chart's height.
_NICK_LABEL_WIDTH = 18
_MAX_WINDOW_MARKS = 200  # More would run together.


def composite_chart(
    trace: RadialTrace,
    result: CompositeResult,
    teeth: int,
    size: tuple[float, float],
    notation: Notation,
    decimals: tuple[int, int] = (1, 1),
    family: Family = Family.RADIAL_COMPOSITE,
    limits: Sequence[TraceLimit] = (),
) -> Chart:
    """Return the chart of the revolution that decides F_i″, drawn about its mean.

    If another revolution decides f_i″, it is drawn behind. `decimals` are those of F_i″ and f_i″.
    """
    total_symbol, tooth_symbol = (notation.symbol(quantity) for quantity in family.quantities[:2])
    ordered = order_trace(trace.angles, trace.values, teeth)
    total = ordered.revolution(result.total_revolution)
    tooth = ordered.revolution(result.tooth_revolution)
    low = min(float(total.values[: total.own].min()), float(tooth.values.min())) - result.mean_um
    high = max(float(total.values[: total.own].max()), float(tooth.values.max())) - result.mean_um
    if limits:
        low, high = _with_room_for(limits, low, high, size[1] - _FRAME_HEIGHT)
    if result.nicks:
        low -= _NICK_ROOM * (high - low)
    plot = Plot(size, (0, 360), (low, high), notation)

    window = result.revolutions[result.tooth_revolution].window
    spans = window_spans(window.start, ordered.pitch)
    _shade_window(plot, spans)
    plot.grid(angle_marks(result))
    if result.fixed_windows:
        _mark_fixed_windows(plot, result, ordered)
    if result.tooth_revolution != result.total_revolution:
        plot.curve(ShapeRole.OTHER_TRACE, tooth.angles[: tooth.own], tooth.values[: tooth.own] - result.mean_um)
    angles = total.angles[: total.own]
    values = total.values[: total.own] - result.mean_um
    plot.curve(ShapeRole.TRACE, angles, values)
    plot.dimension(total_symbol, angles, values, result.total_um, decimals[0])
    window_end = window.start + ordered.pitch
    _highlight_window(plot, tooth, window.start - ordered.slack, window_end + ordered.slack, result.mean_um)
    _dimension_window(
        plot,
        spans,
        (window.low_um - result.mean_um, window.high_um - result.mean_um),
        f"{tooth_symbol} {notation.deviation(window.range_um, decimals[1])}",
    )
    _mark_nicks(plot, result)
    _mark_limits(plot, limits, has_nicks=bool(result.nicks))
    return plot.chart()


def _with_room_for(limits: Sequence[TraceLimit], low: float, high: float, height: float) -> tuple[float, float]:
    """Return the range of a plot of this height that holds the trace, the limits near it, and their labels."""
    levels = [limit.level_um for limit in limits if not limit.beyond]
    low, high = min([low, *levels]), max([high, *levels])
    above = len({limit.beyond for limit in limits if limit.beyond == "above" or (not limit.beyond and limit.is_upper)})
    below = len({limit.beyond for limit in limits if limit.beyond == "below" or not (limit.beyond or limit.is_upper)})
    row = (high - low) * _LIMIT_LABEL_HEIGHT / max(height - (above + below) * _LIMIT_LABEL_HEIGHT, height / 2)
    return low - below * row, high + above * row


def _mark_limits(plot: Plot, limits: Sequence[TraceLimit], *, has_nicks: bool) -> None:
    """Draw each limit as a line, or as an arrow at the edge beyond which it lies."""
    for limit in limits:
        if limit.beyond:
            continue
        y = plot.y(limit.level_um)
        baseline = y - 2 if limit.is_upper else y + 7
        if limit.size is limits[0].size:
            label = Label(ShapeRole.LIMIT, plot.left + 2, baseline, limit.text, "start")
        else:
            label = Label(ShapeRole.LIMIT, plot.right - 2, baseline, limit.text, "end")
        plot.shapes += [Lines(ShapeRole.LIMIT, [((plot.left, y), (plot.right, y))]), label]
    foot = plot.bottom - (9 if has_nicks else 2)
    for edge, baseline, tip, length in (("above", plot.top + 6, plot.top + 1, 5), ("below", foot, foot, -5)):
        if texts := [limit.text for limit in limits if limit.beyond == edge]:
            plot.shapes += [
                Areas(ShapeRole.TRACE, [arrowhead(plot.left + 4, tip, length, 1.6)]),
                Label(ShapeRole.LIMIT, plot.left + 8, baseline, "; ".join(texts), "start"),
            ]


def window_spans(start: float, width: float) -> list[tuple[float, float]]:
    """Return where a window lies between 0° and 360°, in two pieces if it wraps round."""
    start %= 360
    end = start + width
    return [(start, end)] if end <= 360 else [(start, 360), (0, end - 360)]


def angle_marks(result: CompositeResult) -> list[tuple[float, str]]:
    """Return an axis mark for every 30° of the tester's angle, placed at the angle turned to reach it."""
    marks = sorted(((result.direction * (angle - result.start_angle)) % 360, angle) for angle in range(0, 360, 30))
    if marks[0][0] == 0:
        marks.append((360, marks[0][1]))
    # Zero is called 360° where the count runs up to it at the end, or down from it at the start.
    full_turn_at = 360 if result.direction > 0 else 0
    return [(turned, f"{360 if angle == 0 and turned == full_turn_at else angle}°") for turned, angle in marks]


def _shade_window(plot: Plot, spans: list[tuple[float, float]]) -> None:
    bands = [rectangle(plot.x(start), plot.top, plot.x(end), plot.bottom) for start, end in spans]
    plot.shapes.append(Areas(ShapeRole.WINDOW, bands))


def _mark_fixed_windows(plot: Plot, result: CompositeResult, ordered: OrderedTrace) -> None:
    """Draw a tick at the top of the plot wherever two fixed windows meet."""
    teeth = round(360 / ordered.pitch)
    if teeth <= _MAX_WINDOW_MARKS:
        start = result.revolutions[result.tooth_revolution].window.start
        places = [plot.x((start + index * ordered.pitch) % 360) for index in range(teeth)]
        plot.shapes.append(Lines(ShapeRole.EXTENSION, [((x, plot.top), (x, plot.top + 4)) for x in places]))


def _highlight_window(plot: Plot, revolution: Revolution, start: float, end: float, mean: float) -> None:
    """Draw the window's own samples in bold.

    Those beyond 360° may come from the overrun, and so differ from the trace that is drawn there.
    """
    angles = revolution.angles
    values = revolution.values - mean
    inside = (angles >= start) & (angles <= end)
    for piece, shift in ((inside & (angles <= 360), 0), (inside & (angles >= 360), 360)):
        plot.curve(ShapeRole.DECIDING, angles[piece] - shift, values[piece])


def _dimension_window(plot: Plot, spans: list[tuple[float, float]], levels: tuple[float, float], text: str) -> None:
    """Draw a line at the window's lowest and highest level, and write `text` above its wider piece."""
    pieces = [(max(plot.left, plot.x(start) - 3), min(plot.right, plot.x(end) + 3)) for start, end in spans]
    left, right = max(pieces, key=lambda piece: piece[1] - piece[0])
    plot.shapes += [
        Lines(ShapeRole.DIMENSION, [((a, plot.y(level)), (b, plot.y(level))) for a, b in pieces for level in levels]),
        Label(ShapeRole.DIMENSION, max((left + right) / 2, plot.left + 26), plot.top - 3.5, text),
    ]


def _mark_nicks(plot: Plot, result: CompositeResult) -> None:
    """Draw a triangle under each nick, with its tooth's number if the next nick leaves room for it."""
    places = [plot.x(nick.angle) for nick in result.nicks]
    plot.shapes.append(Areas(ShapeRole.TRACE, [arrowhead(x, plot.bottom - 7, 5, 2.8) for x in places]))
    for nick, x, following in zip(result.nicks, places, [*places[1:], math.inf], strict=False):
        if following - x > _NICK_LABEL_WIDTH:
            plot.shapes.append(Label(ShapeRole.TRACE, x + 4, plot.bottom - 2, str(nick.tooth), "start"))
