"""The measuring of a workbook's parts, before openpyxl may build them in memory."""

import copy
from contextlib import suppress
from dataclasses import dataclass, field
from io import BytesIO
from typing import IO, Any
from xml.parsers import expat
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from openpyxl.utils import column_index_from_string, get_column_letter

from gearcert.common.errors import InputError
from gearcert.readers import limits
from gearcert.readers.formats.excel.stylesheet import STYLESHEET, number_formats_only

_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main "
_ROW, _CELL, _VALUE, _FORMULA, _INLINE, _STRING = (_MAIN + tag for tag in ("row", "c", "v", "f", "is", "si"))
# openpyxl drops each row and shared string once it is read, and keeps all other elements.
_MAX_KEPT_ELEMENTS = 300_000
_MAX_ELEMENTS_IN_A_ROW = 70_000
_MAX_FAULTY_STYLESHEET_BYTES = 4 * 2**20
_CHUNK = 1 << 18
_SMALLER = "Save only the sheets and cells that are needed, or save them as CSV."


@dataclass
class Survey:
    """What a part really holds, whatever it declares. Rows and columns count up to the last that has content."""

    size: int = 0
    rows: int = 0
    columns: int = 0
    uncalculated: set[tuple[int, int]] = field(default_factory=set)
    """This holds the row and column of each formula that was saved without its result."""


class MeasuredArchive(ZipFile):
    """A zip archive that checks each part against the limits before it opens it."""

    def __init__(self, data: bytes) -> None:
        super().__init__(BytesIO(data))
        self._surveys: dict[str, Survey] = {}
        self._unpacked = 0
        self._plain_stylesheet: bytes | None = None

    def open(self, name: str | ZipInfo, *args: Any, **options: Any) -> IO[bytes]:
        if name == STYLESHEET and self._plain_stylesheet is not None:
            return BytesIO(self._plain_stylesheet)
        self.survey(name if isinstance(name, str) else name.filename)
        return super().open(name, *args, **options)

    def simplify_stylesheet(self) -> None:
        """From now on, give out a stylesheet that has only the number formats of the real one."""
        if STYLESHEET in self.namelist():
            with suppress(expat.ExpatError):
                self.survey(STYLESHEET)
            if self.getinfo(STYLESHEET).file_size > _MAX_FAULTY_STYLESHEET_BYTES:
                raise BadZipFile(STYLESHEET)
            with super().open(STYLESHEET) as part:
                self._plain_stylesheet = number_formats_only(part.read())

    def survey(self, name: str) -> Survey:
        """Return what a part holds, or raise `InputError` if that is over a limit. Each part is surveyed once."""
        if name not in self._surveys:
            info = self.getinfo(name)
            self._measure(info)
            with super().open(info) as part:
                self._surveys[name] = _Surveyor(info.file_size).read(part)
        return self._surveys[name]

    def _measure(self, info: ZipInfo) -> None:
        """Unpack a part in small chunks, to count its true size against the limit and the size that it declares."""
        if info.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            raise BadZipFile(info.filename)
        # zipfile stops at the declared size, but only after it has unpacked up to a gigabyte in one call.
        unpacked_before = self._unpacked
        endless = copy.copy(info)
        endless.file_size = 2 * limits.UNPACKED_BYTES
        with super().open(endless) as part:
            while chunk := part.read(_CHUNK):
                self._unpacked += len(chunk)
                if self._unpacked > limits.UNPACKED_BYTES:
                    raise InputError(
                        f"the workbook unpacks to more than the limit of {limits.UNPACKED_BYTES // 2**20} MB", _SMALLER
                    )
        if self._unpacked - unpacked_before != info.file_size:
            raise BadZipFile(info.filename)


class _Surveyor:
    """A single pass over a part's XML, in constant memory."""

    def __init__(self, size: int) -> None:
        self._survey = Survey(size)
        self._row = self._column = self._kept_elements = self._elements_in_row = self._strings = self._elements_seen = 0
        self._in_row_or_string = self._awaits_result = self._is_text = False

    def read(self, part: IO[bytes]) -> Survey:
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        self._parser = parser
        chunks_without_elements = 0
        while chunk := part.read(_CHUNK):
            seen_before = self._elements_seen
            parser.Parse(chunk)
            chunks_without_elements = chunks_without_elements + 1 if seen_before == self._elements_seen else 0
            if chunks_without_elements > 4:
                raise InputError("the workbook holds a text of more than 1 MB", _SMALLER)
        parser.Parse(b"", True)
        return self._survey

    def _refuse_doctype(self, *_: object) -> None:
        raise BadZipFile("no spreadsheet writes a document type")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._elements_seen += 1
        if not self._in_row_or_string:
            self._start_outside(tag, attributes)
            return
        self._elements_in_row += 1
        if self._elements_in_row > _MAX_ELEMENTS_IN_A_ROW:
            raise InputError(f"a row has more than the limit of {limits.COLUMNS} columns", _SMALLER)
        if tag == _CELL:
            letters = attributes.get("r", "").rstrip("0123456789")
            self._column = column_index_from_string(letters) if letters else self._column + 1
            self._is_text = attributes.get("t") == "str"
        elif tag in (_VALUE, _INLINE, _FORMULA):
            self._note_content()
            if tag == _FORMULA:
                self._awaits_result = True
            elif self._awaits_result and (self._is_text or tag == _INLINE):
                self._awaits_result = False  # the result may be an empty text
            elif self._awaits_result:
                self._parser.CharacterDataHandler = self._note_result

    def _start_outside(self, tag: str, attributes: dict[str, str]) -> None:
        self._in_row_or_string = tag in (_ROW, _STRING)
        self._elements_in_row = 0
        if tag == _ROW:
            row = int(float(attributes.get("r", self._row + 1)))
            if row <= self._row:
                raise BadZipFile("openpyxl would skip a row that is out of order")
            if row > limits.SHEET_ROWS:
                raise InputError(f"a sheet has more than the limit of {limits.SHEET_ROWS:,} rows", _SMALLER)
            self._row = row
            self._column = 0
        elif tag == _STRING:
            self._strings += 1
        else:
            self._kept_elements += 1
        if self._kept_elements > _MAX_KEPT_ELEMENTS or self._strings > limits.SAMPLES:
            raise InputError("the workbook has more formats, names or texts than gearcert reads", _SMALLER)

    def _note_content(self) -> None:
        self._survey.rows = self._row
        if self._column > self._survey.columns:
            self._survey.columns = self._column
            if self._column > limits.COLUMNS:
                raise InputError(
                    f"cell {get_column_letter(self._column)}{self._row} is past the limit of {limits.COLUMNS} columns",
                    _SMALLER,
                )

    def _note_result(self, _: str) -> None:
        self._awaits_result = False

    def _end(self, tag: str) -> None:
        if tag == _VALUE:
            self._parser.CharacterDataHandler = None
        elif tag == _CELL and self._awaits_result:
            self._awaits_result = False
            self._survey.uncalculated.add((self._row, self._column))
            if len(self._survey.uncalculated) > _MAX_KEPT_ELEMENTS:
                raise InputError("the formulas were saved without results", "Open the workbook and save it again.")
        elif tag in (_ROW, _STRING):
            self._in_row_or_string = False
