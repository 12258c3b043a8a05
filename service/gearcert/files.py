"""Files that other people and programs pick up."""

import os
import re
import uuid
from pathlib import Path


def name_part(text: str) -> str:
    """Someone's text as part of a file's name: no folder, no device, and short enough."""
    return re.sub(r"[^\w-]+", "-", text).strip("-").encode()[:80].decode(errors="ignore") or "x"


def write_whole(path: Path, content: bytes) -> None:
    """Whoever looks finds the whole file or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with unfinished.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
