"""The search of text for gears. Rows of readings are passed over in bulk, so that a long file costs little."""

import codecs
import math
import re
from collections.abc import Iterator

from gearcert.readers import limits
from gearcert.readers.formats.klingelnberg.header import parse_coded_line
from gearcert.readers.formats.klingelnberg.sheets import entries_of
from gearcert.readers.formats.labview import lvm
from gearcert.readers.formats.labview.lvm_file import unescaped
from gearcert.readers.named_gears.clues import MAX_GEARS, Clues
from gearcert.readers.named_gears.labels import Labels
from gearcert.readers.named_gears.line_search import LineSearch
from gearcert.readers.parsing.decoding import marked_encoding
from gearcert.readers.profile import Profile

_BLOCK = 1 << 17
_OF_NUMBERS = b"0123456789+-."
_OF_PLAIN_ROWS = _OF_NUMBERS + b'eE,;:| \t\n"'
_CONTROLS = bytes(byte for byte in range(1, 32) if byte != ord("\t"))
_AS_LINE_ENDS = bytes.maketrans(_CONTROLS, b"\n" * len(_CONTROLS))
_LINE_COST = 30
_EFFORT = 600_000
"""This limits the search of all lines. A line costs its length and `_LINE_COST`."""
_FURTHER_EFFORT = 60 * MAX_GEARS
"""This limits the search of the lines that may have a serial's label, once `_EFFORT` is spent."""
_SHORT_LABELS = (b"\nsn,", b"\nsn;", b"\nsn:", b"\nsn\t")
_CODED_LINE = re.compile(rb"\n[ \t]*+[0-9]{1,2}[ \t]*+:[^\n]{0,400}")
_LVM_LAYOUT = re.compile(r"(?:Writer_|Reader_|Channels|Samples|X0|Delta_X|[XY]_(?:Unit|Dim|Col))")


def search_text(content: bytes, profile: Profile, clues: Clues) -> None:
    search = TextSearch(profile, clues, is_lvm=lvm.READER.recognises(content))
    for block in _blocks(content, profile.encoding):
        search.add_block(block)


def search_klingelnberg(content: bytes, profile: Profile, clues: Clues) -> None:
    """Search the coded header lines of an .mka or .mew file."""
    labels = Labels(profile)
    lines = (line for block in _blocks(content, profile.encoding) for line in _CODED_LINE.findall(b"\n" + block))
    for count, line in enumerate(lines):
        if count > MAX_GEARS:
            clues.is_complete = False
            return
        coded_line = parse_coded_line(_decoded(line).strip(), 0)
        if coded_line is None:
            continue
        for entry in entries_of(coded_line, math.nan, profile):
            key = labels.key_of(entry.label)
            if key:
                clues.add(key, entry.value)
            elif labels.key_of(coded_line.label) == "serial":
                clues.add_possible_serial(entry.value)
            if entry.label.startswith(("Code", "part")):
                clues.add_text(entry.value)


