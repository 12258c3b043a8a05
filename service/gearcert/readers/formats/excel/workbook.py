"""A workbook's sheets as rows of text. openpyxl is imported only when one is opened."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cache
from typing import TYPE_CHECKING, Any

from gearcert.common.errors import GearcertError, InputError
from gearcert.common.text import quoted
from gearcert.readers import limits
from gearcert.readers.formats.excel.xlsx import COMPOUND_FILE, SAVE_AS
from gearcert.readers.formats.libraries import OPENPYXL

if TYPE_CHECKING:
    from gearcert.readers.formats.excel.workbook_archive import Survey

_MAX_PARTS = 20_000
_FAULT = re.compile(r"<(no result|#[^<>]{1,20}) in ([A-Z]+[0-9]+)>")
_PADDED = re.compile(r'((?:"[^"]*"|\\.)*)(0{2,30})')


class NumberText(str):
    """The text of a numeric cell. Its point is a decimal point, whatever the workbook's language."""

    __slots__ = ()


def worksheets(data: bytes) -> Iterator[tuple[str, Iterator[list[str]]]]:
    """Yield each sheet's name and rows, from row 1 and column A, without the empty cells that end a row.

    An error reads like `<#N/A in B7>`, and a formula saved without its result like `<no result in B7>`, so pass each
    text that you use to `check_cell`. A damaged file raises `InputError`, and a changed openpyxl raises `SiteError`.
    """
    limits.check_file_size(len(data))
    _refuse_other_kinds(data)
    check_openpyxl()
    yield from _read_worksheets(data)


def check_cell(text: str) -> None:
    """Raise `InputError` if the text stands for an error, or for a formula without its result."""
    if fault := _FAULT.search(text):
        if fault[1] == "no result":
            raise InputError(
                f"the formula in cell {fault[2]} was saved without its result",
                "Open the workbook in a spreadsheet program and save it again.",
            )
        raise InputError(f"cell {fault[2]} holds the error {quoted(fault[1])}", "Correct the cell.")


def _refuse_other_kinds(data: bytes) -> None:
    if data.startswith(COMPOUND_FILE):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError("the workbook is protected by a password", "Save a copy without the password.")
        raise InputError("the file is in an old Office format, such as .xls", SAVE_AS)
    if b"application/vnd.oasis.opendocument" in data[:200]:
        raise InputError("the file is an OpenDocument file, such as .ods", SAVE_AS)
    if data.count(b"PK\x01\x02") > _MAX_PARTS:
        raise InputError(f"the zip archive has more than the limit of {_MAX_PARTS:,} parts", SAVE_AS)


@contextmanager
def _as_bad_input() -> Iterator[None]:
    """Blame the file for any exception of the block, other than one of gearcert's own errors.

    openpyxl, zipfile and the XML parsers raise nearly every kind of exception for a damaged file. `check_openpyxl` has
    already ruled out that the library is at fault.
    """
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        for candidate in (error, error.__cause__):
            if isinstance(candidate, GearcertError):
                raise candidate from None
        raise InputError("the workbook is damaged or cut off", "Save or copy it again.") from error


@cache
def check_openpyxl() -> None:
    """Raise `SiteError` unless the installed openpyxl reads the built-in sample correctly, with every guard on."""
    from gearcert.readers.formats.excel.sample_workbook import SAMPLE_SHEETS, sample_workbook

    with OPENPYXL.blamed_for_errors():
        if [(name, list(rows)) for name, rows in _read_worksheets(sample_workbook())] != SAMPLE_SHEETS:
            raise OPENPYXL.error("it misreads a built-in sample")


def _read_worksheets(data: bytes) -> Iterator[tuple[str, Iterator[list[str]]]]:
    from gearcert.readers.formats.excel.openpyxl_reader import open_worksheets

    with _as_bad_input():
        sheets = open_worksheets(data)
    for sheet, survey in sheets:
        yield sheet.title, _rows(sheet, survey)


def _rows(sheet: Any, survey: "Survey") -> Iterator[list[str]]:
    from openpyxl.utils import get_column_letter

    if not survey.rows:
        return
    with _as_bad_input():
        rows = sheet.iter_rows(min_row=1, max_row=survey.rows, min_col=1, max_col=survey.columns)
        for row, cells in enumerate(rows, 1):
            texts = [_cell_text(cell) for cell in cells]
            if survey.uncalculated:
                for column in range(1, len(texts) + 1):
                    if (row, column) in survey.uncalculated:
                        texts[column - 1] = f"<no result in {get_column_letter(column)}{row}>"
            while texts and not texts[-1]:
                texts.pop()
            yield texts


def _cell_text(cell: Any) -> str:
    value = cell.value
    if cell.data_type == "e":
        return f"<#{str(value or '').strip('#<>')[:20] or 'ERROR'} in {cell.coordinate}>"
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return _number_text(value, cell)
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return str(value)
    return str(value).replace("_x000D_", "").strip()


def _number_text(value: float, cell: Any) -> str:
    if not abs(value) < 1e15:
        return NumberText(f"{value:.14E}")  # a spreadsheet keeps no more digits, and this form shows the loss
    if value != int(value):
        text = repr(value)
        return NumberText(format(Decimal(text), "f") if "e" in text else text)
    try:
        number_format = cell.number_format
    except IndexError:  # the stylesheet lacks the cell's style
        number_format = "General"
    return padded_text(int(value), number_format) or NumberText(int(value))


def padded_text(value: int, number_format: str) -> str | None:
    """Return a whole number as a format such as `"SN-"0000` shows it, or None for any other kind of format."""
    padded = _PADDED.fullmatch(number_format)
    if value < 0 or not padded:
        return None
    return re.sub(r'["\\]', "", padded[1]) + str(value).zfill(len(padded[2]))
