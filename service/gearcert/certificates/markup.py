"""From text to HTML. Whatever someone else wrote stays text."""

import re
import unicodedata
from string import Formatter

from markupsafe import Markup, escape

from gearcert.certificates.notation import runs
from gearcert.remarks import Remark

# Control characters, bytes that were no text, and the overrides that would print a name backwards.
_UNPRINTABLE = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069\ufffd-\uffff]")
_SPACING = re.compile("[\t\n\v\f\r\u2028\u2029]")
_OWN_VALUES = ("symbol", "reason")
"""The values of a remark that are our own wording. Any other may come from a file."""


def printable(value: object) -> object:
    """Text as it can be printed on one line; anything else unchanged."""
    if not isinstance(value, str) or (value.isascii() and value.isprintable()):
        return value
    cleaned = unicodedata.normalize("NFC", _UNPRINTABLE.sub("?", _SPACING.sub(" ", value)))
    return Markup(cleaned) if isinstance(value, Markup) else cleaned


def symbols(text: str) -> Markup:
    """Our own wording, with true subscripts."""
    return Markup().join(Markup("<sub>{}</sub>").format(piece) if low else piece for piece, low in runs(text))


def sentence(remark: Remark) -> Markup:
    """A remark with subscripts in our wording, and none in the values that it quotes."""
    formatter, pieces = Formatter(), []
    for literal, name, spec, conversion in formatter.parse(remark.text):
        pieces.append(symbols(literal))
        if name is not None:
            value = format(formatter.convert_field(remark.values[name], conversion), spec or "")
            pieces.append(symbols(value) if name in _OWN_VALUES else escape(value))
    return Markup().join(pieces)
