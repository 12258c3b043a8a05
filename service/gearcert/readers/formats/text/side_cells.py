"""The separating of tables from the cells that stand beside them, as people arrange them in a spreadsheet.

```
Angle (deg),Deviation (µm),,Serial number,SN-1
0.0,1.234,,Teeth,20
0.5,1.301,,,
1.0,1.377,,checked twice,
```
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from gearcert.domain.tester_result import is_rejection
from gearcert.readers import limits
from gearcert.readers.formats.text.cells import joined, split
from gearcert.readers.header.tester_results import is_result_label, known_key
from gearcert.readers.header.vocabulary import may_be_a_requirement, quantity_named
from gearcert.readers.parsing.numbers import is_number
from gearcert.readers.parsing.units import is_unit
from gearcert.readers.profile import Profile, Separator

_SAMPLE = 100
_MIN_ROWS = 3
_MIN_UNKNOWN_ROWS = 8
"""Without a known title, it takes this many rows to tell a table from a list of fields."""
_DIGIT = re.compile("[0-9]")
_LABEL_END = re.compile(r"\s*[:=]|\s(?=[0-9])")
_ALIKE_DIGITS = str.maketrans("123456789", "000000000")


class SideCells(NamedTuple):
    """The cells that were taken out of one line, by their column."""

    line: int
    cells: dict[int, str]


@dataclass(frozen=True)
class _Layout:
    """The columns of one table. All others are beside it."""

    own: frozenset[int]
    numeric: frozenset[int]
    """A row of the table has a number in one of these columns, and no text in any."""
    words: frozenset[str]
    """These texts recur in the table's other columns, so a line that starts with one is not a footer."""
    width: int
    is_padded: bool
    """This is true if a spreadsheet has given every line the same number of cells."""


def take_side_cells(lines: list[str], separator: Separator, profile: Profile, *, in_workbook: bool) -> list[SideCells]:
    """Empty the cells that stand beside a table, and return them. All other cells keep their line and column."""
    return list(_SideSearch(lines, separator, profile, in_workbook).search())


def is_label(text: str, profile: Profile) -> bool:
    """Return whether a text is known to be the label of a field or a result."""
    if not text or len(text) > 80 or is_number(text) or is_unit(text):
        return False
    return bool(known_key(text, profile) or quantity_named(text) or may_be_a_requirement(text))


