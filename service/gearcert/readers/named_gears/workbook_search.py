"""The search of a workbook for gears, as far as its archive can be unpacked.

A cut-off archive has lost its directory, and cut-off XML cannot be parsed. So the parts are found by their own headers,
and the cells by patterns.
"""

import html
import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from gearcert.readers import limits
from gearcert.readers.formats.excel.workbook import padded_text
from gearcert.readers.formats.excel.xlsx import ZIP
from gearcert.readers.named_gears.clues import Clues
from gearcert.readers.named_gears.labels import TIME_KEYS
from gearcert.readers.named_gears.text_search import TextSearch, search_text
from gearcert.readers.profile import Profile

_HEADER = struct.Struct("<8xH8xI4xHH")
"""A part's header gives its method of compression, its packed size, and the lengths of its name and extra field."""
_MAX_PARTS = 2_000
_BLOCK = 1 << 17
_STRINGS_BYTES = 16 * 2**20
_OTHER_PART_BYTES = 4 * 2**20
_MAX_STRINGS = 200_000
_MAX_CELLS = 50_000
"""Beyond this many cells only the serial's column is read. Blocks with a serial's label may take as many again."""
_LOST_TEXT = "text"

_PREFIX = re.compile(rb"(</?)\w{1,10}:")
_TEXT = re.compile(rb"<t(?: [^<>]*+)?>([^<]*+)")
_CELL = re.compile(rb"<c(?=[ >])([^<>]*+)(?<!/)>((?:[^<]++|<(?!/?c[ >]))*+)")
_ATTRIBUTE = re.compile(rb"""\b([rst])=["']([A-Za-z]*+)([0-9]*+)""")
_VALUE = re.compile(rb"<v(?: [^<>]*+)?>([^<]*+)<")
_TEXT_CELL = re.compile(rb"""t=["'](?:s["'][^<>]{0,99}+><v>([0-9]{1,9})|(?:str|inlineStr)["'])""")
_NUMBER_FORMAT = re.compile(rb'<numFmt (?=[^<>]{0,400}?numFmtId="([0-9]+)")[^<>]{0,400}?formatCode="([^"<]*+)"')
_STYLE = re.compile(rb'<xf [^<>]{0,400}?numFmtId="([0-9]+)"')
_DAY_ZERO = datetime(1899, 12, 30)  # noqa: DTZ001


@dataclass(frozen=True)
class _Part:
    name: str
    method: int
    data: memoryview


def search_archive(content: bytes, profile: Profile, clues: Clues) -> None:
    if b"PK\x05\x06" not in content[-66_000:]:
        clues.is_complete = False
    _ArchiveSearch(list(_parts(content)), profile, clues).search()


def _parts(content: bytes) -> Iterator[_Part]:
    start = 0
    for _ in range(_MAX_PARTS):
        start = content.find(ZIP, start)
        if start < 0 or start + _HEADER.size > len(content):
            return
        method, size, name_length, extra_length = _HEADER.unpack_from(content, start)
        name = content[start + _HEADER.size : start + _HEADER.size + min(name_length, 300)]
        data = memoryview(content)[start + _HEADER.size + name_length + extra_length :]
        yield _Part(name.decode("latin-1").lower(), method, data[:size] if size and not method else data)
        start += len(ZIP)


