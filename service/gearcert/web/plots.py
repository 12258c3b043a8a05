"""A gear's traces as data for the browser, which draws and zooms them. No sample is left out.

`PLOTS` has one entry for each family of measurement.
"""

from base64 import b64encode
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gearcert.analysis import diagnostics
from gearcert.analysis.composite import CompositeResult, on_reference_circle
from gearcert.analysis.pitch import PitchResult
from gearcert.analysis.revolutions import OrderedTrace, order_trace
from gearcert.analysis.runout import RunoutResult
from gearcert.domain.quantities import Family, Flank, Quantity
from gearcert.domain.traces import (
    FlankTrace,
    PitchReadings,
    RadialTrace,
    RunoutReadings,
    TangentialTrace,
    Trace,
    measured_traces,
)
from gearcert.grading.evaluation import Evaluation
from gearcert.grading.summary import Json
from gearcert.rendering.charts.flank_traces import scan_of
from gearcert.rendering.charts.shapes import ShapeRole
from gearcert.rendering.charts.size_limits import trace_limits
from gearcert.rendering.notation import Notation


class FamilyPlots(NamedTuple):
    """How the browser shows one family's traces."""

    position: int
    """The family's place on the page. Traces with the same position keep the order in which they are given."""
    draw: Callable[[Evaluation, Sequence[Any]], Iterator[Json]]
    """Yield the plots of one or more traces of the family."""


def plots(evaluation: Evaluation, traces: Sequence[Trace]) -> Iterator[Json]:
    """Yield the plots of all the traces that the evaluation was derived from."""
    ordered = sorted(measured_traces(traces), key=lambda trace: PLOTS[trace.family].position)
    for family, own_traces in groupby(ordered, key=lambda trace: trace.family):
        yield from PLOTS[family].draw(evaluation, list(own_traces))


def _radial_composite_plots(evaluation: Evaluation, traces: Sequence[RadialTrace]) -> Iterator[Json]:
    if result := evaluation.composite:
        specification = evaluation.specification
        write = Notation(inches=specification.inches)
        limits = [
            {"level": limit.level_um, "text": limit.text, "upper": limit.is_upper, "beyond": limit.beyond}
            for limit in trace_limits(evaluation, write)
        ]
        symbols = [write.symbol(quantity).replace("_", "") for quantity in Family.RADIAL_COMPOSITE.quantities[:2]]
        for trace in traces:
            plot, spectrum = _composite_plots("Radial composite", symbols, trace, result, specification.gear.z)
            yield plot | {"limits": limits} if limits else plot
            yield spectrum


def _tangential_composite_plots(evaluation: Evaluation, traces: Sequence[TangentialTrace]) -> Iterator[Json]:
    gear = evaluation.specification.gear
    for trace in traces:
        if result := evaluation.tangential.get(trace.flank):
            title = f"Tangential composite, {trace.flank} flank"
            yield from _composite_plots(title, ("Fi′", "fi′"), on_reference_circle(trace, gear), result, gear.z)


def _runout_plots(evaluation: Evaluation, traces: Sequence[RunoutReadings]) -> Iterator[Json]:
    if evaluation.runout:
        yield _runout_plot(evaluation.runout)


def _pitch_plots(evaluation: Evaluation, traces: Sequence[PitchReadings]) -> Iterator[Json]:
    limits = {
        line.flank: line.limit_um for line in evaluation.characteristics if line.quantity is Quantity.SINGLE_PITCH
    }
    for result in evaluation.pitch:
        yield from _pitch_plots_of_flank(result, limits.get(result.flank))


def _profile_or_helix_plots(evaluation: Evaluation, traces: Sequence[FlankTrace], axis: str) -> Iterator[Json]:
    by_tooth = sorted(traces, key=lambda trace: trace.tooth)
    for flank in Flank:
        yield from _overlaid_teeth_plot(evaluation, [trace for trace in by_tooth if trace.flank == flank], axis)


PLOTS: Mapping[Family, FamilyPlots] = {
    Family.RADIAL_COMPOSITE: FamilyPlots(1, _radial_composite_plots),
    Family.TANGENTIAL_COMPOSITE: FamilyPlots(1, _tangential_composite_plots),
    Family.RUNOUT: FamilyPlots(2, _runout_plots),
    Family.PITCH: FamilyPlots(3, _pitch_plots),
    Family.PROFILE: FamilyPlots(4, partial(_profile_or_helix_plots, axis="Roll length, mm")),
    Family.HELIX: FamilyPlots(5, partial(_profile_or_helix_plots, axis="Face position, mm")),
}


def _series(x: ArrayLike, y: ArrayLike, style: str = "line", name: str = "", gap: float | None = None) -> Json:
    """Return one series with its values packed for the browser.

    `x` must not decrease. The pen is lifted over a step wider than `gap`.
    """
    packed = [b64encode(np.asarray(values, "<f4").tobytes()).decode() for values in (x, y)]
    return {"x": packed[0], "y": packed[1], "style": style, "name": name, "gap": gap}


