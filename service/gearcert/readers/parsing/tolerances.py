"""Limits as drawings write them, such as `.4981/.5003`, `66,812 - 66,905`, `20 +0.021/0` and `20 ±0.1`."""

import re
from typing import NamedTuple

from gearcert.domain.lengths import micrometres

_N = r"(?:[0-9]+(?:[.,][0-9]+)?|[.,][0-9]+)"
_SIGNED = rf"[-+]? ?{_N}"
_UNIT = re.compile(r"(?<=[0-9 ])(?:[µμum]m|in(?:ch)?|mils?|[µμu]in|\"|″)(?![a-z])\.?")
_GREATEST = 1e9
_ONE = re.compile(rf"({_SIGNED})")
_PLUS_MINUS = re.compile(rf"({_SIGNED})? ?± ?({_N})")
_ALLOWANCES = re.compile(rf"({_N})(?: ?\(? ?([-+] ?{_N})|,? \(?(0))(?:(?: ?/ ?|,? )({_SIGNED})|([-+]{_N}))?\)?")
_RANGE = re.compile(rf"({_SIGNED})(?: ?(?:/|-|\.{{2,3}}|…|~|to|bis) ?|, )({_SIGNED})")
_AT_LEAST = re.compile(rf"(?:min\.?|≥|>=?) ?({_SIGNED})|({_SIGNED}) ?min\.?")
_AT_MOST = re.compile(rf"(?:max\.?|≤|<=?) ?({_SIGNED})|({_SIGNED}) ?max\.?")


class Tolerance(NamedTuple):
    """The figures of one text. A single figure is `nominal`, and has no limits."""

    lower: float | None = None
    upper: float | None = None
    nominal: float | None = None
    unit: str | None = None
    """This is the unit of length that the text names, if any."""


def parse_tolerance(text: str) -> Tolerance | None:
    """Return the figures in a text, or None if it is anything else. A comma within a number is a decimal mark."""
    plain = re.sub(r"\+ ?/? ?-", "±", text.casefold().translate(str.maketrans("−–—", "---", "ø⌀")))
    units = _UNIT.findall(plain)
    if len({micrometres(unit) for unit in units}) > 1:
        return None
    unit = ("in" if units[0] in '"″' else units[0].rstrip(".")) if units else None
    tolerance = _figures(" ".join(_UNIT.sub(" ", plain).split()))
    if tolerance is None or any(abs(each or 0) > _GREATEST for each in tolerance[:3]):
        return None
    # In `50.03 ±20 µm` the two figures have different units.
    is_mixed = tolerance.nominal is not None and tolerance.upper is not None and (micrometres(unit) or 1000) < 1000
    return (
        None if is_mixed and (tolerance.lower or 0) < (tolerance.nominal or 0) * 0.75 else tolerance._replace(unit=unit)
    )


def _figures(text: str) -> Tolerance | None:
    if _ONE.fullmatch(text):
        return Tolerance(nominal=_number(text))
    if match := _PLUS_MINUS.fullmatch(text):
        middle, half = _number(match[1] or "0"), _number(match[2])
        return Tolerance(middle - half, middle + half, middle if match[1] else None)
    if match := _AT_LEAST.fullmatch(text):
        return Tolerance(lower=_number(match[1] or match[2]))
    if match := _AT_MOST.fullmatch(text):
        return Tolerance(upper=_number(match[1] or match[2]))
    if match := _ALLOWANCES.fullmatch(text):
        nominal = _number(match[1])
        low, high = sorted((_number(match[2] or match[3]), _number(match[4] or match[5] or "0")))
        if max(-low, high) < nominal / 4:  # Otherwise the dash joins the two ends of a range.
            return Tolerance(nominal + low, nominal + high, nominal)
    if match := _RANGE.fullmatch(text):
        low, high = sorted(map(_number, match.groups()))
        return Tolerance(low, high)
    return None


def _number(text: str) -> float:
    return float(text.replace(" ", "").replace(",", "."))
