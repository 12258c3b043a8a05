"""The signs that a file's serial number is an instrument's own, and not the gear's.

A logger writes the same serial into every file. Taken for the gear's, it makes all gears one, and each pass replaces
the failure before it.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.domain.method import MethodVersion
from gearcert.readers.header.fields import EMPTY_VALUES
from gearcert.readers.header.tester_results import known_key
from gearcert.readers.header.vocabulary import RequirementKey, field_key, fold
from gearcert.readers.profile import Profile
from gearcert.readers.sheet import Entry

# These patterns are matched against folded labels.
_DEVICE = "device|(?:data|daten)?logger|recorder|daq|(?:oscillo)?scope|instrument|sensor|probe|gau?ge|(?:mess)?gerate?"
_KIND = "name|type?|model+|id|bezeichnung"
_SERIAL = "serial(?:number|no|nr)?|sn|serien(?:nummer|nr)"
_SURE = re.compile(rf"(?:{_DEVICE})(?:{_KIND})?|.*(?:firmware|hardware).*|[fh]w(?:version|rev)?|(?:ip|mac)address")
_POSSIBLE = re.compile(
    r"model+(?:name|number|no|nr)?|manufacturer|vendor|hersteller|product(?:name|id)|software.*|driver.*"
    r"|.*(?:calibration|kalibrier).*"
)
_EQUIPMENT = rf"{_DEVICE}|tester|machine|maschinen?"
_INSTRUMENTS_SERIAL = re.compile(rf"(?:{_EQUIPMENT})(?:{_SERIAL})|(?:{_SERIAL})(?:{_EQUIPMENT})")
_GEAR = "gear|part|workpiece|wp|dut|uut|sample|specimen|werkstuck|prufling|zahnrad|bauteil"
_GEARS_IDENTITY = re.compile(rf"(?:{_GEAR})(?:{_SERIAL}|id|no|nr|number|nummer)|dut|uut|prufling|dmc|barcode")
_GEAR_IN_A_NAME = re.compile(rf"(?i)(?<![^\W_])(?:{_GEAR}|{_SERIAL})[-_ ]?([0-9]+)")
_IDENTITY = ("part", "revision", "part_name", "lot", "sequence", "order", "customer")
_ABOUT_THE_GEAR = (*_IDENTITY, "teeth", "module", "diametral_pitch", "grade")
_TIMES = ("measured_at", "date", "time")
_LINE = re.compile(r"(.*(?:line|row) )([0-9]+)")


@dataclass(frozen=True)
class SerialDoubt:
    """A serial that may be an instrument's. `holds` is true where the signs are strong enough to hold the file."""

    entry: Entry
    sign: str
    holds: bool
    gears_label: str | None = None
    """This is the label of another field that seems to identify the gear."""

    def error(self) -> InputError:
        label = quoted(self.entry.label)
        return InputError(
            f"{label} {self.sign}, so {quoted(self.entry.value)} may be the instrument's serial and not the gear's",
            f"If it is the instrument's, set ignore_labels = [{label}] in the tester's profile, and take the gear's "
            f"serial from path_pattern or keys.serial, or supply it. If it is the gear's, set keys.serial = {label}.",
            place=self.entry.place,
        )


def serial_doubt(entries: Sequence[Entry], profile: Profile, path: str) -> SerialDoubt | None:
    """Return the doubt about the serial among a file's entries, if any. A profile that names its source has none."""
    if profile.method is MethodVersion.V1 or _names_the_serial(profile, path):
        return None
    keys = [known_key(entry.label, profile) for entry in entries]
    for index, entry in enumerate(entries):
        is_stated = entry.value.casefold() not in EMPTY_VALUES and not profile.ignores(entry.label)
        if keys[index] == "serial" and is_stated:
            return _doubt(index, entries, keys, path)
    return None


def _names_the_serial(profile: Profile, path: str) -> bool:
    """Return whether the profile gives the serial's label, or takes the serial from the path, which must agree."""
    match = re.search(profile.path_pattern, path) if profile.path_pattern else None
    in_path = [name for name, value in match.groupdict().items() if value] if match else []
    return "serial" in map(field_key, (*profile.keys, *in_path))


def _doubt(
    index: int, entries: Sequence[Entry], keys: Sequence[str | RequirementKey | None], path: str
) -> SerialDoubt | None:
    serial = entries[index]
    unknown = [entry for entry, key in zip(entries, keys, strict=True) if key is None and entry.value != serial.value]
    gears_label = next((entry.label for entry in unknown if _GEARS_IDENTITY.fullmatch(fold(entry.label))), None)
    if _INSTRUMENTS_SERIAL.fullmatch(fold(serial.label)):
        return SerialDoubt(serial, "names an instrument", holds=True, gears_label=gears_label)
    if any(_INSTRUMENTS_SERIAL.fullmatch(fold(entry.label)) for entry in unknown):
        return None  # the instrument's serial has a label of its own

    weights: dict[int, int] = {}
    is_beside_identity = False
    for step in (-1, 1):
        for other in _neighbours(index, step, entries):
            if weight := _weight(entries[other].label, keys[other]):
                weights[other] = weight
            elif keys[other] not in _TIMES:
                is_beside_identity |= keys[other] in _IDENTITY and abs(other - index) == 1
                break
    if all(keys[other] == "tester" for other in weights):
        return None  # many an ordinary header names the tester next to the gear's serial

    evidence = sum(weights.values()) + (2 if gears_label else 0) + _names_another_gear(path, serial.value)
    follows_the_instrument = min(weights) < index
    if not any(key in _ABOUT_THE_GEAR for key in keys):
        holds = evidence >= 2
    elif is_beside_identity and not follows_the_instrument:
        return None
    else:
        holds = evidence >= 3 and follows_the_instrument and not is_beside_identity
    nearest = entries[min(weights, key=lambda other: (-weights[other], abs(other - index)))]
    return SerialDoubt(serial, f"stands with {quoted(nearest.label)}", holds, gears_label)


def _neighbours(index: int, step: int, entries: Sequence[Entry]) -> Iterator[int]:
    """Yield the entries before or after one, up to an empty line or a title."""
    while 0 <= index + step < len(entries):
        here, there = (_LINE.fullmatch(entries[each].place) for each in (index, index + step))
        if here and there and (here[1] != there[1] or abs(int(here[2]) - int(there[2])) > 1):
            return
        index += step
        yield index


def _weight(label: str, key: str | RequirementKey | None) -> int:
    """Return 2 for a label that describes an instrument, 1 for one that may also describe a gear, and else 0."""
    if key is not None:
        return int(key == "tester")
    return 2 if _SURE.fullmatch(fold(label)) else int(bool(_POSSIBLE.fullmatch(fold(label))))


def _names_another_gear(path: str, serial: str) -> bool:
    """Return whether a file's name, such as `gear-002.csv`, has a gear's number that the serial lacks."""
    named = _GEAR_IN_A_NAME.search(PurePosixPath(path).name)
    return named is not None and named[1].lstrip("0") not in serial
