"""The values that a lot certificate's template is given. The wording is left to the template."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from gearcert.domain.sizes import ValueSource
from gearcert.rendering.charts.distribution import distribution_chart, size_distribution_chart
from gearcert.rendering.charts.qr import status_qr_chart
from gearcert.rendering.charts.shapes import Chart
from gearcert.rendering.content import Paper
from gearcert.rendering.gear_page import references
from gearcert.rendering.lot import LotContent, QuantityColumn, Section, chunks, sections
from gearcert.rendering.lot_sizes import SizeSummary, deciding_values, size_summaries
from gearcert.rendering.markup import sentence
from gearcert.rendering.notation import Notation

_ROWS_PER_PAGE: dict[Paper, int] = {"A4": 62, "Letter": 57}
"""Each page gets a table of its own, because one long table would take more than linear time to lay out."""
_COLUMNS_PER_TABLE = 8
_MAX_FIGURE_LENGTH = 8
"""A longer figure takes the room of two columns, and is padded to reach into the second."""
_WIDE_FIGURE_LENGTH = 12
_MAX_NAMES = 12
_FIGURE_SPACE = "\u2007"


@dataclass(frozen=True)
class SizeColumn:
    """A column of the gears' rows that holds a size's values, or their least or greatest readings."""

    size: SizeSummary
    reading: str
    figures: list[str]
    width: int
    """This counts in ordinary columns."""


@dataclass(frozen=True)
class LotTable:
    """One page of a section's values.

    A row holds the gear's serial, its lot if that varies, the date on which it was measured, and its values.
    """

    columns: Sequence[QuantityColumn]
    rows: Sequence[tuple[str, str, str, tuple[str, ...]]]
    sizes: Sequence[SizeColumn] = ()
    """These columns follow those of the deviations."""


def lot_facts(
    content: LotContent, paper: Paper, notation: Callable[[bool], Notation]
) -> tuple[dict[str, object], dict[str, Chart]]:
    """Return the template's values and charts. `notation` is called with whether a part is drawn in inches."""
    gears = content.gears
    lot_sections = sections(gears)
    headers = [source.header for gear in gears for source in gear.sources]
    times = [header.measured_at for header in headers if header.measured_at]
    charts = {
        f"{number}-{index}": distribution_chart(column.measured, column.line.limit_um)
        for number, section in enumerate(lot_sections)
        for index, column in enumerate(section.columns)
    }
    for number, section in enumerate(lot_sections):
        for index, lines in enumerate(section.sizes):
            if limits := lines[0].limits:
                charts[f"{number}-size-{index}"] = size_distribution_chart(deciding_values(lines), limits)
    varies = len({frozenset(map(str, gear.evaluation.not_inspected)) for gear in gears}) > 1
    values = {
        "content": content,
        "sections": [_section_facts(section, paper, notation, varies=varies) for section in lot_sections],
        "is_simulated": content.lot.simulated or any(gear.simulated for gear in gears),
        "not_inspected": list(
            dict.fromkeys(sentence(name, notation(False)) for gear in gears for name in gear.evaluation.not_inspected)
        ),
        "orders": _join_names(gear.header.order for gear in gears),
        "lots": _join_names(gear.header.lot for gear in gears),
        "heats": _join_names([*(gear.header.heat for gear in gears), *content.heats]),
        "testers": _join_names(header.tester for header in headers),
        "master_gears": _join_names(header.master_gear for header in headers),
        "period": (min(times), max(times)) if times else (),
        "retested": len({gear.header.gear_id for gear in gears if gear.attempt > 1}),
        "corrected": list(dict.fromkeys(field for gear in gears for field in gear.corrected)),
    }
    return values, charts | status_qr_chart(content.presentation.status_url)


