"""Total, form and slope deviation of one profile or helix trace (ISO 1328-1:1995, 3.2 and 3.3)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gearcert.analysis.flank_coverage import WIDEST_GAP, Coverage, flank_ends
from gearcert.analysis.flank_design import (
    EvaluationRange,
    FlankDesign,
    RangeOrigin,
    Relief,
    design_trace,
    evaluation_range_of,
    positions_in_mm,
)
from gearcert.analysis.relief_zones import with_relief_zones
from gearcert.common.errors import InputError
from gearcert.common.remarks import Remark, remark
from gearcert.domain.gear import Gear
from gearcert.domain.method import CURRENT_METHOD, MethodVersion
from gearcert.domain.quantities import Family, Flank
from gearcert.domain.traces import GREATEST_RANGE_UM, UNKNOWN_TOOTH, FlankTrace, Floats
from gearcert.standards.edition import FlankRules

MIN_RANGE_UM = 0.02
_NOISE = 1e-9


@dataclass(frozen=True)
class FlankResult:
    """The deviations of one profile or helix trace, with the range and the mean trace that they refer to.

    The mean trace is the design trace plus `offset_um + gradient · position`.

    An end-zone value is given where minus material in an end zone lies deeper than any point of the range. It is
    measured from the same upper trace as the deviation, and may be three times the deviation's limit.
    """

    family: Family
    flank: Flank
    tooth: int
    span: EvaluationRange
    total_um: float
    form_um: float
    slope_um: float
    total_end_zone_um: float | None
    form_end_zone_um: float | None
    offset_um: float
    gradient: float
    cutoff_mm: float | None
    end_zones_unseen: bool = False
    """Whether a part of the flank beyond the range was not scanned, or lies outside what the instrument evaluates."""
    reliefs_unseen: tuple[Relief, ...] = ()
    """The reliefs that the scan does not cover to their end."""
    reliefs_add: bool = False
    """Whether a relief zone makes the total or the form greater than it is over the evaluation range alone."""

    @property
    def deviations(self) -> tuple[tuple[float, float | None], ...]:
        """Return total, form and slope, each paired with its end-zone value."""
        return (self.total_um, self.total_end_zone_um), (self.form_um, self.form_end_zone_um), (self.slope_um, None)


def analyse_flank(
    trace: FlankTrace, gear: Gear, design: FlankDesign, rules: FlankRules, method: MethodVersion = CURRENT_METHOD
) -> FlankResult | Remark:
    """Return the result, or a warning that says why this curve has none. Other curves are not affected by it."""
    place: dict[str, int | str] = {"family": trace.family.value, "tooth": trace.tooth, "flank": trace.flank.value}
    if trace.tooth == UNKNOWN_TOOTH:
        return remark("A {family} curve has lost its tooth or flank, and has no values.", family=trace.family.value)
    if trace.tooth > gear.z:
        raise InputError(
            f"the file has a {trace.family} of tooth {trace.tooth}, and the gear has {gear.z} teeth",
            "Correct the tooth's number, or the number of teeth.",
        )
    if not len(trace.values):
        return remark("The {family} of tooth {tooth}, {flank} flank, is damaged and has no values.", **place)
    span = evaluation_range_of(trace, gear, design, rules)
    sees_ends = method is not MethodVersion.V1  # Method 1 knew no relief zones, and took a short scan for a gap.
    if sees_ends:
        span = with_relief_zones(span, trace, gear, design, rules)
    positions = positions_in_mm(trace, trace.positions, gear)
    if trace.open_ended and _stops_short(trace.family, positions, span):
        return remark(
            "The {family} of tooth {tooth}, {flank} flank, stops short where the file ends, and has no values. "
            "If the tester always stops there, set may_stop_short in its profile.",
            **place,
        )
    order = np.argsort(positions, kind="stable")
    coverage = Coverage(positions[order], span.length)
    if sees_ends and not coverage.reaches(span.start, span.end):
        return remark(
            "The {family} of tooth {tooth}, {flank} flank, stops short of its evaluation range and has no values.",
            **place,
        )
    order = order[_between(positions[order], span.outer_start, span.outer_end)]
    positions = positions[order]
    errors = trace.values[order] - design_trace(trace.family, positions, gear, design, span)
    inside = _between(positions, span.start, span.end)

    low, high = sorted((span.start, span.end))
    if np.diff([low, *positions[inside], high]).max() > WIDEST_GAP * span.length * (1 + _NOISE):
        return remark(
            "The {family} of tooth {tooth}, {flank} flank, has gaps in its evaluation range and no values.", **place
        )
    if not MIN_RANGE_UM <= np.ptp(trace.values[order]) <= GREATEST_RANGE_UM:
        return remark("The {family} of tooth {tooth}, {flank} flank, is flat or not in µm, and has no values.", **place)

    cutoff = None
    if rules.filtered and trace.declared_start is None:
        cutoff = max(0.25, (span.length if trace.family is Family.PROFILE else gear.b) / 30)
        errors = gaussian_filter(positions, errors, cutoff)
    gradient, offset = _least_squares(positions[inside], errors[inside])
    in_full, limited = _where_minus_counts(positions, span, has_end_zones=trace.declared_start is None)
    total, total_end_zone = _enclose(errors, in_full, limited)
    residuals = errors - gradient * positions
    form, form_end_zone = _enclose(residuals, in_full, limited)
    slope = trace.slope_sign * math.copysign(1, span.end - span.start) * gradient * span.slope_length
    return FlankResult(
        trace.family,
        trace.flank,
        trace.tooth,
        span,
        total,
        form,
        slope,
        total_end_zone,
        form_end_zone,
        offset,
        gradient,
        cutoff,
        reliefs_add=bool(span.reliefs and (total > np.ptp(errors[inside]) or form > np.ptp(residuals[inside]))),
        end_zones_unseen=sees_ends
        and not coverage.covers_end_zones(span, flank_ends(trace.family, gear, design, span)),
        reliefs_unseen=coverage.reliefs_left_out(span, trace.family, gear, design) if sees_ends else (),
    )


def method_note(result: FlankResult) -> Remark:
    """Return the note that says whose evaluation range and conventions the values follow."""
    span = result.span
    family = result.family.value
    if span.origin is RangeOrigin.INSTRUMENT and span.reliefs:
        return remark(
            "The {family} is evaluated over the instrument's own range of {length:.2f} mm, with its signs, "
            "and with the slope over {slope:.2f} mm.",
            family=family,
            length=span.length,
            slope=span.slope_length,
        )
    if span.origin is RangeOrigin.INSTRUMENT:
        return remark(
            "The {family} is evaluated over the instrument's own range of {length:.2f} mm, without end zones, "
            "with its signs, and with the slope over {slope:.2f} mm.",
            family=family,
            length=span.length,
            slope=span.slope_length,
        )
    if span.origin is RangeOrigin.DRAWING:
        text = "The {family} has the stated evaluation range of {length:.2f} mm; the slope is over {slope:.2f} mm."
    else:
        text = "The {family} has the standard's evaluation range of {length:.2f} mm; the slope is over {slope:.2f} mm."
    return remark(text, family=family, length=span.length, slope=span.slope_length)


def _stops_short(family: Family, positions: Floats, span: EvaluationRange) -> bool:
    """Return whether the trace ends so early that one more point would have counted.

    A helix may leave out as much of the face at its end as it did at its start.
    """
    if len(positions) < 2:
        return True
    step = float(positions[-1] - positions[-2])
    near, far = sorted((span.outer_start, span.outer_end), reverse=bool(positions[-1] < positions[0]))
    direction = math.copysign(1, far - near)
    margin = max(0.0, (positions[0] - near) * direction) if family is Family.HELIX else 0.0
    return bool((far - positions[-1]) * direction - margin > max(0.9 * abs(step), span.length / 10_000))


def _between(positions: Floats, one_end: float, other_end: float) -> NDArray[np.bool_]:
    return (positions >= min(one_end, other_end) - _NOISE) & (positions <= max(one_end, other_end) + _NOISE)


def _least_squares(x: Floats, y: Floats) -> tuple[float, float]:
    """Return the gradient and the offset of the least-squares line."""
    centred = x - x.mean()
    gradient = float(centred @ y / (centred @ centred))
    return gradient, float(y.mean() - gradient * x.mean())


def _where_minus_counts(
    positions: Floats, span: EvaluationRange, *, has_end_zones: bool
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Return the points whose minus material counts in full, and those where it has any limit at all."""
    in_full = _between(positions, span.start, span.end)
    limited = in_full | has_end_zones
    for zone in span.reliefs:
        if zone.stated:
            in_full |= _between(positions, zone.inner, zone.full_to)
            limited |= _between(positions, zone.inner, zone.outer)
    return in_full, limited


