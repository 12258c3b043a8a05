"""Other people's text: checking it, and showing it safely in a message."""

from collections.abc import Iterable

from gearcert.common.errors import InputError

FIELD_LENGTH = 200


def printable(text: str, replacement: str = "?") -> str:
    """Someone's text with no control character, which could move a terminal's cursor or turn the text around it."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else replacement for char in text)


def quoted(text: str, longest: int = 40) -> str:
    """Someone's text as a message shows it: short, and free of control characters."""
    shown = printable(text[:longest])
    return f'"{shown}…"' if len(text) > longest else f'"{shown}"'


def listed(choices: Iterable[object], last: str = "or") -> str:
    """`a, b or c`."""
    *others, final = map(str, choices)
    return f"{', '.join(others)} {last} {final}" if others else final


def one_line(text: str, what: str, longest: int = FIELD_LENGTH) -> str:
    """Text that a person must give, and that a page will print."""
    text = " ".join(text.split())
    if not text or len(text) > longest or not text.isprintable():
        raise InputError(f"the {what} {quoted(text)} cannot be used", f"Give up to {longest} printable characters.")
    return text


def reason_given(text: str) -> str:
    """Check a reason that a person must give because a PDF or a notice may print it."""
    return one_line(text.rstrip(". "), "reason", 500)


def recorded_reason(text: str) -> str:
    """Tidy a reason that goes only into the audit trail. It may be empty, and of any length."""
    return printable(" ".join(text.split()))
