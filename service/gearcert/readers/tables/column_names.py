"""The titles that testers give to columns, in English and German."""

import re
from dataclasses import dataclass
from functools import lru_cache

from gearcert.domain.quantities import Family, Flank
from gearcert.readers.header.vocabulary import fold, index_of
from gearcert.readers.parsing.units import split_unit

COLUMNS = {
    "angle": "Angle|Rotation|Rotation angle|Angle of rotation|Angular position|Encoder|Encoder counts|Encoder position"
    "|phi|φ|theta|θ|Winkel|Drehwinkel|Wälzwinkel",
    "composite": "Centre distance deviation|Centre distance|Centre distance variation|Centre distance change"
    "|Radial composite|Radial composite deviation|Composite deviation|Achsabstand|Achsabstandsabweichung"
    "|Achsabstandsänderung|Wälzabweichung|Zweiflankenwälzabweichung",
    "space": "Tooth space|Space number|Tooth space number|Tooth gap|Gap|Zahnlücke|Lücke|Lücken-Nr",
    "tooth": "Tooth|Tooth number|Tooth no|Zahn|Zahn-Nr|Zahnnummer",
    "runout": "Radial position|Runout|Radial runout|Runout deviation|Fr|Radiale Position|Radialposition|Radiale Lage"
    "|Rundlauf|Rundlaufabweichung",
    "flank": "Flank|Side|Tooth flank|Flanke|Zahnflanke|Seite",
    "single_pitch": "Single pitch|Single pitch deviation|fpt|Einzelteilung|Einzelteilungsabweichung"
    "|Teilungs-Einzelabweichung",
    "cumulative_pitch": "Cumulative pitch|Cumulative pitch deviation|Index deviation|Summenteilung"
    "|Summenteilungsabweichung|Teilungs-Summenabweichung",
    "profile": "Profile|Profile deviation|Involute deviation|Profil|Profilabweichung",
    "roll_length": "Roll length|Length of roll|Roll path length|Wälzweg|Wälzlänge",
    "diameter": "Diameter|Durchmesser",
    "roll_angle": "Roll angle|Abwälzwinkel",
    "helix": "Helix|Helix deviation|Lead deviation|Flankenlinie|Flankenlinienabweichung",
    "face_position": "Face position|Axial position|Position along the face|Breitenposition|Axiale Position",
    "tangential": "Tangential composite|Tangential composite deviation|Transmission error|Single flank deviation"
    "|Einflanken-Wälzabweichung|Drehabweichung|Drehfehler",
    # What a column with one of these titles holds follows from the columns beside it.
    "reading": "Reading|Value|Deviation|Measured value|Displacement|Probe|Wert|Messwert|Abweichung",
}

FAMILY_OF_READING = {
    "composite": Family.RADIAL_COMPOSITE,
    "runout": Family.RUNOUT,
    "single_pitch": Family.PITCH,
    "cumulative_pitch": Family.PITCH,
    "profile": Family.PROFILE,
    "helix": Family.HELIX,
    "tangential": Family.TANGENTIAL_COMPOSITE,
}
FLANK_READINGS = tuple(name for name, family in FAMILY_OF_READING.items() if family.per_flank)
POSITIONS = {"profile": ("roll_length", "diameter", "roll_angle"), "helix": ("face_position",)}
BESIDE_FLANK_READINGS = ("flank", *POSITIONS["profile"], *POSITIONS["helix"])
FLANK_ANGLES = {flank: f"angle_{flank}" for flank in Flank}
"""The two flanks of a single-flank test are rolled one after the other, so each may have its own angles."""

_COLUMNS = index_of(COLUMNS)
COLUMNS |= {f"{name}_{flank}": "" for name in (*FLANK_READINGS, "angle") for flank in Flank}

_SIDE = r"(?:\s*(?:flank|flanke|zahnflanke))?"
_FLANKS = {
    Flank.LEFT: rf"(?i)\b(?:left|links|linke|lf|l){_SIDE}\b",
    Flank.RIGHT: rf"(?i)\b(?:right|rechts|rechte|rf|r){_SIDE}\b",
}
_TOOTH = r"(?i)\b(?:tooth|zahn)[\s-]*(?:no|nr)?[.#\s]*([0-9]{1,5})\b"
_EMPTY_BRACKETS = r"[(\[][\s,]*[)\]]"
_ROLE = re.compile(r"(.*?)(?:_tooth_([0-9]{1,5}))?(?:_(left|right))?")


@dataclass(frozen=True)
class ColumnRole:
    """A column's role, which says what it holds, split into its parts. An example is `profile_tooth_12_right`."""

    name: str
    tooth: int | None = None
    flank: Flank | None = None

    @staticmethod
    @lru_cache(maxsize=1024)
    def of(role: str) -> "ColumnRole":
        match = _ROLE.fullmatch(role)
        if match is None:
            return ColumnRole(role)
        name, tooth, flank = match.groups()
        return ColumnRole(name, int(tooth) if tooth else None, Flank(flank) if flank else None)

    def __str__(self) -> str:
        tooth = "" if self.tooth is None else f"_tooth_{self.tooth}"
        flank = f"_{self.flank}" if self.flank else ""
        return f"{self.name}{tooth}{flank}"


def is_flank_reading(role: str) -> bool:
    return ColumnRole.of(role).name in FLANK_READINGS


def is_reading(role: str) -> bool:
    return role in FAMILY_OF_READING or is_flank_reading(role)


def is_role(role: str) -> bool:
    """Return whether a profile may give this role to a column."""
    return role in COLUMNS or (ColumnRole.of(role).name in POSITIONS and str(ColumnRole.of(role)) == role)


def flank_named(text: str) -> Flank | None:
    return next((flank for flank, words in _FLANKS.items() if re.fullmatch(words, text.strip())), None)


def names_a_tooth_or_flank(title: str) -> bool:
    return any(re.search(pattern, title.replace("_", " ")) for pattern in (_TOOTH, *_FLANKS.values()))


def _plain_role(title: str) -> str | None:
    return _COLUMNS.get(fold(title)) or _COLUMNS.get(fold(split_unit(title)[0]))


@lru_cache(maxsize=4096)
def column_role(title: str) -> str | None:
    """Return the role that a title usually means, with any tooth and flank that it names, or None if it is unknown."""
    role = _plain_role(title)
    if role or len(title) > 100:
        return role
    rest = title.replace("_", " ")
    tooth = re.search(_TOOTH, rest)
    flanks = [flank for flank, words in _FLANKS.items() if re.search(words, rest)]
    for pattern in (_TOOTH, *(_FLANKS[flank] for flank in flanks[:1])):
        rest = re.sub(pattern, " ", rest, count=1)
    name = _plain_role(re.sub(_EMPTY_BRACKETS, " ", rest).strip())
    per_tooth = (*POSITIONS, *POSITIONS["profile"], *POSITIONS["helix"])
    possible_names = per_tooth if tooth else (*per_tooth, *FLANK_READINGS, "angle")
    if name is None or len(flanks) > 1 or name not in possible_names:
        return None
    return str(ColumnRole(name, int(tooth[1]) if tooth else None, flanks[0] if flanks else None))
