"""The reading of lists as people keep them: rows under a heading, among titles, units, remarks and totals."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from string import ascii_uppercase

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.readers.lists.list_sheets import ALIGNED, ListSheet, sheets_of
from gearcert.readers.parsing import units
from gearcert.readers.parsing.numbers import is_number

_TOTAL = re.compile(
    r"(?:grand |sub)?totals?|sum|count|(?:gesamt|zwischen)?summe|gesamt(?:ergebnis)?|anzahl", re.IGNORECASE
)
_COMMENT = re.compile(r"#(?: |#|$)|//")
_RULE = re.compile(r"[-=_*+:|\s]*")
_PROSE = re.compile(r"[^\W\d_]{3,}[:.]?[ :]|\d [^\W\d_]{3,}|^\D+$|^#")


@dataclass(frozen=True)
class ListProblem:
    """One thing that is wrong with a list. Rows count as a spreadsheet shows them, and columns are its letters."""

    cause: str
    remedy: str
    sheet: str | None = None
    row: int | None = None
    column: str | None = None
    heading: str | None = None

    def __str__(self) -> str:
        place = place_of(self.sheet, self.row)
        if self.column:
            place += f", column {self.column}"
        if self.heading:
            place += f" ({self.heading})"
        return str(InputError(self.cause, self.remedy, place=place))


class ListError(InputError):
    """An error that carries every problem of a list."""

    def __init__(self, problems: Iterable[ListProblem]) -> None:
        distinct = list(dict.fromkeys(problems))
        sheets = list(dict.fromkeys(problem.sheet for problem in distinct))
        self.problems = sorted(distinct, key=lambda problem: (sheets.index(problem.sheet), problem.row or 0))
        count = f"{len(distinct)} errors" if len(distinct) > 1 else "an error"
        super().__init__(f"the list has {count}", "Nothing was imported.")

    def __str__(self) -> str:
        return "\n".join([*map(str, self.problems), super().__str__()])


@dataclass(frozen=True)
class ListRow:
    number: int
    cells: list[str]

    @property
    def text(self) -> str:
        return " ".join(filter(None, self.cells))


@dataclass
class Block:
    """A heading and the rows under it.

    Any row of units is joined to the heading, and each row has as many cells as the heading.
    """

    sheet: str | None
    heading: ListRow
    above: list[ListRow]
    rows: list[ListRow] = field(default_factory=list)
    remarks: list[ListRow] = field(default_factory=list)
    """These rows under the heading were passed over."""

    def problem(self, cause: str, remedy: str, row: ListRow, column: int | None = None) -> ListProblem:
        if column is None:
            return ListProblem(cause, remedy, self.sheet, row.number)
        title = quoted(self.heading.cells[column])[1:-1]
        return ListProblem(cause, remedy, self.sheet, row.number, letter_of(column), title or None)


@dataclass
class Listing:
    """The blocks of a list, its problems, and notes on everything that was passed over or guessed."""

    blocks: list[Block] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problems: list[ListProblem] = field(default_factory=list)


def letter_of(column: int) -> str:
    """Return a spreadsheet's letters for a column that is counted from 0: A, B, … Z, AA."""
    return (letter_of(column // 26 - 1) if column >= 26 else "") + ascii_uppercase[column % 26]


def place_of(sheet: str | None, row: int | None) -> str:
    """Return a place for messages, such as `sheet "Parts", row 3`."""
    parts = []
    if sheet:
        parts.append(f"sheet {quoted(sheet)}")
    if row:
        parts.append(f"row {row}")
    return ", ".join(parts)


def read_list(
    data: bytes,
    is_heading: Callable[[list[str]], bool],
    needs: str,
    *,
    encoding: str | None = None,
    sheets: Sequence[str] = (),
    of_words: bool = False,
) -> Listing:
    """Read every block of every sheet, or of the named `sheets`.

    `needs` tells a person what makes a heading. `of_words` says that the list's rows need hold no number, so that a row
    without one is not taken for a remark.
    """
    all_sheets = sheets_of(data, encoding, is_heading)
    names = [sheet.name for sheet in all_sheets if sheet.name]
    if missing := [name for name in sheets if name not in names]:
        remedy = f"Use {listed(map(quoted, names))}." if names else "Only a workbook has sheets."
        raise InputError(f"there is no sheet {quoted(missing[0])}", remedy)

    listing = Listing()
    for sheet in all_sheets:
        if sheet.guessed_encoding:
            listing.notes.append(f"The text was read as {sheet.guessed_encoding}; --encoding names another code page.")
        if not sheets or sheet.name in sheets:
            _read_sheet(sheet, is_heading, listing, of_words)
    if not listing.blocks:
        encoding_notes = [note for note in listing.notes if "--encoding" in note]
        raise InputError("no row is a heading", " ".join([needs, *encoding_notes]))
    if not listing.problems and not any(block.rows for block in listing.blocks):
        raise InputError("the list has no rows under its heading", "Fill it in, and save it.")
    return listing


def _read_sheet(sheet: ListSheet, is_heading: Callable[[list[str]], bool], listing: Listing, of_words: bool) -> None:
    rows = [ListRow(number, cells) for number, cells in enumerate(sheet.rows, 1) if not _RULE.fullmatch("".join(cells))]
    starts = [index for index, row in enumerate(rows) if is_heading(row.cells)]
    if rows and not starts:
        listing.notes.append(f"Passed over {place_of(sheet.name, None)}, in which no row is a heading.")
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=False):
        heading = rows[start]
        body = rows[start + 1 : end]
        if sheet.name:  # a workbook's rows end at their last filled cell
            heading = _resized(heading, max(len(row.cells) for row in (heading, *body)))
        block = Block(sheet.name, heading, rows[:start] if start == starts[0] else [])
        if body and _is_units_row(body[0]):
            _join_units(block, body.pop(0), listing)
        some_fit = any(len(row.cells) == len(heading.cells) for row in body)
        for row in body:
            if _is_remark(row) and not (of_words and _has_cells(row)):
                listing.notes.append(f"Passed over {place_of(sheet.name, row.number)}: {quoted(row.text, 60)}.")
                block.remarks.append(row)
            elif misalignment := _misalignment(sheet, row, len(heading.cells), some_fit):
                listing.problems.append(block.problem(*misalignment, row))
            else:
                block.rows.append(_resized(row, len(heading.cells)))
        listing.blocks.append(block)


def _resized(row: ListRow, width: int) -> ListRow:
    return ListRow(row.number, row.cells[:width] + [""] * (width - len(row.cells)))


def _is_units_row(row: ListRow) -> bool:
    return any(units.micrometres(cell) or units.degrees(cell) for cell in row.cells) and not any(
        re.search(r"[0-9]", cell) and not units.is_unit(cell) for cell in row.cells
    )


def _join_units(block: Block, row: ListRow, listing: Listing) -> None:
    """Add the units in a row to the titles above them, and note a problem where a title has another unit."""
    titles = block.heading.cells
    for column, cell in enumerate(row.cells[: len(titles)]):
        unit = cell.strip("()[] ")
        title_unit = units.split_unit(titles[column])[1]
        if unit in ("", "-", "–", "1") or not titles[column]:
            continue
        if title_unit is None or not units.is_unit(title_unit):
            titles[column] += f" ({unit})"
        elif (units.micrometres(title_unit), units.degrees(title_unit)) != (
            units.micrometres(unit),
            units.degrees(unit),
        ):
            cause = f"the unit {quoted(unit)} contradicts the heading"
            listing.problems.append(block.problem(cause, "State one unit.", row, column))


def _has_cells(row: ListRow) -> bool:
    """Return whether a row has several cells, and is not a comment, a labelled value or a word before numbers."""
    first, *others = filter(None, row.cells)
    return bool(others) and not (_COMMENT.match(first) or first.endswith(":") or all(map(is_number, others)))


def _is_remark(row: ListRow) -> bool:
    """Return whether a row is a comment, a total, or words without a number in a cell of its own.

    A lone `G-17` is not a remark but an unfinished row.
    """
    first, *others = filter(None, row.cells)
    if _COMMENT.match(first):
        return True
    if _TOTAL.fullmatch(first.rstrip(":")) and (len(others) < 3 or all(map(is_number, others))):
        return True
    is_label = first.endswith(":") and len(others) == 1
    return is_label or (len(others) < 3 and all(_PROSE.search(cell) for cell in (first, *others)))


def _misalignment(sheet: ListSheet, row: ListRow, width: int, some_fit: bool) -> tuple[str, str] | None:
    """Return a cause and a remedy if the row's cells may not stand under their own titles."""
    count = len(row.cells)
    cause = f"the row has {count} cells, and the heading {width}"
    if sheet.separator == ALIGNED and count != width:
        return cause, "Between blanks an empty cell cannot be seen: write - in it, or save the list as CSV."
    if any(row.cells[width:]) or (count > width and some_fit and sheet.separator == ","):
        return cause, "Put quotes around a value that holds the separator, such as a decimal comma."
    if count < width and sheet.ends_within_line and row.number == len(sheet.rows):
        return f"{cause}, so the file may be cut off", "Save or copy it again."
    return None
