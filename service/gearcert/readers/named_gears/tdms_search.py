"""The search of a TDMS file for gears, in its properties and in the channels that are named after a field.

It follows the layout that npTDMS reads, and goes on at the next segment wherever that layout is damaged.
"""

import re
import struct
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from gearcert.readers import limits
from gearcert.readers.named_gears.clues import MAX_GEARS, Clues
from gearcert.readers.named_gears.labels import IDENTITY_KEYS, TIME_KEYS
from gearcert.readers.named_gears.line_search import LineSearch
from gearcert.readers.profile import Profile

_LEAD_IN = 28
_HAS_METADATA = 1 << 1
_NEW_OBJECT_LIST = 1 << 2
_INTERLEAVED = 1 << 5
_BIG_ENDIAN = 1 << 6
_NO_DATA = 0xFFFFFFFF
_AS_BEFORE = 0
_DAQMX_SCALER_SIZES = {0x1269: 20, 0x126A: 17}
_STRING = 0x20
_TIMESTAMP = 0x44
_NUMBERS = dict(zip((1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 0x19, 0x1A, 0x21), "bhiqBHIQfdfdB", strict=True))
_SIZES = {kind: struct.calcsize(code) for kind, code in _NUMBERS.items()} | {_TIMESTAMP: 16, 0x08000C: 8, 0x10000D: 16}
_EPOCH = datetime(1904, 1, 1, tzinfo=UTC)
_MAX_STEPS = 400_000
"""A step is one segment, object, property or value."""
_STRING_PROPERTY = re.compile(rb"\x20\x00\x00\x00([\x01-\xff])\x00\x00\x00")
_DAMAGE = (struct.error, KeyError, ValueError, OverflowError)


@dataclass(frozen=True)
class _Layout:
    """What one channel holds in each chunk of a segment."""

    kind: int
    count: int
    size: int


def search_tdms(content: bytes, profile: Profile, clues: Clues) -> None:
    _TdmsSearch(content, profile, clues).search()


