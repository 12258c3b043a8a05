"""The search of delimited text for the tester's own verdict, in header lines, footers and the cells of tables."""

import re
from collections.abc import Iterator
from itertools import pairwise, zip_longest
from typing import NamedTuple

from gearcert.domain.tester_result import is_acceptance, is_rejection
from gearcert.readers import limits
from gearcert.readers.formats.text.cells import split
from gearcert.readers.formats.text.header_lines import strip_comment_mark
from gearcert.readers.header.tester_results import doubts_in, is_in_doubt, is_result_label, known_key
from gearcert.readers.header.vocabulary import quantity_named
from gearcert.readers.parsing.numbers import is_number
from gearcert.readers.profile import Profile, Separator
from gearcert.readers.sheet import Entry, Table

_WITHOUT_NUMBERS = str.maketrans("", "", "0123456789+-.")
_LETTER = re.compile(r"[^\W\d_eE]|[?✗✘×❌]")


class _Line(NamedTuple):
    place: str
    cells: list[str]
    after_blank: bool
    table: Table | None
    """This is the table that the line is a row of, if any."""


class ResultSearch:
    """The search of one text. It is given every line that has words, in order."""

    def __init__(self, separator: Separator, profile: Profile) -> None:
        self.doubts: list[Entry] = []
        self.tabulated: set[str] = set()
        """These are the places of the lines that were searched as titles and rows, and not as labels and values."""
        self._separator: Separator = separator
        self._profile = profile
        self._lines: list[_Line] = []
        self._row_shapes: set[tuple[str, str]] = set()

    def add_text(self, text: str, place: str, *, after_blank: bool = False) -> None:
        text = strip_comment_mark(text)[0]
        cells = re.split(r"\s{2,}|\t", text.strip()) if self._separator == " " else split(text, self._separator)
        if cells:
            self._lines.append(_Line(place, cells[: 2 * limits.COLUMNS], after_blank, None))

    def add_row(self, text: str, cells: list[str], place: str, table: Table) -> None:
        """Add a table's row, unless it differs from an earlier one only in its numbers."""
        shape = table.place, text.translate(_WITHOUT_NUMBERS)
        if shape not in self._row_shapes:
            self._row_shapes.add(shape)
            self._lines.append(_Line(place, cells, False, table))

    def search(self, headings: set[str]) -> None:
        """Fill `doubts` and `tabulated`. `headings` has the places of the lines that were taken as tables' titles."""
        titles: list[str] = []
        for line, following in zip_longest(self._lines, self._lines[1:]):
            if line.table:
                titles = line.table.titles if any(line.table.titles) else titles
                self.doubts += self._doubts_in_row(line, titles)
            elif line.place in headings or self._are_titles(line, following):
                titles = line.cells
                self.tabulated.add(line.place)
                self.doubts += self._doubts_in_titles(line)
            elif self._is_under(titles, line):
                self.tabulated.add(line.place)
                self.doubts += self._doubts_in_row(line, titles)
            else:
                titles = []
                self.doubts += doubts_in(line.cells, line.place, self._profile)

    def _is_result_title(self, title: str) -> bool:
        return is_result_label(title, self._profile) or self._profile.ignores(title)

    def _starts_a_field(self, line: _Line) -> bool:
        first = line.cells[0]
        return bool(known_key(first, self._profile)) or is_result_label(first, self._profile) or ":" in first

    def _are_titles(self, line: _Line, following: _Line | None) -> bool:
        """Return whether a line such as `Quantity,Result,Limit` titles the lines below it.

        `Operator,Ann,Result,OK` has the same shape, and is two fields.
        """
        cells = line.cells
        columns = [index for index, cell in enumerate(cells) if self._is_result_title(cell)]
        if not columns or following is None or following.after_blank or self._starts_a_field(following):
            return False
        below = following.cells
        if len(cells) == 1:
            return len(below) == 1 and is_rejection(below[0])
        if any(is_number(cell) or is_acceptance(cell) or is_rejection(cell) or ":" in cell for cell in cells):
            return False
        if not columns[0] < len(below) <= len(cells):
            return False
        cell = below[columns[0]]
        if is_acceptance(cell) or is_rejection(cell):
            return True
        if not columns[0]:
            return len(cells) > 2 and (is_number(cell) or quantity_named(cell) is not None)
        return any(map(is_number, below)) and not known_key(cells[0], self._profile)

    def _is_under(self, titles: list[str], line: _Line) -> bool:
        """Return whether a line of text continues a table that has a column for the verdict."""
        if line.after_blank or self._starts_a_field(line) or not any(map(self._is_result_title, titles)):
            return False
        if self._is_result_title(titles[0]):
            first = line.cells[0]
            fits = is_rejection(first) or is_acceptance(first) or is_number(first) or quantity_named(first)
            return bool(fits) and len(line.cells) == len(titles)
        return any(map(self._is_result_title, titles[: len(line.cells)])) and len(line.cells) <= len(titles)

    def _doubts_in_titles(self, line: _Line) -> Iterator[Entry]:
        """Yield a rejection that stands beside a table's titles, or that was taken for them."""
        cells = line.cells
        known_titles = any(self._profile.role_of(cell) or is_acceptance(cell) for cell in cells)
        if not known_titles and not any(map(self._is_result_title, cells[1:] if len(cells) == 2 else cells)):
            yield from doubts_in(cells, line.place, self._profile)
            return
        for label, value in pairwise(filter(None, line.cells)):
            if is_rejection(value) and not is_acceptance(label) and is_result_label(label, self._profile):
                yield Entry(label, value, line.place)
        for cell in line.cells:
            if ":" in cell:
                yield from doubts_in([cell], line.place, self._profile)

    def _doubts_in_row(self, line: _Line, titles: list[str]) -> Iterator[Entry]:
        if self._profile.ignores(line.cells[0]):
            return
        untitled = []
        for index, cell in enumerate(line.cells):
            title = titles[index] if index < len(titles) else ""
            if not title:
                untitled.append(cell)
            elif not _LETTER.search(cell) or quantity_named(cell):
                continue
            elif is_in_doubt(title, cell, self._profile):
                yield Entry(title, cell, line.place)
            elif is_result_label(cell, self._profile) and not is_result_label(title, self._profile):
                yield from doubts_in(line.cells[index : index + 2], line.place, self._profile)
        if any(map(_LETTER.search, untitled)):
            yield from doubts_in(untitled, line.place, self._profile)
