"""Which files have stopped changing. It knows neither files nor clocks, only what it is told."""

from collections.abc import Iterable
from typing import NamedTuple

EMPTY_PATIENCE = 30
"""Some testers make their file when the measurement starts, so an empty one gets this many times the wait."""


class FileStamp(NamedTuple):
    """The change time also tells a rewrite that kept the size and set the modification time back."""

    size: int
    modified_ns: int
    changed_ns: int

    def __str__(self) -> str:
        return f"{self.size} {self.modified_ns} {self.changed_ns}"


class SettlingTracker:
    """Time is counted on our own clock from our own sightings, since a share's clock may be anywhere."""

    def __init__(self, seconds: float, *, patient: bool) -> None:
        self._seconds = seconds
        self._patient = patient
        self._files: dict[str, tuple[FileStamp, float]] = {}
        self._backlog: set[str] = set()

    def __len__(self) -> int:
        return len(self._files)

    def saw(self, path: str, stamp: FileStamp, now: float, *, backlog: bool = False) -> None:
        """The backlog was there at the start. It gives way to new files, which a tester may soon overwrite."""
        if path not in self._files or self._files[path][0] != stamp:
            wait = self._seconds * (EMPTY_PATIENCE if self._patient and stamp.size == 0 else 1)
            self._files[path] = stamp, now + wait
            (self._backlog.add if backlog else self._backlog.discard)(path)

    def forget(self, paths: Iterable[str]) -> None:
        for path in paths:
            self._files.pop(path, None)
            self._backlog.discard(path)

    def settled(self, now: float) -> list[tuple[str, FileStamp]]:
        """From the oldest, and the backlog last. The caller must check that each still looks the same."""
        ready = [(path, stamp) for path, (stamp, due) in self._files.items() if due <= now]
        return sorted(ready, key=lambda file: (file[0] in self._backlog, file[1].modified_ns, file[0]))

    def next_due(self) -> float | None:
        return min((due for _, due in self._files.values()), default=None)
