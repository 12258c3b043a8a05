"""The conversion of a parsed .mka or .mew file into header entries and traces."""

import re
from collections.abc import Iterator, Sequence
from itertools import product

from gearcert.common.errors import InputError
from gearcert.common.remarks import Remark, remark
from gearcert.domain.quantities import Flank, Quantity
from gearcert.grading.not_inspected import own_limit, stated_name
from gearcert.readers.formats.klingelnberg.curves import flank_traces
from gearcert.readers.formats.klingelnberg.header import NUMBER, CodedLine, is_marker
from gearcert.readers.formats.klingelnberg.mew import parse_mew
from gearcert.readers.formats.klingelnberg.mka import parse_mka
from gearcert.readers.formats.klingelnberg.pitch_tables import table_traces
from gearcert.readers.header.tester_results import is_in_doubt
from gearcert.readers.profile import Profile
from gearcert.readers.sheet import Entry, Sheet

# These are the codes of header lines.
_DATE = 2
_TIME = 3
_MODULE = 21
_TEETH = 22
_SHIFT = 25
_TIP = 27
_SHOP_DEFINED = range(4, 11)
_USUAL = {4: "operator", 6: "part", 7: "serial", 8: "part_name"}
_GEOMETRY = {_MODULE: "module", _TEETH: "teeth", 23: "helix_angle", 24: "pressure_angle", 26: "face_width"}
_IN_MM = re.compile(r"\bmm\b")
_DOTTED = re.compile(r"([0-9]{1,2})\.([0-9]{1,2})\.([0-9]{2})")
_BY_FLANK = (Quantity.SINGLE_PITCH, Quantity.ADJACENT_PITCH_DIFFERENCE, Quantity.TOTAL_PITCH, Quantity.SECTOR_PITCH)
_TOLERANCES: dict[int, tuple[Quantity, Flank | None]] = dict(
    enumerate([*product(_BY_FLANK, Flank), (Quantity.RUNOUT, None)], 210)
)
_THICKNESS_VARIATION = 219
_INTERNAL = re.compile(r"\b(?:innen|inner|int.{1,2}r[ni])", re.IGNORECASE)


def read_curves(data: bytes, profile: Profile) -> Sheet:
    """Read an .mka file, with its curves and pitch tables."""
    file = parse_mka(data, profile.encoding, profile.method)
    if not file.curves and not file.pitch:
        raise InputError("the file has no curves and no pitch table", "Export the whole measurement again.")
    sheet = _sheet(file.header, file.marker, file.encoding, profile)
    internal = any(entry.label == "internal" for entry in sheet.entries) or (file.number(_TEETH) or 0) < 0
    for traces, warnings in (table_traces(file), flank_traces(file, internal=internal, method=profile.method)):
        sheet.traces += traces
        sheet.warnings += warnings
    sheet.warnings += _own_tolerances(file.header, file.marker, profile)
    if file.cut_after_tables:
        sheet.warnings.append(remark("The file is cut off after its pitch tables, in rows that are not used."))
    return sheet


def read_results(data: bytes, profile: Profile) -> Sheet:
    """Read a .mew file, with the machine's own results."""
    file = parse_mew(data, profile.encoding)
    sheet = _sheet(file.header, file.marker, file.encoding, profile)
    sheet.traces.append(file.results)
    return sheet


def _sheet(header: Sequence[CodedLine], marker: float, encoding: str, profile: Profile) -> Sheet:
    entries = [entry for line in header for entry in entries_of(line, marker, profile)]
    entries += _profile_shift(header, marker)
    doubtful = (line for line in header if is_in_doubt(line.label, line.text, profile))
    results = [Entry(line.label, line.text, f"line {line.line}") for line in doubtful]
    sheet = Sheet(entries, decimal=".", encoding=encoding, results=results)
    if encoding == "latin-1" and not all(entry.value.isascii() for entry in entries):
        sheet.warnings.append(
            remark("The file's code page is not known, so names may be garbled. Set the tester's encoding.")
        )
    return sheet


def _own_tolerances(header: Sequence[CodedLine], marker: float, profile: Profile) -> Iterator[Remark]:
    """Yield the tolerances that the instrument was set to. They are probably DIN 3962's, and are not applied."""
    for line in header:
        limit = line.numbers[0] if line.numbers and not is_marker(line.numbers[0], marker) else 0
        if limit > 0 and not profile.ignores(line.label):
            if line.code in _TOLERANCES:
                yield own_limit(*_TOLERANCES[line.code], limit)
            elif line.code == _THICKNESS_VARIATION:
                yield stated_name(line.label.strip(" .:") or "Rs")


def _profile_shift(header: Sequence[CodedLine], marker: float) -> Iterator[Entry]:
    """Yield the profile shift as a coefficient, also where the file gives it in mm."""
    stated = {line.code: line for line in header if line.numbers and not is_marker(line.numbers[0], marker)}
    if line := stated.get(_SHIFT):
        module = stated[_MODULE].numbers[0] if _MODULE in stated else 0
        divisor = module if _IN_MM.search(line.label) else 1
        if divisor:
            yield Entry("profile_shift", f"{line.numbers[0] / divisor:.6f}", f"line {line.line}")


def entries_of(line: CodedLine, marker: float, profile: Profile) -> Iterator[Entry]:
    """Yield the header fields that one coded line states."""
    place = f"line {line.line}"
    if line.code == _DATE:
        dotted = _DOTTED.fullmatch(line.text)
        # The date is given in ISO form, so that a date order meant for the tester's other files cannot turn it round.
        yield Entry("date", f"20{dotted[3]}-{dotted[2]}-{dotted[1]}" if dotted else line.text, place)
    elif line.code == _TIME:
        yield Entry("time", line.text.partition("/")[0], place)
    elif line.code in _SHOP_DEFINED:
        label = f"Code {line.code}"
        usual = _USUAL.get(line.code)
        if usual and profile.key_of(usual) and not profile.key_of(label):
            label = usual
        yield Entry(label, line.text, place)
    elif line.code == _TIP:  # negative on an internal gear
        if line.numbers and line.numbers[0] and not is_marker(line.numbers[0], marker):
            yield Entry("tip_diameter", str(abs(line.numbers[0])), place)
    elif line.code in _GEOMETRY and line.words:
        first = line.words[0]
        if not (NUMBER.fullmatch(first) and is_marker(float(first), marker)):
            yield Entry(_GEOMETRY[line.code], first, place)
        if line.code == _TEETH and _INTERNAL.search(line.text):
            yield Entry("internal", "yes", place)
