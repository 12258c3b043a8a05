"""Decides which files have stopped changing. It reads neither files nor clocks: the caller supplies both."""

from collections.abc import Iterable
from typing import NamedTuple

EMPTY_FILE_WAIT_FACTOR = 30
"""An empty file waits this many times as long, because some testers create the file when the measurement starts."""
RESTLESS_FACTOR = 2
"""A file is restless once it has kept changing for this many times the wait."""


class FileStamp(NamedTuple):
    """A file's size and times, by which a change is detected without opening it.

    The change time reveals even a rewrite that kept the size and set the modification time back.
    """

    size: int
    modified_ns: int
    changed_ns: int

    def __str__(self) -> str:
        return f"{self.size} {self.modified_ns} {self.changed_ns}"


class _TrackedFile(NamedTuple):
    stamp: FileStamp
    settles_at: float
    restless_at: float


class SettlingTracker:
    """Tracks files until their stamps have stayed the same for some seconds.

    The wait is counted on our own clock from the moment we saw the stamp, since a share's clock may be wrong. If
    `patient` is set, empty files wait longer.
    """

    def __init__(self, seconds: float, *, patient: bool) -> None:
        self._seconds = seconds
        self._patient = patient
        self._files: dict[str, _TrackedFile] = {}
        self._backlog: set[str] = set()

    def observe(self, path: str, stamp: FileStamp, now: float, *, backlog: bool = False) -> None:
        """Start the file's wait, or restart it if the stamp has changed.

        `backlog` marks a file that was already there when the service started. Such files give way to new ones, which a
        tester may soon overwrite.
        """
        if path in self._files and self._files[path].stamp == stamp:
            return
        wait = self._seconds
        if self._patient and stamp.size == 0:
            wait *= EMPTY_FILE_WAIT_FACTOR
        before = self._files.get(path)
        restless_at = before.restless_at if before and before.stamp.size else now + RESTLESS_FACTOR * wait
        self._files[path] = _TrackedFile(stamp, now + wait, restless_at)
        if backlog:
            self._backlog.add(path)
        else:
            self._backlog.discard(path)

    def stamp_of(self, path: str) -> FileStamp | None:
        return self._files[path].stamp if path in self._files else None

    def is_backlog(self, path: str) -> bool:
        return path in self._backlog

    def restless(self, now: float) -> list[str]:
        """Return the files that have kept changing for long, and that have not settled now either."""
        return [path for path, file in self._files.items() if file.restless_at <= now < file.settles_at]

    def postpone(self, path: str, now: float, seconds: float) -> None:
        """Let a file not count as restless again for these seconds, or for the usual wait if that is longer."""
        if path in self._files:
            self._files[path] = self._files[path]._replace(restless_at=now + max(seconds, self._seconds))

    def forget(self, paths: Iterable[str]) -> None:
        for path in paths:
            self._files.pop(path, None)
            self._backlog.discard(path)

    def settled(self, now: float) -> list[tuple[str, FileStamp]]:
        """Return the files whose wait is over, from the oldest, with the backlog last.

        The caller must check that each file still has the same stamp.
        """
        ready = [(path, file.stamp) for path, file in self._files.items() if file.settles_at <= now]
        return sorted(ready, key=lambda file: (file[0] in self._backlog, file[1].modified_ns, file[0]))

    def next_due(self, *, with_backlog: bool = True) -> float | None:
        """Return the time at which the next file settles, or None if no file is tracked."""
        files = (file for path, file in self._files.items() if with_backlog or path not in self._backlog)
        return min((file.settles_at for file in files), default=None)
