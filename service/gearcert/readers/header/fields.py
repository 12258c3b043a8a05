"""The interpretation of labels and values as typed fields.

File headers, profiles, the part register and the command line all use it.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from typing import Any

from gearcert.common.errors import InputError
from gearcert.common.remarks import Remark
from gearcert.common.text import FIELD_LENGTH, printable, quoted
from gearcert.domain.gear import MM_PER_INCH
from gearcert.domain.header import Header
from gearcert.domain.method import MethodVersion
from gearcert.domain.quantities import Flank, Quantity
from gearcert.grading.drawing import Drawing, GroupRequirement, QuantityRequirement
from gearcert.grading.ungraded import may_bear_on_thickness
from gearcert.readers.header.size_fields import SizeEntries
from gearcert.readers.header.unused_fields import unknown_field_warnings
from gearcert.readers.header.values import Value
from gearcert.readers.header.vocabulary import (
    MAXIMUM,
    UNCERTAINTIES,
    WHOLE_FLANK,
    RequirementKey,
    field_key,
    fold,
    uncertainties_of,
)
from gearcert.readers.parsing import units
from gearcert.readers.parsing.numbers import Mark
from gearcert.readers.profile import Profile, default_standard_named
from gearcert.readers.sheet import Entry
from gearcert.standards.designation import Designation, adoptions_named, combine, has_q_number
from gearcert.standards.din3967 import thickness_field

MAX_UNKNOWN_KEYS = 200
MIN_BARE_LIMIT_UM = 0.5
"""A smaller limit with no unit was probably meant in mm or inches."""

_EXTENTS = (*(f.name for f in fields(Drawing) if f.name.endswith("_diameter")), "end_relief_length")
LENGTHS = ("module", "face_width", "master_face_width", "helix_start", "helix_end", *_EXTENTS)
AMOUNTS = ("tip_relief", "root_relief", "end_relief", "profile_crowning", "helix_crowning")
"""Without a unit, lengths are mm and amounts µm."""

_NOT_A_UNIT = re.compile(r"mn?|b|β|αn?|(?:left|right|(?:non)?working)(?:flank)?|links|rechts|k[0-9]+")
EMPTY_VALUES = frozenset(("", "-", "–", "—", "--", "---", "n/a", "#n/a", "null"))


@dataclass(frozen=True)
class Setup:
    """What a header may say about how its tables were recorded."""

    unit: str | None = None
    points_per_revolution: int | None = None
    counts_per_revolution: int | None = None
    master_face_width: float | None = None
    against_product_gear: bool | None = None
    flank: Flank | None = None
    tooth: int | None = None
    """`flank` and `tooth` are set for a file that holds only one flank, or only one tooth."""


_FIELD_NAMES: dict[type, list[str]] = {kind: [f.name for f in fields(kind)] for kind in (Header, Drawing, Setup)}
MEASUREMENT_KEYS = frozenset(("date", "time", *UNCERTAINTIES, *_FIELD_NAMES[Header], *_FIELD_NAMES[Setup]))
"""These fields are about a measurement, and not about its part's drawing."""

_ParsedFields = dict[str | RequirementKey, tuple[Any, Entry]]
"""Each field's key maps to its typed value and the entry that stated it."""


@dataclass(frozen=True)
class Statement:
    """What a set of entries states about a measurement, its part's drawing and its setup."""

    header: Header = field(default_factory=Header)
    drawing: Drawing = field(default_factory=Drawing)
    setup: Setup = field(default_factory=Setup)
    warnings: tuple[Remark, ...] = ()

    def over(self, other: "Statement") -> "Statement":
        """Return this statement with its missing fields filled from `other`."""
        stated = {name: value for name, value in vars(self.setup).items() if value is not None}
        return Statement(
            self.header.over(other.header),
            self.drawing.over(other.drawing),
            Setup(**vars(other.setup) | stated),
            self.warnings + other.warnings,
        )


