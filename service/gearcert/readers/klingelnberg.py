"""Klingelnberg .mka: the header and the runout table. Labels may be in any language or destroyed, so codes count."""

import re
from collections.abc import Iterator

import numpy as np

from gearcert.analysis.traces import RunoutReadings
from gearcert.errors import InputError, quoted
from gearcert.readers.profile import Profile
from gearcert.readers.sheet import Entry, Reader, Sheet
from gearcert.readers.text import decode, first_characters, split_lines

_SEEN = {"UNITS": "mm", "ANGLE": "decimal", "PROFILE": "diameter"}
_CODED = re.compile(r"\s*([0-9]+)\s*:([^:]*):(.*)")
_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)"
_PITCH_ROW = re.compile(rf"\s*([0-9]+)\s+({_NUMBER})\s+({_NUMBER})\s+({_NUMBER})\s*")
_TEXTS = {4: "operator", 6: "part", 7: "serial", 8: "part_name"}
_NUMBERS = {21: "module", 22: "teeth", 23: "helix_angle", 24: "pressure_angle", 26: "face_width"}


def parse(data: bytes, profile: Profile) -> Sheet:
    text, encoding = decode(data, profile.encoding)
    lines = split_lines(text)
    preamble = {words[0]: words[1] for line in lines[:20] if len(words := line.split()) > 1}
    for key, seen in _SEEN.items():
        if preamble.get(key, seen) != seen:
            raise InputError(
                f"{key} {quoted(preamble[key])} is not supported", f"Set the machine to export {key} {seen}."
            )

    start = next((index for index, line in enumerate(lines) if line.strip() == "linke Zahnflanke"), None)
    if start is None:
        raise InputError("the file has no runout table", "Export a measurement that includes pitch and runout.")
    rows = []
    for line in lines[start + 1 : -1]:
        if match := _PITCH_ROW.fullmatch(line):
            rows.append([float(number) for number in match.groups()])
        elif rows:
            break
    table = np.array(rows).reshape(-1, 4)
    if "UNDEFINED" in preamble and (table[:, 3] == float(preamble["UNDEFINED"])).any():
        raise InputError("the runout table lacks a reading", "Measure again.")
    return Sheet(
        list(_entries(lines)), traces=[RunoutReadings(table[:, 3], table[:, 0])], decimal=".", encoding=encoding
    )


def _entries(lines: list[str]) -> Iterator[Entry]:
    for number, line in enumerate(lines, 1):
        if match := _CODED.fullmatch(line):
            code, value, place = int(match[1]), match[3].strip(), f"line {number}"
            if code == 2:
                yield Entry("date", value, place)
            elif code == 3:
                yield Entry("time", value.split("/")[0], place)
            elif code in _TEXTS:
                yield Entry(_TEXTS[code], value, place)
            elif code in _NUMBERS and (first := re.match(_NUMBER, value)):
                yield Entry(_NUMBERS[code], first[0], place)


READER = Reader(
    "Klingelnberg .mka",
    lambda data: first_characters(data).startswith("HEADER KS.MK.FILE"),
    parse,
    real_file_passed=True,
)
