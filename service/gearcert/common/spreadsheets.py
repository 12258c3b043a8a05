"""CSV and .xlsx for people's spreadsheets, in which text never becomes a formula."""

import csv
import io
import re
import string
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import chain, count, islice

_CELL_START = re.compile(r"""(?:^|(?<=[;\t\r\n]))([ "]*[^\S\t\r\n]*[=+\-@＝＋－＠])""")
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_SHEET_ROWS = 1_048_575
"""Below the titles."""


def as_text(text: str) -> str:
    """An apostrophe goes wherever a formula could start: where lists are split at semicolons, that is after each."""
    return _CELL_START.sub(r"'\1", text)


def csv_lines(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    """UTF-8 with a byte-order mark, which Excel needs. Numbers stay numbers, and None is an empty cell."""
    yield "\ufeff".encode()
    for row in chain([titles], rows):
        csv.writer(line := io.StringIO()).writerow(map(_cell, row))
        yield line.getvalue().encode()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, datetime):
        return value.isoformat()
    return value if value is None or isinstance(value, int | float) else as_text(str(value))


def workbook(name: str, titles: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """Written row by row. A full sheet goes on to the next, and times lose their zone, as Excel has none."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(value: object, *, bold: bool = False) -> object:
        if not isinstance(value, str):
            return value.replace(tzinfo=None) if isinstance(value, datetime) else value
        text = WriteOnlyCell(sheet, _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", value))
        text.data_type = "s"  # openpyxl takes "=…" for a formula, and "#N/A" for an error
        if value[:1] not in string.ascii_letters:
            text.quotePrefix = True  # it stays text when a person edits the cell
        if bold:
            text.font = Font(bold=True)
        return text

    book, remaining = Workbook(write_only=True), iter(rows)
    ahead = list(islice(remaining, 100))
    for number in count(1):
        sheet = book.create_sheet(name if number == 1 else f"{name} {number}")
        sheet.freeze_panes = "A2"
        for column, cells in enumerate(zip(titles, *ahead, strict=True), 1):
            width = max(len(str(value or "")) for value in cells)
            sheet.column_dimensions[get_column_letter(column)].width = min(width + 4, 40)
        sheet.append([cell(title, bold=True) for title in titles])
        last = 1
        for row in islice(remaining := chain(ahead, remaining), _SHEET_ROWS):
            sheet.append([cell(value) for value in row])
            last += 1
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(titles))}{last}"
        if not (ahead := list(islice(remaining, 100))):
            break
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()
