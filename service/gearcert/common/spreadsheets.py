"""Writing CSV and .xlsx files in which text never becomes a formula."""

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
"""A sheet holds this many rows below its titles."""
_SAMPLE_ROWS = 100
"""The widths of a sheet's columns are taken from this many of its first rows."""


def as_text(text: str) -> str:
    """Put an apostrophe wherever a formula could start.

    That includes the place after each semicolon, since some spreadsheets split a line there.
    """
    return _CELL_START.sub(r"'\1", text)


def csv_lines(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    """Yield a CSV file line by line, in UTF-8 with the byte-order mark that Excel needs.

    Numbers stay numbers, and None becomes an empty cell.
    """
    yield "\ufeff".encode()
    for row in chain([titles], rows):
        line = io.StringIO()
        csv.writer(line).writerow(map(_csv_cell, row))
        yield line.getvalue().encode()


def _csv_cell(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, datetime):
        return value.isoformat()
    return value if value is None or isinstance(value, int | float) else as_text(str(value))


def workbook(name: str, titles: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """Return an .xlsx file, which is written row by row.

    A full sheet is continued on the next one. Times lose their zone, since Excel has none.
    """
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

    book = Workbook(write_only=True)
    remaining = iter(rows)
    first_rows = list(islice(remaining, _SAMPLE_ROWS))
    for number in count(1):
        sheet = book.create_sheet(name if number == 1 else f"{name} {number}")
        sheet.freeze_panes = "A2"
        for column, cells in enumerate(zip(titles, *first_rows, strict=True), 1):
            width = max(len(str(value or "")) for value in cells)
            sheet.column_dimensions[get_column_letter(column)].width = min(width + 4, 40)
        sheet.append([cell(title, bold=True) for title in titles])
        last_row = 1
        remaining = chain(first_rows, remaining)
        for row in islice(remaining, _SHEET_ROWS):
            sheet.append([cell(value) for value in row])
            last_row += 1
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(titles))}{last_row}"
        first_rows = list(islice(remaining, _SAMPLE_ROWS))
        if not first_rows:
            break
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
