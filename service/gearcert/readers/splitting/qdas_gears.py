"""Gathers each gear's values from a Q-DAS file, and writes them in the plain layout."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.readers import limits
from gearcert.readers.formats import qdas
from gearcert.readers.formats.qdas import DfqCharacteristic, DfqFile, DfqPart, Fields
from gearcert.readers.header.vocabulary import title_of
from gearcert.readers.parsing.decoding import decode
from gearcert.readers.profile import Profile
from gearcert.readers.splitting.piece import CUT_OFF, Piece, is_whole, may_be_cut_serial, plain_layout

_Gear = list[tuple[DfqCharacteristic, Fields]]
_OF_THE_GEAR = {
    "K0014": "serial",
    "K0006": "lot",
    "K0053": "order",
    "K0007": "cavity",
    "K0008": "operator",
    "K0010": "tester",
}
_NAMING = {"K0004", "K0006", "K0014"}
"""The last value of a file is not finished while it lacks one of these that the gear before it has."""
_READING = re.compile(r", (?:least|greatest)$")


class _Value(NamedTuple):
    rank: int
    """This is its place among all values of the file."""
    column: int
    fields: Fields


def gears_in(description: bytes, data: bytes, profile: Profile) -> list[Piece]:
    """Return a piece for each gear. `description` is the .dfd if `data` is a .dfx."""
    text = "\n".join(decode(each, profile.encoding)[0].removeprefix("\ufeff") for each in (description, data) if each)
    pieces: list[Piece] = []
    files = qdas.parse(text)
    for file in files:
        for part in file.parts:
            gears = _gears_of(part)
            for gear in gears:
                limits.check_gears(len(pieces) + 1)
                piece = _piece(file, part, gear, f"gear {len(pieces) + 1}", profile)
                is_last = file is files[-1] and any(value is file.last_value for _, value in gear)
                if is_last and _may_be_cut_off(part, gear, gears[-2] if len(gears) > 1 else None, text):
                    piece = replace(piece, fault=CUT_OFF)
                pieces.append(piece)
        pieces += (_unreadable(number, line, text) for number, line in file.unreadable)
    return pieces


def _unreadable(number: int, line: str, text: str) -> Piece:
    fault = CUT_OFF if text[-500:].endswith(line) else f"{quoted(line)} is neither a key nor a line of values"
    content = line.encode(errors="replace")
    return Piece(content, f"line {number}", content, "", has_values_only=True, fault=fault)


def _may_be_cut_off(part: DfqPart, gear: _Gear, before: _Gear | None, text: str) -> bool:
    """Return whether the gear at the end of the file may lack something."""
    if before and (len(gear) < len(before) or _NAMING & before[-1][1].keys() - gear[-1][1].keys()):
        return True
    if text.endswith(("\n", "\r", "\x1a")):
        return False
    *earlier, last = text[-20_000:].splitlines()
    kind = last.partition(" ")[0] if last.startswith("K") else ""
    alike = [line for line in earlier[1:] if (line.partition(" ")[0] if line.startswith("K") else "") == kind]
    if len(gear) < len(part.characteristics):
        return True
    ending, *others = (re.split("[ \x0f\x14]", line)[-1] for line in (last, *alike))
    if kind.startswith("K0001") or (not kind and "\x14" not in last.rpartition("\x0f")[2]):
        return not is_whole(ending, others)
    if others and kind.startswith("K0014"):
        return may_be_cut_serial(ending, others[-1])
    return not others or len(ending) < len(others[-1])


def _gears_of(part: DfqPart) -> list[_Gear]:
    """Return the values that belong together: those with one serial, or else those that were written together."""
    measured = [each for each in part.characteristics if each.values]
    values = sorted(
        _Value(rank, column, fields)
        for column, each in enumerate(measured)
        for rank, fields in zip(each.ranks, each.values, strict=True)
    )
    by_serial: dict[str, list[_Value]] = {}
    for value in values:
        if value.fields.get("K0014") or value.fields.get("K0002") not in qdas.NO_VALUE:
            by_serial.setdefault(value.fields.get("K0014", ""), []).append(value)
    is_by_column = all(value.column <= following.column for value, following in pairwise(values))
    tests: list[list[_Value]] = []
    for group in [values] if "" in by_serial else by_serial.values():
        found = (None if is_by_column else _tests_in_turn(group)) or _tests_by_position(group)
        if not found and "" in by_serial:
            raise InputError(
                f"the characteristics of {quoted(part.fields.get('K1001', ''))} have unequal counts of values",
                "Export a serial (K0014) with each value, or a filler (attribute 256) for each one that is missing.",
            )
        tests += found or [[value] for value in group]  # Each is then placed by its own time.
    return [[(measured[value.column], value.fields) for value in test] for test in sorted(tests)]


def _tests_in_turn(values: list[_Value]) -> list[list[_Value]] | None:
    """Return the tests if they were written one after another, each starting with the same characteristic."""
    tests: list[list[_Value]] = []
    for value in values:
        if not tests or value.column <= tests[-1][-1].column:
            tests.append([])
        tests[-1].append(value)
    return tests if len({test[0].column for test in tests}) == 1 else None


def _tests_by_position(values: list[_Value]) -> list[list[_Value]] | None:
    """Return the first value of each characteristic, then the second and so on, if all have equally many."""
    columns: dict[int, list[_Value]] = {}
    for value in values:
        columns.setdefault(value.column, []).append(value)
    if len(set(map(len, columns.values()))) > 1:
        return None
    return [list(test) for test in zip(*columns.values(), strict=True)]


def _piece(file: DfqFile, part: DfqPart, gear: _Gear, place: str, profile: Profile) -> Piece:
    stated = [(each, value) for each, value in gear if value.get("K0002") not in qdas.NO_VALUE]
    remarks = [*(value.get("K0009", "") for _, value in gear), part.fields.get("K1900", "")]
    in_full = dict(
        re.findall(r"(?:^|; )(part|revision|serial|lot|order|heat): (.+?)(?=; |$)", "; ".join(filter(None, remarks)))
    )

    fields = [("part", _whole(part.fields.get("K1001", ""), "K1001", in_full.get("part")))]
    fields += [("revision", _whole(part.fields.get("K1004", ""), "K1004", in_full.get("revision")))]
    fields += [("operation", part.fields.get("K1086", "")), ("heat", in_full.get("heat", ""))]
    if (variant := part.fields.get("K1011", "")).startswith("gearing "):
        fields.append(("gearing", variant.removeprefix("gearing ")))
    for key, name in _OF_THE_GEAR.items():
        texts = dict.fromkeys(filter(None, (_field_text(file, key, value.get(key, "")) for _, value in stated or gear)))
        # Values that disagree on the gear's identity are all written, so that the excerpt is held.
        fields += [
            (name, _whole(text, key, in_full.get(name)))
            for text in list(texts)[: 1 if key in ("K0008", "K0010") else 2]
        ]
    times = [value["K0004"] for _, value in stated or gear if value.get("K0004")]
    fields += [("measured_at", times[0].replace("/", " ") if "." in times[0] else times[0])] if times else []

    labelled = [(profile.keys.get(name) or title_of(name), text) for name, text in fields]
    values = [pair for characteristic, value in stated for pair in _lines_of(characteristic, value)]
    content = plain_layout((), labelled, dict.fromkeys(values), ";", profile)
    # Limits are left out, so that a description with new ones does not make every gear new.
    essence = repr([fields, [(each.fields.get("K2001"), value) for each, value in gear]]).encode(errors="replace")
    return Piece(content, place, essence, dict(fields).get("serial", ""), True, bool(times))


def _whole(text: str, key: str, in_full: str | None) -> str:
    """Return the name that gearcert shortened to fit a key, or else the text."""
    return in_full if in_full and key in qdas.LONGEST and qdas.shortened(in_full, key) == text else text


def _field_text(file: DfqFile, key: str, text: str) -> str:
    if key not in qdas.CATALOGUES or not text.isdecimal():
        return text.removeprefix("#") if key == "K0006" else text
    # Without its catalogue, only a cavity's number means something to a reader.
    return file.names.get((qdas.CATALOGUES[key], int(text))) or (text if key == "K0007" and int(text) else "")


def _lines_of(characteristic: DfqCharacteristic, value: Fields) -> Iterator[tuple[str, str]]:
    """Yield a value, and the file's limits for it. A value beyond them counts as the tester's rejection."""
    fields = characteristic.fields
    name = _READING.sub("", fields.get("K2002") or fields.get("K2001", ""))
    unit = f" ({fields['K2142']})" if fields.get("K2142") else ""
    if fields.get("K2004") == "1":
        defects = _number(value.get("K0021") or value.get("K0001", ""))
        yield name, "not readable" if defects is None else "NOK" if defects else "OK"
        return
    figure = _number(value.get("K0001", ""))
    if value.get("K0002", "0").strip("0"):
        yield name + unit, f"marked as invalid, by attribute {value['K0002']}"
        return
    yield name + unit, value.get("K0001", "") if figure is None else _text(figure)
    lower, upper = (
        None if fields.get(kind) in ("0", "2") else _number(fields.get(key, ""))
        for key, kind in (("K2110", "K2120"), ("K2111", "K2121"))
    )
    for side, limit in (("min", lower), ("max", upper)):
        if limit is not None and not (side == "min" and upper is not None and limit in (0, -upper)):
            yield f"{name} {side}{unit}", _text(limit)
    if figure is not None and ((lower is not None and figure < lower) or (upper is not None and figure > upper)):
        yield "Result", "NOK"


def _number(text: str) -> float | None:
    with suppress(ValueError):
        figure = float(text.replace(",", "."))
        return figure if abs(figure) < 1e15 else None
    return None


def _text(figure: float) -> str:
    """Return a number that no reader takes for one with a thousands separator."""
    text = f"{figure:.12f}".rstrip("0").rstrip(".")
    return text + "0" if text[-4:-3] == "." else text
