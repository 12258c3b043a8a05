"""Units as people spell them."""

import math
import re
import unicodedata
from functools import lru_cache

from gearcert.common.errors import InputError
from gearcert.common.text import quoted

_MICROMETRES = {
    # "?m" and "�m" are what is left of µm in a file that lost its µ.
    **dict.fromkeys(
        ("μm", "um", "μ", "mu", "my", "mym", "?m", "\ufffdm", "âμm", "micron", "microns", "mikrometer"), 1.0
    ),
    **dict.fromkeys(("micrometer", "micrometre", "micrometers", "micrometres"), 1.0),
    **dict.fromkeys(("mm", "millimeter", "millimetre", "millimeters", "millimetres"), 1000.0),
    **dict.fromkeys(("in", "inch", "inches", "zoll"), 25_400.0),
    **dict.fromkeys(("mil", "mils", "thou"), 25.4),
    **dict.fromkeys(("μin", "uin", "μinch", "uinch", "microinch", "microinches"), 0.0254),
    "nm": 0.001,
    "cm": 10_000.0,
    "m": 1e6,
}
_DEGREES = {
    **dict.fromkeys(("deg", "°", "o", "â°", "degree", "degrees", "grad"), 1.0),  # Grad is German for degree
    **dict.fromkeys(("rad", "radian", "radians"), 180 / math.pi),
    **dict.fromkeys(("rev", "revs", "turns"), 360.0),
    "gon": 0.9,
}
_MICRORADIANS = {
    **dict.fromkeys(("μrad", "urad", "?rad", "\ufffdrad", "âμrad", "microradian", "microradians"), 1.0),
    "mrad": 1000.0,
    **dict.fromkeys(("arcsec", "arcsecond", "arcseconds", "arc sec", "′′", "''", '"'), math.pi / 0.648),
    **dict.fromkeys(("winkelsekunde", "winkelsekunden", "bogensekunde", "bogensekunden"), math.pi / 0.648),
}
_COUNTS = frozenset(
    ("count", "counts", "cnt", "cts", "inc", "incr", "increments", "inkremente", "pulses", "impulse", "ticks")
)
_OTHERS = frozenset(("-", "–", "1", "s", "ms", "v", "mv", "n", "°c", "%", "1/in", "no", "nr"))
_ALL = frozenset((*_MICROMETRES, *_DEGREES, *_MICRORADIANS, *_COUNTS, *_OTHERS))

_FRACTION = r"(?:[x×*]\s*)?(?:0?[.,](0{0,5})1|1\s?/\s?1(0{1,6}))"
_BRACKETED = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]](.*)", re.DOTALL)
_TRAILING = re.compile(r"(.+?)(?:\s+in\s+|\s*[/,]\s*|[\s_]+|(?=°))([^\s_/,]+)")

LENGTH_UNITS = "µm, mm, in, mil or µin"


def _normalise(unit: str) -> str:
    """Folds the micro sign and the Greek mu into one, and the ordinal º into o."""
    return unicodedata.normalize("NFKC", unit).casefold().strip(" ()[].")


def micrometres(unit: str | None) -> float | None:
    """µm in one of this unit, if it is a length."""
    return None if unit is None else _MICROMETRES.get(_normalise(unit)) or _fraction_in_micrometres(unit)


def _fraction_in_micrometres(unit: str) -> float | None:
    """`0.001 mm` or `1/1000 mm`. Only a tenth, a hundredth and so on: any other number is a value."""
    match = re.fullmatch(rf"[\s(\[]*{_FRACTION}\s*([^\W\d]+)[\s)\].]*", unit) if "1" in unit else None
    if match is None or (whole := _MICROMETRES.get(_normalise(match[3]))) is None:
        return None
    return whole / 10.0 ** (len(match[2]) if match[2] else len(match[1]) + 1)


def is_fraction(unit: str) -> bool:
    return _fraction_in_micrometres(unit) is not None


def is_small_measure(unit: str) -> bool:
    """Whether a deviation could be given in it."""
    return bool(micrometres(unit) or microradians(unit))


def degrees(unit: str | None) -> float | None:
    """Degrees in one of this unit, if it is an angle."""
    return None if unit is None else _DEGREES.get(_normalise(unit))


def microradians(unit: str | None) -> float | None:
    """µrad in one of this unit, if it is a small angle."""
    return None if unit is None else _MICRORADIANS.get(_normalise(unit))


def is_counts(unit: str | None) -> bool:
    return unit is not None and _normalise(unit) in _COUNTS


def is_unit(text: str) -> bool:
    plain = _normalise(text)
    return plain in _ALL or is_fraction(text)


def check_length_unit(unit: str) -> float:
    factor = micrometres(unit)
    if factor is None:
        raise InputError(f"the unit {quoted(unit)} is not known", f"Use {LENGTH_UNITS}.")
    return factor


@lru_cache(maxsize=1024)
def split_unit(label: str) -> tuple[str, str | None]:
    """`Angle (deg)`, `Angle [°]`, `Angle / deg`, `Winkel in Grad` and `angle_deg`: the name and the unit."""
    if match := _BRACKETED.fullmatch(label):
        before, inside, after = match.groups()
        if is_unit(inside) or not _BRACKETED.fullmatch(after):
            return f"{before} {after}".strip(), inside.strip() or None
        name, unit = split_unit(after)
        return f"{before}{inside} {name}".strip(), unit
    if "1" in label and len(label) < 200:
        match = re.fullmatch(rf"(.+?)(?:\s+in\s+|\s*/\s+|,\s+|[\s_]+)({_FRACTION}\s*[^\W\d]+)", label.strip())
        if match and is_fraction(match[2]):
            return match[1], match[2]
    match = _TRAILING.fullmatch(label.strip())
    if (
        match
        and (_normalise(match[2]) not in ("m", "o", "rev", "count"))
        and (micrometres(match[2]) or degrees(match[2]) or microradians(match[2]) or is_counts(match[2]))
    ):
        return match[1], match[2]
    return label.strip(), None
