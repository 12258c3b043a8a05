"""Decides which files have stopped changing. It reads neither files nor clocks: the caller supplies both."""

from collections import OrderedDict
from collections.abc import Iterable
from itertools import islice, takewhile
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
        self._backlog: OrderedDict[str, _TrackedFile] = OrderedDict()
        """A backlog may be long, so it is sorted once, and only its first files are looked at."""
        self._is_backlog_sorted = True

    def observe(self, path: str, stamp: FileStamp, now: float, *, backlog: bool = False, anew: bool = False) -> None:
        """Start the file's wait, or restart it if the stamp has changed or `anew` is set.

        `backlog` marks a file that was already there when the service started. Such files give way to new ones, which a
        tester may soon overwrite.
        """
        if self.stamp_of(path) == stamp and not anew:
            return
        wait = self._seconds * (EMPTY_FILE_WAIT_FACTOR if self._patient and stamp.size == 0 else 1)
        before = self._files.pop(path, None) or self._backlog.pop(path, None)
        restless_at = before.restless_at if before and before.stamp.size else now + RESTLESS_FACTOR * wait
        if backlog and wait == self._seconds:
            self._backlog[path] = _TrackedFile(stamp, now + wait, restless_at)
            self._is_backlog_sorted = False
        else:
            self._files[path] = _TrackedFile(stamp, now + wait, restless_at)

    def hasten(self, path: str, moment: float) -> None:
        """Let a file settle at this time, unless it changes before."""
        if path in self._files:
            self._files[path] = self._files[path]._replace(settles_at=min(moment, self._files[path].settles_at))

    def stamp_of(self, path: str) -> FileStamp | None:
        file = self._files.get(path) or self._backlog.get(path)
        return file.stamp if file else None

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
            self._backlog.pop(path, None)

    def settled(self, now: float, *, of_backlog: int) -> list[tuple[str, FileStamp]]:
        """Return the files whose wait is over, from the oldest, and then up to this many of the backlog.

        The caller must check that each file still has the same stamp.
        """
        new = sorted((item for item in self._files.items() if item[1].settles_at <= now), key=_age)
        old = takewhile(lambda item: item[1].settles_at <= now, self._first_of_backlog(of_backlog))
        return [(path, file.stamp) for path, file in (*new, *old)]

    def next_due(self, *, with_backlog: bool) -> float | None:
        """Return the time at which the next file settles, or None if no file is tracked."""
        files = (*self._files.items(), *self._first_of_backlog(int(with_backlog)))
        return min((file.settles_at for _, file in files), default=None)

    def _first_of_backlog(self, count: int) -> list[tuple[str, _TrackedFile]]:
        if not self._is_backlog_sorted:
            self._backlog = OrderedDict(sorted(self._backlog.items(), key=_age))
            self._is_backlog_sorted = True
        return list(islice(self._backlog.items(), max(count, 0)))


def _age(item: tuple[str, _TrackedFile]) -> tuple[int, str]:
    return item[1].stamp.modified_ns, item[0]
