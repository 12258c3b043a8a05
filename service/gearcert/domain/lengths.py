"""Units of length, in the many ways that people spell them."""

import re
import unicodedata

MICROMETRES = {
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
FRACTION = r"(?:[x×*]\s*)?(?:0?[.,](0{0,5})1|1\s?/\s?1(0{1,6}))"


def normalised_unit(unit: str) -> str:
    """Return a unit's spelling for look-up. The micro sign becomes the Greek mu, and the ordinal º becomes o."""
    return unicodedata.normalize("NFKC", unit).casefold().strip(" ()[].")


def micrometres(unit: str | None) -> float | None:
    """Return the µm in one of this unit, or None if it is not a length."""
    if unit is None:
        return None
    return MICROMETRES.get(normalised_unit(unit)) or _fraction_in_micrometres(unit)


def _fraction_in_micrometres(unit: str) -> float | None:
    """Return the µm in a unit such as `0.001 mm` or `1/1000 mm`.

    Only a tenth, a hundredth and so on make a unit. With any other number, the text is a value.
    """
    if "1" not in unit:
        return None
    match = re.fullmatch(rf"[\s(\[]*{FRACTION}\s*([^\W\d]+)[\s)\].]*", unit)
    if match is None:
        return None
    decimal_zeros, divisor_zeros, base_unit = match.groups()
    whole = MICROMETRES.get(normalised_unit(base_unit))
    if whole is None:
        return None
    places = len(divisor_zeros) if divisor_zeros else len(decimal_zeros) + 1
    return whole / 10.0**places


def is_fraction(unit: str) -> bool:
    """Return whether the unit is a decimal fraction of a length, such as `0.001 mm`."""
    return _fraction_in_micrometres(unit) is not None
