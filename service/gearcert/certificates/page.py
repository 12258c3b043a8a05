"""What the template is given: the content, and the facts that follow from it. The words are the template's."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from gearcert.analysis.characteristics import Characteristic, Verdict
from gearcert.analysis.header import Header
from gearcert.analysis.traces import RadialTrace
from gearcert.certificates.charts.composite import composite_chart
from gearcert.certificates.charts.runout import runout_chart
from gearcert.certificates.charts.shapes import Chart
from gearcert.certificates.content import Content, Paper
from gearcert.certificates.notation import Notation
from gearcert.quantities import Quantity
from gearcert.standards import edition_named

# In points. The widths are those of the page inside the margins of certificate.css.
_WIDTH: dict[Paper, float] = {"A4": 504.5, "Letter": 521.2}
_HEIGHTS: dict[Paper, tuple[float, float]] = {"A4": (150, 100), "Letter": (108, 74)}
_ALONE = 1.4
"""A chart that has the page to itself is this much taller."""


@dataclass(frozen=True)
class Measuring:
    """Who measured with what and when. `kinds` names the traces it holds for, unless it holds for all."""

    kinds: tuple[str, ...]
    value: str | datetime


def is_certificate(content: Content) -> bool:
    return content.evaluation.verdict is Verdict.CONFORMING and bool(content.number)


def measuring(content: Content, field: str) -> list[Measuring]:
    """One header field: once where all sources agree, and else for each source that states it."""
    stated = [(source.kinds, _field(source.header, field)) for source in content.sources]
    if len({value for _, value in stated}) > 1:
        return [Measuring(kinds, value) for kinds, value in stated if value]
    common = _field(content.header, field) or next((value for _, value in stated), None)
    return [Measuring((), common)] if common else []


def _field(header: Header, name: str) -> str | datetime | None:
    value: str | datetime | None = getattr(header, name)
    return value


def references(lines: Iterable[Characteristic]) -> list[tuple[str, str]]:
    """The editions and bases that some grade rests on, each once."""
    graded = (
        line
        for line in lines
        if line.required_grade is not None or line.achieved_grade is not None or line.beyond_grades
    )
    return list(dict.fromkeys((line.standard, line.basis) for line in graded))


def coarsest_grade(line: Characteristic) -> int:
    return edition_named(line.standard).grades[line.quantity][-1]


def charts(content: Content, paper: Paper, notation: Notation) -> dict[str, Chart]:
    """The charts by name. Their figures have the same digits as the table's."""
    evaluation, width = content.evaluation, _WIDTH[paper]
    scale = 1 if evaluation.composite and evaluation.runout else _ALONE
    trace_height, runout_height = (scale * height for height in _HEIGHTS[paper])
    decimals = dict.fromkeys(Quantity, 1) | {line.quantity: line.decimals(1) for line in evaluation.characteristics}
    found = {}
    for trace in content.traces:
        if isinstance(trace, RadialTrace) and evaluation.composite:
            found["composite"] = composite_chart(
                trace,
                evaluation.composite,
                evaluation.specification.gear.z,
                (width, trace_height),
                notation,
                (decimals[Quantity.TOTAL_RADIAL_COMPOSITE], decimals[Quantity.TOOTH_RADIAL_COMPOSITE]),
            )
    if evaluation.runout:
        found["runout"] = runout_chart(evaluation.runout, (width, runout_height), notation, decimals[Quantity.RUNOUT])
    return found