def _composite_plots(
    title: str, symbols: Sequence[str], trace: RadialTrace, result: CompositeResult, teeth: int
) -> Iterator[Json]:
    """Yield the plot of every revolution, about the mean and by the angle turned, and then the order spectrum."""
    ordered = order_trace(trace.angles, trace.values, teeth)
    mean = result.mean_um
    total = result.revolutions[result.total_revolution]
    window = result.revolutions[result.tooth_revolution].window
    origin = 360 * result.tooth_revolution
    start, end = origin + window.start, origin + window.start + ordered.pitch
    spans = [(start, end)]
    if end > max(ordered.turned[-1], origin + 360):  # The window wraps round to the revolution's start.
        spans.append((origin, end - 360))
    window_name = "fixed window" if result.fixed_windows else "pitch"
    levels = [window.low_um - mean, window.high_um - mean]
    yield {
        "title": title,
        "size": "wide",
        "axis": "Tester's angle, °",
        "range": [0, max(360, float(ordered.turned[-1]))],
        "angle": {"start": result.start_angle, "direction": result.direction},
        "series": [_series(ordered.turned, ordered.values - mean)],
        "levels": [total.low_um - mean, total.high_um - mean],
        "bands": [{"from": low, "to": high, "levels": levels} for low, high in spans],
        "marks": [{"at": origin + nick.angle, "text": f"nick, tooth {nick.tooth}"} for nick in result.nicks],
        "polar": sorted({result.total_revolution, result.tooth_revolution}),
        "note": f"Dashed: the extremes of {symbols[0]}. Shaded: the {window_name} that decides {symbols[1]}.",
    }
    yield _spectrum_plot(title, ordered, result, teeth)


def _spectrum_plot(title: str, ordered: OrderedTrace, result: CompositeResult, teeth: int) -> Json:
    """Return the plot of the order spectrum of the revolution that decides the total deviation."""
    worst = ordered.revolution(result.total_revolution)
    distinct = int(np.count_nonzero(np.diff(worst.angles[worst.angles < 360 - ordered.slack]))) + 1
    resampled = diagnostics.resample_evenly(worst.angles, worst.values, distinct) - result.mean_um
    amplitudes = diagnostics.spectrum(resampled)[0][1:]
    highest_notable_order = max((harmonic.order for harmonic in result.orders[:3]), default=0)
    view_end = min(len(amplitudes) + 1, max(4.5 * teeth, 1.1 * highest_notable_order))
    return {
        "title": f"{title}: order spectrum",
        "size": "full",
        "axis": "Order",
        "whole": True,
        "range": [0, len(amplitudes) + 1],
        "view": [0, view_end],
        "series": [_series(np.arange(len(amplitudes)) + 1, amplitudes, "bars")],
        "marks": [{"at": teeth * times, "text": f"{times} × mesh"} for times in (1, 2, 3)],
        "note": f"Amplitudes. Order 1 is the eccentricity, and order {teeth} the tooth mesh.",
    }


def _plot_by_tooth(title: str, axis: str, first: int, values: Sequence[float], style: str) -> Json:
    return {
        "title": title,
        "axis": axis,
        "whole": True,
        "range": [first - 0.5, first + len(values) - 0.5],
        "series": [_series(first + np.arange(len(values)), values, style)],
    }


def _runout_plot(result: RunoutResult) -> Json:
    plot = _plot_by_tooth("Runout", "Tooth space", result.first_space, result.positions_um, "bars")
    teeth = len(result.positions_um)
    along = np.linspace(-0.5, teeth - 0.5, 241)
    plot["series"].append(_series(result.first_space + along, result.eccentricity.at(along * (360 / teeth)), "fit"))
    return plot | {"size": "full", "note": f"Dashed: the eccentricity of {result.eccentricity.amplitude_um:.1f} µm."}


def _pitch_plots_of_flank(result: PitchResult, limit: float | None) -> Iterator[Json]:
    singles = _plot_by_tooth(
        f"Single pitch, {result.flank} flank", "Tooth", result.first_tooth, result.singles_um, "bars"
    )
    if limit:
        singles |= {"levels": [-limit, limit], "note": "Dashed: the limit."}
    yield singles
    yield _plot_by_tooth(
        f"Cumulative pitch, {result.flank} flank", "Tooth", result.first_tooth, result.cumulative_um, "bars"
    )


def _overlaid_teeth_plot(evaluation: Evaluation, traces: Sequence[FlankTrace], axis: str) -> Iterator[Json]:
    """Yield one plot of a flank's teeth, each moved onto the same design trace, unless none can be drawn."""
    results = {(result.family, result.flank, result.tooth): result for result in evaluation.flanks}
    series = []
    design = []
    spans = []
    ends: list[float] = []
    for trace in traces:
        result = results.get((trace.family, trace.flank, trace.tooth))
        scan = scan_of(trace, result, evaluation.specification)
        if scan is None or len(scan.positions) < 2:
            continue
        shift = result.offset_um + result.gradient * scan.span.middle if result else float(np.median(scan.values))
        gap = max(0.025 * scan.span.length, 3 * float(np.median(np.diff(scan.positions))))
        name = f"tooth {trace.tooth}{' (no values)' if scan.damaged else ''}"
        series.append(_series(scan.positions, scan.values - shift, "line", name, gap))
        spans.append(scan.span)
        ends += [scan.span.outer_start, scan.span.outer_end, float(scan.positions[0]), float(scan.positions[-1])]
        if result:
            order = np.argsort(scan.along)
            design = [_series(scan.along[order], scan.references[ShapeRole.DESIGN][order] - shift, "fit")]
    if not series:
        return
    span = spans[0]
    family = traces[0].family
    yield {
        "title": f"{family.capitalize()}, {traces[0].flank} flank",
        "axis": axis,
        "range": [min(ends), max(ends)],
        "view": sorted((span.outer_start, span.outer_end)),
        "series": series + design,
        "bands": [{"from": min(span.start, span.end), "to": max(span.start, span.end)}],
        "note": "As recorded; up is plus material. Shaded: the evaluation range. Dashed: the design.",
    }
