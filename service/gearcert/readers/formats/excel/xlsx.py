"""The reader of Excel workbooks, which are recognised by their first bytes."""

from gearcert.readers.sheet import Reader, on_demand

ZIP = b"PK\x03\x04"
COMPOUND_FILE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
SAVE_AS = "Save it as .xlsx or CSV."


def is_workbook(data: bytes) -> bool:
    """Return whether the file may be a workbook. This includes the kinds that `worksheets` refuses, such as .xls."""
    return data.startswith((ZIP, COMPOUND_FILE))


READER = Reader("Excel workbook", is_workbook, on_demand("gearcert.readers.formats.excel.xlsx_file"))