class TextSearch:
    """The search of one text, which is given in blocks of whole lines."""

    def __init__(self, profile: Profile, clues: Clues, *, is_lvm: bool = False) -> None:
        self.lines = LineSearch(profile, clues)
        self._clues = clues
        self._is_lvm = is_lvm
        self._effort = 0
        self._rows = 0
        self._is_row: dict[bytes, bool] = {}

    def add_block(self, block: bytes) -> None:
        if not self.lines.columns and self._effort and not block.translate(None, _OF_PLAIN_ROWS):
            return
        self._rows += block.count(b"\n")
        if self._effort > _EFFORT or self._rows > limits.LINES:
            self._add_serial_lines(block)
            return
        lines = block.split(b"\n")
        # Lines that differ only in their numbers are of one kind, so one of them is examined for all.
        shapes = block.translate(None, _OF_NUMBERS).split(b"\n")
        texts = {shape for shape, line in dict(zip(shapes, lines, strict=True)).items() if not self._row(shape, line)}
        start = 0
        for index in [index for index, shape in enumerate(shapes) if shape in texts] if texts else ():
            self._add_rows(lines[start:index])
            start = index + 1
            if self._effort > _EFFORT:
                self._add_serial_lines(b"\n".join(lines[index:]))
                return
            if index == len(lines) - 1:
                self._doubt_last_line(lines[index])
            self._add_line(lines[index])
        self._add_rows(lines[start:])

    def _row(self, shape: bytes, line: bytes) -> bool:
        """Return whether the lines of this shape are rows of readings."""
        if len(line) <= limits.LINE_LENGTH and not shape.translate(None, _OF_PLAIN_ROWS):
            return True
        if shape not in self._is_row:
            if self._effort > _EFFORT:
                return False
            self._effort += _LINE_COST + len(line)
            self._is_row[shape] = self.lines.is_row(_decoded(line[: limits.LINE_LENGTH]))
        return self._is_row[shape]

    def _add_rows(self, rows: list[bytes]) -> None:
        if not self.lines.columns:
            rows = rows[:2]
        if rows := list(filter(None, rows)):
            self.lines.add_rows(_decoded(b"\n".join(rows)).split("\n"))

    def _add_line(self, line: bytes) -> None:
        self._effort += _LINE_COST + len(line)
        text = _decoded(line)
        if self._is_lvm and _LVM_LAYOUT.match(text):
            return
        if self._is_lvm and "\\" in text:
            self.lines.add_text(unescaped(text.replace("\t", "\n")))
        elif len(text) <= 1000:
            self.lines.add_line(text)
        else:
            self.lines.add_line(text[: limits.LINE_LENGTH])
            for piece in re.findall(r".{1,900}(?:[,;\t]|$)|.{900}", text[limits.LINE_LENGTH - 400 :]):
                self.lines.add_text(piece)

    def _doubt_last_line(self, line: bytes) -> None:
        """Trust neither a part nor a time in a line without its end, since it may be cut off."""
        label = re.split(r"[,;\t|:=]", _decoded(line[:200]), maxsplit=1)[0]
        key = self.lines.labels.key_of(label)
        if key == "part":
            self._clues.doubt_the_part()
        elif key:
            self._clues.is_complete = False

    def _add_serial_lines(self, block: bytes) -> None:
        """Search only the lines that may have a serial's label. This is for a file with too much text."""
        self._clues.is_complete = False
        self._clues.doubt_the_part()
        self.lines.columns = {}
        lower = block.lower()
        for stem in (*self.lines.labels.serial_stems, *_SHORT_LABELS):
            end = 0
            while self._effort < _EFFORT + _FURTHER_EFFORT and (found := lower.find(stem, end)) >= 0:
                start = max(lower.rfind(b"\n", max(0, found - 100), found + 1) + 1, found - 100)
                line = block[start : found + 300].partition(b"\n")[0]
                end = max(start + len(line), found + 1)
                self._add_line(line)


def _blocks(content: bytes, stated_encoding: str | None) -> Iterator[bytes]:
    """Yield the text in blocks of whole lines, in an encoding that includes ASCII, and with plain line ends."""
    encoding = marked_encoding(content)
    if encoding is None and stated_encoding and b"Serial".decode(stated_encoding, "replace") == "Serial":
        encoding = stated_encoding
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace") if encoding else None
    rest = b""
    for start in range(0, len(content), _BLOCK):
        block = content[start : start + _BLOCK]
        if decoder:
            block = decoder.decode(block).encode(errors="replace")
        block = rest + block.replace(b"\r\n", b"\n").translate(_AS_LINE_ENDS, b"\x00")
        end = block.rfind(b"\n") + 1 or (len(block) if len(block) > _BLOCK else 0)
        rest = block[end:]
        yield block[:end]
    yield rest


def _decoded(text: bytes) -> str:
    try:
        return text.decode().replace("\ufeff", "").replace("\u200b", "")
    except UnicodeError:
        return text.decode("cp1252", errors="replace")
