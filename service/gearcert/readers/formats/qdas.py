"""The reader of the Q-DAS ASCII transfer format: a .dfq, or a .dfd followed by its .dfx."""

import hashlib
import re
from dataclasses import dataclass, field

from gearcert.common.errors import InputError
from gearcert.readers import limits
from gearcert.readers.parsing.decoding import first_characters

Fields = dict[str, str]

LONGEST = {"K0006": 14, "K0014": 40, "K0053": 20, "K1001": 30, "K1004": 20}
"""Importers cut a longer value of these keys."""
CATALOGUES = {"K0007": "K4252", "K0008": "K4092", "K0010": "K4063", "K0012": "K4073"}
"""Cavity, operator, machine and gauge are numbers. Each key maps to the one that gives a number its name."""
NO_VALUE = ("255", "256")

_KEY_LINE = re.compile(r"(K[0-9]{4})(?:/([0-9]{1,10})(?:/([0-9]{1,7}))?(?:/[0-9]+)*)?(?:[ \t](.*))?", re.DOTALL)
_VALUE_FIELDS = ("K0001", "K0002", "K0004", "K0005", "K0006", "K0007", "K0008", "K0010", "K0011", "K0012")
_ATTRIBUTE_FIELDS = ("K0020", "K0021", *_VALUE_FIELDS)
_TAKEN_OVER = ("K0004", "K0006", "K0007", "K0008", "K0010", "K0012")
"""A line of values that leaves one of these out means that of the line before."""
_MAX_CHARACTERISTICS = 5_000


@dataclass
class DfqCharacteristic:
    fields: Fields = field(default_factory=dict)
    values: list[Fields] = field(default_factory=list)
    ranks: list[int] = field(default_factory=list)
    """These give each value's place among all values of the file."""


@dataclass
class DfqPart:
    fields: Fields = field(default_factory=dict)
    characteristics: list[DfqCharacteristic] = field(default_factory=list)


@dataclass
class DfqFile:
    parts: list[DfqPart] = field(default_factory=list)
    names: dict[tuple[str, int], str] = field(default_factory=dict)
    """These are the entries of the catalogues, by key and number."""
    last_value: Fields | None = None
    """This is the value that the file's last line is about, if it is about one."""
    unreadable: list[tuple[int, str]] = field(default_factory=list)
    """These lines, with their numbers, are neither keys nor values."""


def is_description(data: bytes) -> bool:
    """Return whether a file starts as a .dfq or a .dfd does."""
    return bool(re.match(r"(?:\ufeff|ï»¿)?K(?:0100|1[0-9]{3})[/ ]", first_characters(data)))


def shortened(text: str, key: str) -> str:
    """Return a name that fits its key. One that is too long ends in a checksum, so that no two become one."""
    room = LONGEST[key] - (key == "K0006")  # A lot is written after a #.
    if len(text) <= room:
        return text
    checksum = int.from_bytes(hashlib.sha256(text.encode()).digest()[:8])
    digits = "".join("0123456789ABCDEFGHJKMNPQRSTVWXYZ"[checksum >> 5 * place & 31] for place in range(7))
    return f"{text[: room - 8]}~{digits}"


def parse(text: str) -> list[DfqFile]:
    """Return the parts of a file with their characteristics and values, all as text. Unknown keys are kept.

    There are several results if files were written one after another, each with its own K0100.
    """
    parsers = [_Parser()]
    for number, line in enumerate(re.split(r"\r\n|[\r\n]", text.rstrip("\x1a")), 1):
        try:
            if match := _KEY_LINE.fullmatch(line.removeprefix("\ufeff")):
                if match[1] == "K0100" and parsers[-1].has_values:
                    parsers.append(_Parser())
                    limits.check_gears(len(parsers))
                parsers[-1].add_key(match[1], match[2], match[3], match[4] or "")
            elif line.strip():
                parsers[-1].add_line_of_values(line, number)
        except InputError as error:
            raise error.at(f"line {number}") from None
    return [parser.finish() for parser in parsers]


