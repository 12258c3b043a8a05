"""Klingelnberg exports. Of an .mka, the header and the runout become a sheet."""

import math
import re
from collections.abc import Iterator

import numpy as np

from gearcert.analysis.traces import RunoutReadings
from gearcert.errors import InputError, listed
from gearcert.readers.klingelnberg.header import NUMBER, Coded, is_marker
from gearcert.readers.klingelnberg.mew import parse_mew
from gearcert.readers.klingelnberg.mka import Curve, Mka, PitchTable, parse_mka
from gearcert.readers.profile import Profile
from gearcert.readers.sheet import Entry, Reader, Sheet
from gearcert.readers.text import first_characters
from gearcert.remarks import Remark, remark

__all__ = ["MEW_READER", "READER", "Curve", "Mka", "PitchTable", "parse_mew", "parse_mka"]

_DATE, _TIME, _TEETH = 2, 3, 22
_SHOP_DEFINED = range(4, 11)
_USUAL = {4: "operator", 6: "part", 7: "serial", 8: "part_name"}
_GEOMETRY = {21: "module", _TEETH: "teeth", 23: "helix_angle", 24: "pressure_angle", 26: "face_width"}
_DOTTED = re.compile(r"([0-9]{1,2})\.([0-9]{1,2})\.([0-9]{2})")
_INTERNAL = re.compile(r"\b(?:innen|inner|int.{1,2}r[ni])", re.IGNORECASE)
_SAME_UM = 0.0015
"""The two runout columns may round differently in their last digit."""


def parse(data: bytes, profile: Profile) -> Sheet:
    file = parse_mka(data, profile.encoding)
    runout, warnings = _runout(file)
    if file.damaged_curves:
        lines = listed(file.damaged_curves[:10], "and")
        warnings.append(remark("The file has damaged curves, which are left out: see line {lines}.", lines=lines))
    if file.cut_after_tables:
        warnings.append(remark("The file is cut off after its pitch tables, in rows that are not used."))
    entries = [entry for line in file.header for entry in _entries(line, file.marker, profile)]
    if file.encoding == "latin-1" and not all(entry.value.isascii() for entry in entries):
        warnings.append(
            remark("The file's code page is not known, so names may be garbled. Set the tester's encoding.")
        )
    return Sheet(entries, traces=[runout], warnings=warnings, decimal=".", encoding=file.encoding)


def _entries(line: Coded, marker: float, profile: Profile) -> Iterator[Entry]:
    place = f"line {line.line}"
    if line.code == _DATE:
        dotted = _DOTTED.fullmatch(line.text)
        # In ISO form, so that a date order meant for the tester's other files cannot turn it round.
        yield Entry("date", f"20{dotted[3]}-{dotted[2]}-{dotted[1]}" if dotted else line.text, place)
    elif line.code == _TIME:
        yield Entry("time", line.text.partition("/")[0], place)
    elif line.code in _SHOP_DEFINED:
        label, usual = f"Code {line.code}", _USUAL.get(line.code)
        yield Entry(usual if usual and profile.key_of(usual) and not profile.key_of(label) else label, line.text, place)
    elif line.code in _GEOMETRY and line.words:
        first = line.words[0]
        if not (NUMBER.fullmatch(first) and is_marker(float(first), marker)):
            yield Entry(_GEOMETRY[line.code], first, place)
        if line.code == _TEETH and _INTERNAL.search(line.text):
            yield Entry("internal", "yes", place)


def _runout(file: Mka) -> tuple[RunoutReadings, list[Remark]]:
    """Both flanks' tables hold the same runout, so one may fill a gap in the other, and never contradict it."""
    readings: dict[int, list[float]] = {}
    for table in file.pitch:
        for tooth, value in zip(table.teeth, table.runout.tolist(), strict=True):
            readings.setdefault(tooth, []).extend([] if math.isnan(value) else [value])
    if not any(readings.values()):
        raise InputError(
            "the file has no runout readings", "Export the whole of a measurement that includes pitch and runout."
        )
    place = f"the pitch tables from line {file.pitch[0].line}"
    for tooth, values in readings.items():
        if not values:
            raise InputError(f"the machine has no runout reading for tooth {tooth}", "Measure again.", place=place)
        if max(values) - min(values) > _SAME_UM:
            raise InputError(
                f"the two runout columns disagree at tooth {tooth}: {values[0]:g} and {values[1]:g} µm",
                "The file was changed or damaged: export the measurement again.",
                place=place,
            )
    warnings = []
    if once := [tooth for tooth, values in readings.items() if len(values) < len(file.pitch)]:
        warnings.append(
            remark("Only one of the two pitch tables has the runout of tooth {teeth}.", teeth=listed(once[:10], "and"))
        )
    spaces = sorted(readings)
    return RunoutReadings(np.array([readings[tooth][0] for tooth in spaces]), np.array(spaces, dtype=float)), warnings


def _refuse_results(_data: bytes, _profile: Profile) -> Sheet:
    raise InputError(
        "the file is a Klingelnberg .mew, which holds the machine's results and no readings",
        "Export the .mka file of the same measurement.",
    )


READER = Reader(
    "Klingelnberg .mka",
    lambda data: first_characters(data).split()[:2] == ["HEADER", "KS.MK.FILE"],
    parse,
    real_file_passed=True,
)
MEW_READER = Reader(
    "Klingelnberg .mew", lambda data: first_characters(data).split()[:2] == ["HEADER", "KS.MW.FILE"], _refuse_results
)
