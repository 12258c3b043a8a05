"""E-mail addresses as people list them."""

import re

from gearcert.common.errors import InputError
from gearcert.common.text import quoted

_ADDRESS = re.compile(r"[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+(?:\.[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+)*@[\w-]+(?:\.[\w-]+)*")


def addresses(text: str) -> tuple[str, ...]:
    """Separated by anything, and perhaps written as `Name <address>`."""
    bare = re.sub(r'(?:"[^"<>@]*"|[^<>@;,\n]*)<([^<>]*)>', r" \1 ", text)
    found = {}
    for word in filter(None, re.split(r"[\s;,]+", bare)):
        address = word.removeprefix("mailto:")
        try:
            local, _, domain = address.rpartition("@")
            address = f"{local}@{domain.encode('idna').decode().lower()}"
        except UnicodeError:
            address = ""
        if len(address) > 254 or not _ADDRESS.fullmatch(address):
            raise InputError(f"{quoted(word)} is no e-mail address", "Write it like quality@example.com.")
        found[address.casefold()] = address
    return tuple(found.values())
