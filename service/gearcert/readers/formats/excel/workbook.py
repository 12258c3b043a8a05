"""A workbook's sheets as rows of text. openpyxl is imported only when one is opened."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from io import BytesIO
from typing import TYPE_CHECKING, Any

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.readers import limits
from gearcert.readers.formats.excel.xlsx import COMPOUND_FILE

if TYPE_CHECKING:
    from gearcert.readers.formats.excel.workbook_archive import Survey

_SAVE_AS = "Save it as .xlsx or CSV."
_MOST_PARTS = 20_000
_MOST_CELLS = 40_000_000
_FAULT = re.compile(r"<(no result|#[^<>]{1,20}) in ([A-Z]+[0-9]+)>")
_PADDED = re.compile(r'((?:"[^"]*"|\\.)*)(0{2,30})')


class NumberText(str):
    """The text of a numeric cell. Its point is a decimal point, whatever the workbook's language."""

    __slots__ = ()


def worksheets(data: bytes) -> Iterator[tuple[str, Iterator[list[str]]]]:
    """Each sheet's name and rows, from row 1 and column A, without the empty cells that end a row.

    An error reads like `<#N/A in B7>`, and a formula saved without its result like `<no result in B7>`:
    pass each text that you use to `check_cell`.
    """
    limits.check_file_size(len(data))
    _refuse_other_kinds(data)
    with _as_bad_input():
        sheets = _open(data)
    for sheet, survey in sheets:
        yield sheet.title, _rows(sheet, survey)


def check_cell(text: str) -> None:
    """Refuse the text of a cell that has no value to give."""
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
        raise InputError("the file is in an old Office format, such as .xls", _SAVE_AS)
    if b"application/vnd.oasis.opendocument" in data[:200]:
        raise InputError("the file is an OpenDocument file, such as .ods", _SAVE_AS)
    if data.count(b"PK\x01\x02") > _MOST_PARTS:
        raise InputError(f"the zip archive has more than the limit of {_MOST_PARTS:,} parts", _SAVE_AS)


@contextmanager
def _as_bad_input() -> Iterator[None]:
    """openpyxl, zipfile and the XML parsers raise nearly every kind of exception for a damaged file."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        for found in (error, error.__cause__):
            if isinstance(found, InputError):
                raise found from None
        raise InputError("the workbook is damaged or cut off", "Save or copy it again.") from error


def _open(data: bytes) -> list[tuple[Any, "Survey"]]:
    from openpyxl.reader.excel import ExcelReader

    from gearcert.readers.formats.excel.workbook_archive import MeasuredArchive

    archive = MeasuredArchive(data)
    names = archive.namelist()
    if "xl/workbook.bin" in names:
        raise InputError("the file is a binary workbook (.xlsb)", _SAVE_AS)
    if not any(name.startswith("xl/") for name in names):
        raise InputError("the file is a zip archive, and no workbook", "Unpack it, or export as .xlsx or CSV.")

    reader: Any = ExcelReader(BytesIO(data), read_only=True, data_only=True, keep_links=False)
    reader.archive = archive
    reader.read_chartsheet = lambda *_: None
    with warnings.catch_warnings(action="ignore"):
        reader.read_manifest()
        reader.read_workbook()
        if len(reader.parser.sheets) > limits.SHEETS:
            raise InputError(f"the workbook has more than the limit of {limits.SHEETS} sheets", "Save fewer sheets.")
        # A sheet whose part is missing fails here; openpyxl would leave it out without a word.
        parts = [link.target for _, link in reader.parser.find_sheets() if "chartsheet" not in link.Type]
        if not parts:
            raise InputError("the workbook has no worksheet, or is saved as Strict Open XML", _SAVE_AS)
        if len(set(parts)) < len(parts):
            raise ValueError("two sheets share one part")
        surveys = [archive.survey(part) for part in parts]
        if sum(s.rows for s in surveys) > limits.LINES or sum(s.rows * s.columns for s in surveys) > _MOST_CELLS:
            raise InputError(
                f"the sheets span more than the limit of {limits.LINES:,} rows or {_MOST_CELLS:,} cells",
                "Save only the sheets and cells that are needed.",
            )
        reader.read()
    return list(zip(reader.wb.worksheets, surveys, strict=True))


def _rows(sheet: Any, survey: "Survey") -> Iterator[list[str]]:
    from openpyxl.utils import get_column_letter

    if not survey.rows:
        return
    with _as_bad_input():
        for row, cells in enumerate(sheet.iter_rows(1, survey.rows, 1, survey.columns), 1):
            texts = [_text(cell) for cell in cells]
            if survey.uncalculated:
                for column in range(1, len(texts) + 1):
                    if (row, column) in survey.uncalculated:
                        texts[column - 1] = f"<no result in {get_column_letter(column)}{row}>"
            while texts and not texts[-1]:
                texts.pop()
            yield texts


def _text(cell: Any) -> str:
    value = cell.value
    if cell.data_type == "e":
        return f"<#{str(value or '').strip('#<>')[:20] or 'ERROR'} in {cell.coordinate}>"
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return _number(value, cell)
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return str(value)
    return str(value).replace("_x000D_", "").strip()


def _number(value: float, cell: Any) -> str:
    if not abs(value) < 1e15:
        return NumberText(f"{value:.14E}")  # a spreadsheet keeps no more digits, and this form shows the loss
    if value != int(value):
        text = repr(value)
        return NumberText(format(Decimal(text), "f") if "e" in text else text)
    if value >= 0 and (padded := _PADDED.fullmatch(cell.number_format)):
        return re.sub(r'["\\]', "", padded[1]) + str(int(value)).zfill(len(padded[2]))
    return NumberText(int(value))
