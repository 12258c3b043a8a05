"""Checks text that comes from people or files, and shows it safely in messages."""

from collections.abc import Iterable

from gearcert.common.errors import InputError

FIELD_LENGTH = 200


def printable(text: str, replacement: str = "?") -> str:
    """Replace each unprintable character, since one could move a terminal's cursor or reverse the text near it."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else replacement for char in text)


def quoted(text: str, longest: int = 40) -> str:
    """Return untrusted text for a message: in quotes, shortened, and free of control characters."""
    shown = printable(text[:longest])
    return f'"{shown}…"' if len(text) > longest else f'"{shown}"'


def listed(choices: Iterable[object], last: str = "or") -> str:
    """Join one or more items as `a, b or c`. `last` is the word before the final item."""
    *others, final = map(str, choices)
    return f"{', '.join(others)} {last} {final}" if others else final


def one_line(text: str, what: str, longest: int = FIELD_LENGTH) -> str:
    """Return required text with its whitespace collapsed, fit to be printed on a page.

    It raises `InputError` if the text is empty, too long or unprintable. `what` names the field in that message.
    """
    text = " ".join(text.split())
    if not text or len(text) > longest or not text.isprintable():
        raise InputError(f"the {what} {quoted(text)} cannot be used", f"Give up to {longest} printable characters.")
    return text


def required_reason(text: str) -> str:
    """Check a reason that a person must give because a PDF or a notice may print it."""
    return one_line(text.rstrip(". "), "reason", 500)


def optional_reason(text: str) -> str:
    """Tidy a reason that goes only into the audit trail. It may be empty, and of any length."""
    return printable(" ".join(text.split()))
