"""What .mka and .mew files share: a preamble, and lines of `code :label: values`."""

import math
import re
from dataclasses import dataclass

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.readers.parsing.decoding import decode, split_lines

_SUPPORTED = {"UNITS": "mm", "ANGLE": "decimal", "PROFILE": "diameter"}
_CODED = re.compile(r"\s*([0-9]{1,6})\s*:([^:]*):?(.*)")
NUMBER = re.compile(r"[-+]?(?:[0-9]{1,12}(?:\.[0-9]*)?|\.[0-9]+)")


@dataclass(frozen=True)
class CodedLine:
    """One header line. `text` is all that follows the label, colons included."""

    code: int
    label: str
    text: str
    line: int

    @property
    def words(self) -> list[str]:
        return self.text.replace(":", " ").split()

    @property
    def numbers(self) -> tuple[float, ...]:
        """Return the numbers in the line. Where there are two, they are for the left and the right flank."""
        return tuple(float(word) for word in self.words if NUMBER.fullmatch(word))


def lines_of(data: bytes, stated: str | None = None) -> tuple[list[str], str]:
    """Return the lines and their encoding.

    Only labels and names go beyond ASCII, so a destroyed umlaut is no reason to refuse a file.
    """
    try:
        text, encoding = decode(data, stated)
    except InputError:
        if b"\x00" in data:
            raise
        encoding = stated or "latin-1"
        text = data.decode(encoding, errors="replace")
    return split_lines(text), encoding


def no_value_marker(lines: list[str]) -> float:
    """Return the number that stands for a missing value: the preamble's UNDEFINED, or NaN without one.

    Raise `InputError` if the preamble states a convention that no real file has shown.
    """
    marker = math.nan
    for number, line in enumerate(lines[:60], 1):
        key, value, *_ = [*line.partition("!")[0].split(), "", ""]
        if key in _SUPPORTED and value.casefold() != _SUPPORTED[key]:
            raise InputError(
                f"{key} {quoted(value)} is not supported",
                f"Set the machine to export {key} {_SUPPORTED[key]}.",
                place=f"line {number}",
            )
        if key == "UNDEFINED":
            if not NUMBER.fullmatch(value):
                raise InputError(
                    f"the no-value marker {quoted(value)} is not a number",
                    "Export the measurement again.",
                    place=f"line {number}",
                )
            marker = float(value)
    return marker


def is_marker(value: float, marker: float) -> bool:
    """Return whether a value is the marker. Values have three decimals, and the preamble's marker may have more."""
    return abs(value - marker) < 0.00051


def parse_coded_line(line: str, number: int) -> CodedLine | None:
    match = _CODED.fullmatch(line)
    return CodedLine(int(match[1]), match[2].strip(". "), match[3].strip(), number) if match else None
