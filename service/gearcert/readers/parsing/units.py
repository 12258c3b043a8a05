"""Units of length and angle, in the many ways that people spell them."""

import math
import re
from functools import lru_cache

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.domain.lengths import FRACTION, MICROMETRES, normalised_unit
from gearcert.domain.lengths import is_fraction as is_fraction
from gearcert.domain.lengths import micrometres as micrometres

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
_ALL = frozenset((*MICROMETRES, *_DEGREES, *_MICRORADIANS, *_COUNTS, *_OTHERS))

_BRACKETED = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]](.*)", re.DOTALL)
_TRAILING = re.compile(r"(.+?)(?:\s+in\s+|\s*[/,]\s*|[\s_]+|(?=°))([^\s_/,]+)")

LENGTH_UNITS = "µm, mm, in, mil or µin"


def is_small_measure(unit: str) -> bool:
    """Return whether a deviation could be given in this unit."""
    return bool(micrometres(unit) or microradians(unit))


def degrees(unit: str | None) -> float | None:
    """Return the degrees in one of this unit, or None if it is not an angle."""
    return None if unit is None else _DEGREES.get(normalised_unit(unit))


def microradians(unit: str | None) -> float | None:
    """Return the µrad in one of this unit, or None if it is not a small angle."""
    return None if unit is None else _MICRORADIANS.get(normalised_unit(unit))


def is_counts(unit: str | None) -> bool:
    """Return whether the unit means encoder counts."""
    return unit is not None and normalised_unit(unit) in _COUNTS


def is_unit(text: str) -> bool:
    plain = normalised_unit(text)
    return plain in _ALL or is_fraction(text)


def check_length_unit(unit: str) -> float:
    """Return the µm in one of this unit, or raise `InputError` if it is not a length."""
    factor = micrometres(unit)
    if factor is None:
        raise InputError(f"the unit {quoted(unit)} is not known", f"Use {LENGTH_UNITS}.")
    return factor


@lru_cache(maxsize=1024)
def split_unit(label: str) -> tuple[str, str | None]:
    """Split a label into its name and its unit, which is None if it has none.

    The forms are `Angle (deg)`, `Angle [°]`, `Angle / deg`, `Winkel in Grad` and `angle_deg`.
    """
    if match := _BRACKETED.fullmatch(label):
        before, inside, after = match.groups()
        if is_unit(inside) or not _BRACKETED.fullmatch(after):
            return f"{before} {after}".strip(), inside.strip() or None
        name, unit = split_unit(after)
        return f"{before}{inside} {name}".strip(), unit
    if "1" in label and len(label) < 200:
        match = re.fullmatch(rf"(.+?)(?:\s+in\s+|\s*/\s+|,\s+|[\s_]+)({FRACTION}\s*[^\W\d]+)", label.strip())
        if match and is_fraction(match[2]):
            return match[1], match[2]
    match = _TRAILING.fullmatch(label.strip())
    if (
        match
        and (normalised_unit(match[2]) not in ("m", "o", "rev", "count"))
        and (micrometres(match[2]) or degrees(match[2]) or microradians(match[2]) or is_counts(match[2]))
    ):
        return match[1], match[2]
    return label.strip(), None
