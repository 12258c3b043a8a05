"""Finds a column of results in a file that was read as one gear's values, where that column gave none."""

from collections.abc import Collection

from gearcert.domain.sizes import other_subject
from gearcert.readers import limits
from gearcert.readers.header.value_fields import subject_of
from gearcert.readers.parsing.numbers import is_number
from gearcert.readers.parsing.units import is_unit, split_unit
from gearcert.readers.splitting.lines import Lines


def unread_column(lines: Lines, subjects: Collection[str]) -> str | None:
    """Return the title of a column of figures that differ from row to row, unless its subject is one of these."""
    filled = [index for index in range(lines.start, len(lines.raw)) if not lines.is_blank(index)]
    titles: list[str] = []
    first: dict[int, str] = {}
    for index in filled:
        cells = lines.cells(index)
        if not any(map(is_number, cells)):
            if 1 < len(cells) <= limits.COLUMNS and not all(is_unit(cell.strip("()[]")) for cell in cells[1:] if cell):
                titles, first = cells, {}
            continue
        if len(cells) != len(titles) or lines.fields(index):
            continue
        for column, (title, cell) in enumerate(zip(titles, cells, strict=True)):
            if is_number(cell) and first.setdefault(column, cell) != cell and _is_unread(lines, index, title, subjects):
                return title
    return None


def _is_unread(lines: Lines, index: int, title: str, subjects: Collection[str]) -> bool:
    profile = lines.profile
    subject = None if profile.key_of(title) or profile.ignores(title) else subject_of(title, profile)
    if subject is None or subject in subjects:
        return False
    name, unit = split_unit(title)
    # A title such as `Actual (mm)` stands above the values of labelled rows, and names none of them.
    return subject != other_subject(name) or (bool(unit) and lines.is_numbers(index))
