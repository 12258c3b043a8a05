"""One profile or helix trace, upright in its column, with its range, design trace and mean line."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gearcert.analysis.flank import FlankResult
from gearcert.analysis.flank_coverage import Coverage
from gearcert.analysis.flank_design import EvaluationRange, design_trace, evaluation_range_of, positions_in_mm
from gearcert.common.errors import InputError
from gearcert.domain.traces import FlankTrace, Floats
from gearcert.grading.specification import Specification
from gearcert.rendering.charts.scales import Scale, thinned
from gearcert.rendering.charts.shapes import Areas, Curve, Lines, Shape, ShapeRole, rectangle
from gearcert.standards import edition_for

_STRIPS = 300
_GAP = 0.025
"""The pen is lifted over a gap wider than this share of the evaluation range, if the usual step is much finer."""


@dataclass(frozen=True, eq=False)
class Scan:
    """A trace in mm and µm, sorted by position. A damaged one has no design trace and no mean line."""

    span: EvaluationRange
    positions: Floats
    values: Floats
    along: Floats
    references: dict[ShapeRole, Floats]
    """The design trace and the mean line, at `along`. They cross in the middle of the range."""

    @property
    def damaged(self) -> bool:
        return not self.references

    @property
    def stops_short(self) -> bool:
        """Return whether the trace has points, and ends before its evaluation range does."""
        coverage = Coverage(self.positions, self.span.length)
        return len(self.positions) > 1 and not coverage.reaches(self.span.start, self.span.end)

    @property
    def counted(self) -> slice:
        """Return the slice of the samples that count: those in the evaluation range and its end zones."""
        low, high = sorted((self.span.outer_start, self.span.outer_end))
        return slice(*np.searchsorted(self.positions, [low - 1e-9, high + 1e-9]).tolist())

    @property
    def extent(self) -> tuple[float, float]:
        """Return the least and the greatest deviation of the samples that count and of the reference lines."""
        drawn = np.concatenate([self.values[self.counted], *self.references.values()])
        return (float(drawn.min()), float(drawn.max())) if len(drawn) else (0, 0)


def scan_of(trace: FlankTrace, result: FlankResult | None, specification: Specification) -> Scan | None:
    """Prepare a trace for drawing. Return None if it is damaged so that it cannot be placed."""
    gear = specification.gear
    design = specification.design
    rules = edition_for(specification.standard_for(trace.family.quantities[0], trace.flank)).flank_rules
    try:
        span = result.span if result else evaluation_range_of(trace, gear, design, rules)
        positions = positions_in_mm(trace, trace.positions, gear)
    except InputError:
        return None
    order = np.argsort(positions, kind="stable")
    ends = [span.start, span.end, *(zone.outer for zone in span.reliefs if zone.stated)]
    along = np.linspace(min(ends), max(ends), 81 if design.modifies(trace.family) else 2)
    references = {}
    if result:
        drawn = design_trace(trace.family, along, gear, design, span) + result.offset_um
        references = {
            ShapeRole.DESIGN: drawn + result.gradient * span.middle,
            ShapeRole.MEAN: drawn + result.gradient * along,
        }
    return Scan(span, positions[order], trace.values[order], along, references)


def range_marks(span: EvaluationRange, left: float, right: float, y: Scale) -> Iterator[Shape]:
    """Yield the shaded end zones and relief zones, and a line at each end of the evaluation range."""
    zones = [(a, b) for a, b in ((span.outer_start, span.start), (span.end, span.outer_end)) if a != b]
    yield Areas(ShapeRole.WINDOW, [rectangle(left, y(a), right, y(b)) for a, b in zones])
    yield Lines(ShapeRole.EXTENSION, [((left, y(at)), (right, y(at))) for at in (span.start, span.end)])


def curves(scan: Scan, left: float, right: float, points_per_um: float, y: Scale) -> Iterator[Shape]:
    """Yield the trace and its reference lines, centred in the column.

    The part that does not count is grey, and ends where it would leave the column.
    """
    middle = sum(scan.extent) / 2

    def x(values: Floats) -> Floats:
        return (left + right) / 2 + (values - middle) * points_per_um

    for role, values in scan.references.items():
        yield Curve(role, x(values), y(scan.along))
    positions = scan.positions
    across = x(scan.values)
    counted = scan.counted
    if len(positions) < 2:
        return
    shown = (across >= left) & (across <= right) & (positions >= min(y.low, y.high)) & (positions <= max(y.low, y.high))
    widest_gap = max(_GAP * scan.span.length, 3 * float(np.median(np.diff(positions))))
    indices = np.arange(len(positions))
    for role, part in (
        (ShapeRole.OTHER_TRACE, indices[: counted.start + 1]),
        (ShapeRole.OTHER_TRACE, indices[max(0, counted.stop - 1) :]),
        (ShapeRole.OTHER_TRACE if scan.damaged else ShapeRole.TRACE, indices[counted]),
    ):
        kept = part[shown[part]]
        is_break = (np.diff(kept) > 1) | (np.diff(positions[kept]) > widest_gap)
        for piece in np.split(kept, 1 + np.flatnonzero(is_break)):
            if len(piece) > 1:
                drawn = piece[thinned(positions[piece], across[piece], _STRIPS)]
                yield Curve(role, across[drawn], y(positions[drawn]))
