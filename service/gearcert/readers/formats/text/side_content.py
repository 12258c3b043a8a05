"""The sorting of the cells beside a table into lines of text, further tables, and numbers that are only notes."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from gearcert.domain.tester_result import is_rejection
from gearcert.readers.formats.text.side_cells import SideCells, is_label
from gearcert.readers.header.tester_results import is_result_label
from gearcert.readers.parsing.numbers import is_number
from gearcert.readers.parsing.units import is_unit
from gearcert.readers.profile import Profile

_MIN_UNKNOWN_ROWS = 8
"""Fewer numbers below one another are someone's calculation, unless they have a known title."""


class Piece(NamedTuple):
    """Cells of one line that belong together, such as a label and its value."""

    line: int
    cells: list[str]


class SideTable(NamedTuple):
    line: int
    titles: list[str]
    units: list[str | None]
    rows: list[Piece]


@dataclass
class SideContent:
    """What stands beside a text's tables. `texts` are to be read like header lines."""

    texts: list[Piece] = field(default_factory=list)
    tables: list[SideTable] = field(default_factory=list)


def side_content(taken: list[SideCells], profile: Profile) -> SideContent:
    stacks: dict[int, list[Piece]] = {}
    for line, cells in taken:
        for column, together in _groups(cells, profile):
            stacks.setdefault(column, []).append(Piece(line, together))
    content = SideContent()
    for _, stack in sorted(stacks.items()):
        _add_stack(stack, profile, content)
    return content


def _groups(cells: dict[int, str], profile: Profile) -> Iterator[tuple[int, list[str]]]:
    """Split a line's cells at the empty ones, and yield each group with its first column.

    A label that stands alone takes the value beyond the gap, as where it lies in merged cells.
    """
    runs: list[tuple[int, list[str]]] = []
    for column, cell in cells.items():
        if column - 1 in cells:
            runs[-1][1].append(cell)
        else:
            runs.append((column, [cell]))
    while runs:
        column, group = runs.pop(0)
        if len(group) == 1 and not is_number(group[0]) and runs:
            value = runs[0][1]
            is_a_value = len(value) == 1 or (len(value) == 2 and is_number(value[0]) and is_unit(value[1]))
            if is_a_value and not is_label(value[0], profile):
                group += runs.pop(0)[1]
        label = next((index for index, cell in enumerate(group[:-1]) if not is_number(cell)), 0)
        if label and (is_label(group[label], profile) or len(group) - label == 2):  # a field follows the numbers
            yield column, group[:label]
            column, group = column + label, group[label:]
        yield column, group


def _add_stack(stack: list[Piece], profile: Profile, content: SideContent) -> None:
    """Add the pieces that start in one column, from top to bottom."""
    above: list[Piece] = []
    index = 0
    while index < len(stack):
        if above and above[-1].line + 1 < stack[index].line:
            content.texts += _with_values_below(above, profile)
            above = []
        if not is_number(stack[index].cells[0]):
            above.append(stack[index])
            index += 1
            continue
        end = index + 1
        while end < len(stack) and is_number(stack[end].cells[0]) and stack[end].line == stack[end - 1].line + 1:
            end += 1
        rows = stack[index:end]
        if table := _table_of(rows, above, profile):
            content.tables.append(table)
            above = [piece for piece in above if piece.line < table.line]
        else:
            above += rows
        index = end
    content.texts += _with_values_below(above, profile)


def _table_of(rows: list[Piece], above: list[Piece], profile: Profile) -> SideTable | None:
    width = max(len(row.cells) for row in rows)
    has_units = len(above) > 1 and all(map(is_unit, above[-1].cells))
    heading = above[-2 if has_units else -1] if above else None
    if heading and any(map(is_number, heading.cells)):
        heading = None
    is_known = heading is not None and any(map(profile.role_of, heading.cells))
    if len(rows) < (3 if is_known else _MIN_UNKNOWN_ROWS):
        return None
    titles = heading.cells if heading else []
    units: list[str | None] = [cell.strip("()[]") for cell in above[-1].cells] if heading and has_units else []
    width = max(width, len(titles))
    line = (heading or rows[0]).line
    return SideTable(line, [*titles, *[""] * width][:width], [*units, *[None] * width][:width], rows)


def _with_values_below(pieces: list[Piece], profile: Profile) -> Iterator[Piece]:
    """Yield the pieces of consecutive lines, with each label that has its value below it joined to that value."""
    index = 0
    while index < len(pieces):
        line, cells = pieces[index]
        index += 1
        if index < len(pieces) and _are_labels_of(cells, pieces[index].cells, profile):
            below = pieces[index].cells
            pairs = [[*cells, *below]] if len(cells) == 1 else map(list, zip(cells, below, strict=False))
            yield from (Piece(line, pair) for pair in pairs)
            index += 1
        elif not all(map(is_number, cells)):
            yield Piece(line, cells)


def _are_labels_of(cells: list[str], below: list[str], profile: Profile) -> bool:
    if any(map(is_number, cells)) or is_label(below[0], profile):
        return False
    if len(cells) > 1:
        are_labels = is_label(cells[0], profile) and is_label(cells[1], profile)
        return len(below) <= len(cells) and (are_labels or (len(below) == len(cells) and all(map(is_number, below))))
    (label,) = cells
    is_whole = ":" in label.rstrip(": ") or "=" in label.rstrip("= ") or is_number(label.rpartition(" ")[2])
    if is_whole or is_rejection(label) or not (len(below) == 1 or (len(below) == 2 and is_unit(below[1]))):
        return False
    names_a_field = is_label(label, profile) or is_result_label(label, profile) or label.endswith(":")
    return names_a_field or below[0].lstrip("±+-<≤. ")[:1].isdigit()
