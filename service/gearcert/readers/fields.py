"""Labels and values to typed facts. Headers, profiles, the part register and the command line all come through here."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

from gearcert.analysis.drawing import Demand, Drawing
from gearcert.analysis.header import Header
from gearcert.errors import InputError, quoted
from gearcert.gear import MM_PER_INCH
from gearcert.readers import limits, units
from gearcert.readers.dates import parse_time
from gearcert.readers.numbers import Mark, parse_number
from gearcert.readers.profile import Profile
from gearcert.readers.sheet import Entry
from gearcert.readers.vocabulary import DemandKey, fold, sounds_like_a_requirement
from gearcert.remarks import Remark, remark
from gearcert.standards import edition_named

MOST_UNKNOWN_KEYS = 200

_NOTHING = frozenset(("", "-", "–", "—", "--", "---", "n/a", "#n/a", "null"))
_YES = frozenset(("yes", "y", "true", "1", "x", "ja", "j", "wahr"))
_NO = frozenset(("no", "n", "false", "0", "nein", "falsch"))
_WITH_UNIT = re.compile(r"(.*?[0-9.])[\s,]*([^0-9\s,.][^0-9]*)")
_SEXAGESIMAL = re.compile(r"([+-]?)([0-9]{1,2})\s*°\s*([0-9]{1,2})\s*['′](?:\s*([0-9]{1,2})\s*(?:\"|″|''))?")
_HAND = re.compile(r"\s*\b(?:[LR]H?|left|right|links|rechts)(?:[ -]hand)?$", re.IGNORECASE)
_MANGLED = re.compile(r"[0-9][.,][0-9]+E\+[0-9]{2}")


@dataclass(frozen=True)
class Setup:
    """What a header may say on how its tables were recorded."""

    unit: str | None = None
    points_per_revolution: int | None = None
    counts_per_revolution: int | None = None
    master_face_width: float | None = None
    against_product_gear: bool | None = None


@dataclass(frozen=True)
class Statement:
    header: Header = field(default_factory=Header)
    drawing: Drawing = field(default_factory=Drawing)
    setup: Setup = field(default_factory=Setup)
    warnings: tuple[Remark, ...] = ()

    def over(self, other: "Statement") -> "Statement":
        """This statement, with the other's word wherever this one is silent."""
        stated = {name: value for name, value in vars(self.setup).items() if value is not None}
        return Statement(
            self.header.over(other.header),
            self.drawing.over(other.drawing),
            Setup(**vars(other.setup) | stated),
            self.warnings + other.warnings,
        )


@dataclass(frozen=True)
class _Value:
    """An entry's value, with all that is needed to read it."""

    raw: str
    unit: str | None
    mark: Mark | None

    def text(self) -> str:
        # A spreadsheet's ways to keep leading zeros.
        text = re.sub(r"""^="(.*)"$|^'(?=[0-9]+$)""", lambda match: match[1] or "", self.raw)
        if len(text) > limits.FIELD_LENGTH:
            raise InputError(f"the value is longer than the limit of {limits.FIELD_LENGTH} characters", "Shorten it.")
        return text

    def identifier(self) -> str:
        if _MANGLED.fullmatch(self.raw):
            raise InputError(
                f"{quoted(self.raw)} is a long number that a spreadsheet has rounded", "Save the cell as text, in full."
            )
        return self.text()

    def flag(self) -> bool:
        if self.raw.casefold() not in _YES | _NO:
            raise InputError(f"{quoted(self.raw)} is neither yes nor no", "Write yes or no.")
        return self.raw.casefold() in _YES

    def number(self) -> float:
        return parse_number(self.raw, self.mark, grouping=False)

    def whole(self) -> int:
        number = parse_number(self.raw, self.mark)
        if not number.is_integer():
            raise InputError(f"{quoted(self.raw)} is not a whole number", "Correct the value.")
        return int(number)

    def count(self) -> int:
        if (count := self.whole()) < 1:
            raise InputError(f"{quoted(self.raw)} is no count", "Give a whole number above zero.")
        return count

    def grade(self) -> int:
        digits = re.fullmatch(r"(?:grade|class|qualität|q)?\s*([0-9]{1,2})(?:[.,]0+)?", self.raw, re.IGNORECASE)
        if digits is None:
            raise InputError(f"{quoted(self.raw)} is not a grade", "Give a whole number, such as 7.")
        return int(digits[1])

    def _measure(self, text: str, factor_of: Callable[[str | None], float | None], default: str) -> float:
        with_unit = _WITH_UNIT.fullmatch(text)
        number, unit = with_unit.groups() if with_unit else (text, self.unit or default)
        factor, ours = factor_of(unit), factor_of(default)
        if factor is None or ours is None:
            raise InputError(f"the unit {quoted(unit)} is not known here", f"Give the value in {default}.")
        return parse_number(number, self.mark, grouping=False) * (factor / ours)

    def length(self) -> float:
        return self._measure(self.raw, units.micrometres, "mm")

    def limit(self) -> float:
        limit = self._measure(self.raw.lstrip("≤<=± "), units.micrometres, "µm")
        if limit <= 0:
            raise InputError(f"a limit cannot be {quoted(self.raw)}", "Give a limit above zero, or leave it empty.")
        return limit

    def angle(self) -> float:
        text = _HAND.sub("", self.raw)
        if match := _SEXAGESIMAL.fullmatch(text):
            return (int(match[2]) + int(match[3]) / 60 + int(match[4] or 0) / 3600) * (-1 if match[1] == "-" else 1)
        return self._measure(text, units.degrees, "deg")

    def diametral_pitch(self) -> float:
        if (pitch := self.number()) <= 0:
            raise InputError(f"a diametral pitch cannot be {quoted(self.raw)}", "Give it in teeth per inch.")
        return pitch

    def standard(self) -> str:
        return edition_named(self.raw).name

    def word(self) -> str:
        return self.text().casefold()


