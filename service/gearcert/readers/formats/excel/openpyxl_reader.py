"""Opening a workbook with openpyxl, within the limits.

The public `load_workbook` can neither measure a part before it builds it, nor skip chart sheets, nor report a missing
sheet. This module therefore drives the `ExcelReader` behind it, and is the only one that uses openpyxl's internals.
"""

import warnings
from io import BytesIO
from typing import Any
from zipfile import BadZipFile

from openpyxl.reader.excel import ExcelReader

from gearcert.common.errors import GearcertError, InputError
from gearcert.readers import limits
from gearcert.readers.formats.excel.workbook_archive import MeasuredArchive, Survey
from gearcert.readers.formats.excel.xlsx import SAVE_AS
from gearcert.readers.formats.libraries import OPENPYXL

_MAX_CELLS = 40_000_000
_OTHER_DOCUMENTS = {
    "word/document.xml": "a Word document (.docx)",
    "ppt/presentation.xml": "a PowerPoint presentation (.pptx)",
    "Index/Document.iwa": "an Apple iWork document, such as .numbers",
}


class _LockableFile(BytesIO):
    """The file that openpyxl is given. Once it is locked, openpyxl can only read through the measured archive."""

    locked = False

    def read(self, size: int | None = -1, /) -> bytes:
        if self.locked:
            raise OPENPYXL.error("it bypasses the check of a workbook's size")
        return super().read(size)


def open_worksheets(data: bytes) -> list[tuple[Any, Survey]]:
    """Return each of openpyxl's read-only worksheets, with the survey of what it holds."""
    archive = MeasuredArchive(data)
    names = archive.namelist()
    if "xl/workbook.bin" in names:
        raise InputError("the file is a binary workbook (.xlsb)", SAVE_AS)
    for folder, kind in _OTHER_DOCUMENTS.items():
        if "xl/workbook.xml" not in names and any(name.startswith(folder) for name in names):
            raise InputError(
                f"the file is {kind}, which gearcert does not read", "Export the readings as CSV or .xlsx."
            )
    if not any(name.startswith("xl/") for name in names):
        raise InputError("the file is a zip archive, but not a workbook", "Unpack it, or export as .xlsx or CSV.")

    try:
        return _read(data, archive)
    except (GearcertError, MemoryError, BadZipFile):
        raise
    except Exception:  # openpyxl raises nearly any exception for a style or a property that it does not expect
        archive = MeasuredArchive(data)
        archive.simplify_stylesheet()
        return _read(data, archive, skipped=("read_properties", "read_custom", "read_theme"))


def _read(data: bytes, archive: MeasuredArchive, skipped: tuple[str, ...] = ()) -> list[tuple[Any, Survey]]:
    """Open the worksheets, without the `skipped` steps of openpyxl's reader."""
    file = _LockableFile(data)
    reader: Any = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
    file.locked = True
    _replace_attribute(reader, "archive", archive)
    for step in ("read_chartsheet", *skipped):
        _replace_attribute(reader, step, lambda *_: None)
    with warnings.catch_warnings(action="ignore"):
        reader.read_manifest()
        reader.read_workbook()
        surveys = _survey_worksheets(reader.parser, archive)
        reader.read()
    return list(zip(reader.wb.worksheets, surveys, strict=True))


def _replace_attribute(reader: object, name: str, value: object) -> None:
    if not hasattr(reader, name):
        raise OPENPYXL.error(f"its ExcelReader has no {name}")
    setattr(reader, name, value)


def _survey_worksheets(parser: Any, archive: MeasuredArchive) -> list[Survey]:
    """Survey each worksheet that openpyxl's workbook parser lists, and check them together against the limits."""
    if len(parser.sheets) > limits.SHEETS:
        raise InputError(f"the workbook has more than the limit of {limits.SHEETS} sheets", "Save fewer sheets.")
    parts = [link.target for _, link in parser.find_sheets() if "chartsheet" not in link.Type]
    if not parts:
        raise InputError("the workbook has no worksheet, or is saved as Strict Open XML", SAVE_AS)
    if len(set(parts)) < len(parts):
        raise ValueError("two sheets share one part")
    # A sheet whose part is missing fails here, where openpyxl would silently leave it out.
    surveys = [archive.survey(part) for part in parts]
    rows = sum(survey.rows for survey in surveys)
    cells = sum(survey.rows * survey.columns for survey in surveys)
    if rows > limits.LINES or cells > _MAX_CELLS:
        raise InputError(
            f"the sheets span more than the limit of {limits.LINES:,} rows or {_MAX_CELLS:,} cells",
            "Save only the sheets and cells that are needed.",
        )
    return surveys
