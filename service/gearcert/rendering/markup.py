"""From text to HTML. Whatever someone else wrote stays text."""

import re
import unicodedata
from functools import lru_cache
from string import Formatter

from markupsafe import Markup, escape

from gearcert.common.remarks import Remark
from gearcert.rendering.notation import Notation, runs

# Control characters, bytes that were no text, and the overrides that would print a name backwards.
_UNPRINTABLE = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069\ufffd-\uffff]")
_SPACING = re.compile("[\t\n\v\f\r\u2028\u2029]")
_OWN_VALUES = ("symbol", "reason")
"""The values of a remark that are our own wording. Any other may come from a file."""
_LISTS = ("teeth", "lines", "codes")
"""The values that are lists of numbers, joined by an English word."""
_UNIT = re.compile(r" (µm|mm)\b")
_SPAN = re.compile(r"(?<=\})(?= \w+ \{[^}]*\} (µm|mm)\b)")
"""After the first of two figures that share one unit, as in "{upper} to {lower} µm"."""
_FIXED = re.compile(r"\.(\d)f")


def printable(value: object) -> object:
    """Text as it can be printed on one line; anything else unchanged."""
    if not isinstance(value, str) or (value.isascii() and value.isprintable()):
        return value
    cleaned = unicodedata.normalize("NFC", _UNPRINTABLE.sub("?", _SPACING.sub(" ", value)))
    return Markup(cleaned) if isinstance(value, Markup) else cleaned


@lru_cache(maxsize=1024)
def symbols(text: str) -> Markup:
    """Our own wording, with true subscripts."""
    return Markup().join(Markup("<sub>{}</sub>").format(piece) if low else piece for piece, low in runs(text))


def sentence(remark: Remark, notation: Notation | None = None) -> Markup:
    """A remark in the page's language and units, with subscripts in our wording and none in what it quotes."""
    notation = notation or Notation()
    text = notation.say(remark.text)
    pieces = []
    for literal, name, spec, unit in _fields(_SPAN.sub(r" \1", text) if notation.inches else text):
        pieces.append(symbols(literal))
        if name is not None:
            value = remark.values[name]
            if isinstance(value, str):
                # An English sentence that stands in for a missing translation keeps its English values.
                pieces += [_words(name, value, notation if text != remark.text else None), Markup(unit and f" {unit}")]
            else:
                pieces.append(escape(_figure(value, spec, unit, notation)))
    return Markup("".join(pieces))


@lru_cache(maxsize=1024)
def _fields(text: str) -> list[tuple[str, str | None, str, str]]:
    """Each literal and the field after it: its name, its format, and the unit that follows it in the text."""
    parsed = list(Formatter().parse(text))
    fields, taken = [], 0
    for (literal, name, spec, _), following in zip(parsed, [*(part[0] for part in parsed[1:]), ""], strict=False):
        unit = _UNIT.match(following) if name is not None else None
        fields.append((literal[taken:], name, spec or "", unit[1] if unit else ""))
        taken = unit.end() if unit else 0
    return fields


def _words(name: str, value: str, notation: Notation | None) -> Markup:
    if notation and name in notation.catalogue.values:
        value = notation.catalogue.values[name].get(value, value)
    elif notation and name in _LISTS:
        value = value.replace(" and ", f" {notation.say('and')} ")
    return symbols(value) if name in _OWN_VALUES else escape(value)


def _figure(value: float, spec: str, unit: str, notation: Notation) -> str:
    if unit and notation.inches:
        decimals = max(1, int(fixed[1])) if (fixed := _FIXED.search(spec)) else 1
        sign = "+" if "+" in spec and value >= 0 else ""
        return sign + (notation.deviation(value, decimals) if unit == "µm" else notation.length(value, decimals))
    return notation.formatted(value, spec) + (unit and f"\u00a0{unit}")
