"""The high-water mark: a small file in the site's folder that names the last event known to be committed.

It shows a loss between two checkpoints, such as that of a cut-off WAL. It is written only after a commit, so a crash
can leave it behind the database but never ahead. It is neither flushed nor signed, which keeps it cheap, and a torn
file counts as no mark.
"""

import fcntl
import json
import os
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

MARK_FILE = "last-event"
_SIZE = 512
"""The file always has this size, so that one write replaces it and a full disk cannot refuse that."""
_LOCK_ATTEMPTS = 50


@dataclass(frozen=True)
class Mark:
    """An event that was committed. The times are seconds since the epoch."""

    event: int
    hash: str
    at: float
    """The event was known to be committed at this time."""
    files_known_at: float
    """The database knew of every PDF and note that the site had written by this time."""


class HighWater:
    """The file that holds a site's mark. A fault of this file never fails the work, which is already committed."""

    def __init__(self, home: Path) -> None:
        self.path = home / MARK_FILE

    def read(self) -> Mark | None:
        """Return the mark, or None if there is no readable one."""
        try:
            with self.path.open("rb") as file:
                _lock(file.fileno(), fcntl.LOCK_SH)
                return _decode(file.read(_SIZE))
        except OSError:
            return None

    def note_commit(self, last_event: tuple[int, str] | None) -> None:
        """Note a commit, with the id and the hash of its last event if it had any."""
        now = time.time()

        def raised(mark: Mark | None) -> Mark | None:
            if last_event and (mark is None or last_event[0] > mark.event):
                return Mark(*last_event, now, now)
            return replace(mark, files_known_at=now) if mark else None

        self._update(raised, create=last_event is not None)

    def move(self, old: Mark | None, new: Mark) -> None:
        """Put `new` in the place of `old`, even if it is lower, unless another process has gone further meanwhile."""
        self._update(lambda mark: new if mark in (None, old) or (mark and mark.event < new.event) else None)

    def _update(self, change: Callable[[Mark | None], Mark | None], *, create: bool = True) -> None:
        with suppress(OSError):
            handle = os.open(self.path, os.O_RDWR | (os.O_CREAT if create else 0), 0o666)
            try:
                _lock(handle, fcntl.LOCK_EX)
                content = os.pread(handle, _SIZE, 0)
                if mark := change(_decode(content)):
                    os.pwrite(handle, _encode(mark), 0)
                if not content and os.geteuid() == 0:  # A command run as root must not shut the service out.
                    folder = self.path.parent.stat()
                    os.fchown(handle, folder.st_uid, folder.st_gid)
            finally:
                os.close(handle)


def _lock(handle: int, kind: int) -> None:
    """Lock the file, or raise `OSError`. It waits only briefly, so that a frozen process stops no other."""
    for _ in range(_LOCK_ATTEMPTS):
        with suppress(BlockingIOError):
            fcntl.flock(handle, kind | fcntl.LOCK_NB)
            return
        time.sleep(0.002)
    raise TimeoutError


def _encode(mark: Mark) -> bytes:
    statement = json.dumps(asdict(mark)).encode()
    return (b"%08x %s" % (zlib.crc32(statement), statement)).ljust(_SIZE - 1) + b"\n"


def _decode(content: bytes) -> Mark | None:
    checksum, _, statement = content.rstrip().partition(b" ")
    try:
        return Mark(**json.loads(statement)) if int(checksum, 16) == zlib.crc32(statement) else None
    except (ValueError, TypeError):
        return None
