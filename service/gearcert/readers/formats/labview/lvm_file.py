"""The parser of LabVIEW .lvm files.

A file has a header and then segments. Each segment has a header of its own, the channels' names, and rows.
"""

import math
import re
from array import array
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.domain.method import MethodVersion
from gearcert.domain.traces import Floats
from gearcert.readers import limits
from gearcert.readers.formats.labview.axis import X_VALUE, axis_title, leading_channel
from gearcert.readers.formats.labview.notes import entries_in, with_defaults
from gearcert.readers.header.tester_results import doubts_in
from gearcert.readers.parsing import units
from gearcert.readers.parsing.decoding import decode, split_lines
from gearcert.readers.parsing.numbers import Mark
from gearcert.readers.profile import Profile
from gearcert.readers.sheet import ArrayTable, Entry, Sheet, Table

_END = "***End_of_Header***"
_SPECIAL = "***Start_Special***"
_END_SPECIAL = "***End_Special***"
_AGAIN = "Export the measurement again."
_ESCAPE = re.compile(r"\\(09|0[AaDd]|2[Cc]|5[Cc])")
_SEPARATOR = re.compile(r"Separator([\t,;])")
_ROW_STARTS = frozenset("0123456789+-.")
_ALIKE_DIGITS = str.maketrans("3456789", "2222222")
_NO_NUMBER = frozenset(("NaN", "Inf"))

_FREE_TEXT = frozenset(("Description", "Notes", "Project", "Test_Name", "Test_Series", "Test_Numbers"))
UNIT_UNDER_TEST = {"UUT_S/N": "serial", "UUT_M/N": "part", "UUT_Name": "part_name"}
_LAYOUT = frozenset(
    ("LabVIEW Measurement", "Writer_Version", "Reader_Version", "Separator", "Decimal_Separator", "Multi_Headings",
     "X_Columns", "Time_Pref", "Channels", "Samples", "Y_Unit_Label", "Y_Dimension", "X_Unit_Label", "X_Dimension",
     "X0", "Delta_X")
)  # fmt: skip


@dataclass
class _Segment:
    """One block of rows with its header, whose cells stand in the columns of the channels that they describe."""

    header: dict[str, list[str]]
    names: list[str]
    line: int
    columns: list["array[float]"] = field(default_factory=list)
    rows: int = 0

    def cell(self, tag: str, column: int) -> str:
        cells = self.header.get(tag, [])
        return cells[column] if column < len(cells) else ""


def parse(data: bytes, profile: Profile) -> Sheet:
    text, encoding = decode(data, profile.encoding)
    lines = split_lines(text)
    del text
    separator = next((match[1] for line in lines[:40] if (match := _SEPARATOR.match(line))), "\t")
    scanner = _LvmScanner(separator, profile)
    scanner.scan(lines)
    entries = with_defaults(scanner.entries, scanner.defaults(), profile)
    tables = _tables(scanner.segments, profile)
    return Sheet(entries, tables, decimal=scanner.mark, encoding=encoding, separator=separator, results=scanner.results)


