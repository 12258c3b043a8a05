"""Which charts a gear gets, and how large."""

from collections.abc import Iterator

from gearcert.analysis.composite import on_reference_circle
from gearcert.domain.quantities import Family, Flank, Quantity
from gearcert.domain.traces import RadialTrace, TangentialTrace
from gearcert.rendering.charts.composite import composite_chart
from gearcert.rendering.charts.flanks import flank_charts
from gearcert.rendering.charts.pitch import cumulative_chart, singles_chart
from gearcert.rendering.charts.qr import status_code
from gearcert.rendering.charts.runout import runout_chart
from gearcert.rendering.charts.shapes import Chart
from gearcert.rendering.content import Content, Paper
from gearcert.rendering.gear_page import is_certificate
from gearcert.rendering.notation import Notation

# In points. The widths are those of the page inside the margins of certificate.css.
_WIDTH: dict[Paper, float] = {"A4": 504.5, "Letter": 521.2}
_HEIGHTS: dict[Paper, tuple[float, float]] = {"A4": (150, 100), "Letter": (108, 74)}
_FLANK_HEIGHT: dict[Paper, float] = {"A4": 322, "Letter": 300}
_PITCH_HEIGHT: dict[Paper, float] = {"A4": 92, "Letter": 86}
_ALONE = 1.4
"""A chart that has the page to itself is this much taller."""
_SMALLEST = 0.7
_SPARE: dict[Paper, float] = {"A4": 0, "Letter": 36}


def charts(content: Content, paper: Paper, notation: Notation) -> dict[str, Chart]:
    """The charts by name. Their figures have the same digits as the tables'."""
    code = status_code(content.presentation.status_url) if is_certificate(content) else {}
    return dict(_charts(content, paper, notation)) | code


def _charts(content: Content, paper: Paper, notation: Notation) -> Iterator[tuple[str, Chart]]:
    evaluation, width = content.evaluation, _WIDTH[paper]
    gear = evaluation.specification.gear
    lines = {(line.quantity, line.flank): line for line in evaluation.characteristics}
    alone = not (evaluation.composite and evaluation.runout) and not any(flank for _, flank in lines)
    scale = _ALONE if alone else max(_SMALLEST, 1 - _room_needed(content, paper) / sum(_HEIGHTS[paper]))
    trace_height, runout_height = (scale * height for height in _HEIGHTS[paper])

    def decimals(quantity: Quantity, flank: Flank | None = None) -> int:
        return notation.decimals(lines[quantity, flank]) if (quantity, flank) in lines else 1

    for trace in content.traces:
        if isinstance(trace, RadialTrace) and evaluation.composite:
            digits = decimals(Quantity.TOTAL_RADIAL_COMPOSITE), decimals(Quantity.TOOTH_RADIAL_COMPOSITE)
            yield (
                "composite",
                composite_chart(trace, evaluation.composite, gear.z, (width, trace_height), notation, digits),
            )
        elif isinstance(trace, TangentialTrace) and (result := evaluation.tangential.get(trace.flank)):
            family, in_um = Family.TANGENTIAL_COMPOSITE, on_reference_circle(trace, gear)
            total, tooth = (decimals(quantity, trace.flank) for quantity in family.quantities)
            chart = composite_chart(in_um, result, gear.z, (width, trace_height), notation, (total, tooth), family)
            yield f"tangential-{trace.flank}", chart
    if evaluation.runout:
        yield "runout", runout_chart(evaluation.runout, (width, runout_height), notation, decimals(Quantity.RUNOUT))
    for pitch in evaluation.pitch:
        size, flank = (width, _PITCH_HEIGHT[paper]), pitch.flank
        yield (
            f"singles-{flank}",
            singles_chart(pitch, evaluation.pitch, lines[Quantity.SINGLE_PITCH, flank], size, notation),
        )
        digits_of_total = decimals(Quantity.TOTAL_PITCH, flank)
        yield f"cumulative-{flank}", cumulative_chart(pitch, evaluation.pitch, size, notation, digits_of_total)
    for family in (Family.PROFILE, Family.HELIX):
        sheets = flank_charts(family, evaluation, content.traces, (width, _FLANK_HEIGHT[paper]), notation)
        yield from ((f"{family}-{index}", chart) for index, chart in enumerate(sheets))


def _room_needed(content: Content, paper: Paper) -> float:
    """The points that the charts give up to lines which not every gear has, so that one page still holds all."""
    type_3_1 = bool(content.released and content.released.type_3_1)
    lines = len(content.gauges) + 3 * type_3_1 + 2 * bool(content.replaces) + bool(content.corrected)
    lines += bool(content.presentation.status_url) + bool(content.presentation.customer_name)
    return max(0, 10.5 * (lines + 4 * bool(content.concession)) - _SPARE[paper])
