"""Gathers each gear's values from a Q-DAS file, and writes them in the plain layout."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.readers import limits
from gearcert.readers.formats import qdas
from gearcert.readers.formats.qdas import DfqCharacteristic, DfqFile, DfqPart, Fields
from gearcert.readers.header.vocabulary import title_of
from gearcert.readers.parsing.decoding import decode
from gearcert.readers.profile import Profile
from gearcert.readers.splitting.piece import CUT_OFF, Piece, plain_layout

_Gear = list[tuple[DfqCharacteristic, Fields]]
_OF_THE_GEAR = {
    "K0014": "serial",
    "K0006": "lot",
    "K0053": "order",
    "K0007": "cavity",
    "K0008": "operator",
    "K0010": "tester",
}
_READING = re.compile(r", (?:least|greatest)$")


def gears_in(description: bytes, data: bytes, profile: Profile) -> list[Piece]:
    """Return a piece for each gear. `description` is the .dfd if `data` is a .dfx."""
    text = "\n".join(decode(each, profile.encoding)[0].removeprefix("\ufeff") for each in (description, data) if each)
    file = qdas.parse(text)
    pieces: list[Piece] = []
    for part in file.parts:
        for gear in _gears_of(part):
            limits.check_gears(len(pieces) + 1)
            piece = _piece(file, part, gear, f"gear {len(pieces) + 1}", profile)
            is_last = any(value is file.last_value for _, value in gear)
            if is_last and not text.endswith(("\n", "\r")) and _may_be_cut_off(part, gear, text):
                piece = replace(piece, fault=CUT_OFF)
            pieces.append(piece)
    return pieces


def _may_be_cut_off(part: DfqPart, gear: _Gear, text: str) -> bool:
    """Return whether the file's last line, which has no line end, is shorter than the like lines before it."""
    *earlier, last = text[-20_000:].splitlines()
    kind = last.partition(" ")[0] if last.startswith("K") else ""
    alike = [line for line in earlier[1:] if (line.partition(" ")[0] if line.startswith("K") else "") == kind]
    return len(gear) < len(part.characteristics) or (bool(alike) and len(last) < min(map(len, alike)))


def _gears_of(part: DfqPart) -> list[_Gear]:
    """Return the values that belong together: those with one serial, or else those at one position."""
    measured = [each for each in part.characteristics if each.values]
    gears: dict[object, _Gear] = {}
    if all(value.get("K0014") or value.get("K0002") in qdas.NO_VALUE for each in measured for value in each.values):
        for characteristic in measured:
            tests: Counter[str] = Counter()
            for value in characteristic.values:
                if serial := value.get("K0014"):
                    tests[serial] += 1
                    gears.setdefault((serial, tests[serial]), []).append((characteristic, value))
        return list(gears.values())
    counts = [len(each.values) for each in measured]
    if counts != sorted(counts, reverse=True) or counts[0] - counts[-1] > 1:
        raise InputError(
            f"the characteristics of {quoted(part.fields.get('K1001', ''))} have unequal counts of values",
            "Export a serial (K0014) with each value, or a filler (attribute 256) for each one that is missing.",
        )
    return [[(each, each.values[index]) for each in measured if index < len(each.values)] for index in range(counts[0])]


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
    return Piece(content, place, content, dict(fields).get("serial", ""), True, bool(times))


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
