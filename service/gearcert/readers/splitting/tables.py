"""Divides a table with a column for the serial: a row of results for each gear, or a long table of readings."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from gearcert.domain.tester_result import is_acceptance, is_rejection
from gearcert.readers import limits
from gearcert.readers.header.folding import fold
from gearcert.readers.header.tester_results import doubts_in, known_key
from gearcert.readers.header.vocabulary import SAMPLE_LABELS, may_be_a_requirement, quantity_named
from gearcert.readers.parsing.numbers import is_number
from gearcert.readers.parsing.units import is_unit, split_unit
from gearcert.readers.splitting.exports import ExportLines
from gearcert.readers.splitting.lines import TIME_KEYS, Lines, place_of
from gearcert.readers.splitting.piece import CUT_OFF, Piece, plain_layout
from gearcert.readers.tables.column_names import is_reading

_GEAR_KEYS = ("serial", "sequence", "sample", "cavity", "gearing", "operation")
_IDENTITY_KEYS = (*_GEAR_KEYS, "part", "lot", "customer")
_MAX_LINES_ABOVE = 300
_MIN_READINGS = 8
"""One gear has at least this many rows of readings in a row."""
_STATISTIC = re.compile(
    r"(?i)(?:min|max)(?:imum)?|mean|average|avg|median|range|sum|total|count|std ?\.?dev.*|sigma|[cp]pk?|nominal|target"
    r"|mittel(?:wert)?|summe|anzahl|spannweite|standardabweichung|nennmaß|sollwert|soll"
)
_BOUNDS = {
    "max": re.compile(
        r"(?i)upper.*|usl|utl|otg|ogw|osg|obere?[rs]? .*|obergrenze|limits?|tolerance|toleranz|grenzwerte?"
    ),
    "min": re.compile(r"(?i)lower.*|lsl|ltl|utg|ugw|usg|untere?[rs]? .*|untergrenze"),
}


@dataclass
class _Table:
    heading: list[int]
    titles: list[str]
    keys: list[str | None]
    rows: list[tuple[int, list[str]]] = field(default_factory=list)
    limits: list[tuple[str, str]] = field(default_factory=list)
    """These header fields stand for the table's rows of limits."""
    other_lines: list[int] = field(default_factory=list)

    def columns(self, keys: Sequence[str]) -> list[int]:
        return [column for column, key in enumerate(self.keys) if key in keys]


def pieces_of_tables(lines: Lines, export: ExportLines) -> list[Piece]:
    """Return a piece for each gear in the export's tables, or none if they have no column that tells gears apart."""
    filled = (index for index in range(export.start, export.stop) if not lines.is_blank(index))
    above = list(export.shared)
    tables: list[_Table] = []
    for index in filled:
        cells = lines.cells(index)
        if table := _table_headed_by(lines, index, cells):
            if not tables or table.titles != tables[-1].titles[: len(table.titles)]:
                tables.append(table)
        elif not tables:
            above.append(index)
            if lines.is_numbers(index) or len(above) > _MAX_LINES_ABOVE:
                return []
        elif len(cells) < len(tables[-1].titles) and _heads_readings(lines, cells):
            return []  # The table was one gear's header, and its readings follow.
        else:
            _add_line(tables[-1], lines, index, cells)
    pieces: list[Piece] = []
    for table in tables:
        shared = [*above, *(index for index in table.other_lines if _holds_for_all(lines, index))]
        pieces += _long_table(lines, table, shared) if _holds_readings(lines, table) else _results(lines, table, shared)
        limits.check_gears(len(pieces))
    return pieces


def _heads_readings(lines: Lines, cells: list[str]) -> bool:
    return not any(map(is_number, cells)) and any(is_reading(lines.profile.role_of(cell) or "-") for cell in cells)


