"""Writes a workbook or a TDMS file past each of their limits into a folder, for size.py."""

import io
import sys
import zipfile
from collections.abc import Iterable
from itertools import repeat
from pathlib import Path

import numpy as np
from nptdms import ChannelObject, RootObject, TdmsWriter
from openpyxl import Workbook

from gearcert.readers import limits


def workbook(path: Path, rows: Iterable[bytes] = (), sheets: int = 1) -> None:
    book, saved = Workbook(), io.BytesIO()
    for _ in range(sheets - 1):
        book.create_sheet()
    book.save(saved)
    with zipfile.ZipFile(saved) as empty, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as filled:
        for name in empty.namelist():
            with filled.open(name, "w") as part:
                if name.endswith("/sheet1.xml"):
                    part.write(b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">')
                    part.write(b"<sheetData>")
                    part.writelines(rows)
                    part.write(b"</sheetData></worksheet>")
                else:
                    part.write(empty.read(name))


def tdms(path: Path, segments: Iterable[list[object]]) -> None:
    with TdmsWriter(path) as writer:
        for objects in segments:
            writer.write_segment(objects)


def channel(name: str, values: int) -> ChannelObject:
    return ChannelObject("Gear", name, np.ones(values, np.int8))


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    workbook(folder / "Unpacked workbook.xlsx", repeat(b"<row>" + b" " * 2**10 + b"</row>", 2**19))
    workbook(folder / "Sheets.xlsx", sheets=limits.SHEETS + 1)
    workbook(folder / "Rows of a sheet.xlsx", repeat(b"<row><c><v>1</v></c></row>", limits.SHEET_ROWS + 1))
    tdms(folder / "TDMS segments.tdms", repeat([channel("Runout", 1)], limits.TDMS_SEGMENTS + 1))
    tdms(folder / "TDMS metadata.tdms", [[RootObject({"Remark": "x" * (limits.TDMS_METADATA_BYTES + 1)})]])
    tdms(folder / "TDMS readings.tdms", [[channel("Centre distance", limits.SAMPLES + 1)]])
    tdms(folder / "TDMS values.tdms", [[channel(str(index), limits.CHANNEL_VALUES // 10) for index in range(11)]])
