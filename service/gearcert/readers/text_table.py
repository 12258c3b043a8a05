"""Rows of delimited text, turned into numbers one column at a time and only when asked."""

import re
from array import array
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from gearcert.analysis.traces import Floats
from gearcert.errors import InputError, quoted
from gearcert.readers import limits
from gearcert.readers.cells import split
from gearcert.readers.numbers import Mark, first_mark, is_number, mark_shown_by, parse_number
from gearcert.readers.profile import Separator
from gearcert.readers.sheet import Table

_DECIMALS = re.compile(r"[0-9](?:[.,][0-9]*)?(?:[eE][+-]?[0-9]*)?$")
_AGAIN = "Export the measurement again."


class TextTable(Table):
    def __init__(
        self,
        titles: Sequence[str],
        units: Sequence[str | None],
        place: str,
        separator: Separator,
        row_word: str = "line",
    ) -> None:
        super().__init__(titles, units, place)
        self.separator: Separator = separator
        self.decimal: Mark | None = None
        """The whole file's decimal mark."""
        self._row_word = row_word
        self._rows: list[str] = []
        self._line_numbers = array("l")

    def add(self, first_line_number: int, rows: list[str]) -> None:
        self._rows += rows
        self._line_numbers.extend(range(first_line_number, first_line_number + len(rows)))
        limits.check_samples(len(self._rows), self.place)

    def __len__(self) -> int:
        return len(self._rows)

    def marks_shown(self) -> set[Mark]:
        """The decimal marks that the numbers prove, by the first proof in each column."""
        marks: dict[int, Mark] = {}
        for count, row in enumerate(self._rows):
            if count > 50 and marks:
                break
            if "." in row or "," in row:
                for column, cell in enumerate(split(row, self.separator)):
                    if column not in marks and (mark := mark_shown_by(cell)):
                        marks[column] = mark
        return set(marks.values())

    def texts(self, column: int) -> list[str]:
        return list(self._cells(column))

    def numbers(self, column: int) -> Floats:
        if self._matrix is not None:
            return np.ascontiguousarray(self._matrix[:, column])
        cells = self.texts(column)
        while cells and not cells[-1]:
            cells.pop()
        own = first_mark(cells)
        self._check_one_mark(cells, own)
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = parse_number(cell, own or self.decimal)
            except InputError as error:
                raise error.at(self._place(row)) from None
        return values

    def check_last_row_whole(self) -> None:
        """For a file with no final line end: a last number with fewer digits than all before it was cut off."""
        tails = [_DECIMALS.search((split(row, self.separator) or [""])[-1][-40:]) for row in self._rows[-21:]]
        *others, last = (len(tail[0]) if tail else 0 for tail in tails)
        fewer_digits = len(others) >= 4 and len(set(others)) == 1 and last < others[0]
        lost_its_mark = last <= 2 and 2 * sum(length > 2 for length in others) > len(others)
        if fewer_digits or lost_its_mark or self._rows[-1].count('"') % 2:
            raise InputError("the file is cut off in the middle of a row", _AGAIN, place=self._place(len(self) - 1))

    def _place(self, row: int) -> str:
        return f"{self._row_word} {self._line_numbers[row]}"

    def _cells(self, column: int) -> Iterator[str]:
        for row, line in enumerate(self._rows):
            cells = split(line, self.separator)
            # Between blanks an empty cell leaves no trace, and the others would slide into its place.
            if len(cells) > len(self.titles) or (self.separator == " " and len(cells) < len(self.titles)):
                raise InputError(
                    f"the row has {len(cells)} cells, and the table has {len(self.titles)} columns",
                    f"{_AGAIN} Numbers with a decimal comma need semicolons or tabs between them.",
                    place=self._place(row),
                )
            yield cells[column] if column < len(cells) else ""

    def _check_one_mark(self, cells: Sequence[str], mark: Mark | None) -> None:
        """In a column that shows its own decimal mark, a lone `1,234` is a slip of the hand and no thousand."""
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
        """All columns at once through NumPy's parser, if the rows are plain enough for it."""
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
