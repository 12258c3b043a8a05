"""Files that other people and programs pick up."""

import hashlib
import itertools
import os
import re
from pathlib import Path


def name_part(text: str) -> str:
    """Someone's text as part of a file's name: no folder, no device, and short enough."""
    return re.sub(r"[^\w-]+", "-", text).strip("-").encode()[:80].decode(errors="ignore") or "x"


def write_whole(path: Path, content: bytes) -> None:
    """Whoever looks finds the whole file or none. What a killed writer left goes when the file is next written."""
    path.parent.mkdir(parents=True, exist_ok=True)
    stem = hashlib.sha256(os.fsencode(path.name)).hexdigest()[:32]
    earlier = []
    for number in itertools.count():
        unfinished = path.with_name(f".{stem}-{number}.tmp")
        try:
            file = unfinished.open("xb")
            break
        except FileExistsError:
            earlier.append(unfinished)
    try:
        with file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    except BaseException as error:
        if isinstance(error, FileNotFoundError) and path.is_file() and path.read_bytes() == content:
            return  # another process wrote the same meanwhile, and took ours for a leftover
        unfinished.unlink(missing_ok=True)
        raise
    for leftover in reversed(earlier):
        leftover.unlink(missing_ok=True)