class _Parser:
    def __init__(self) -> None:
        self._file = DfqFile()
        self._parts: dict[int, DfqPart] = {}
        self._part = DfqPart()
        self._characteristics: dict[int, DfqCharacteristic] = {}
        self._part_of: dict[int, DfqPart] = {}
        self._for_all: Fields = {}
        self._count = 0
        self._is_after_unreadable = False
        """The keys that follow a line of values add to it, and must not go to the gear before it."""

    @property
    def has_values(self) -> bool:
        return self._count > 0

    def add_key(self, key: str, index: str | None, value_number: str | None, text: str) -> None:
        self._file.last_value = None
        if key.startswith("K00") and self._is_after_unreadable and key not in ("K0001", "K0020", "K0021"):
            self._file.unreadable[-1] = (self._file.unreadable[-1][0], f"{self._file.unreadable[-1][1]} {text}"[:500])
            return
        self._is_after_unreadable = False
        if key in CATALOGUES.values():
            self._file.names[key, int(index or 0)] = text.strip()
        elif key.startswith("K1"):
            # Parts that follow each other without an index are told apart by their numbers.
            is_next = index is None and key == "K1001" and key in self._part.fields
            number = int(index or 0) or max(self._parts, default=1) + is_next
            self._part = self._parts.setdefault(number, DfqPart() if self._parts else self._part)
            self._part.fields[key] = text.strip()
        elif key.startswith(("K2", "K00")):
            for position, piece in self._targets(key, index, text):
                if key.startswith("K2"):
                    self._characteristic(position).fields[key] = piece.strip()
                else:
                    self._add_to_value(self._characteristic(position), key, int(value_number or 0), piece.strip())

    def _targets(self, key: str, index: str | None, text: str) -> list[tuple[int, str]]:
        if index is None:
            return list(enumerate(text.split("\x0f"), 1))
        if int(index):
            return [(int(index), text)]
        if key.startswith("K2"):
            self._for_all[key] = text.strip()
            return []
        if key == "K0001":
            raise InputError("K0001/0 gives one value to all characteristics", "Export the file again.")
        return [(position, text) for position in self._positions_of_last_gear()]

    def _positions_of_last_gear(self) -> list[int]:
        """Return the characteristics that the gear written last has a value for."""
        latest = sorted((each.ranks[-1], position) for position, each in self._characteristics.items() if each.ranks)
        earlier = max((each.ranks[-2] for each in self._characteristics.values() if len(each.ranks) > 1), default=0)
        positions: list[int] = []
        for rank, position in reversed(latest):
            if positions and (
                rank < earlier
                or position > positions[-1]
                or self._part_of[position] is not self._part_of[positions[-1]]
            ):
                break
            positions.append(position)
        return positions

    def _characteristic(self, position: int) -> DfqCharacteristic:
        if position not in self._characteristics:
            if len(self._characteristics) == _MAX_CHARACTERISTICS:
                raise InputError(
                    f"the file has more than the limit of {_MAX_CHARACTERISTICS:,} characteristics", "Export fewer."
                )
            self._characteristics[position] = DfqCharacteristic()
            self._part_of[position] = self._part
            self._part.characteristics.append(self._characteristics[position])
        return self._characteristics[position]

    def _add_to_value(self, characteristic: DfqCharacteristic, key: str, number: int, text: str) -> None:
        values = characteristic.values
        # An attribute's value may begin with its subgroup's size, or consist of its count of defects alone.
        begins = key == "K0001" or (key in ("K0020", "K0021") and (not values or key in values[-1]))
        for _ in range(number - len(values) if number else begins):
            self._new_value(characteristic, {})
        if not values:
            raise InputError(f"{key} stands before the value that it belongs to", "Export the file again.")
        self._file.last_value = values[number - 1]
        self._file.last_value[key] = text

    def _new_value(self, characteristic: DfqCharacteristic, value: Fields) -> None:
        self._count += 1
        limits.check_samples(self._count)
        limits.check_gears(len(characteristic.values) + 1)
        characteristic.values.append(value)
        characteristic.ranks.append(self._count)
        self._file.last_value = value

    def add_line_of_values(self, line: str, number: int) -> None:
        pieces = line.rstrip("\x0f").split("\x0f")
        is_words = len(pieces) == 1 and not re.match(r"\s*[-+.,]*[0-9]", line)
        if is_words or any(position not in self._characteristics for position in range(1, len(pieces) + 1)):
            self._file.unreadable.append((number, line))
            limits.check_gears(len(self._file.unreadable))
            self._file.last_value, self._is_after_unreadable = None, True
            return
        self._is_after_unreadable = False
        for position, piece in enumerate(pieces, 1):
            characteristic = self._characteristics[position]
            is_attribute = (self._for_all | characteristic.fields).get("K2004") == "1"
            texts = map(str.strip, piece.split("\x14"))
            stated = {
                key: text
                for key, text in zip(_ATTRIBUTE_FIELDS if is_attribute else _VALUE_FIELDS, texts, strict=False)
                if text
            }
            before = characteristic.values[-1] if characteristic.values else {}
            self._new_value(characteristic, {key: before[key] for key in _TAKEN_OVER if key in before} | stated)

    def finish(self) -> DfqFile:
        for characteristic in self._characteristics.values():
            characteristic.fields = self._for_all | characteristic.fields
        self._file.parts = list(self._parts.values()) or [self._part]
        return self._file
