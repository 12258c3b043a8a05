"""Divides a table with a column for the serial: a row of results for each gear, or a long table of readings."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby, pairwise

from gearcert.readers import limits
from gearcert.readers.splitting.lines import DATE_KEYS, OWNER_KEYS, TIME_KEYS, Lines, place_of
from gearcert.readers.splitting.piece import CUT_OFF, Piece, SharedDay, is_whole, may_be_cut_serial, plain_layout
from gearcert.readers.splitting.table_notes import Notes, rows_with_notes
from gearcert.readers.splitting.table_rows import GEAR_KEYS, Row, runs_in
from gearcert.readers.tables.column_names import is_reading

_IDENTITY_KEYS = (*GEAR_KEYS, "part", "lot", "customer")
_MIN_READINGS = 8
"""One gear has at least this many rows of readings in a row."""
_ROWS_COMPARED = 20
_LONGEST_DATE = len("23-Mar-2026")

_NotedRow = tuple[Row, Notes]


def pieces_of_tables(lines: Lines) -> list[Piece]:
    """Return a piece for each gear in the file's tables, or none if they have no column that tells gears apart."""
    runs = runs_in(lines)
    pieces: list[Piece] = []
    for _, alike in groupby(rows_with_notes(lines, runs) if runs else (), lambda noted: noted[0].columns):
        table = list(alike)
        pieces += _long_table(lines, table) if _holds_readings(lines, table) else _results(lines, table)
        limits.check_gears(len(pieces))
    return pieces


def _identity(row: Row) -> tuple[str, ...]:
    return row.texts([key for key in _IDENTITY_KEYS if key != "sequence" or "serial" not in row.columns.keys])


def _holds_readings(lines: Lines, table: Sequence[_NotedRow]) -> bool:
    """Return whether the rows are readings. A column such as Runout may also hold one result for each gear."""
    roles = [role for title in table[0][0].columns.titles if (role := lines.profile.role_of(title))]
    if any(isinstance(column, int) for column in lines.profile.columns.values()):
        return True
    if not any(is_reading(role) or role == "reading" for role in roles):
        return False
    if any(role.startswith(("angle", "tooth", "space")) for role in roles):
        return True
    return any(len(list(rows)) >= _MIN_READINGS for _, rows in groupby(_identity(row) for row, _ in table))


def _essence_of_notes(lines: Lines, notes: Notes, *, is_dated: bool) -> bytes:
    """Return what the notes say of a test. The time or operator in a footer may change as the file grows."""
    footer = [
        index
        for index in notes.footer
        if lines.fields(index).keys() & OWNER_KEYS - set(TIME_KEYS) or lines.states_requirement(index)
    ]
    stated = lines.essence_of_shared([*notes.heading, *footer], with_times=not is_dated)
    return stated + lines.essence(notes.remarks) + repr(notes.limits).encode(errors="replace")


def _long_table(lines: Lines, table: Sequence[_NotedRow]) -> Iterator[Piece]:
    placed = {index for row, _ in table for index in (row.index, *row.columns.heading)}
    for gear in _rows_by_gear(table):
        first, notes = gear[0]
        indexes = [row.index for row, _ in gear]
        # A line in the middle of a gear's rows, such as the probe's error in place of a reading, is that gear's.
        strays = (one + 1 for one, other in pairwise(indexes) if other == one + 2 and one + 1 not in placed)
        indexes = sorted([*indexes, *strays])
        remarks = sorted({index for _, own in gear for index in own.remarks})
        heading = first.columns.heading
        content = lines.content([*notes.heading, *notes.footer, *remarks, *heading, *indexes])
        if notes.limits:
            content += "".join(f"\n{label}: {text}" for label, text in notes.limits.items()).encode() + b"\n"
        essence = _essence_of_notes(lines, notes, is_dated=bool(first.columns.named(DATE_KEYS)))
        essence += lines.essence([*remarks, *heading, *indexes])
        is_cut_off = lines.is_open(indexes[-1]) and _is_cut_off([row for row, _ in gear[-_ROWS_COMPARED:]])
        fault = CUT_OFF if is_cut_off else notes.fault
        place, span = place_of(indexes[0], indexes[-1]), range(indexes[0], indexes[-1] + 1)
        yield Piece(content, place, essence, " ".join(_identity(first)), fault=fault, lines=span)