class _SideSearch:
    """A single pass over the lines, which remembers the layout of the table that it is in."""

    def __init__(self, lines: list[str], separator: Separator, profile: Profile, in_workbook: bool) -> None:
        self._lines = lines
        self._separator: Separator = separator
        self._profile = profile
        self._in_workbook = in_workbook

    def search(self) -> Iterator[SideCells]:
        layout = None
        bare_shapes: set[str] = set()
        between_rows: list[int] = []
        other_lines = 0
        heading_end = -1
        for index, line in enumerate(self._lines):
            shape = line.translate(_ALIKE_DIGITS)
            if index <= heading_end or (shape in bare_shapes and not between_rows):
                continue
            cells = self._cells(index)
            if not cells:
                continue
            if layout and self._is_row(cells, layout):
                for earlier in between_rows:
                    yield from self._take(earlier, layout)
                between_rows = []
                taken = list(self._take(index, layout))
                yield from taken
                if not taken and len(bare_shapes) < limits.TEXT_LINES:
                    bare_shapes.add(shape)
                continue
            if (other_lines := other_lines + 1) > limits.TEXT_LINES:
                return  # the scanner refuses such a file
            if found := self._table_at(index, cells, may_be_untitled=layout is None):
                layout, first_row = found
                bare_shapes = set()
                between_rows = []
                heading_end = first_row
                for own_line in range(index, first_row + 1):
                    yield from self._take(own_line, layout, is_heading=own_line < first_row)
            elif layout and not any(_at(cells, column) for column in layout.own):
                # A lone number may be a reading that has slipped, so its line stays and is refused.
                between_rows += [] if is_number(next(filter(None, cells))) else [index]

    def _cells(self, index: int) -> list[str]:
        return split(self._lines[index], self._separator)

    def _rows_from(self, start: int) -> Iterator[tuple[int, list[str]]]:
        indices = range(start, min(start + 2 * _SAMPLE, len(self._lines)))
        return ((index, cells) for index in indices if (cells := self._cells(index)))

    def _take(self, index: int, layout: _Layout, *, is_heading: bool = False) -> Iterator[SideCells]:
        cells = self._cells(index)
        beside = {column: cell for column, cell in enumerate(cells) if cell and column not in layout.own}
        next_to_table = beside.get(layout.width, "")
        # In other text, one number too many is a decimal comma or a lost line end.
        is_damaged = _DIGIT.match(next_to_table.lstrip("+-.")) and not (layout.is_padded or is_heading)
        if beside and not is_damaged:
            own = ["" if column in beside else cell for column, cell in enumerate(cells)]
            self._lines[index] = joined(own, self._separator)
            yield SideCells(index + 1, beside)

    def _is_row(self, cells: list[str], layout: _Layout) -> bool:
        readings = [cell for column in layout.numeric if (cell := _at(cells, column))]
        if not readings or not all(map(is_number, readings)):
            return False
        before = (_at(cells, column) for column in layout.own if column < min(layout.numeric))
        return all(not cell or cell in layout.words or _DIGIT.search(cell) for cell in before)

    def _table_at(self, index: int, cells: list[str], *, may_be_untitled: bool) -> tuple[_Layout, int] | None:
        """Return the layout and the first row of the table that starts with this line, if one does."""
        if len(cells) > limits.COLUMNS:
            return None
        if may_be_untitled and (layout := self._untitled_layout(index, cells)):
            return layout, index
        below = list(islice(self._rows_from(index + 1), 2))
        titled = [column for column in range(len(cells)) if self._may_be_a_title(cells, column)]
        known = [column for column in titled if self._profile.role_of(cells[column])]
        if len(known) == 1 and known_key(cells[known[0]], self._profile):
            return None  # a field such as `Flank,left`
        if known:  # so this is a heading, in which a number may follow the last title
            known = [column for column, cell in enumerate(cells) if cell and self._profile.role_of(cell)]
        for start, row in below:
            numeric = [column for column in known or titled if is_number(_at(row, column))]
            if numeric:
                layout = self._titled_layout(index, start, numeric, known)
                return (layout, start) if layout else None
            if not any(is_unit(_at(row, column)) for column in known or titled):
                break
        return None

    def _may_be_a_title(self, cells: list[str], column: int) -> bool:
        """Return whether a cell could title a column of numbers, and is neither a label nor a label's value."""
        cell = cells[column]
        if not cell or is_number(cell) or is_number(_at(cells, column + 1)):
            return False
        if self._profile.role_of(cell):
            return True
        return ":" not in cell and not any(is_label(_at(cells, each), self._profile) for each in (column - 1, column))

    def _sample(self, start: int, numeric: list[int]) -> list[list[str]]:
        """Return the first rows of a table that has numbers in these columns."""
        rows = []
        for _, cells in islice(self._rows_from(start), _SAMPLE):
            filled = [cell for column in numeric if (cell := _at(cells, column))]
            if not all(map(is_number, filled)):
                break
            if filled:
                rows.append(cells)
        return rows

    def _untitled_layout(self, index: int, cells: list[str]) -> _Layout | None:
        if not is_number(cells[0]):
            return None
        rows = self._sample(index, [0])
        width = next(column for column in range(limits.COLUMNS + 1) if not _is_full(rows, column))
        if len(rows) < _MIN_UNKNOWN_ROWS:
            return None
        numeric = [column for column in range(width) if all(is_number(_at(row, column)) for row in rows)]
        return _Layout(frozenset(range(width)), frozenset(numeric), frozenset(), width, is_padded=False)

    def _titled_layout(self, index: int, start: int, numeric: list[int], known: list[int]) -> _Layout | None:
        titles = self._cells(index)
        is_sure = any(self._profile.role_of(titles[column]) != "reading" for column in known)
        if not known:  # the value of a field beside the first row is a number too
            few = [cells for _, cells in islice(self._rows_from(start), _MIN_UNKNOWN_ROWS)]
            numeric = [column for column in numeric if all(is_number(_at(row, column)) for row in few)]
        rows = self._sample(start, numeric) if numeric else []
        if len(rows) < (_MIN_ROWS if is_sure else _MIN_UNKNOWN_ROWS):
            return None
        full = (column for column in range(len(titles)) if _is_full(rows, column))
        if not is_sure and any(self._has_labels(rows, column) for column in full):
            return None
        if not known and _is_full(rows, len(titles)) and _has_numbers(rows, len(titles)):
            return None

        fixed = {*numeric, *known}
        own = set(fixed)
        is_in_fields = False
        for column in range(len(titles)):
            if column in fixed:
                is_in_fields = False
            elif column + 1 not in fixed and self._is_column_of_labels(titles, rows, column):
                is_in_fields = True
            elif is_in_fields and (not _is_full(rows, column) or self._is_column_of_labels(titles, rows, column - 1)):
                pass  # the fields' values, units and remarks
            elif titles[column] and self._is_column_of_notes(titles, rows, column):
                pass
            elif titles[column] or (_is_full(rows, column) and column < max(fixed)):
                own.add(column)
                is_in_fields = False
        width = max(own) + 1
        # A whole column of numbers without a title may mean that all the titles are out of place.
        may_be_shifted = _is_full(rows, width) and _has_numbers(rows, width) and not _at(titles, width)
        is_padded = self._in_workbook or self._lines[index].count(self._separator) >= width
        texts = Counter(cell for row in rows for column in own if (cell := _at(row, column)))
        words = frozenset(text for text, count in texts.items() if count > 1)
        return _Layout(frozenset(own), frozenset(numeric), words, width, is_padded and not may_be_shifted)

    def _has_labels(self, rows: list[list[str]], column: int) -> bool:
        """Return whether a column names what stands beside it in each row, as in a list of fields or results."""
        texts = {_at(row, column) for row in rows if not is_number(_at(row, column))}
        is_varied = len({_DIGIT.sub("", text) for text in texts}) > 3
        return is_varied or (len(texts) > 1 and any(is_label(text, self._profile) for text in texts))

    def _is_column_of_labels(self, titles: list[str], rows: list[list[str]], column: int) -> bool:
        """Return whether a column holds the labels of fields, with their values to its right.

        A column of the table has one title, and values below it.
        """
        title, value = _at(titles, column), _at(titles, column + 1)
        if title and is_number(value):
            return True
        labels = [cell for row in rows if (cell := _at(row, column)) and _at(row, column + 1) and not is_number(cell)]
        if len(set(labels)) < len(labels):
            return False
        if any(self._is_a_sure_label(label) for label in labels):
            return True
        if _is_full(rows, column):
            return False
        # Columns may also be empty, or state their values in the first row only.
        if len(value) > 2 and known_key(value, self._profile):
            return False
        is_set_apart = not _at(titles, column - 1) and not _at(titles, column + 2)
        if not any(_at(row, each) for row in rows for each in (column, column + 1)):
            return bool(title and value and (is_set_apart or _DIGIT.search(value)))
        return is_set_apart and not all(_DIGIT.search(label) for label in labels)

    def _is_column_of_notes(self, titles: list[str], rows: list[list[str]], column: int) -> bool:
        """Return whether a column's first cell is only a note, or the heading of notes."""
        title = titles[column]
        cells = [cell for row in rows if (cell := _at(row, column))]
        if is_number(title) and len(cells) < _MIN_ROWS:
            return True
        if _is_full(rows, column) or is_result_label(title, self._profile):
            return False
        if any(self._is_a_sure_label(_LABEL_END.split(cell)[0]) for cell in cells):
            return True
        if known_key(title, self._profile) or sum(map(is_number, cells)) >= _MIN_ROWS:
            return False
        states_something = _LABEL_END.search(title.rstrip(":= ")) or (is_rejection(title) and title.isupper())
        return bool(states_something and not cells) or (column > 0 and not titles[column - 1])

    def _is_a_sure_label(self, text: str) -> bool:
        """Return whether a cell is a label, and cannot be a value such as the revision `b` or the part `Z`."""
        return len(text) > 2 and (is_label(text, self._profile) or is_result_label(text, self._profile))


def _at(cells: list[str], column: int) -> str:
    return cells[column] if 0 <= column < len(cells) else ""


def _is_full(rows: list[list[str]], column: int) -> bool:
    return bool(rows) and sum(bool(_at(row, column)) for row in rows) >= 0.9 * len(rows)


def _has_numbers(rows: list[list[str]], column: int) -> bool:
    return 2 * sum(is_number(_at(row, column)) for row in rows) > len(rows)