def _table_headed_by(lines: Lines, index: int, cells: list[str]) -> _Table | None:
    profile = lines.profile
    if not 1 < len(cells) <= limits.COLUMNS or any(map(is_number, cells)):
        return None
    found = (
        None if profile.ignores(cell) else "sample" if fold(cell) in SAMPLE_LABELS else known_key(cell, profile)
        for cell in cells
    )
    keys = [key if isinstance(key, str) else None for key in found]
    is_measured = [
        bool(profile.role_of(cell) or quantity_named(cell) or profile.size_key_of(cell) or split_unit(cell)[1])
        for cell in cells
    ]
    keys = [None if key == "sample" and any(map(profile.role_of, cells)) else key for key in keys]
    if not set(keys) & set(_GEAR_KEYS):
        return None
    following = lines.cells(index + 1) if index + 1 < len(lines.raw) else []
    # Two cells may as well be a header line, and so may labels that alternate with their values.
    is_header_line = not any(is_measured) and (len(cells) == 2 or not any(keys[1::2]))
    if is_header_line and (
        not following or known_key(following[0], profile) or len(following) != len(cells) or not profile.reported_values
    ):
        return None
    return _Table([index], cells, keys)


def _add_line(table: _Table, lines: Lines, index: int, cells: list[str]) -> None:
    filled = [cell for cell in cells if cell]
    first = filled[0].rstrip(":. ") if filled else ""
    is_named = any(
        cells[column] not in ("", *filled[:1]) for column in table.columns(_GEAR_KEYS) if column < len(cells)
    )
    bound = next((side for side, pattern in _BOUNDS.items() if pattern.fullmatch(first)), None)
    if not table.rows and len(table.heading) == 1 and all(is_unit(cell) or cell[0] in "([" for cell in filled):
        table.heading.append(index)
        units = [cell.strip("()[]") for cell in cells] + [""] * len(table.titles)
        table.titles = [
            f"{title} ({unit})" if unit.strip("-") else title for title, unit in zip(table.titles, units, strict=False)
        ]
    elif bound and not is_named:
        for title, cell in zip(table.titles, cells, strict=False):
            name, unit = split_unit(title)
            table.limits += (
                [(f"{name} {bound} ({unit})" if unit else f"{name} {bound}", cell)] if is_number(cell) else []
            )
    elif _STATISTIC.fullmatch(first) and not is_named:
        return
    elif lines.fields(index) or (
        len(filled) < 3 and len(cells) < len(table.titles) and not _may_be_a_row(table, lines, index, cells)
    ):
        table.other_lines.append(index)
    else:
        table.rows.append((index, cells))
        limits.check_samples(len(table.rows) // 4)


def _may_be_a_row(table: _Table, lines: Lines, index: int, cells: list[str]) -> bool:
    """Return whether a short line may be a row that lacks its last cells, and not a footer."""
    is_last = not lines.raw[index].endswith((b"\n", b"\r"))
    starts_alike = bool(table.rows) and re.sub(r"[0-9]+", "0", cells[0]) == re.sub(r"[0-9]+", "0", table.rows[-1][1][0])
    return starts_alike or not table.rows or (is_last and cells[0][:1].isdigit())


def _holds_for_all(lines: Lines, index: int) -> bool:
    """Return whether a line between or below the rows bears on the verdict. Any other may be about other gears."""
    cells = lines.cells(index)
    return (
        lines.says_something(index) or may_be_a_requirement(cells[0][:80]) or any(doubts_in(cells, "", lines.profile))
    )


def _identity(table: _Table, cells: list[str]) -> tuple[str, ...]:
    keys = [key for key in _IDENTITY_KEYS if key != "sequence" or "serial" not in table.keys]
    return tuple(cells[column] if column < len(cells) else "" for column in table.columns(keys))


def _holds_readings(lines: Lines, table: _Table) -> bool:
    """Return whether the rows are readings. A column such as Runout may also hold one result for each gear."""
    roles = [role for title in table.titles if (role := lines.profile.role_of(title))]
    if any(isinstance(column, int) for column in lines.profile.columns.values()):
        return True
    if not any(is_reading(role) or role == "reading" for role in roles):
        return False
    runs = (len(list(rows)) for _, rows in groupby(table.rows, lambda row: _identity(table, row[1])))
    return max(runs, default=0) >= _MIN_READINGS or any(role.startswith(("angle", "tooth", "space")) for role in roles)


def _long_table(lines: Lines, table: _Table, shared: list[int]) -> Iterator[Piece]:
    naming = table.columns(_GEAR_KEYS)
    is_named_once = len(table.rows) > 1 and not any(
        table.rows[1][1][column : column + 1] not in ([], [""]) for column in naming
    )
    groups: list[tuple[tuple[str, ...], list[int]]] = []
    latest: dict[tuple[str, ...], list[int]] = {}
    for identity, run in groupby(table.rows, lambda row: _identity(table, row[1])):
        rows = list(run)
        indexes = [index for index, _ in rows]
        is_unnamed = not any(rows[0][1][column : column + 1] not in ([], [""]) for column in naming)
        if groups and is_named_once and is_unnamed:
            groups[-1][1].extend(indexes)
        elif identity in latest and len(indexes) < _MIN_READINGS and not is_named_once:  # Two spindles write by turns.
            latest[identity].extend(indexes)
        else:
            groups.append((identity, indexes))
            latest[identity] = indexes
            limits.check_gears(len(groups))
    is_dated = bool(table.columns(("measured_at", "date")))
    common = lines.essence_of_shared(shared, with_times=not is_dated) + lines.essence(table.heading)
    limit_lines = "".join(f"{label}: {text}\n" for label, text in table.limits).encode()
    for identity, indexes in groups:
        content = lines.content([*shared, *table.heading, *indexes]) + (b"\n" + limit_lines if limit_lines else b"")
        yield Piece(content, place_of(indexes[0], indexes[-1]), common + lines.essence(indexes), " ".join(identity))


def _results(lines: Lines, table: _Table, shared: list[int]) -> Iterator[Piece]:
    """Yield each row as header lines of title and value."""
    is_dated = bool(table.columns(TIME_KEYS))
    own_keys = set(filter(None, table.keys))
    # Where the rows have their own dates, that of the heading is the file's.
    own_keys |= set(TIME_KEYS) if table.columns(("measured_at", "date")) else set()
    shared = [
        index
        for index in shared
        if not (lines.fields(index) and lines.fields(index).keys() <= own_keys & set(TIME_KEYS))
    ]
    above = [lines.text(index) for index in shared]
    common = lines.essence_of_shared(shared, with_times=True) + repr(table.titles).encode()
    for position, (index, cells) in enumerate(table.rows):
        pairs = list(zip(table.keys, table.titles, cells, strict=False))
        fields = [(title, cell) for key, title, cell in pairs if key]
        values = [(title, cell) for key, title, cell in pairs if title and not key]
        fault = None
        if len(cells) > len(table.titles) or (lines.separator == " " and len(cells) < len(table.titles)):
            fault = f"the row has {len(cells)} cells, and the table has {len(table.titles)} columns"
        elif not lines.raw[index].endswith((b"\n", b"\r")) and _is_cut_off(table, position):
            fault = CUT_OFF
        content = plain_layout(above, fields, [*values, *table.limits], lines.separator, lines.profile)
        gear = " ".join(_identity(table, cells))
        yield Piece(content, place_of(index, index), common + lines.essence([index]), gear, True, is_dated, fault)


def _is_cut_off(table: _Table, position: int) -> bool:
    """Return whether a row without a line end lacks cells, or ends in a shorter one than the rows before it do."""
    cells = table.rows[position][1]
    before = [row for _, row in table.rows[max(0, position - 20) : position]]
    if len(cells) < (min(map(len, before)) if before else len(table.titles)):
        return True
    last = cells[-1]
    others = [row[len(cells) - 1] for row in before if len(row) >= len(cells)]
    if not others or is_acceptance(last) or is_rejection(last):
        return False
    if table.keys[len(cells) - 1]:
        return len(last) < len(others[-1])
    decimals, *their_decimals = (len(re.sub(r"^[^.,]*", "", cell)) for cell in (last, *others))
    return decimals < min(their_decimals) or (not decimals and len(last) < min(map(len, others)))
