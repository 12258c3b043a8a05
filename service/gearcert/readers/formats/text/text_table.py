"""A table of delimited text."""

import re
from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.domain.traces import Floats
from gearcert.readers import limits
from gearcert.readers.formats.text.cells import split
from gearcert.readers.parsing.fixed_point import fixed_point_matrix
from gearcert.readers.parsing.numbers import Mark, first_mark, is_number, mark_shown_by, parse_number, shapes_of
from gearcert.readers.profile import Separator
from gearcert.readers.sheet import Table

_DECIMALS = r"[0-9](?:[.,][0-9]*)?(?:[eE][+-]?[0-9]*)?$"
_AGAIN = "Export the measurement again."
_ON_SEPARATORS = "Numbers with a decimal comma need semicolons or tabs between them."
_TITLE_THEM = "Give each column its title, and leave an empty column between the table and anything beside it."
_SAMPLE = 51


class TextTable(Table):
    """Rows of delimited text, which are turned into numbers only when a column is asked for."""

    def __init__(
        self,
        titles: Sequence[str],
        units: Sequence[str | None],
        place: str,
        separator: Separator,
        row_word: str = "line",
        *,
        in_workbook: bool = False,
    ) -> None:
        super().__init__(titles, units, place)
        self.separator: Separator = separator
        self.decimal: Mark | None = None
        """This is the whole file's decimal mark."""
        self._row_word = row_word
        self._in_workbook = in_workbook
        self._rows: list[str] = []
        # These say where each run of consecutive lines starts: in the table, and in the file.
        self._first_rows = array("l")
        self._first_lines = array("l")

    def add(self, first_line_number: int, rows: list[str]) -> None:
        self._first_rows.append(len(self._rows))
        self._first_lines.append(first_line_number)
        self._rows += rows
        limits.check_samples(len(self._rows), self.place)

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def is_plain(self) -> bool:
        """Return whether each column has a title, and each row a number for each column and nothing else."""
        return all(self.titles) and self._matrix is not None

    def marks_shown(self) -> set[Mark]:
        """Return the decimal marks that the numbers prove, going by the first proof in each column."""
        marks: dict[int, Mark] = {}
        for row in self._shapes(0, _SAMPLE):
            marks = self._marks_in(row) | marks
        if marks:
            return set(marks.values())
        for start in range(_SAMPLE, len(self), 1024):
            for row in self._shapes(start, start + 1024):
                if marks := self._marks_in(row):
                    return set(marks.values())
        return set()

    def _shapes(self, start: int, stop: int) -> Iterator[str]:
        return (row for row in dict.fromkeys(shapes_of(self._rows[start:stop])) if "." in row or "," in row)

    def _marks_in(self, row: str) -> dict[int, Mark]:
        cells = enumerate(split(row, self.separator))
        return {column: mark for column, cell in cells if (mark := mark_shown_by(cell))}

    def texts(self, column: int) -> list[str]:
        return list(self._cells(column))

    def distinct_texts(self, columns: Iterable[int], limit: int) -> dict[int, list[str]]:
        """Go through the rows once for all columns, and only as far as one of them is below the limit."""
        found: dict[int, dict[str, None]] = {column: {} for column in columns}
        below_limit = list(found)
        for line in self._rows:
            if not below_limit:
                break
            cells = split(line, self.separator)
            for column in below_limit:
                if column < len(cells) and cells[column] and cells[column] not in found[column]:
                    found[column][cells[column]] = None
                    if len(found[column]) == limit:
                        below_limit = [other for other in below_limit if other != column]
        return {column: list(texts) for column, texts in found.items()}

    def numbers(self, column: int) -> Floats:
        if self._matrix is not None:
            return np.ascontiguousarray(self._matrix[:, column])
        cells = self.texts(column)
        while cells and not cells[-1]:
            cells.pop()
        column_mark = first_mark(cells)
        self._check_one_mark(cells, column_mark)
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = parse_number(cell, column_mark or self.decimal)
            except InputError as error:
                raise error.at(self._place(row)) from None
        return values

    def check_last_row_whole(self) -> None:
        """Raise `InputError` if the last number has fewer digits than all before it, and so was cut off.

        Call this for a file without a final line end.
        """
        tails = [re.search(_DECIMALS, (split(row, self.separator) or [""])[-1][-40:]) for row in self._rows[-21:]]
        *others, last = (len(tail[0]) if tail else 0 for tail in tails)
        fewer_digits = len(others) >= 4 and len(set(others)) == 1 and last < others[0]
        lost_its_mark = last <= 2 and 2 * sum(length > 2 for length in others) > len(others)
        if fewer_digits or lost_its_mark or self._rows[-1].count('"') % 2:
            raise InputError("the file is cut off in the middle of a row", _AGAIN, place=self._place(len(self) - 1))

    def _place(self, row: int) -> str:
        run = bisect_right(self._first_rows, row) - 1
        return f"{self._row_word} {self._first_lines[run] + row - self._first_rows[run]}"

    def _cells(self, column: int) -> Iterator[str]:
        for row, line in enumerate(self._rows):
            cells = split(line, self.separator)
            # Between blanks an empty cell leaves no trace, and the others would slide into its place.
            if len(cells) > len(self.titles) or (self.separator == " " and len(cells) < len(self.titles)):
                raise InputError(
                    f"the row has {len(cells)} cells, and the table has {len(self.titles)} columns",
                    _TITLE_THEM if self._in_workbook else f"{_AGAIN} {_ON_SEPARATORS}",
                    place=self._place(row),
                )
            yield cells[column] if column < len(cells) else ""

    def _check_one_mark(self, cells: Sequence[str], mark: Mark | None) -> None:
        """Refuse a cell with the other decimal mark.

        In a column that shows its own mark, a lone `1,234` is a typing error and not a thousand.
        """
        other = "." if mark == "," else ","
        for row, cell in enumerate(cells):
            if mark and other in cell and mark not in cell and is_number(cell) and cell.count(other) == 1:
                raise InputError(
                    f"{quoted(cell)} has another decimal mark than the rest of its column",
                    "Write all numbers the same way.",
                    place=self._place(row),
                )

    @cached_property
    def _matrix(self) -> Floats | None:
        """Return all columns at once, or None if the rows are not plain enough for that."""
        if self.decimal != self.separator:
            matrix = fixed_point_matrix(self._rows, self.separator, self.decimal or ".")
            if matrix is not None:
                return matrix if matrix.shape[1] == len(self.titles) else None
        rows: Iterator[str] | list[str] = self._rows
        if self.decimal == ",":
            if self.separator == "," or any("." in row for row in self._rows):
                return None
            rows = (row.replace(",", ".") for row in rows)
        if self.separator != " " and self._rows[0].endswith(self.separator):
            rows = (row.rstrip(self.separator) for row in rows)
        try:
            matrix = np.loadtxt(rows, delimiter=self.separator.strip(" ") or None, comments=None, ndmin=2)
        except ValueError:
            return None
        usable = matrix.shape == (len(self), len(self.titles)) and bool((np.abs(matrix) <= 1e15).all())
        return matrix if usable else None
