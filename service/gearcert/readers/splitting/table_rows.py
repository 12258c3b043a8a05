"""Finds the rows of a table that has a column for the serial, and the lines that hold for each row."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from gearcert.readers import limits
from gearcert.readers.header.folding import fold
from gearcert.readers.header.tester_results import known_key
from gearcert.readers.header.vocabulary import SAMPLE_LABELS, quantity_named
from gearcert.readers.parsing.numbers import is_number
from gearcert.readers.parsing.units import is_unit, split_unit
from gearcert.readers.profile import Profile
from gearcert.readers.splitting.lines import Lines
from gearcert.readers.tables.column_names import is_reading

GEAR_KEYS = ("serial", "sequence", "sample", "cavity", "gearing", "operation")
MAX_LINES_ABOVE = 300
_STATISTIC = re.compile(
    r"(?i)(?:min|max)(?:imum)?|mean|average|avg|median|range|sum|total|count|std ?\.?dev.*|sigma|[cp]pk?|nominal|target"
    r"|x̄|x-?bar|ø|mittel(?:wert)?|summe|anzahl|spannweite|standardabweichung|stabw|nennmaß|sollwert|soll"
)
_BOUNDS = {
    "max": re.compile(
        r"(?i)upper.*|usl|utl|otg|ogw|osg|obere?[rs]? .*|obergrenze|limits?|tolerance|toleranz|grenzwerte?"
    ),
    "min": re.compile(r"(?i)lower.*|lsl|ltl|utg|ugw|usg|untere?[rs]? .*|untergrenze"),
}


@dataclass(frozen=True)
class Columns:
    """The titles of a table with their units, and the header field that each one names."""

    titles: tuple[str, ...]
    keys: tuple[str | None, ...]
    heading: tuple[int, ...] = field(compare=False)

    def named(self, keys: Collection[str]) -> list[int]:
        return [column for column, key in enumerate(self.keys) if key in keys]


@dataclass(frozen=True)
class Row:
    index: int
    cells: list[str]
    columns: Columns

    def texts(self, keys: Collection[str]) -> tuple[str, ...]:
        """Return the cells that state these fields."""
        return tuple(self.cells[column] if column < len(self.cells) else "" for column in self.columns.named(keys))


@dataclass
class Run:
    """Rows that follow each other, and what stands above them. The last run of a file may have no rows."""

    above: list[int] = field(default_factory=list)
    limits: dict[str, str] = field(default_factory=dict)
    """These header fields stand for the table's rows of limits."""
    rows: list[Row] = field(default_factory=list)
    has_titles: bool = False