_PARSERS: dict[str, Callable[[Value], Any]] = {
    **dict.fromkeys(("part", "serial", "sequence", "lot", "order"), Value.identifier),
    **dict.fromkeys(("simulated", "against_product_gear", "internal"), Value.flag),
    **dict.fromkeys(("outside_scope_agreed", "composite_runout_as_runout", "fixed_tooth_windows"), Value.flag),
    **dict.fromkeys(("points_per_revolution", "counts_per_revolution"), Value.count),
    **dict.fromkeys(LENGTHS, Value.length),
    **dict.fromkeys(("helix_angle", "pressure_angle"), Value.angle),
    **dict.fromkeys(_EXTENTS, Value.extent),
    **dict.fromkeys(AMOUNTS, Value.amount),
    **dict.fromkeys(("parabolic_reliefs", "size_from_mean", "sizes_from_thickness", "raw_traces_required"), Value.flag),
    **dict.fromkeys(("teeth_spanned", "master_teeth"), Value.count_if_any),
    "master_profile_shift": Value.coefficient,
    "profile_shift": Value.coefficient,
    "contact_ratio": Value.positive,
    **dict.fromkeys(("flank", "working_flank"), Value.flank),
    **dict.fromkeys(UNCERTAINTIES, Value.uncertainty),
    "tooth": Value.count,
    "thickness_letters": Value.letters,
    "decision_rule": Value.rule,
    "guard_band": Value.guard_band,
    "inches": Value.inches,
    "language": Value.language,
    "manual_release": Value.manual_release,
    "type_3_1": Value.type_3_1,
    "per_gear_pdfs": Value.flag,
    "teeth": Value.whole,
    "diametral_pitch": Value.diametral_pitch,
    "standard": Value.standard,
    "basis": Value.word,
    "grade": Value.grade,
    "limit": Value.limit,
    MAXIMUM: Value.limit,
}


def interpret(
    entries: Iterable[Entry],
    profile: Profile | None = None,
    mark: Mark | None = None,
    written_at: datetime | None = None,
) -> Statement:
    """Return what the entries state, or raise `InputError` for a value that is invalid or contradicts another.

    `mark` is the decimal mark of their file, and `written_at` is the time of that file.
    """
    profile = profile or Profile()
    parsed: _ParsedFields = {}
    unknown: dict[str, str] = {}
    warnings: list[Remark] = []
    sizes = SizeEntries()
    for entry in entries:
        raw = _printable(entry.value)
        try:
            key = profile.key_of(entry.label)
            if raw.casefold() in EMPTY_VALUES:
                continue
            stated = Value(raw, _unit_of(entry.label), mark, profile.method)
            size = None if key else profile.size_key_of(entry.label)
            if size and len(sizes.sizes) < MAX_UNKNOWN_KEYS and sizes.add(size, _printable(entry.label), stated):
                continue
            if key is None and stated.is_upper_bound and not profile.ignores(entry.label):
                key = _key_of_bound(entry.label, profile)
            if key is None:
                label = _printable(entry.label)[:FIELD_LENGTH]
                is_switched_off = may_bear_on_thickness(label) and profile.ignores(label)
                if len(unknown) < MAX_UNKNOWN_KEYS and not is_switched_off:
                    unknown[label] = raw[:FIELD_LENGTH]
                warnings += unknown_field_warnings(label, stated, entry.place, profile)
                if len(warnings) > MAX_UNKNOWN_KEYS and profile.method is not MethodVersion.V1:
                    raise InputError(
                        f"more than the limit of {MAX_UNKNOWN_KEYS} unknown fields look like grades or limits",
                        "Leave them out of the export, or list them under ignore_labels in the tester's profile.",
                    )
                continue
            parser = _PARSERS.get(key.aspect if isinstance(key, RequirementKey) else key, Value.text)
            value = parser(stated)
            if key in parsed and parsed[key][0] != value:
                raise InputError(
                    f"{quoted(raw)} contradicts {quoted(parsed[key][1].value)}, stated before",
                    "Export one measurement of one gear to a file, and state each field once.",
                )
            parsed[key] = value, entry
        except InputError as error:
            raise error.at(_place_of(entry)) from None

    values = {key: value for key, (value, _) in parsed.items() if isinstance(key, str)}
    values["measured_at"] = _measured_at(parsed, profile, written_at)
    values["module"] = _module(parsed)
    if "diametral_pitch" in parsed:
        values.setdefault("inches", True)
    if values.get("teeth", 0) < 0:
        values["teeth"] = -values["teeth"]
        values["internal"] = True
    values |= {"other": unknown, "uncertainties": uncertainties_of(values) | profile.uncertainties()}
    values |= _requirements(parsed)
    if profile.method is not MethodVersion.V1:
        _check_units_of_limits(parsed, is_in_inches=bool(values.get("inches")))
        values |= _spelling_of_grades(parsed, profile)
        standards = (each.standard or "" for each in parsed.get("standard", ((), None))[0])
        in_standard = next((each for each in standards if "3967" in each and thickness_field(each)), None)
        values |= {"sizes": tuple(sizes.sizes), "thickness_field": sizes.thickness_field or in_standard}

    def fields_of(kind: type) -> dict[str, Any]:
        return {name: values[name] for name in _FIELD_NAMES[kind] if name in values}

    return Statement(
        Header(**fields_of(Header)), Drawing(**fields_of(Drawing)), Setup(**fields_of(Setup)), tuple(warnings)
    )


