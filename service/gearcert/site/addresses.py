"""Parsing lists of e-mail addresses as people write them."""

import re

from gearcert.common.errors import InputError
from gearcert.common.text import quoted

_ADDRESS = re.compile(r"[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+(?:\.[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+)*@[\w-]+(?:\.[\w-]+)*")


def parse_addresses(text: str) -> tuple[str, ...]:
    """Return the addresses in a list, each once. Raise `InputError` for one that is not valid.

    They may be separated by white space, commas or semicolons, and written as `Name <address>`.
    """
    bare = re.sub(r'(?:"[^"<>@]*"|[^<>@;,\n]*)<([^<>]*)>', r" \1 ", text)
    unique = {}
    for word in filter(None, re.split(r"[\s;,]+", bare)):
        address = _normalise(word)
        if address is None:
            raise InputError(f"{quoted(word)} is not a valid e-mail address", "Write it like quality@example.com.")
        unique[address.casefold()] = address
    return tuple(unique.values())


def _normalise(word: str) -> str | None:
    """Return the address with its domain in lower-case ASCII, or None if it is not valid."""
    local, _, domain = word.removeprefix("mailto:").rpartition("@")
    try:
        address = f"{local}@{domain.encode('idna').decode().lower()}"
    except UnicodeError:
        return None
    return address if len(address) <= 254 and _ADDRESS.fullmatch(address) else None
