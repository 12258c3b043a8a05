"""Profile or helix traces side by side: left flanks on the left, right flanks on the right, their figures below."""

import math
from collections.abc import Iterable, Iterator, Sequence

from gearcert.domain.quantities import Family, Flank
from gearcert.domain.traces import FlankTrace
from gearcert.grading.characteristics import Characteristic
from gearcert.grading.evaluation import Evaluation
from gearcert.rendering.charts.flank_table import ROW_HEIGHT, baseline, cell_shapes, rows_for
from gearcert.rendering.charts.flank_traces import Scan, curves, range_marks, scan_of
from gearcert.rendering.charts.scales import Scale, round_marks, round_step
from gearcert.rendering.charts.shapes import Chart, Label, Lines, Shape, ShapeRole
from gearcert.rendering.notation import Notation
from gearcert.rendering.wording import FLANKS

MAX_TEETH = 4
"""One chart shows at most this many teeth of each flank. Further teeth get further charts, at the same scale."""
_MARGIN, _MIDDLE, _TOP = 38.0, 56.0, 16.0
_OVERRUN = 0.12
"""A longer trace is shown beyond each end of the stretch that counts, by this share of that stretch."""
_MIN_EXTENT_UM = 4.0


def flank_charts(
    family: Family, evaluation: Evaluation, traces: Iterable[FlankTrace], size: tuple[float, float], notation: Notation
) -> list[Chart]:
    """Return the charts of the gear's profile traces, or of its helix traces. `traces` are those of that family."""
    lines = [line for line in evaluation.characteristics if line.quantity.family is family]
    teeth = sorted({line.tooth for line in lines if line.tooth is not None})
    if not teeth:
        return []
    results = {(result.flank, result.tooth): result for result in evaluation.flanks if result.family is family}
    scans = {}
    for trace in traces:
        scan = scan_of(trace, results.get((trace.flank, trace.tooth)), evaluation.specification)
        if scan is not None:
            scans[trace.flank, trace.tooth] = scan
    by_flank = {
        flank: [tooth for tooth in teeth if any(line.tooth == tooth and line.flank == flank for line in lines)]
        for flank in Flank
    }
    most = max(map(len, by_flank.values()))
    count = math.ceil(most / MAX_TEETH)
    columns = math.ceil(most / count)
    layout = _Layout(family, lines, scans, columns, size, notation)
    charts = []
    for index in range(count):
        shown = {flank: by_flank[flank][index * columns : (index + 1) * columns] for flank in Flank}
        charts.append(Chart(*size, list(layout.shapes(shown))))
    return charts