_PARSERS: dict[str, Callable[[_Value], Any]] = {
    **dict.fromkeys(("part", "serial", "sequence", "lot", "order"), _Value.identifier),
    **dict.fromkeys(("simulated", "against_product_gear", "internal"), _Value.flag),
    **dict.fromkeys(("outside_scope_agreed", "composite_runout_as_runout"), _Value.flag),
    **dict.fromkeys(("points_per_revolution", "counts_per_revolution"), _Value.count),
    **dict.fromkeys(("module", "face_width", "master_face_width"), _Value.length),
    **dict.fromkeys(("helix_angle", "pressure_angle"), _Value.angle),
    "teeth": _Value.whole,
    "diametral_pitch": _Value.diametral_pitch,
    "standard": _Value.standard,
    "basis": _Value.word,
    "grade": _Value.grade,
    "limit": _Value.limit,
}


def interpret(
    entries: Iterable[Entry],
    profile: Profile | None = None,
    mark: Mark | None = None,
    written_at: datetime | None = None,
) -> Statement:
    """What the entries state. `mark` is their file's decimal mark, and `written_at` the time of that file."""
    profile = profile or Profile()
    found: dict[str | DemandKey, tuple[Any, Entry]] = {}
    other: dict[str, str] = {}
    warnings = []
    for entry in entries:
        raw = _printable(entry.value)
        try:
            key = profile.key_of(entry.label)
            if raw.casefold() in _NOTHING:
                continue
            if key is None:
                label = _printable(entry.label)[: limits.FIELD_LENGTH]
                if len(other) < MOST_UNKNOWN_KEYS:
                    other[label] = raw[: limits.FIELD_LENGTH]
                    if sounds_like_a_requirement(label) and any(map(str.isdigit, raw)):
                        warnings.append(
                            remark("The header field {label} is not known, and was not applied.", label=quoted(label))
                        )
                continue
            parser = _PARSERS.get(key.aspect if isinstance(key, DemandKey) else key, _Value.text)
            value = parser(_Value(raw, _unit_of(entry.label), mark))
            if key in found and found[key][0] != value:
                raise InputError(
                    f"{quoted(raw)} contradicts {quoted(found[key][1].value)}, stated before",
                    "Export one measurement of one gear to a file, and state each field once.",
                )
            found[key] = value, entry
        except InputError as error:
            raise error.at(_place(entry)) from None

    values = {key: value for key, (value, _) in found.items() if isinstance(key, str)}
    values["measured_at"] = _measured_at(found, profile, written_at)
    values["module"] = _module(found)
    if values.get("teeth", 0) < 0:
        values["teeth"], values["internal"] = -values["teeth"], True
    values |= {"other": other, "demands": _demands(found)}

    def picked(kind: type) -> dict[str, Any]:
        return {f.name: values[f.name] for f in fields(kind) if f.name in values}

    return Statement(Header(**picked(Header)), Drawing(**picked(Drawing)), Setup(**picked(Setup)), tuple(warnings))


def _printable(text: str) -> str:
    text = unicodedata.normalize("NFC", text)
    return " ".join((text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)).split())


def _place(entry: Entry) -> str:
    return f"{entry.place} ({_printable(entry.label)[:40]})" if entry.place else _printable(entry.label)[:40]


def _unit_of(label: str) -> str | None:
    """Brackets may also hold a symbol or a flank, which is no unit."""
    _, unit = units.split_unit(label)
    return (
        None
        if unit is None or fold(unit) in ("mn", "m", "b", "β", "α", "αn", "left", "right", "links", "rechts")
        else unit
    )


def _measured_at(
    found: dict[str | DemandKey, tuple[Any, Entry]], profile: Profile, written_at: datetime | None
) -> datetime | None:
    text, entry = found.get("measured_at") or found.get("date") or found.get("time") or (None, None)
    if text is None or entry is None:
        return None
    if "time" in found and entry is found["time"][1] and len(text) < 14:
        return None  # a time of day alone, or a duration
    if "time" in found and ":" not in text and ":" in found["time"][0]:
        text = f"{text} {found['time'][0]}"
    try:
        return parse_time(text, profile.date_order, ZoneInfo(profile.timezone) if profile.timezone else UTC, written_at)
    except InputError as error:
        raise error.at(_place(entry)) from None


def _module(found: dict[str | DemandKey, tuple[Any, Entry]]) -> float | None:
    module: float | None = found["module"][0] if "module" in found else None
    if "diametral_pitch" not in found:
        return module
    pitch, entry = found["diametral_pitch"]
    if module is not None and abs(module * pitch / MM_PER_INCH - 1) > 2e-3:
        raise InputError(
            f"a diametral pitch of {pitch:g} is not a module of {module:g} mm",
            "State one of them.",
            place=_place(entry),
        )
    return float(MM_PER_INCH / pitch)


def _demands(found: dict[str | DemandKey, tuple[Any, Entry]]) -> tuple[Demand, ...]:
    aspects: dict[tuple[Any, ...], dict[str, Any]] = {}
    for key, (value, _) in found.items():
        if isinstance(key, DemandKey):
            aspects.setdefault((key.quantity, key.flank), {})["limit_um" if key.aspect == "limit" else key.aspect] = (
                value
            )
    return tuple(Demand(*subject, **stated) for subject, stated in aspects.items())
