"""Keeps the files that were read from an inbox until the database has them, since a tester may overwrite its own."""

import hashlib
import json
import os
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from gearcert.pipeline.intake.settling import FileStamp

SECURE_SECONDS = 0.5
"""A file that has waited this long for the database is flushed to the disk. Most never wait that long."""


@dataclass(eq=False)
class SpooledFile:
    """One version of a file in the inbox."""

    number: int
    path: str
    stamp: FileStamp
    sha256: str
    """This is empty for a file over the size limit, whose bytes are not kept."""
    is_ready: bool = False
    """A version that is not ready may still turn out to be the start of a longer one."""
    unwritten: bytes | None = None
    """These are its bytes while they are in memory only."""
    is_flushed: bool = False
    added_at: float = field(default_factory=time.monotonic)


class Spool:
    """One inbox's folder of spooled files. Any thread may use it.

    Each file there has a line of JSON with the version's path, stamp and hash, and then its bytes. While the disk is
    full, they stay in memory.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.damaged: list[str] = []
        """These are the paths of versions that a power cut took before they were flushed."""
        self._lock = threading.Lock()
        self._files: dict[int, SpooledFile] = {}
        numbers = sorted(int(path.stem) for path in folder.glob("*.version") if path.stem.isdecimal())
        self._last_number = max(numbers, default=0)
        for number in numbers:
            self._load(number)

    def _load(self, number: int) -> None:
        heading, _, content = self._path_of(number).read_bytes().partition(b"\n")
        path = "A file"
        with suppress(ValueError, TypeError):
            path, stamp, sha256, is_ready = json.loads(heading)
            if not sha256 or hashlib.sha256(content).hexdigest() == sha256:
                self._files[number] = SpooledFile(number, path, FileStamp(*stamp), sha256, is_ready)
                return
        self.damaged.append(path)
        self._path_of(number).replace(self.folder / f"{number}-{time.time_ns()}.damaged")

    def _path_of(self, number: int) -> Path:
        return self.folder / f"{number}.version"

    def add(self, path: str, stamp: FileStamp, content: bytes | None, *, is_ready: bool, write: bool) -> SpooledFile:
        """Add a version. With `write` it outlasts a kill of this process at once, and otherwise after `secure`."""
        sha256 = "" if content is None else hashlib.sha256(content).hexdigest()
        with self._lock:
            self._last_number += 1
            file = SpooledFile(self._last_number, path, stamp, sha256, is_ready, unwritten=content or b"")
            self._files[file.number] = file
            if write:
                with suppress(OSError):  # `secure` tries again, and reports it.
                    self._write(file)
        return file

    def _write(self, file: SpooledFile) -> None:
        if file.unwritten is not None:
            self.folder.mkdir(parents=True, exist_ok=True)
            heading = json.dumps([file.path, file.stamp, file.sha256, file.is_ready]).encode()
            unfinished = self.folder / "unfinished"
            unfinished.write_bytes(heading + b"\n" + file.unwritten)
            unfinished.replace(self._path_of(file.number))
            file.unwritten = None

    def secure(self, *, older_than: float = SECURE_SECONDS) -> None:
        """Flush the versions that wait for the database to the disk. Raise `OSError` if that fails."""
        before = time.monotonic() - older_than
        due = [file for file in self.files() if file.is_ready and not file.is_flushed and file.added_at <= before]
        for file in due:
            with self._lock:
                if file.number in self._files:
                    self._write(file)
                    _flush(self._path_of(file.number), os.O_RDWR)
                    file.is_flushed = True
        if due and os.name == "posix" and self.folder.exists():
            _flush(self.folder, os.O_RDONLY)

    def files(self) -> list[SpooledFile]:
        """Return the versions, from the oldest."""
        with self._lock:
            return list(self._files.values())

    def __len__(self) -> int:
        return len(self._files)

    @property
    def bytes_in_memory(self) -> int:
        return sum(len(file.unwritten or b"") for file in self.files())

    def content_of(self, file: SpooledFile) -> bytes | None:
        """Return a version's bytes, or None for a file over the size limit."""
        with self._lock:
            if not file.sha256:
                return None
            if file.unwritten is not None:
                return file.unwritten
            return self._path_of(file.number).read_bytes().partition(b"\n")[2]

    def remove(self, files: Iterable[SpooledFile]) -> None:
        with self._lock:
            for file in files:
                if self._files.pop(file.number, None) and file.unwritten is None:
                    self._path_of(file.number).unlink(missing_ok=True)


def _flush(path: Path, flags: int) -> None:
    descriptor = os.open(path, flags)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