class _LvmScanner:
    """A single pass over the lines, which collects the header entries and the segments."""

    def __init__(self, separator: str, profile: Profile) -> None:
        self.entries: list[Entry] = []
        self.results: list[Entry] = []
        self.segments: list[_Segment] = []
        self.mark: Mark | None = profile.decimal
        self._separator = separator
        self._profile = profile
        self._header: dict[str, list[str]] = {}
        self._defaults: dict[str, Entry] = {}
        self._notes: set[tuple[str, str]] = set()
        self._searched: set[str] = set()
        self._value_count = 0

    def scan(self, lines: list[str]) -> None:
        in_rows = special = False
        for number, line in enumerate(lines, 1):
            if special or line.startswith(_SPECIAL):
                special = not line.startswith(_END_SPECIAL)
                self._search_for_result(line, number)
                continue
            cells = line.split(self._separator)
            if not any(cells) or line.isspace():
                continue
            try:
                first = cells[0].strip()
                if in_rows and (not first or first[0] in _ROW_STARTS or first in _NO_NUMBER):
                    self._add_row(cells, number)
                elif first == X_VALUE:
                    self._begin_segment(cells, number)
                    in_rows = True
                elif not in_rows and first[:1] in _ROW_STARTS and self.segments:
                    raise InputError("the readings follow a line that is neither a row nor a header", _AGAIN)
                else:
                    self._add_header([unescaped(cell) for cell in cells], f"line {number}")
                    if first not in _LAYOUT:
                        self._search_for_result(line, number)
                    in_rows = False
            except InputError as error:
                raise error if error.place else error.at(f"line {number}") from None
        if not in_rows or special or not self.segments[-1].rows:
            raise InputError("the file ends in a header, before its readings", f"It may be cut off. {_AGAIN}")
        if lines[-1] and _row_shape(lines[-1], self._separator) != _row_shape(lines[-2], self._separator):
            raise InputError("the file is cut off in the middle of a row", _AGAIN, place=f"line {len(lines)}")

    def defaults(self) -> list[Entry]:
        return list(self._defaults.values())

    def _search_for_result(self, text: str, number: int) -> None:
        """Search a line or a comment for the tester's own verdict, unless it is much like an earlier one."""
        shape = text.translate(_ALIKE_DIGITS)
        if shape not in self._searched:
            self._searched.add(shape)
            cells = [unescaped(cell) for cell in text.split(self._separator)]
            self.results += doubts_in(cells, f"line {number}", self._profile)

    def _add_header(self, cells: list[str], place: str) -> None:
        tag = cells[0]
        value = next(filter(None, cells[1:]), "")
        if tag == "Decimal_Separator" and value in (".", ","):
            self.mark = "," if value == "," else "."
        if tag in _LAYOUT:
            self._header[tag] = cells
        elif tag in ("Date", "Time"):
            if not self.segments:  # the first segment's time overrules the file's
                self._defaults[tag] = Entry(tag, value, place)
        elif tag == "Operator":
            self._defaults[tag] = Entry(tag, value, place)
        elif tag in UNIT_UNDER_TEST:
            is_ignored = self._profile.ignores(tag) and self._profile.method is not MethodVersion.V1
            label = tag if self._profile.key_of(tag) or is_ignored else UNIT_UNDER_TEST[tag]
            self.entries += [Entry(label, text, place) for text in dict.fromkeys(filter(None, cells[1:]))]
        elif tag in _FREE_TEXT:
            self._add_note(tag, "\n".join(dict.fromkeys(cells[1:])), place)
        elif tag != _END:
            self._add_note("text", "\t".join(cells), place, own_line=True)
        self._check_text_lines()

    def _add_note(self, label: str, text: str, place: str, *, own_line: bool = False) -> None:
        if (label, text) not in self._notes:
            self._notes.add((label, text))
            key, _, value = text.strip().partition("\t")
            if own_line and value and not self._profile.key_of(key):
                text = f"{key.rstrip(':= ')}: {value}"
            self.entries += entries_in(label, text, place, self._profile)

    def _check_text_lines(self) -> None:
        if max(len(self._notes), len(self.entries)) > limits.TEXT_LINES:
            raise InputError(
                f"the file has more than the limit of {limits.TEXT_LINES:,} header fields and notes",
                "Check that it is a tester's export.",
            )

    def _begin_segment(self, cells: list[str], number: int) -> None:
        names = [unescaped(cell) for cell in cells]
        while not names[-1]:
            names.pop()
        if names[-1] == "Comment":
            names.pop()
        if len(names) > limits.COLUMNS:
            raise InputError(f"the file has more than the limit of {limits.COLUMNS} columns", "Export fewer channels.")
        self._count_values(50 * len(names))  # a segment costs memory before it has a row
        self.segments.append(_Segment(self._header, names, number, [array("d") for _ in names]))
        self._header = {}

    def _count_values(self, values: int) -> None:
        self._value_count += values
        if self._value_count > limits.CHANNEL_VALUES:
            raise InputError(
                f"the file has more than the limit of {limits.CHANNEL_VALUES:,} values",
                "Export fewer channels or segments.",
            )

    def _add_row(self, cells: list[str], number: int) -> None:
        segment = self.segments[-1]
        self._count_values(len(segment.names))
        for column, cell in zip(segment.columns, cells, strict=False):
            if cell and not cell.isspace():
                if len(column) < segment.rows:
                    column.extend([math.nan] * (segment.rows - len(column)))
                column.append(_number(cell))
        segment.rows += 1
        if len(cells) > len(segment.names):
            comment, *others = cells[len(segment.names) :]
            if any(others):
                raise InputError(f"the row has more cells than the {len(segment.names)} columns and a comment", _AGAIN)
            if comment:
                self._search_for_result(f"Comment{self._separator}{comment}", number)
            if segment.rows == 1 and re.search("[:=]", comment):
                self._add_note("Comment", unescaped(comment), f"line {segment.line + 1}")
                self._check_text_lines()


