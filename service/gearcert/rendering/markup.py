"""Conversion of text to HTML. Text that someone else wrote is always escaped."""

import re
import unicodedata
from functools import lru_cache
from string import Formatter

from markupsafe import Markup, escape

from gearcert.common.remarks import Remark
from gearcert.rendering.notation import Notation, split_subscripts

# This matches control characters, undecodable bytes, and the overrides that would print a name backwards.
_UNPRINTABLE = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069\ufffd-\uffff]")
_SPACING = re.compile("[\t\n\v\f\r\u2028\u2029]")
_OWN_VALUES = ("symbol", "reason")
"""The values of a remark that are our own wording. Any other may come from a file."""
_LISTS = ("teeth", "lines", "codes")
"""The values that are lists of numbers, joined by an English word."""
_UNIT = re.compile(r" (µm|mm)\b")
_SHARED_UNIT = re.compile(r"(?<=\})(?= \w+ \{[^}]*\} (µm|mm)\b)")
"""Matches the place after the first of two figures that share one unit, as in "{upper} to {lower} µm"."""
_FIXED_DECIMALS = re.compile(r"\.(\d)f")


def with_chart_prefix(html: Markup, prefix: str) -> Markup:
    """Return a gearing's HTML with the names of its own charts, so that its templates need not know of the others.

    Users' text cannot match, since its quotation marks are escaped.
    """
    return Markup(re.sub("(?<=[\"']chart:)", prefix, html)) if prefix else html


def printable(value: object) -> object:
    """Return text in a form that can be printed on one line. Return any other value unchanged."""
    if not isinstance(value, str) or (value.isascii() and value.isprintable()):
        return value
    cleaned = unicodedata.normalize("NFC", _UNPRINTABLE.sub("?", _SPACING.sub(" ", value)))
    return Markup(cleaned) if isinstance(value, Markup) else cleaned


@lru_cache(maxsize=1024)
def symbols(text: str) -> Markup:
    """Return our own wording as HTML with true subscripts."""
    return Markup().join(
        Markup("<sub>{}</sub>").format(piece) if is_subscript else piece
        for piece, is_subscript in split_subscripts(text)
    )


def sentence(remark: Remark, notation: Notation | None = None) -> Markup:
    """Return a remark as HTML in the page's language and units. Our wording gets subscripts; quoted text does not."""
    if notation is None:
        notation = Notation()
    text = notation.say(remark.text)
    # An English sentence that stands in for a missing translation keeps its English values.
    translator = notation if text != remark.text else None
    if notation.inches:
        text = _SHARED_UNIT.sub(r" \1", text)
    pieces = []
    for literal, name, spec, unit in _parse_fields(text):
        pieces.append(symbols(literal))
        if name is None:
            continue
        value = remark.values[name]
        if isinstance(value, str):
            pieces.append(_format_words(name, value, translator))
            if unit:
                pieces.append(Markup(f" {unit}"))
        else:
            pieces.append(escape(_format_figure(value, spec, unit, notation)))
    return Markup("".join(pieces))


@lru_cache(maxsize=1024)
def _parse_fields(text: str) -> list[tuple[str, str | None, str, str]]:
    """Split a format string into its literals, each with the name, format and unit of the field that follows it."""
    parsed = list(Formatter().parse(text))
    next_literals = [*(part[0] for part in parsed[1:]), ""]
    fields = []
    taken = 0  # This many characters of the literal were the previous field's unit.
    for (literal, name, spec, _), following in zip(parsed, next_literals, strict=False):
        unit = _UNIT.match(following) if name is not None else None
        fields.append((literal[taken:], name, spec or "", unit[1] if unit else ""))
        taken = unit.end() if unit else 0
    return fields


def _format_words(name: str, value: str, notation: Notation | None) -> Markup:
    """Return a remark's text value as HTML, translated if a notation is given."""
    if notation and name in notation.catalogue.values:
        value = notation.catalogue.values[name].get(value, value)
    elif notation and name in _LISTS:
        value = value.replace(" and ", f" {notation.say('and')} ")
    return symbols(value) if name in _OWN_VALUES else escape(value)


def _format_figure(value: float, spec: str, unit: str, notation: Notation) -> str:
    """Format a remark's number with its unit, converted to inches if the page uses them."""
    if not unit:
        return notation.formatted(value, spec)
    if not notation.inches:
        return f"{notation.formatted(value, spec)}\u00a0{unit}"
    fixed = _FIXED_DECIMALS.search(spec)
    decimals = max(1, int(fixed[1])) if fixed else 1
    sign = "+" if "+" in spec and value >= 0 else ""
    if unit == "µm":
        return sign + notation.deviation(value, decimals)
    return sign + notation.length(value, decimals)