def _rows_by_gear(table: Sequence[_NotedRow]) -> list[list[_NotedRow]]:
    """Return the rows of each test. A gear may be named in each of its rows, or in the first one only."""
    is_named_once = len(table) > 1 and not any(table[1][0].texts(GEAR_KEYS))
    gears: list[list[_NotedRow]] = []
    latest: dict[object, list[_NotedRow]] = {}
    for identity, run in groupby(table, lambda noted: (_identity(noted[0]), noted[1].heading)):
        rows = list(run)
        if gears and is_named_once and not any(rows[0][0].texts(GEAR_KEYS)):
            gears[-1] += rows
        elif identity in latest and len(rows) < _MIN_READINGS and not is_named_once:  # Two spindles write by turns.
            latest[identity] += rows
        else:
            gears.append(rows)
            latest[identity] = rows
            limits.check_gears(len(gears))
    return gears


def _results(lines: Lines, table: Sequence[_NotedRow]) -> Iterator[Piece]:
    """Yield each row as header lines of title and value."""
    limits.check_gears(len(table))
    columns = table[0][0].columns
    has_dates = bool(columns.named(DATE_KEYS))
    # Where the rows have their own dates, that of the heading is the file's.
    own_times = set(TIME_KEYS) if has_dates else set(TIME_KEYS).intersection(columns.keys)
    titles = [title or f"Column {number}" for number, title in enumerate(columns.titles, 1)]
    for notes, run in groupby(table, lambda noted: noted[1]):
        stated = [
            index
            for index in (*notes.heading, *notes.footer, *notes.remarks)
            if not (lines.fields(index) and lines.fields(index).keys() <= own_times)
        ]
        day = lines.day_in(stated)
        above = list(map(lines.text, stated))
        above_without_day = [lines.text(index) for index in stated if index != day]
        common = _essence_of_notes(lines, notes, is_dated=has_dates) + repr(titles).encode(errors="replace")
        for row, _ in run:
            cells = list(zip(columns.keys, titles, row.cells, strict=False))
            fields = [(title, cell) for key, title, cell in cells if key]
            values = [(title, cell) for key, title, cell in cells if not key]
            below = (fields, [*values, *notes.limits.items()], lines.separator, lines.profile)
            shared_day = None
            if day is not None and (times := row.texts(("time",))):
                shared_day = SharedDay(lines.text(day), times[0], partial(plain_layout, above_without_day, *below))
            yield Piece(
                plain_layout(above, *below),
                place_of(row.index, row.index),
                common + lines.essence([row.index]),
                " ".join(_identity(row)),
                has_values_only=True,
                is_dated=_has_time_of_day(row),
                fault=_fault_of(lines, row, table) or notes.fault,
                shared_day=shared_day,
            )


def _has_time_of_day(row: Row) -> bool:
    """Return whether a row's time tells it from another test with the same values, which a bare date does not."""
    times = (re.sub(r"[ T]00:00(?::00)?$", "", text) for text in row.texts(TIME_KEYS))
    return any(row.texts(("time",))) or any(":" in text or len(text) > _LONGEST_DATE for text in times)


def _fault_of(lines: Lines, row: Row, table: Sequence[_NotedRow]) -> str | None:
    count, width = len(row.cells), len(row.columns.titles)
    if lines.is_open(row.index) and _is_cut_off([each for each, _ in table[-_ROWS_COMPARED:]]):
        return CUT_OFF
    if count > width or (lines.separator == " " and count < width):
        return f"the row has {count} cells, and the table has {width} columns"
    if re.search(r'(?:^|[,;|\t])"[^"]*$', text := lines.text(row.index)) and text.count('"') % 2:
        return "a cell of the row runs on into the next line"
    return None


def _is_cut_off(rows: Sequence[Row]) -> bool:
    """Return whether the last of these rows, which has no line end, may lack something."""
    *before, row = rows
    column = len(row.columns.titles) - 1
    if len(row.cells) <= column:
        return True
    last = row.cells[column]
    others = [each.cells[column] for each in before if len(each.cells) > column]
    key = row.columns.keys[column]
    if key in TIME_KEYS:
        return any(len(other) > len(last) for other in others)
    if key and others and last != others[-1]:
        return key not in ("serial", "sequence", "sample") or may_be_cut_serial(last, others[-1])
    return not key and not is_whole(last, others)
