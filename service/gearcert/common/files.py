"""Naming and writing files that other people and programs pick up."""

import hashlib
import itertools
import os
import re
from collections.abc import Callable
from pathlib import Path

from gearcert.common.errors import SiteError

_UNFIT = re.compile(r'[\x00-\x1f<>:"/\\|?*%]|^[. ]|^(?=(?i:con|prn|aux|nul|com[0-9]|lpt[0-9]) *(?:\.|$)).')
"""Matches what Windows does not allow in a name, and the first letter of a name that is hidden or is a device's."""
_MAX_STEM_BYTES = 200


def name_part(text: str) -> str:
    """Return someone's text as a safe part of a file name: short, and with no folder or device in it."""
    return re.sub(r"[^\w-]+", "-", text).strip("-").encode()[:80].decode(errors="ignore") or "x"


def file_stem(text: str) -> str:
    """Return someone's text as a file name without its ending, on any system. No two texts give the same.

    A character that a name cannot have is written as in a URL, so `L-2/17` gives `L-2%2F17`.
    """
    stem = _UNFIT.sub(lambda found: f"%{ord(found[0]):02X}", text)
    encoded = stem.encode(errors="replace")
    if len(encoded) <= _MAX_STEM_BYTES:
        return stem
    return f"{encoded[: _MAX_STEM_BYTES - 20].decode(errors='ignore')}%~{hashlib.sha256(encoded).hexdigest()[:16]}"


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that a reader finds either all of it or none of it.

    Temporary files that a killed writer left behind are removed when the same file is next written.
    """
    _write(path, content, lambda unfinished: unfinished.replace(path))


def write_once(path: Path, content: bytes) -> None:
    """Write a file like `write_atomically`, but never over another.

    A file that has the same bytes is left as it is. One with other bytes raises `SiteError`.
    """

    def put_in_place(unfinished: Path) -> None:
        try:
            os.link(unfinished, path)  # Unlike a rename, this fails if another writer was quicker.
        except OSError:
            if not os.path.lexists(path):  # Some shares have no hard links.
                unfinished.replace(path)
            elif path.read_bytes() != content:
                raise SiteError(
                    "a different file of this name is there already, and an issued file is never overwritten",
                    "Run `gearcert doctor`, since the database may be an older copy. "
                    "If the site is sound, move that file away and keep it.",
                    place=str(path),
                ) from None
        unfinished.unlink(missing_ok=True)

    _write(path, content, put_in_place)


def _write(path: Path, content: bytes, put_in_place: Callable[[Path], object]) -> None:
    """Write the content to a temporary file beside `path`, and hand that to `put_in_place`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    stem = hashlib.sha256(os.fsencode(path.name)).hexdigest()[:32]
    leftovers = []
    for number in itertools.count():
        unfinished = path.with_name(f".{stem}-{number}.tmp")
        try:
            file = unfinished.open("xb")
            break
        except FileExistsError:
            leftovers.append(unfinished)
    try:
        with file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        put_in_place(unfinished)
    except BaseException as error:
        if isinstance(error, FileNotFoundError) and path.is_file() and path.read_bytes() == content:
            return  # another process wrote the same meanwhile, and took our file for a leftover
        unfinished.unlink(missing_ok=True)
        raise
    for leftover in reversed(leftovers):
        leftover.unlink(missing_ok=True)
