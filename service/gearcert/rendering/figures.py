"""Which charts a gear gets, and how large. `CHARTS` has one entry for each family of measurement."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from gearcert.analysis.composite import on_reference_circle
from gearcert.domain.quantities import DIAGNOSTIC_QUANTITIES, Family, Flank, Quantity
from gearcert.domain.traces import (
    FlankTrace,
    PitchReadings,
    RadialTrace,
    RunoutReadings,
    TangentialTrace,
    measured_traces,
)
from gearcert.rendering.charts.composite import composite_chart
from gearcert.rendering.charts.flanks import flank_charts
from gearcert.rendering.charts.pitch import cumulative_chart, singles_chart
from gearcert.rendering.charts.qr import status_qr_chart
from gearcert.rendering.charts.runout import runout_chart
from gearcert.rendering.charts.shapes import Chart
from gearcert.rendering.charts.size_limits import trace_limits
from gearcert.rendering.content import Content, Paper
from gearcert.rendering.gear_page import is_certificate
from gearcert.rendering.notation import Notation

# Sizes are in points. The widths are those of the page inside the margins of certificate.css.
_WIDTH: dict[Paper, float] = {"A4": 504.5, "Letter": 521.2}
_HEIGHTS: dict[Paper, tuple[float, float]] = {"A4": (150, 100), "Letter": (108, 74)}
_FLANK_HEIGHT: dict[Paper, float] = {"A4": 322, "Letter": 300}
_PITCH_HEIGHT: dict[Paper, float] = {"A4": 92, "Letter": 86}
_SINGLE_CHART_SCALE = 1.4
"""A chart that has the page to itself is this much taller."""
_MIN_SCALE = 0.7
_MIN_SCALE_WITH_SIZES = 0.5
_CHART_TEXT_HEIGHT = 38
"""A chart's heading and findings take this much."""
_SPARE_HEIGHT: dict[Paper, float] = {"A4": 0, "Letter": 36}


NamedCharts = Iterator[tuple[str, Chart]]
"""Charts, each with the name by which the templates refer to it."""


class _Page:
    """What the charts of one gear share: its evaluation, their sizes, and the notation of their figures."""

    def __init__(self, content: Content, paper: Paper, notation: Notation) -> None:
        self.evaluation = content.evaluation
        self.gear = content.evaluation.specification.gear
        self.notation = notation
        self.lines = {(line.quantity, line.flank): line for line in content.evaluation.characteristics}

        has_both_radial_charts = self.evaluation.composite and self.evaluation.runout
        has_flank_lines = any(flank for _, flank in self.lines)
        least_scale = _MIN_SCALE_WITH_SIZES if self.evaluation.dimensions and not has_flank_lines else _MIN_SCALE
        room = sum(_HEIGHTS[paper]) - _room_needed(content, paper)
        if has_both_radial_charts or has_flank_lines:
            scale = max(least_scale, room / sum(_HEIGHTS[paper]))
        elif self.evaluation.dimensions:
            scale = min(_SINGLE_CHART_SCALE, max(_MIN_SCALE, (room + _CHART_TEXT_HEIGHT) / _HEIGHTS[paper][0]))
        else:
            scale = _SINGLE_CHART_SCALE
        width = _WIDTH[paper]
        composite_height, runout_height = _HEIGHTS[paper]
        self.composite_size = width, scale * composite_height
        self.runout_size = width, scale * runout_height
        self.pitch_size = width, _PITCH_HEIGHT[paper]
        self.flank_size = width, _FLANK_HEIGHT[paper]

    def decimals(self, quantity: Quantity, flank: Flank | None = None) -> int:
        """Return the decimals that the tables give to a quantity's value."""
        line = self.lines.get((quantity, flank))
        return 1 if line is None else self.notation.decimals(line)


def charts(content: Content, paper: Paper, notation: Notation) -> dict[str, Chart]:
    """Return the gear's charts by name. Their figures have the same digits as the tables'."""
    page = _Page(content, paper, notation)
    traces = measured_traces(content.traces)
    by_name: dict[str, Chart] = {}
    for family, draw in CHARTS.items():
        by_name.update(draw(page, family, [trace for trace in traces if trace.family is family]))
    if is_certificate(content):
        by_name.update(status_qr_chart(content.presentation.status_url))
    return by_name