class _Layout:
    """The places and scales that all of a family's charts share."""

    def __init__(
        self,
        family: Family,
        lines: Sequence[Characteristic],
        scans: dict[tuple[Flank, int], Scan],
        columns: int,
        size: tuple[float, float],
        notation: Notation,
    ) -> None:
        self._family = family
        self._scans = scans
        self._write = notation
        self._lines = {(line.quantity, line.flank, line.tooth): line for line in lines}
        self._rows = [
            row
            for quantity in family.quantities
            for row in rows_for(quantity, [line for line in lines if line.quantity is quantity], notation)
        ]
        self._width = size[0]
        self._centre = self._width / 2
        self._side = self._centre - _MIDDLE / 2 - _MARGIN
        self._column = self._side / columns
        self._bottom = size[1] - ROW_HEIGHT * (len(self._rows) + 1) - 3
        self._y = Scale(*_position_range(list(scans.values())), self._bottom - 3, _TOP + 3)
        extents = [scan.extent for scan in scans.values() if not scan.damaged]
        widest = max([_MIN_EXTENT_UM, *(high - low for low, high in extents)])
        self._points_per_um = 0.8 * min(self._column, 100) / widest

    def shapes(self, teeth: dict[Flank, list[int]]) -> Iterator[Shape]:
        """Yield all the shapes of the chart that shows the given teeth of each flank."""
        yield from self._middle_column()
        for flank in Flank:
            yield from self._frame(flank)
            for index, tooth in enumerate(teeth[flank]):
                yield from self._trace(flank, tooth, self._left_edge(flank) + index * self._column)
            if not teeth[flank]:
                x = self._left_edge(flank) + self._side / 2
                yield Label(ShapeRole.AXIS, x, (_TOP + self._bottom) / 2, self._write.say("not measured"))
        yield from self._table(teeth)

    def _left_edge(self, flank: Flank) -> float:
        return _MARGIN if flank is Flank.LEFT else self._centre + _MIDDLE / 2

    def _frame(self, flank: Flank) -> Iterator[Shape]:
        """Yield one flank's frame and axis. Plus material lies outwards, as on a tooth between the two sides."""
        write = self._write
        is_left = flank is Flank.LEFT
        left = self._left_edge(flank)
        right = left + self._side
        corners = [(left, _TOP), (right, _TOP), (right, self._bottom), (left, self._bottom)]
        outer, inner, outward = (left, right, -1) if is_left else (right, left, 1)
        yield Lines(ShapeRole.AXIS, list(zip(corners, [*corners[1:], corners[0]], strict=True)))
        yield Label(ShapeRole.VALUE, (left + right) / 2, _TOP - 4, write.say(FLANKS[flank]))
        yield Label(ShapeRole.AXIS, outer, _TOP - 4, "+ " + write.say("material"), "start" if is_left else "end")
        yield Label(ShapeRole.AXIS, inner, _TOP - 4, "− " + write.say("material"), "end" if is_left else "start")
        if self._scans:
            marks = round_marks(self._y, 8, write.mm_per_unit, write)
            yield Lines(ShapeRole.AXIS, [((outer, y), (outer + 2 * outward, y)) for y, _ in marks])
            yield Label(ShapeRole.AXIS, outer + 4 * outward, _TOP - 4, write.length_unit, "end" if is_left else "start")
            for y, text in marks:
                yield Label(ShapeRole.AXIS, outer + 4 * outward, y + 2.3, text, "end" if is_left else "start")

    def _middle_column(self) -> Iterator[Shape]:
        """Yield the names of the traces' two ends, and the bar that gives the scale of the deviations."""
        write = self._write
        x, y = self._centre, (_TOP + self._bottom) / 2
        is_profile = self._family is Family.PROFILE
        yield Label(ShapeRole.VALUE, x, _TOP + 8, write.say("Tip") if is_profile else write.say("Far face"))
        yield Label(
            ShapeRole.VALUE, x, self._bottom - 4, write.say("Root") if is_profile else write.say("Reference face")
        )
        step = round_step(17 / self._points_per_um / write.um_per_unit, 1)
        half = step * write.um_per_unit * self._points_per_um / 2
        ends = [((at, y - 2.5), (at, y + 2.5)) for at in (x - half, x + half)]
        yield Lines(ShapeRole.DIMENSION, [((x - half, y), (x + half, y)), *ends])
        yield Label(ShapeRole.DIMENSION, x, y - 6, f"{write.plain(step, 6)} {write.deviation_unit}")

    def _trace(self, flank: Flank, tooth: int, left: float) -> Iterator[Shape]:
        """Yield the shapes of one tooth's column, which starts at `left`."""
        right = left + self._column
        scan = self._scans.get((flank, tooth))
        if left > self._left_edge(flank):
            yield Lines(ShapeRole.GRID, [((left, _TOP + 0.3), (left, self._bottom - 0.3))])
        if scan:
            yield from range_marks(scan.span, left + 0.2, right - 0.2, self._y)
            yield from curves(scan, left, right, self._points_per_um * (-1 if flank is Flank.LEFT else 1), self._y)
        if self._lines[self._family.quantities[0], flank, tooth].value_um is None:
            text = "too short" if scan and scan.stops_short else "damaged"
            yield Label(ShapeRole.VALUE, (left + right) / 2, (_TOP + self._bottom) / 2, self._write.say(text))

    def _table(self, teeth: dict[Flank, list[int]]) -> Iterator[Shape]:
        """Yield the table row by row from left to right, which is also the order in which its text is read out."""
        write = self._write
        top = self._bottom + 2
        limits_at = {Flank.LEFT: _MARGIN / 2, Flank.RIGHT: self._width - _MARGIN / 2}
        lefts = {
            (flank, tooth): self._left_edge(flank) + index * self._column
            for flank in Flank
            for index, tooth in enumerate(teeth[flank])
        }
        headings = [
            Label(ShapeRole.AXIS, self._centre, baseline(top), write.say("Tooth")),
            *(Label(ShapeRole.AXIS, x, baseline(top), write.say("Limit")) for x in limits_at.values()),
            *(
                Label(ShapeRole.DIMENSION, x + self._column / 2, baseline(top), str(tooth))
                for (_, tooth), x in lefts.items()
            ),
        ]
        yield from sorted(headings, key=lambda label: label.x)
        for row in self._rows:
            top += ROW_HEIGHT
            role = ShapeRole.TRACE if row.leading else ShapeRole.AXIS
            shapes: list[Shape] = [
                Label(ShapeRole.VALUE if row.leading else role, self._centre, baseline(top), row.name)
            ]
            for flank in Flank:
                lines = [self._lines[row.quantity, flank, tooth] for tooth in teeth[flank]]
                for line, tooth in zip(lines, teeth[flank], strict=True):
                    shapes += cell_shapes(
                        row, line, lefts[flank, tooth], lefts[flank, tooth] + self._column, top, write
                    )
                if lines:
                    limit = row.limit(lines[0], max(map(write.decimals, lines)))
                    shapes.append(Label(role, limits_at[flank], baseline(top), limit))
            if row.leading:
                yield Lines(ShapeRole.GRID, [((0, top), (self._width, top))])
            yield from sorted(shapes, key=lambda shape: shape.x if isinstance(shape, Label) else -1)


def _position_range(scans: Sequence[Scan]) -> tuple[float, float]:
    """Return the positions at the bottom and the top of the chart.

    They may be in falling order, since an internal gear's root has the greater roll length.
    """
    if not scans:
        return 0, 1
    ends = [end for scan in scans for end in (scan.span.outer_start, scan.span.outer_end)]
    recorded = [float(scan.positions[end]) for scan in scans if len(scan.positions) for end in (0, -1)]
    room = _OVERRUN * (max(ends) - min(ends))
    low = max(min(ends + recorded), min(ends) - room)
    high = min(max(ends + recorded), max(ends) + room)
    return (low, high) if scans[0].span.start < scans[0].span.end else (high, low)
