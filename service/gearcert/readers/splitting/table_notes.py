"""Decides for which rows of a table the lines above, between and below them hold."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from gearcert.common.errors import InputError
from gearcert.readers.header.tester_results import is_result_label
from gearcert.readers.splitting.lines import OWNER_KEYS, Lines
from gearcert.readers.splitting.piece import unclear_owner
from gearcert.readers.splitting.table_rows import MAX_LINES_ABOVE, Row, Run

_MAX_REMARKS = 20
"""This limits the rejections that are copied to one gear. One is enough to stop it."""


@dataclass(frozen=True)
class Notes:
    """What holds for a row, beside its own cells."""

    heading: tuple[int, ...] = ()
    footer: tuple[int, ...] = ()
    limits: dict[str, str] = field(default_factory=dict)
    remarks: tuple[int, ...] = ()
    """These lines cast doubt on the gear."""
    fault: str | None = None


def rows_with_notes(lines: Lines, runs: Sequence[Run]) -> Iterator[tuple[Row, Notes]]:
    """Yield each row with what holds for it.

    A field or a row of limits holds for the rows below it, until it is stated anew. One that stands only below the last
    row holds for all. A report that states the part again takes over nothing from the one before it.
    """
    for report in _reports(lines, runs):
        remarks = _remarks_by_row(lines, report)
        foot = Run() if report[-1].rows else report[-1]
        heading = {index: _subject(lines, index) for index in report[0].above}
        footer, fault = _footer(lines, report, foot)
        limits = {} if any(run.limits for run in report if run.rows) else foot.limits
        columns = None
        for run in report:
            if not run.rows:
                continue
            if run is not report[0]:
                heading = _with_fields(lines, heading, run.above)
            limits = (limits if columns in (None, run.rows[0].columns) else {}) | run.limits
            columns = run.rows[0].columns
            notes = Notes(tuple(heading), footer, limits, fault=fault)
            for row in run.rows:
                own = remarks.get(row.index)
                yield row, replace(notes, remarks=tuple(own)) if own else notes


def _with_fields(lines: Lines, heading: dict[int, set[str]], between: Sequence[int]) -> dict[int, set[str]]:
    """Return the heading with the fields that stand between two rows, each in place of its earlier statement."""
    stated = {index: _subject(lines, index) for index in between if _is_field(lines, index)}
    renewed = set().union(*stated.values())
    heading = {index: subject for index, subject in heading.items() if not subject & renewed} | stated
    if len(heading) > MAX_LINES_ABOVE:
        raise InputError(
            f"more than the limit of {MAX_LINES_ABOVE} header lines stand above and between the rows",
            "Export the table without them.",
        )
    return heading


def _subject(lines: Lines, index: int) -> set[str]:
    return set(lines.fields(index)) or {lines.label(index)}


def _is_field(lines: Lines, index: int) -> bool:
    """Return whether a line between or below the rows says something of gears. Any other is left out."""
    return lines.says_something(index) or lines.states_requirement(index)


def _reports(lines: Lines, runs: Sequence[Run]) -> list[list[Run]]:
    """Group the runs into reports, each of which begins with a heading that states the part."""
    first = runs[0].above
    part_line = next((index for index in first if "part" in lines.fields(index)), None)
    leading = {lines.label(index) for index in first if part_line is not None and index < part_line}
    reports = [[runs[0]]]
    for run in runs[1:]:
        again = next((index for index in run.above if "part" in lines.fields(index)), None)
        if part_line is None or again is None:
            reports[-1].append(run)
            continue
        start = next(index for index in run.above if index == again or lines.label(index) in leading)
        reports[-1].append(Run([index for index in run.above if index < start]))
        reports.append([replace(run, above=[index for index in run.above if index >= start])])
    return [report for report in reports if any(run.rows for run in report)]


def _footer(lines: Lines, report: Sequence[Run], foot: Run) -> tuple[tuple[int, ...], str | None]:
    """Return the lines below the last row that hold for all rows, and the reason why none may be graded, if any."""
    at_top = set().union(*(_subject(lines, index) for index in report[0].above))
    between = {key: index for run in report[1:] if run.rows for index in run.above for key in _subject(lines, index)}
    footer = []
    fault = None
    for index in foot.above:
        subject = _subject(lines, index)
        if not _is_field(lines, index) or subject & at_top:
            continue
        if not subject & between.keys():
            footer.append(index)
        elif subject & OWNER_KEYS:  # Each group of rows may have it below, and not above.
            fault = unclear_owner(min(between[key] for key in subject & between.keys()))
    return tuple(footer), fault


def _remarks_by_row(lines: Lines, report: Sequence[Run]) -> dict[int, list[int]]:
    """Return the rejections between and below the rows, by the lines of the rows that they may be about.

    One that names a serial is about that gear. Any other is about the rows on both sides of it, or all if it is last.
    Where each run of rows has such a line below it, it is about that run.
    """
    rows = [row for run in report for row in run.rows]
    doubts = [
        (position, index)
        for position, run in enumerate(report[1:], 1)
        for index in run.above
        if lines.casts_doubt(index) and not _is_count(lines, index, rows[-1])
    ]
    by_serial: defaultdict[str, list[Row]] = defaultdict(list)
    for row in rows if doubts else ():
        for serial in row.texts(("serial",)):
            by_serial[serial].append(row)
    between = {lines.label(index) for run in report[1:] if run.rows for index in run.above}
    footers = set() if report[-1].rows else set(map(lines.label, report[-1].above))
    remarks: defaultdict[int, list[int]] = defaultdict(list)
    for position, index in doubts:
        below = report[position].rows[:1]
        # A bare number may as well be a tooth or a count.
        words = {word for word in re.split(r"[\s,;:|()\"]+", lines.text(index)) if word and not word.isdecimal()}
        about = [row for word in words for row in by_serial.get(word, ())]
        if not about:
            is_for_all = not below and lines.label(index) not in between
            about = rows if is_for_all else report[position - 1].rows + ([] if lines.label(index) in footers else below)
        for row in about:
            if len(remarks[row.index]) < _MAX_REMARKS:
                remarks[row.index].append(index)
    return remarks


def _is_count(lines: Lines, index: int, row: Row) -> bool:
    """Return whether a line such as `NOK;3` only counts the rejections that the rows state themselves."""
    label, *figures = filter(None, re.split(r"\s*[:=,;|\t]\s*", lines.text(index).strip()))
    is_count = len(figures) == 1 and figures[0].isdecimal() and not is_result_label(label, lines.profile)
    return is_count and any(is_result_label(title, lines.profile) for title in row.columns.titles)