def _radial_composite_charts(page: _Page, family: Family, traces: Sequence[RadialTrace]) -> NamedCharts:
    result = page.evaluation.composite
    if result is None:
        return
    decimals = page.decimals(Quantity.TOTAL_RADIAL_COMPOSITE), page.decimals(Quantity.TOOTH_RADIAL_COMPOSITE)
    limits = trace_limits(page.evaluation, page.notation)
    for trace in traces:
        yield (
            "composite",
            composite_chart(trace, result, page.gear.z, page.composite_size, page.notation, decimals, family, limits),
        )


def _tangential_composite_charts(page: _Page, family: Family, traces: Sequence[TangentialTrace]) -> NamedCharts:
    for trace in traces:
        result = page.evaluation.tangential.get(trace.flank)
        if result is None:
            continue
        in_um = on_reference_circle(trace, page.gear)
        total, tooth = (page.decimals(quantity, trace.flank) for quantity in family.quantities)
        chart = composite_chart(in_um, result, page.gear.z, page.composite_size, page.notation, (total, tooth), family)
        yield f"tangential-{trace.flank}", chart


def _runout_charts(page: _Page, family: Family, traces: Sequence[RunoutReadings]) -> NamedCharts:
    if result := page.evaluation.runout:
        yield "runout", runout_chart(result, page.runout_size, page.notation, page.decimals(Quantity.RUNOUT))


def _pitch_charts(page: _Page, family: Family, traces: Sequence[PitchReadings]) -> NamedCharts:
    results = page.evaluation.pitch
    for result in results:
        flank = result.flank
        line = page.lines[Quantity.SINGLE_PITCH, flank]
        yield f"singles-{flank}", singles_chart(result, results, line, page.pitch_size, page.notation)
        decimals = page.decimals(Quantity.TOTAL_PITCH, flank)
        yield f"cumulative-{flank}", cumulative_chart(result, results, page.pitch_size, page.notation, decimals)


def _profile_or_helix_charts(page: _Page, family: Family, traces: Sequence[FlankTrace]) -> NamedCharts:
    for index, chart in enumerate(flank_charts(family, page.evaluation, traces, page.flank_size, page.notation)):
        yield f"{family}-{index}", chart


CHARTS: Mapping[Family, Callable[[_Page, Family, Sequence[Any]], NamedCharts]] = {
    Family.RADIAL_COMPOSITE: _radial_composite_charts,
    Family.TANGENTIAL_COMPOSITE: _tangential_composite_charts,
    Family.RUNOUT: _runout_charts,
    Family.PITCH: _pitch_charts,
    Family.PROFILE: _profile_or_helix_charts,
    Family.HELIX: _profile_or_helix_charts,
}
"""The function that draws each family's charts. It is given the gear's traces of that family, which may be none."""


def _room_needed(content: Content, paper: Paper) -> float:
    """Return the height in points that the charts give up to optional lines, so that everything fits on one page."""
    lines = (
        len(content.gauges)
        + len(content.documents)
        + bool(content.heat)
        + sum(map(bool, (*content.header.stage, content.header.cavity)))
    )
    if content.released and content.released.type_3_1:
        lines += 3
    if content.replaces:
        lines += 2
    if content.corrected:
        lines += 1
    if content.presentation.status_url:
        lines += 1
    if content.presentation.customer_name:
        lines += 1
    if content.concession:
        lines += 4
    return max(0, 10.5 * lines + _height_of_sizes(content) - _SPARE_HEIGHT[paper])


def _height_of_sizes(content: Content) -> float:
    """Return the height in points that sizes, nicks and eccentricity add to the page."""
    evaluation = content.evaluation
    height = 15.5 * sum(line.quantity in DIAGNOSTIC_QUANTITIES for line in evaluation.characteristics)
    if evaluation.dimensions:
        # The page's gaps are narrower, which makes up for the table's heading.
        # A further file has a line in the record, and may have its own time, tester and operator.
        further_files = max(0, len(content.sources) - 2)
        height += 13.5 * len(evaluation.dimensions) + 10 * len(evaluation.notes) + 32 * further_files
    return height
