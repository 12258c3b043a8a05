"""Naming and writing files that other people and programs pick up."""

import hashlib
import itertools
import os
import re
from pathlib import Path


def name_part(text: str) -> str:
    """Return someone's text as a safe part of a file name: short, and with no folder or device in it."""
    return re.sub(r"[^\w-]+", "-", text).strip("-").encode()[:80].decode(errors="ignore") or "x"


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that a reader finds either all of it or none of it.

    Temporary files that a killed writer left behind are removed when the same file is next written.
    """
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
        unfinished.replace(path)
    except BaseException as error:
        if isinstance(error, FileNotFoundError) and path.is_file() and path.read_bytes() == content:
            return  # another process wrote the same meanwhile, and took our file for a leftover
        unfinished.unlink(missing_ok=True)
        raise
    for leftover in reversed(leftovers):
        leftover.unlink(missing_ok=True)