def unescaped(cell: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), cell).strip()


def _number(cell: str) -> float:
    """Parse a number. LabVIEW groups no thousands, so either mark is a decimal mark, declared or not."""
    try:
        return float(cell.replace(",", ".").replace("_", "?"))
    except ValueError:
        raise InputError(f"{quoted(cell)} is not a number", _AGAIN) from None


def _row_shape(row: str, separator: str) -> tuple[int, int]:
    """Return a row's number of cells, and the length of its last cell from the decimal mark on."""
    cells = row.rstrip(separator).split(separator)
    decimals = re.search(r"[.,][0-9]*(?:E[-+]?[0-9]*)?$", cells[-1][-40:])
    return len(cells), len(decimals[0]) if decimals else 0


def _tables(segments: list[_Segment], profile: Profile) -> list[Table]:
    """Return a table for each set of channels. Segments with the same channels continue one another."""
    alike: dict[tuple[str, ...], list[_Segment]] = {}
    for segment in segments:
        alike.setdefault(tuple(segment.names), []).append(segment)
    return [_table(run, profile, last=run[-1] is segments[-1] or len(run) > 1) for run in alike.values()]


def _table(run: list[_Segment], profile: Profile, *, last: bool) -> Table:
    first = run[0]
    place = f"line {first.line}"
    names = first.names
    limits.check_samples(sum(segment.rows for segment in run), place)
    titles = list(names)
    column_units = ["" if name == X_VALUE else first.cell("Y_Unit_Label", index) for index, name in enumerate(names)]
    for segment in run[1:]:
        for index, name in enumerate(names):
            if name != X_VALUE and segment.cell("Y_Unit_Label", index) not in ("", column_units[index]):
                raise InputError(f"the unit of {quoted(name)} changes", _AGAIN, place=f"line {segment.line}")
    columns = [np.concatenate([np.asarray(segment.columns[index]) for segment in run]) for index in range(len(names))]

    placed = profile.columns.get("composite") or profile.columns.get("reading")
    leading = placed - 1 if isinstance(placed, int) else (leading_channel(names, profile) or 1)
    axes = [index for index, name in enumerate(names[:-1]) if name == X_VALUE]
    for index in axes:
        channel = index + 1 if len(axes) > 1 else min(max(leading, 1), len(names) - 1)
        column_units[index] = first.cell("X_Unit_Label", channel)
        if len(axes) > 1 and channel != leading:
            titles[index] = f"{X_VALUE} of {names[channel]}"
        else:
            titles[index] = axis_title(first.cell("X_Dimension", channel), column_units[index], names, profile)
        if not len(columns[index]):
            columns[index] = _even_axis(run, channel, column_units[index] or profile.angle_unit)
    table = ArrayTable(titles, [unit or None for unit in column_units], columns, place)
    table.ends_the_file = last
    return table


def _even_axis(run: list[_Segment], channel: int, unit: str | None) -> Floats:
    """Compute the x values of a file without an x column, from X0 and Delta_X."""
    pieces = []
    start = step = math.nan
    for segment in run:
        if segment.cell("Delta_X", channel):
            try:
                start = _number(segment.cell("X0", channel) or "0")
                step = _step(segment.cell("Delta_X", channel), unit)
            except InputError as error:
                raise error.at(f"the header above line {segment.line}") from None
        count = len(segment.columns[channel])
        with np.errstate(all="ignore"):
            pieces.append(start + step * np.arange(count, dtype=np.float64))
        start += step * count
    return np.concatenate(pieces)


def _step(written: str, unit: str | None) -> float:
    """Parse Delta_X, which is rounded. Return an exact fraction of a turn if the step is that fraction, rounded."""
    step = _number(written)
    degrees = units.degrees(unit)
    if degrees and 1e-9 < step * degrees < 360:
        exact = 360 / degrees / round(360 / degrees / step)
        last_digit = 10.0 ** int(Decimal(written.replace(",", ".")).as_tuple().exponent)
        if abs(exact - step) <= last_digit / 2:
            return exact
    return step