class _TdmsSearch:
    """A single pass over the segments."""

    def __init__(self, content: bytes, profile: Profile, clues: Clues) -> None:
        self._content = content
        self._clues = clues
        self._lines = LineSearch(profile, clues)
        self._own_labels = set(profile.keys.values())
        self._position = self._steps = 0
        self._order = "<"
        self._objects: dict[str, _Layout | None] = {}
        self._layouts: dict[str, _Layout] = {}
        self._named: dict[str, str] = {}
        """This maps the path of each channel that is named after a field to that field."""
        self._seen: set[tuple[str, str]] = set()

    def search(self) -> None:
        content = self._content
        tag = b"TDSh" if content.startswith(b"TDSh") else b"TDSm"
        start = 0
        is_sound = True
        while 0 <= start < len(content) and self._steps < _MAX_STEPS:
            self._steps += 2
            try:
                end = self._search_segment(start, tag)
            except _DAMAGE:
                end = len(content) + 1
            if end > len(content) or not (end == len(content) or content.startswith(tag, end)):
                is_sound = False
                end = content.find(tag, start + 1)
            start = end
        if not is_sound or self._steps >= _MAX_STEPS:
            self._clues.is_complete = False
            self._search_loose_properties()

    def _search_segment(self, start: int, tag: bytes) -> int:
        """Search the segment at `start`, and return where it says that it ends."""
        found, contents = struct.unpack_from("<4sI", self._content, start)
        if found != tag:
            raise ValueError(found)
        self._order = ">" if contents & _BIG_ENDIAN else "<"
        length, metadata_length = struct.unpack_from(f"{self._order}QQ", self._content, start + 12)
        self._position = start + _LEAD_IN
        if contents & _NEW_OBJECT_LIST:
            self._objects = {}
        if contents & _HAS_METADATA:
            for _ in range(self._count()):
                self._search_object()
        end: int = start + _LEAD_IN + (metadata_length if tag == b"TDSh" else length)
        if self._named:
            stop = min(end, len(self._content))
            self._search_data(start + _LEAD_IN + metadata_length, stop, interleaved=bool(contents & _INTERLEAVED))
        return end

    def _search_object(self) -> None:
        path = self._value(_STRING)
        if not path.startswith("/"):
            raise ValueError(path)
        index = self._count()
        if index in _DAQMX_SCALER_SIZES:
            self._position += 16
            scalers = self._count()
            self._position += scalers * _DAQMX_SCALER_SIZES[index]
            widths = self._count()
            self._position += 4 * widths
        elif index not in (_NO_DATA, _AS_BEFORE):
            kind, _, count = self._unpack("IIQ")
            self._layouts[path] = _Layout(
                kind, count, self._unpack("Q")[0] if kind == _STRING else count * _SIZES[kind]
            )
        self._objects[path] = None if index == _NO_DATA else self._layouts.get(path)
        is_channel = "'/'" in path
        if is_channel and (key := self._lines.labels.key_of(path.rpartition("'/'")[2][:-1])):
            if key in IDENTITY_KEYS:
                self._named[path] = key
            elif key != "time":
                self._clues.is_complete = False
        if not is_channel:
            self._clues.add_text(path)
        for _ in range(self._count()):
            name = self._value(_STRING)
            self._add_property(name, self._value(self._count()), of_a_channel=is_channel)

    def _add_property(self, name: str, value: str, *, of_a_channel: bool = False) -> None:
        if (name, value) in self._seen:
            return
        self._seen.add((name, value))
        key = "measured_at" if name == "wf_start_time" and value > "1971" else self._lines.labels.key_of(name)
        if key == "serial" and of_a_channel and name not in self._own_labels:
            self._clues.add_text(value)  # it may be the probe's
        elif key:
            self._clues.add(key, value)
        if key not in ("serial", *TIME_KEYS) and not name.startswith(("NI_", "wf_")) and self._steps < _MAX_STEPS:
            self._steps += 10 + len(value) // 2
            self._lines.add_text(
                value if name.casefold() in ("description", "notes", "comment") else f"{name}: {value}"
            )

    def _search_data(self, start: int, stop: int, *, interleaved: bool) -> None:
        layouts = {path: layout for path, layout in self._objects.items() if layout and layout.size}
        self._steps += len(self._objects)
        interleaved = interleaved and all(layout.kind != _STRING for layout in layouts.values())
        sizes = [_SIZES[layout.kind] if interleaved else layout.size for layout in layouts.values()]
        chunk_size = sum(sizes)
        for (path, layout), size in zip(layouts.items(), sizes, strict=True):
            if path in self._named:
                data = dict.fromkeys(
                    self._content[chunk : chunk + size] for chunk in range(start, stop, chunk_size)[: limits.SAMPLES]
                )
                self._steps += max(0, stop - start) // chunk_size // 10
                for values in data:
                    if self._steps < _MAX_STEPS:
                        self._add_values(self._named[path], layout, values)
            start += size

    def _add_values(self, key: str, layout: _Layout, data: bytes) -> None:
        """Add the distinct values that a channel holds in one chunk."""
        texts: list[str] = []
        if layout.kind == _STRING:
            count = min(layout.count, limits.SAMPLES)
            ends = struct.unpack_from(f"{self._order}{count}I", data)
            strings = data[4 * layout.count :]
            pieces = zip((0, *ends), ends, strict=False)
            distinct = dict.fromkeys(strings[start : min(end, start + 400)] for start, end in pieces)
            texts = [string.decode(errors="replace") for string in list(distinct)[:MAX_GEARS]]
        elif layout.kind in _NUMBERS:
            count = min(len(data) // _SIZES[layout.kind], limits.SAMPLES)
            numbers = dict.fromkeys(struct.unpack_from(f"{self._order}{count}{_NUMBERS[layout.kind]}", data))
            texts = [f"{number:.15g}" for number in list(numbers)[:MAX_GEARS]]
        self._steps += 1 + 3 * len(texts) + layout.count // 10
        for text in texts:
            if (key, text) not in self._seen:
                self._seen.add((key, text))
                self._clues.add(key, text)

    def _search_loose_properties(self) -> None:
        """Search for text properties by their own bytes, since the layout around them is lost."""
        content = self._content
        self._steps = _MAX_STEPS // 2
        for count, found in enumerate(_STRING_PROPERTY.finditer(content)):
            if count > 2 * MAX_GEARS:
                return
            name = content[max(0, found.start() - 80) : found.start()].rpartition(b"\x00")[2].decode(errors="replace")
            value = content[found.end() : found.end() + found[1][0]]
            if name and len(value) == found[1][0]:
                self._add_property(name, value.decode(errors="replace"))

    def _unpack(self, codes: str) -> tuple[int, ...]:
        values = struct.unpack_from(self._order + codes, self._content, self._position)
        self._position += struct.calcsize(self._order + codes)
        return values

    def _count(self) -> int:
        return self._unpack("I")[0]

    def _value(self, kind: int) -> str:
        """Read one value of the given type, and return it as text."""
        self._steps += 1
        if self._steps > _MAX_STEPS:
            raise ValueError(self._steps)
        if kind == _STRING:
            length = self._count()
            start = self._position
            self._position += length
            if self._position > len(self._content):
                raise ValueError(length)
            return self._content[start : start + min(length, limits.LINE_LENGTH)].decode(errors="replace")
        if kind == _TIMESTAMP:
            fraction, seconds = self._unpack("Qq") if self._order == "<" else self._unpack("qQ")[::-1]
            return (_EPOCH + timedelta(seconds=seconds, microseconds=fraction * 10**6 >> 64)).isoformat()
        if kind in _NUMBERS:
            (number,) = self._unpack(_NUMBERS[kind])
            return str(number) if isinstance(number, int) else f"{number:.15g}"
        self._position += _SIZES[kind]
        return ""
