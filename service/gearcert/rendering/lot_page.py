"""What the template of a lot certificate is given. The words are the template's."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from gearcert.rendering.charts.distribution import distribution_chart
from gearcert.rendering.charts.qr import status_code
from gearcert.rendering.charts.shapes import Chart
from gearcert.rendering.content import Paper
from gearcert.rendering.gear_page import references
from gearcert.rendering.lot import LotContent, QuantityColumn, Section, chunks, sections
from gearcert.rendering.markup import sentence
from gearcert.rendering.notation import Notation

_ROWS: dict[Paper, int] = {"A4": 62, "Letter": 57}
"""What fills a page. One long table would take more than linear time to lay out."""
_COLUMNS = 8
_MAX_NAMES = 12
_DIGIT_WIDE = "\u2007"


@dataclass(frozen=True)
class LotTable:
    """A row is the gear's serial, its lot where that varies, the day it was measured, and its values."""

    columns: Sequence[QuantityColumn]
    rows: Sequence[tuple[str, str, str, tuple[str, ...]]]


def lot_facts(
    content: LotContent, paper: Paper, notation: Callable[[bool], Notation]
) -> tuple[dict[str, object], dict[str, Chart]]:
    """The template's values and charts. `notation` is told whether a part is drawn in inches."""
    found, gears = sections(content.gears), content.gears
    headers = [source.header for gear in gears for source in gear.sources]
    times = [header.measured_at for header in headers if header.measured_at]
    charts = {
        f"{number}-{index}": distribution_chart(column.measured, column.line.limit_um)
        for number, section in enumerate(found)
        for index, column in enumerate(section.columns)
    }
    values = {
        "content": content,
        "sections": [_section_facts(section, paper, notation) for section in found],
        "is_simulated": content.lot.simulated or any(gear.simulated for gear in gears),
        "orders": _names(gear.header.order for gear in gears),
        "lots": _names(gear.header.lot for gear in gears),
        "testers": _names(header.tester for header in headers),
        "master_gears": _names(header.master_gear for header in headers),
        "period": (min(times), max(times)) if times else (),
        "retested": sum(gear.attempt > 1 for gear in gears),
        "corrected": list(dict.fromkeys(field for gear in gears for field in gear.corrected)),
    }
    return values, charts | status_code(content.presentation.status_url)


def _section_facts(section: Section, paper: Paper, notation: Callable[[bool], Notation]) -> dict[str, object]:
    first = section.gears[0]
    write = notation(first.evaluation.specification.inches)
    lines = [column.line for column in section.columns]
    return {
        "first": first,
        "evaluation": replace(first.evaluation, warnings=()),
        "count": len(section.gears),
        "columns": section.columns,
        "lines": lines,
        "references": references(lines),
        "by_flank": any(line.quantity.family.per_flank for line in lines),
        "warnings": section.remarks(lambda gear: gear.evaluation.warnings),
        "notes": section.remarks(lambda gear: gear.evaluation.notes),
        "tables": list(_tables(section, _ROWS[paper], write)),
        "write": write,
        "sentence": partial(sentence, notation=write),
    }


def _tables(section: Section, rows_a_page: int, write: Notation) -> Iterator[LotTable]:
    headers = [gear.header for gear in section.gears]
    several_lots = len({header.lot for header in headers}) > 1
    dates = [write.date(header.measured_at) if header.measured_at else "–" for header in headers]
    for columns in chunks(section.columns, _COLUMNS):
        cells = zip(*(_aligned([write.figure(value) for value in column.values]) for column in columns), strict=True)
        rows = [
            (header.serial or "", (several_lots and header.lot) or "", date, figures)
            for header, date, figures in zip(headers, dates, cells, strict=True)
        ]
        yield from (LotTable(columns, page) for page in chunks(rows, rows_a_page))


def _aligned(figures: list[str]) -> list[str]:
    width = max(map(len, figures))
    return [figure.rjust(width, _DIGIT_WIDE) for figure in figures]


def _names(stated: Iterable[str | None]) -> str:
    names = list(dict.fromkeys(filter(None, stated)))
    return ", ".join(names[:_MAX_NAMES]) + (f", … ({len(names)})" if len(names) > _MAX_NAMES else "")
