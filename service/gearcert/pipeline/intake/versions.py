"""Decides which of a file's captured versions are recorded, and when."""

import hashlib
from collections import defaultdict
from typing import NamedTuple

from gearcert.pipeline.intake.settling import FileStamp
from gearcert.pipeline.intake.spool import Spool, SpooledFile


class Fingerprint(NamedTuple):
    """The size and hash of a version, by which a later one is known to have only added to it."""

    size: int
    sha256: str

    @classmethod
    def of(cls, content: bytes) -> "Fingerprint":
        return cls(len(content), hashlib.sha256(content).hexdigest())

    def is_start_of(self, content: bytes) -> bool:
        """Return whether the content is this version, or begins with it."""
        return self.size <= len(content) and hashlib.sha256(memoryview(content)[: self.size]).hexdigest() == self.sha256


class WaitingVersions:
    """The spooled versions of the files that have not settled yet. It is not thread-safe.

    A tester may close a file several times before it is whole, so a version is dropped once a later one has only added
    to it. One that was overwritten is kept. It waits for the file to settle too, so that a draft is not certified
    before its final form is read.
    """

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._by_path: dict[str, list[SpooledFile]] = defaultdict(list)
        for file in spool.files():
            if not file.is_ready:
                self._by_path[file.path].append(file)

    def __contains__(self, path: str) -> bool:
        return path in self._by_path

    def stamps(self) -> dict[str, FileStamp]:
        """Return the stamp of each file's newest waiting version."""
        return {path: files[-1].stamp for path, files in self._by_path.items()}

    def add(self, path: str, stamp: FileStamp, content: bytes | None, *, write: bool) -> SpooledFile:
        """Add a file's newest version, which waits until `release` is called."""
        waiting = self._by_path[path]
        new = self._spool.add(path, stamp, content, is_ready=False, write=write or bool(waiting))
        if waiting and content is not None and _fingerprint_of(waiting[-1]).is_start_of(content):
            self._spool.remove([waiting.pop()])
        waiting.append(new)
        return new

    def release(self, path: str) -> None:
        """Let all of a file's versions be recorded."""
        for file in self._by_path.pop(path, ()):
            file.is_ready = True

    def release_overwritten(self, path: str, content: bytes) -> None:
        """Let those versions be recorded that the file's present content does not begin with."""
        waiting = self._by_path.get(path, [])
        newest = [waiting.pop()] if waiting and _fingerprint_of(waiting[-1]).is_start_of(content) else []
        self.release(path)
        if newest:
            self._by_path[path] = newest

    def drop_renamed(self, path: str, sha256: str) -> bool:
        """Drop a file's newest version if it has this hash, and return whether it had."""
        waiting = self._by_path.get(path)
        if not waiting or waiting[-1].sha256 != sha256:
            return False
        self._spool.remove([waiting.pop()])
        self.release(path)
        return True


def _fingerprint_of(file: SpooledFile) -> Fingerprint:
    return Fingerprint(file.stamp.size, file.sha256)
