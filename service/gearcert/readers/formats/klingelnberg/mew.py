"""The parser of .mew files, which hold the machine's own results."""

import re
from dataclasses import dataclass

import numpy as np

from gearcert.common.errors import InputError
from gearcert.domain.quantities import Flank, Quantity
from gearcert.domain.sizes import Size
from gearcert.domain.traces import MachineResults
from gearcert.readers import limits
from gearcert.readers.formats.klingelnberg.header import (
    NUMBER,
    CodedLine,
    is_marker,
    lines_of,
    no_value_marker,
    parse_coded_line,
)

_FIRST_RESULT_CODE = 10_000
_PLACEHOLDERS = (-9999.0, 8999.0)
_RUNOUT = 31610
# A code's first three digits give the quantity, the next the flank, and the last counts the scanned teeth.
_QUANTITIES = {
    101: Quantity.HELIX_SLOPE,
    104: Quantity.HELIX_TOTAL,
    107: Quantity.HELIX_FORM,
    201: Quantity.PROFILE_SLOPE,
    204: Quantity.PROFILE_TOTAL,
    207: Quantity.PROFILE_FORM,
    301: Quantity.SINGLE_PITCH,
    304: Quantity.ADJACENT_PITCH_DIFFERENCE,
    310: Quantity.TOTAL_PITCH,
    313: Quantity.SECTOR_PITCH,
}
_SIZES = {Size.OVER_BALLS: ((32810, 33110, 33410), 28), Size.SPAN: ((34610, 34910, 35210), 281)}
"""Each size has the codes of its mean, least and greatest, and that of the ball's diameter or the teeth spanned."""
_SIZE_CODES = frozenset(code for codes, _ in _SIZES.values() for code in codes)
_FLANKS = {1: Flank.LEFT, 2: Flank.RIGHT}
_TOOTH = re.compile(r"\s([0-9]{1,4})$")


@dataclass(frozen=True)
class Mew:
    """The content of a .mew file."""

    header: tuple[CodedLine, ...]
    marker: float
    results: MachineResults
    """These leave out what was not measured, and what gearcert does not derive."""
    encoding: str


def parse_mew(data: bytes, encoding: str | None = None) -> Mew:
    lines, encoding = lines_of(data, encoding)
    if lines[-1].strip():
        raise InputError("the file is cut off in the middle of a line", "Export the measurement again.")
    if len(lines) > limits.TEXT_LINES:
        raise InputError(
            f"the file has more than the limit of {limits.TEXT_LINES:,} lines", "Export one gear to a file."
        )
    marker = no_value_marker(lines)
    header = []
    results = {}
    size_results = {}
    for number, line in enumerate(lines, 1):
        coded_line = parse_coded_line(line, number)
        if coded_line is None:
            continue
        if coded_line.code < _FIRST_RESULT_CODE:
            header.append(coded_line)
            continue
        subject = _subject_of(coded_line)
        value = coded_line.text.rpartition(":")[2].strip()
        if not (subject or coded_line.code in _SIZE_CODES) or not NUMBER.fullmatch(value):
            continue
        if any(is_marker(float(value), placeholder) for placeholder in (*_PLACEHOLDERS, marker)):
            continue
        if subject:
            results[subject] = float(value)
        elif float(value):
            size_results[coded_line.code] = abs(float(value))
    means = {line.code: line.numbers[0] for line in header if line.numbers and not is_marker(line.numbers[0], marker)}
    sizes = [
        (size.value, [size_results[code] for code in codes if code in size_results], means.get(means_code) or None)
        for size, (codes, means_code) in _SIZES.items()
        if codes[0] in size_results
    ]
    if not results and not sizes:
        raise InputError(
            "the file holds no result for pitch, runout, profile or helix", "Export the measurement again."
        )
    return Mew(tuple(header), marker, MachineResults(list(results), np.array(list(results.values())), sizes), encoding)


def _subject_of(line: CodedLine) -> str | None:
    """Return the quantity, flank and tooth of a result as a `MachineResults` subject, or None if it is not used."""
    if line.code == _RUNOUT:
        return MachineResults.subject(Quantity.RUNOUT)
    quantity = _QUANTITIES.get(line.code // 100)
    flank = _FLANKS.get(line.code // 10 % 10)
    scan = line.code % 10
    if quantity is None or flank is None or quantity.family.per_tooth != bool(scan):
        return None
    if not scan:
        return MachineResults.subject(quantity, flank)
    # The tooth's number stands nowhere but at the end of the label.
    tooth = _TOOTH.search(line.label)
    return MachineResults.subject(quantity, flank, int(tooth[1])) if tooth else None