def _key_of_bound(label: str, profile: Profile) -> RequirementKey | None:
    """Return the key of a field whose value makes it a limit, as in `TCE,.0005 max`."""
    name, _ = units.split_unit(label)
    key = field_key(f"{name} max", profile.method)
    return key if isinstance(key, RequirementKey) and key.aspect == MAXIMUM else None


def _check_units_of_limits(parsed: _ParsedFields, *, is_in_inches: bool) -> None:
    """Raise `InputError` for a limit without a unit that may well not be in µm.

    On a part in inches, only the labels of the standards' own wording imply µm.
    """
    for key, (limit, entry) in parsed.items():
        if not isinstance(key, RequirementKey) or key.aspect not in ("limit", MAXIMUM):
            continue
        is_trade_wording = field_key(entry.label, MethodVersion.V1) is None
        has_unit = Value(_printable(entry.value), _unit_of(entry.label), None).has_unit
        if is_trade_wording and not has_unit and (is_in_inches or limit < MIN_BARE_LIMIT_UM):
            raise InputError(
                f"{quoted(entry.value)} has no unit, and may not be in µm",
                "Put the unit in the label, such as (µm) or (in), or after the number.",
                place=_place_of(entry),
            )


def _spelling_of_grades(parsed: _ParsedFields, profile: Profile) -> dict[str, Any]:
    """Return the drawing's fields for how its standards and grades are written, and for the site's default."""
    entries = [
        entry
        for key, (_, entry) in parsed.items()
        if (key.aspect if isinstance(key, RequirementKey) else key) in ("standard", "grade")
    ]
    return {
        "adoptions": tuple(pair for entry in entries for pair in adoptions_named(entry.value).items()),
        "has_q_number": any(has_q_number(entry.label, entry.value) for entry in entries) or None,
        "default_standard": profile.default_standard and default_standard_named(profile.default_standard),
    }


def _printable(text: str) -> str:
    text = unicodedata.normalize("NFC", text)
    return " ".join(printable(text, " ").split())


def _place_of(entry: Entry) -> str:
    label = _printable(entry.label)[:40]
    return f"{entry.place} ({label})" if entry.place else label


def _unit_of(label: str) -> str | None:
    """Return the unit in a label, if any. Brackets may also hold a symbol or a flank, which is not a unit."""
    _, unit = units.split_unit(label)
    return None if unit is None or _NOT_A_UNIT.fullmatch(fold(unit)) else unit