class _ArchiveSearch:
    """The search of an archive's parts, which share one limit on what is unpacked."""

    def __init__(self, parts: list[_Part], profile: Profile, clues: Clues) -> None:
        self._parts = parts
        self._profile = profile
        self._clues = clues
        self._text = TextSearch(profile, clues)
        self._unpacked = self._cells = 0
        self._strings: list[str] = []
        self._formats: list[str] = []
        self._counts_from_1900 = False

    def search(self) -> None:
        strings = _without_prefixes(self._whole("sharedstrings.xml", _STRINGS_BYTES)).split(b"</si>", _MAX_STRINGS)
        self._strings = [_text_in(string) for string in strings[:-1]]
        styles = _without_prefixes(self._whole("styles.xml", _OTHER_PART_BYTES))
        codes = dict(_NUMBER_FORMAT.findall(styles))
        self._formats = [_unescaped(codes.get(code, b"")) for code in _STYLE.findall(styles.partition(b"<cellXfs")[2])]
        workbook = self._whole("workbook.xml", _OTHER_PART_BYTES)
        self._counts_from_1900 = bool(workbook) and not re.search(rb"""date1904=["'](?:1|true)""", workbook)

        sheets = [part for part in self._parts if re.search(r"worksheets/[^/]+\.xml$", part.name)]
        for part in sheets:
            self._search_sheet(part)
        if not sheets:
            self._search_other_kinds()
        if not sheets or not self._clues.is_complete:
            self._clues.is_complete = False
            self._clues.has_unsearched_text |= bool(self._strings)
            for string in self._strings:
                self._clues.add_text(string)

    def _search_other_kinds(self) -> None:
        """Search an OpenDocument spreadsheet, or text files that were packed together."""
        xml = self._whole("content.xml", _OTHER_PART_BYTES)
        xml = xml.replace(b"</table:table-cell>", b"\t").replace(b"</table:table-row>", b"\n")
        texts = [_unescaped(re.sub(rb"<[^<>]*+>", b"", xml)).encode()]
        for part in self._parts:
            if not part.name.endswith((".xml", ".rels", "/", "mimetype", ".png")) and self._unpacked < _STRINGS_BYTES:
                self._clues.add_text(part.name)
                texts.append(b"".join(self._unpack(part, _OTHER_PART_BYTES)))
        search_text(b"\n".join(texts), self._profile, self._clues)

    def _whole(self, name: str, limit: int) -> bytes:
        part = next((part for part in self._parts if part.name.endswith(name)), None)
        return b"".join(self._unpack(part, limit)) if part else b""

    def _unpack(self, part: _Part, limit: int) -> Iterator[bytes]:
        """Yield a part in small pieces, up to its end, its first damage or the limit."""
        limit = min(self._unpacked + limit, limits.UNPACKED_BYTES)
        unpacker = zlib.decompressobj(-zlib.MAX_WBITS)
        step = 512  # what zlib has unpacked from a piece is lost if that piece is damaged
        for start in range(0, len(part.data), step):
            packed = part.data[start : start + step]
            try:
                piece = unpacker.decompress(packed) if part.method else bytes(packed)
            except zlib.error:
                break
            self._unpacked += max(len(piece), step)
            yield piece
            if unpacker.eof or (not part.method and start + step >= len(part.data)):
                return
            if self._unpacked > limit:
                break
        self._clues.is_complete = False

    def _search_sheet(self, part: _Part) -> None:
        self._text.lines.columns = {}
        xml = bytearray()
        for piece in self._unpack(part, limits.UNPACKED_BYTES * 3 // 4):
            xml += piece
            if len(xml) > _BLOCK:
                end = max(xml.rfind(b"</row>"), xml.rfind(b":row>"))
                end = end + len(b"</row>") - (xml[end] != ord("<")) if end > 0 else len(xml)
                self._search_rows(_without_prefixes(bytes(xml[:end])))
                del xml[:end]
        self._search_rows(_without_prefixes(bytes(xml)))

    def _search_rows(self, xml: bytes) -> None:
        lines = self._text.lines
        if self._cells >= 2 * _MAX_CELLS and not lines.columns:
            self._clues.is_complete = False
            return
        indexes = set(_TEXT_CELL.findall(xml))
        if not indexes and not lines.columns:
            return
        if self._cells < _MAX_CELLS or (self._cells < 2 * _MAX_CELLS and self._has_serial_label(xml, indexes)):
            for row in xml.split(b"</row>"):
                if lines.columns or _TEXT_CELL.search(row):
                    self._search_row(row)
            return
        self._clues.is_complete = False
        self._clues.doubt_the_part()
        for index in (index for index, key in lines.columns.items() if key == "serial"):
            pattern = rb'<c r="%b[0-9]+"([^<>]*+)(?<!/)>((?:<f[^<>]*+>[^<]*+(?:</f>)?|<is>)?<[vt][^<>]*+>[^<]*+<)'
            for attributes, content in set(re.findall(pattern % _letters(index), xml)):
                if self._cells < 3 * _MAX_CELLS:
                    self._clues.add("serial", self._cell(attributes, content)[1])

    def _has_serial_label(self, xml: bytes, indexes: set[bytes]) -> bool:
        labels = self._text.lines.labels
        if b"" in indexes and any(map(xml.lower().__contains__, labels.serial_stems)):
            return True
        return any(labels.serial_pattern.fullmatch(self._string(index).strip(":. ")) for index in indexes if index)

    def _search_row(self, xml: bytes) -> None:
        lines = self._text.lines
        cells: list[str] = []
        self._cells += 1
        for attributes, content in _CELL.findall(xml)[: limits.COLUMNS]:
            column, text = self._cell(attributes, content)
            cells += [""] * (min(column, limits.COLUMNS) - len(cells))
            label = next(filter(None, reversed(cells)), "")
            key = lines.columns.get(len(cells)) or lines.labels.key_of(label)
            cells.append(self._as_time(text) if key in TIME_KEYS else text)
        line = "\t".join(cells)
        self._text.add_block(f"{line}\n".encode(errors="replace"))

    def _cell(self, attributes: bytes, content: bytes) -> tuple[int, str]:
        """Return a cell's column, counted from 0, and its text."""
        self._cells += 1
        stated = {name: (letters, digits) for name, letters, digits in _ATTRIBUTE.findall(attributes)}
        column = 0
        for letter in stated.get(b"r", (b"",))[0][:3].upper():
            column = 26 * column + letter - ord("A") + 1
        kind = stated.get(b"t", (b"n",))[0]
        value = found[1] if (found := _VALUE.search(content)) else b""
        if kind == b"s":
            text = self._string(value)
        elif kind == b"inlineStr":
            text = _text_in(content)
        else:
            text = _unescaped(value)
            if kind == b"n" and (whole := re.fullmatch(r"([0-9]{1,15})(?:\.0*)?", text)):
                style = int(stated.get(b"s", (b"", b""))[1][:9] or 0)
                padded = padded_text(int(whole[1]), self._formats[style]) if style < len(self._formats) else None
                text = padded or whole[1]
        return column - 1, text

    def _string(self, index: bytes) -> str:
        if index.isdigit() and len(index) < 10 and int(index) < len(self._strings):
            return self._strings[int(index)]
        self._clues.is_complete = False
        return _LOST_TEXT

    def _as_time(self, text: str) -> str:
        """Return a cell that counts days as a date, a time of day or both. Any other text stays as it is."""
        if not self._counts_from_1900 or not re.fullmatch(r"(?:0|[2-9][0-9]{4})(?:\.[0-9]+)?", text):
            return text
        moment = _DAY_ZERO + timedelta(seconds=round(float(text) * 86_400))
        if text.startswith("0"):
            return moment.time().isoformat()
        return moment.isoformat(" ") if "." in text else moment.date().isoformat()


def _letters(column: int) -> bytes:
    first, last = divmod(column, 26)
    return bytes([ord("A") + first - 1] * bool(first) + [ord("A") + last])


def _without_prefixes(xml: bytes) -> bytes:
    """Return XML without the namespace prefix that some writers put before every element."""
    return _PREFIX.sub(rb"\1", xml) if re.search(rb"<\w+:(?:row|sst|styleSheet)\b", xml[:4000]) else xml


def _text_in(xml: bytes) -> str:
    """Return the text of a string's runs, without any phonetic reading. Its lines become fields side by side."""
    text = _unescaped(b"".join(_TEXT.findall(xml.partition(b"<rPh")[0])))
    return text if text.isprintable() else re.sub(r"\s*[\r\n\t]\s*", "  ", text)


def _unescaped(xml: bytes) -> str:
    return html.unescape(xml.decode(errors="replace")).replace("_x000D_", "").strip()
