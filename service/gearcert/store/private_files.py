"""Writes large files atomically, so that only their owner may read them."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def private_file(path: Path) -> Iterator[Path]:
    """Yield an empty temporary file to fill, and rename it to `path` once it is complete and on the disk."""
    handle, name = tempfile.mkstemp(prefix=".gearcert-", suffix=".tmp", dir=path.parent)
    os.close(handle)
    unfinished = Path(name)
    try:
        yield unfinished
        _flush(unfinished, os.O_RDWR)
        unfinished.replace(path)
        with suppress(OSError):  # Not every file system can flush a folder.
            _flush(path.parent, os.O_RDONLY)
    finally:
        unfinished.unlink(missing_ok=True)


def _flush(path: Path, mode: int) -> None:
    handle = os.open(path, mode)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