def _section_facts(
    section: Section, paper: Paper, notation: Callable[[bool], Notation], *, varies: bool
) -> dict[str, object]:
    """Return one section's values. `varies` says that the lot's gears differ in what was not inspected."""
    first = section.gears[0]
    write = notation(first.evaluation.specification.inches)
    lines = [column.line for column in section.columns]
    sizes = size_summaries(section.sizes, write)
    sources = {source for column in section.columns for source in column.sources}
    sources.update(source for size in sizes for source in size.sources)
    return {
        "first": first,
        "evaluation": replace(first.evaluation, warnings=()),
        "count": len(section.gears),
        "columns": section.columns,
        "sizes": sizes,
        "cavities": section.by_cavity(),
        "names_sources": bool(sources - {ValueSource.DERIVED}),
        "lines": lines,
        "references": references(lines),
        "by_flank": any(line.quantity.family.per_flank for line in lines),
        "not_inspected": section.remarks(lambda gear: gear.evaluation.not_inspected) if varies else [],
        "warnings": section.remarks(lambda gear: gear.evaluation.warnings),
        "notes": section.remarks(lambda gear: gear.evaluation.notes),
        "tables": list(_tables(section, sizes, _ROWS_PER_PAGE[paper], write)),
        "write": write,
        "sentence": partial(sentence, notation=write),
    }


def _tables(section: Section, sizes: Sequence[SizeSummary], rows_per_page: int, write: Notation) -> Iterator[LotTable]:
    """Yield the section's values in tables that each fit on a page."""
    headers = [gear.header for gear in section.gears]
    several_lots = len({header.lot for header in headers}) > 1
    lots = [header.lot if several_lots else None for header in headers]
    dates = [write.date(header.measured_at) if header.measured_at else "–" for header in headers]
    for columns, size_columns in _columns_by_table(section.columns, sizes):
        by_column = [_right_align([write.figure(value) for value in column.values]) for column in columns]
        by_row = zip(*by_column, *(column.figures for column in size_columns), strict=True)
        rows = [
            (header.serial or "", lot or "", date, figures)
            for header, lot, date, figures in zip(headers, lots, dates, by_row, strict=True)
        ]
        yield from (LotTable(columns, page, size_columns) for page in chunks(rows, rows_per_page))


def _columns_by_table(
    columns: Sequence[QuantityColumn], sizes: Sequence[SizeSummary]
) -> list[tuple[Sequence[QuantityColumn], list[SizeColumn]]]:
    """Share the columns out among tables. A size's least and greatest readings stay beside its value."""
    tables: list[tuple[Sequence[QuantityColumn], list[SizeColumn]]] = [
        (some, []) for some in chunks(columns, _COLUMNS_PER_TABLE)
    ]
    used = len(tables[-1][0]) if tables else _COLUMNS_PER_TABLE
    for size in sizes:
        own = [_size_column(size, *column) for column in size.columns]
        width = sum(column.width for column in own)
        if used + width > _COLUMNS_PER_TABLE:
            tables.append(((), []))
            used = 0
        tables[-1][1].extend(own)
        used += width
    return tables


def _size_column(size: SizeSummary, reading: str, figures: list[str]) -> SizeColumn:
    if max(map(len, figures)) <= _MAX_FIGURE_LENGTH:
        return SizeColumn(size, reading, _right_align(figures), 1)
    return SizeColumn(
        size, reading, [each.ljust(_WIDE_FIGURE_LENGTH, _FIGURE_SPACE) for each in _right_align(figures)], 2
    )


def _right_align(figures: list[str]) -> list[str]:
    width = max(map(len, figures))
    return [figure.rjust(width, _FIGURE_SPACE) for figure in figures]


def _join_names(stated: Iterable[str | None]) -> str:
    """Join the distinct names with commas. A long list is cut short and ends with its full count."""
    names = list(dict.fromkeys(filter(None, stated)))
    text = ", ".join(names[:_MAX_NAMES])
    if len(names) > _MAX_NAMES:
        text += f", … ({len(names)})"
    return text