def runs_in(lines: Lines) -> list[Run] | None:
    """Return the file's runs of rows, or None unless it is a table with a column that tells gears apart."""
    runs = [Run()]
    columns: Columns | None = None
    last: Row | None = None
    for index in range(lines.start, len(lines.raw)):
        if lines.is_blank(index):
            continue
        cells = lines.cells(index)
        titled = _columns_titled(lines, index, cells)
        if columns and not titled and _is_row(lines, Row(index, cells, columns), last):
            runs[-1].rows.append(last := Row(index, cells, columns))
            limits.check_samples(len(runs[-1].rows) // 4)
            continue
        if not titled and _shows_one_gear(lines, index, columns, runs[-1]):
            return None
        if runs[-1].rows:
            runs.append(Run())
            limits.check_gears(len(runs) // 10)
        if titled:
            columns, runs[-1].has_titles = titled, True
        elif columns and _is_units(cells, columns, index):
            columns = _with_units(columns, cells, index)
        elif columns and (side := _side_of_limits(Row(index, cells, columns))):
            runs[-1].limits |= _limits_of(columns, cells, side)
        elif not (columns and _is_statistic(Row(index, cells, columns))):
            runs[-1].above.append(index)
    return runs if columns else None


def _is_measured(title: str, profile: Profile) -> bool:
    return bool(profile.role_of(title) or quantity_named(title) or profile.size_key_of(title) or split_unit(title)[1])


def _shows_one_gear(lines: Lines, index: int, columns: Columns | None, run: Run) -> bool:
    """Return whether a line that is no row shows that the file is made of single gears' exports."""
    if columns is None:
        return lines.is_numbers(index) or len(run.above) > MAX_LINES_ABOVE
    # One row may be a gear's header, with its readings or values below.
    cells = lines.cells(index)
    if len(cells) < len(columns.titles) and _heads_readings(lines, cells):
        return True
    is_value = len(cells) > 1 and is_number(cells[1]) and _is_measured(cells[0], lines.profile)
    return is_value and len(run.rows) == 1 and run.has_titles and not lines.fields(index)


def _heads_readings(lines: Lines, cells: list[str]) -> bool:
    return not any(map(is_number, cells)) and any(is_reading(lines.profile.role_of(cell) or "-") for cell in cells)


def _columns_titled(lines: Lines, index: int, cells: list[str]) -> Columns | None:
    """Return the columns whose titles a line holds, if one of them tells gears apart."""
    profile = lines.profile
    if not 1 < len(cells) <= limits.COLUMNS or any(map(is_number, cells)):
        return None
    found = (
        None if profile.ignores(cell) else "sample" if fold(cell) in SAMPLE_LABELS else known_key(cell, profile)
        for cell in cells
    )
    keys = [key if isinstance(key, str) else None for key in found]
    keys = [None if key == "sample" and any(map(profile.role_of, cells)) else key for key in keys]
    if not set(keys) & set(GEAR_KEYS):
        return None
    # Two cells may as well be a header line, and so may labels that alternate with their values.
    if not any(_is_measured(cell, profile) for cell in cells) and (len(cells) == 2 or not any(keys[1::2])):
        below = lines.cells(index + 1) if index + 1 < len(lines.raw) else []
        if not profile.reported_values or len(below) != len(cells) or known_key(below[0], profile):
            return None
        if _is_measured(below[0], profile) or (not re.search("[0-9]", below[0]) and re.search("[0-9]", cells[1])):
            return None
    return Columns(tuple(cells), tuple(keys), (index,))


def _first_word(row: Row) -> str:
    """Return a line's first cell, unless the line names a gear in another one."""
    first = next(filter(None, row.cells), "")
    return "" if any(text not in ("", first) for text in row.texts(GEAR_KEYS)) else first.rstrip(":. ")


def _side_of_limits(row: Row) -> str | None:
    return next((side for side, pattern in _BOUNDS.items() if pattern.fullmatch(_first_word(row))), None)


def _is_statistic(row: Row) -> bool:
    return bool(_STATISTIC.fullmatch(_first_word(row)))


def _is_units(cells: list[str], columns: Columns, index: int) -> bool:
    is_below_titles = len(columns.heading) == 1 and index - columns.heading[0] <= 2
    return is_below_titles and all(is_unit(cell) or cell[0] in "([" for cell in cells if cell)


def _with_units(columns: Columns, cells: list[str], index: int) -> Columns:
    units = [cell.strip("()[]") for cell in cells] + [""] * len(columns.titles)
    titles = (
        f"{title} ({unit})" if unit.strip("-") else title for title, unit in zip(columns.titles, units, strict=False)
    )
    return replace(columns, titles=tuple(titles), heading=(*columns.heading, index))


def _limits_of(columns: Columns, cells: list[str], side: str) -> dict[str, str]:
    named = ((*split_unit(title), cell) for title, cell in zip(columns.titles, cells, strict=False) if is_number(cell))
    return {f"{name} {side} ({unit})" if unit else f"{name} {side}": cell for name, unit, cell in named}


def _is_row(lines: Lines, row: Row, before: Row | None) -> bool:
    """Return whether a line below the titles is about one gear. It may lack its last cells."""
    cells, width = row.cells, len(row.columns.titles)
    if _is_units(cells, row.columns, row.index) or _side_of_limits(row) or _is_statistic(row):
        return False
    if len(cells) == width > 2 and all(map(is_number, cells[1:])):
        return True  # Its serial may look like a label, as Z does.
    if lines.fields(row.index) or (len(cells) < width and _heads_readings(lines, cells)):
        return False
    if len(cells) == width or len(list(filter(None, cells))) > 2:
        return len(cells) >= width or not _is_measured(cells[0], lines.profile)
    if before and _without_digits(cells[0]) == _without_digits(before.cells[0]):
        return True
    is_start_of_row = before is not None and lines.is_open(row.index) and before.cells[0].startswith(cells[0])
    # A footer's label has no digit. That tells it from a serial only if the serials have one.
    has_digits = before is None or len(cells) < 2 or bool(re.search("[0-9]", before.cells[0]))
    return is_start_of_row or bool(re.fullmatch(r"\S*[0-9]\S*" if has_digits else r"[\w./-]+", cells[0][:80]))


def _without_digits(text: str) -> str:
    return re.sub(r"[0-9]+", "0", text)