def _measured_at(parsed: _ParsedFields, profile: Profile, written_at: datetime | None) -> datetime | None:
    """Return the measuring time, which may be one field or a date and a time of day."""
    key = next((key for key in ("measured_at", "date", "time") if key in parsed), None)
    if key is None:
        return None
    text, entry = parsed[key]
    if key == "time" and len(text) < 14:
        return None  # a time of day alone, or a duration
    if key != "time" and "time" in parsed:
        text = profile.with_time_of_day(text, parsed["time"][0])
    try:
        return profile.parse_time(text, written_at)
    except InputError as error:
        raise error.at(_place_of(entry)) from None


def _module(parsed: _ParsedFields) -> float | None:
    """Return the module in mm, from the diametral pitch if one is stated. If both are stated, they must agree."""
    module: float | None = parsed["module"][0] if "module" in parsed else None
    if "diametral_pitch" not in parsed:
        return module
    pitch, entry = parsed["diametral_pitch"]
    if module is not None and abs(module * pitch / MM_PER_INCH - 1) > 2e-3:
        raise InputError(
            f"a diametral pitch of {pitch:g} is not a module of {module:g} mm",
            "State one of them.",
            place=_place_of(entry),
        )
    return float(MM_PER_INCH / pitch)


def _requirements(parsed: _ParsedFields) -> dict[str, Any]:
    """Return the drawing's fields for its standard, grade and thickness letters, and for its other requirements."""
    first, *further = _designations(parsed, "standard", "grade")
    gradings = [
        GroupRequirement(None, None, designation.standard, None, designation.grade, designation.letters)
        for designation in further
    ]
    demands = []
    keys = [key for key in parsed if isinstance(key, RequirementKey)]
    maxima = tuple(
        QuantityRequirement(Quantity(key.quantity), key.flank, limit_um=parsed[key][0])
        for key in keys
        if key.aspect == MAXIMUM
    )
    for key in dict.fromkeys(replace(key, aspect="grade") for key in keys if key.aspect != MAXIMUM):
        own, *others = _designations(parsed, replace(key, aspect="standard"), key)
        if others or own.letters:
            raise InputError(
                "this field takes one standard and one grade",
                'State several, or thickness letters, in "Standard" or "Required grade".',
                place=_place_of((parsed.get(key) or parsed[replace(key, aspect="standard")])[1]),
            )
        basis = _value_of(parsed, replace(key, aspect="basis"))
        limit = _value_of(parsed, replace(key, aspect="limit"))
        if isinstance(key.quantity, Quantity):
            demands.append(
                QuantityRequirement(key.quantity, key.flank, own.standard, basis, own.grade, limit, key.sector)
            )
        else:
            subject = None if key.quantity == WHOLE_FLANK else str(key.quantity)
            gradings.append(GroupRequirement(subject, key.flank, own.standard, basis, own.grade))
    letters, entry = parsed.get("thickness_letters", (first.letters, None))
    if entry and first.letters not in (None, letters):
        raise InputError(
            f"{letters} contradicts {quoted(str(first))}", "State the letters once.", place=_place_of(entry)
        )
    stated = {"standard": first.standard, "grade": first.grade, "thickness_letters": letters}
    return stated | {"gradings": tuple(gradings), "demands": tuple(demands), "maxima": maxima}


def _value_of(parsed: _ParsedFields, key: RequirementKey) -> Any:
    return parsed[key][0] if key in parsed else None


def _designations(
    parsed: _ParsedFields, standard: str | RequirementKey, grade: str | RequirementKey
) -> list[Designation]:
    """Combine a standard field and a grade field into designations. There is at least one, which may be empty."""
    try:
        return combine(*(parsed[key][0] if key in parsed else () for key in (standard, grade))) or [Designation()]
    except InputError as error:
        raise error.at(_place_of((parsed.get(grade) or parsed[standard])[1])) from None