def _enclose(errors: Floats, in_full: NDArray[np.bool_], limited: NDArray[np.bool_]) -> tuple[float, float | None]:
    """Return the distance between the two traces that enclose the errors, and the end-zone value if there is one.

    Plus material counts wherever it is, and minus material only where `in_full` says (3.2.1.3, 3.3.1.2).
    """
    top = float(errors.max())
    bottom = float(errors[in_full].min())
    deepest = float(errors[limited].min())
    end_zone = top - deepest if deepest < bottom - _NOISE else None
    return top - bottom, end_zone


def gaussian_filter(positions: Floats, values: Floats, cutoff: float) -> Floats:
    """Return the values smoothed so that a wave as long as `cutoff` keeps half its height.

    A straight line passes unchanged, at the ends too.
    """
    gradient, offset = _least_squares(positions, values)
    line = offset + gradient * positions
    grid, step = np.linspace(positions[0], positions[-1], len(positions), retstep=True)
    reach = min(len(grid), math.ceil(cutoff / step))
    weights = np.exp(-((np.arange(-reach, reach + 1) * step * math.pi / cutoff) ** 2) / math.log(2))
    size = 1 << (len(grid) + 2 * reach).bit_length()
    both = np.stack([np.interp(grid, positions, values - line), np.ones(len(grid))])
    convolved = np.fft.irfft(np.fft.rfft(both, size) * np.fft.rfft(weights, size), size)
    weighted, weight = convolved[:, reach : reach + len(grid)]
    return np.asarray(line + np.interp(positions, grid, weighted / weight))
