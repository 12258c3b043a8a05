"""Numbers with a decimal point or a decimal comma, and the `1,234` that could be either."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Literal

from gearcert.common.errors import InputError
from gearcert.common.text import quoted

Mark = Literal[".", ","]

_EXPONENT = r"(?:[eE][+-]?[0-9]{1,3})?"
_SIMPLE = re.compile(rf"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+){_EXPONENT}")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]+)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SIGNS = str.maketrans({"−": "-", "–": "-", "‐": "-", "’": "'", "\u00a0": " ", "\u202f": " ", "\u2009": " "})
_DIGITS = bytes.maketrans(b"23456789", b"11111111")


def shapes_of(lines: Sequence[str]) -> list[str]:
    """Return the lines with each digit but a leading zero replaced by 1.

    That changes neither what is a number nor its decimal mark, and leaves few different lines in a table.
    """
    text = "\n".join(lines).encode(errors="surrogatepass").translate(_DIGITS).replace(b"00", b"01")
    return text.replace(b"10", b"11").decode(errors="surrogatepass").split("\n") if lines else []


def _normalise(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_SIGNS))
    text = text.strip()
    return f"-{text[:-1]}" if text.endswith("-") else text  # accounting programs put the sign last


def is_number(text: str) -> bool:
    text = _normalise(text)
    return bool(_SIMPLE.fullmatch(text) or _GROUPED.fullmatch(text))


def mark_shown_by(text: str) -> Mark | None:
    """Return the decimal mark that this number proves, if it proves one."""
    text = _normalise(text)
    if _AMBIGUOUS.fullmatch(text):
        return None
    if _SIMPLE.fullmatch(text):
        if "," in text:
            return ","
        return "." if "." in text else None
    if grouped := _GROUPED.fullmatch(text):
        thousands_separator, decimal_mark = grouped.groups()
        if decimal_mark == "," or thousands_separator == ".":
            return ","
        if decimal_mark == "." or thousands_separator == ",":
            return "."
    return None


def first_mark(texts: Iterable[str]) -> Mark | None:
    """Return the decimal mark of the first text that proves one, if any does."""
    return next((mark for text in texts if ("," in text or "." in text) and (mark := mark_shown_by(text))), None)


def parse_number(text: str, mark: Mark | None, *, grouping: bool = True) -> float:
    """Parse a number with either decimal mark, or raise `InputError`.

    `mark` is the file's decimal mark, where known. It decides what `1,234` means; a point is decimal unless shown
    otherwise. Without `grouping`, a number that only a thousands separator would explain is refused, since no module is
    1,250 mm.
    """
    tidy = _normalise(text)
    if _AMBIGUOUS.fullmatch(tidy):
        written = tidy[-4]
        if written == (mark or "."):
            return float(tidy.replace(",", "."))
        if mark is None or not grouping:
            raise InputError(
                f"{quoted(text)} could have a decimal mark or a thousands separator",
                'Set decimal = "," or decimal = "." in the tester\'s profile, or write the number like the others.',
            )
        return float(tidy.replace(written, ""))
    if _SIMPLE.fullmatch(tidy):
        number = float(tidy.replace(",", "."))
    elif grouped := _GROUPED.fullmatch(tidy):
        number = float(tidy.replace(grouped[1], "").replace(",", "."))
    else:
        cause = f"{quoted(text)} is not a number" if tidy else "a number is missing"
        raise InputError(cause, "Export the measurement again, or correct the value.")
    if abs(number) > 1e15:
        raise InputError(f"{quoted(text)} is too large to be a reading", "It may mark a missing value: measure again.")
    return number
