"""Reads an inbox's files into its spool when they are closed, have settled or keep growing. It uses no database."""

import logging
import threading
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from gearcert.pipeline.intake.folder import Folder, printable_path
from gearcert.pipeline.intake.settling import FileStamp, SettlingTracker
from gearcert.pipeline.intake.spool import Spool
from gearcert.pipeline.intake.versions import Fingerprint, WaitingVersions
from gearcert.readers.limits import FILE_BYTES
from gearcert.readers.splitting.growing import whole_gears_of
from gearcert.site.settings import Tester

log = logging.getLogger(__name__)

BACKLOG_FILES = 25
"""Old files are read only while the spool has fewer than this, so that a new file does not wait behind them."""
MEMORY_BYTES = 32 * 2**20
"""While the spool's disk is full, files are read until this much waits in memory."""
GRACE_SECONDS = 0.04
"""With `complete_on_close`, a file waits this long for an event that shows its next export to have begun already."""
_REST_FACTOR = 10
"""A growing file is left alone for this many times as long as the last look at it took."""


@dataclass
class _KnownFile:
    """What was last seen of a file."""

    stamp: FileStamp | None
    """This is the stamp of the version that was captured, or None if the file has changed since."""
    fingerprint: Fingerprint | None = None
    has_grown: bool = False
    """This is true if it goes on from a version that was let go to the database."""
    replaced_one_at_close: bool = False
    was_read_late: bool = False
    """This is true if it was written to between the close and the reading, so it may be the next version's start."""
    uncaptured_bytes: int = 0
    """This many bytes at the end of the fingerprinted content were only looked at, while the file kept changing."""
    since: float = field(default_factory=time.monotonic)

    @property
    def captured_bytes(self) -> int:
        return self.fingerprint.size - self.uncaptured_bytes if self.fingerprint else 0


class Capture:
    """The files of one inbox on their way into its spool. Any thread may use it.

    `on_captured` is given each version's path, its bytes and the number of them that are known from the version before,
    as soon as the spool has it. `on_missed` is given the path of a file that may have had a version in between.
    """

    def __init__(
        self,
        folder: Folder,
        spool: Spool,
        tester: Tester,
        settling: SettlingTracker,
        on_captured: Callable[[str, bytes | None, int], None],
        on_missed: Callable[[str], None],
    ) -> None:
        self.unreadable: dict[str, str] = {}
        self._folder = folder
        self._spool = spool
        self._tester = tester
        self._settling = settling
        self._on_captured = on_captured
        self._on_missed = on_missed
        self._lock = threading.RLock()
        self._waiting = WaitingVersions(spool)
        self._known = {
            file.path: _KnownFile(file.stamp, Fingerprint(file.stamp.size, file.sha256)) for file in spool.files()
        }
        self._announced: set[str] = set()
        """An event has told of a change to each of these files since it was last captured."""
        self._overtaken: set[str] = set()
        """Each of these files had changed again before the version that was closed could be read."""
        self._just_closed: dict[str, FileStamp] = {}
        """These are the stamps that files had when their last event, a close, was handled."""
        for path, stamp in self._waiting.stamps().items():
            settling.observe(path, stamp, time.monotonic())

    def next_due(self) -> float | None:
        """Return the time at which the next file settles."""
        with self._lock:
            return self._settling.next_due(with_backlog=len(self._spool) < BACKLOG_FILES)

    def observe(self, files: dict[str, FileStamp]) -> dict[str, FileStamp]:
        """Start the wait of each known file that has changed, and return the files that are not known."""
        unknown = {}
        with self._lock:
            for path, stamp in files.items():
                if path not in self._known:
                    unknown[path] = stamp
                elif self._known[path].stamp != stamp:
                    self._settling.observe(path, stamp, time.monotonic())
        return unknown

    def add_recorded(self, path: str, stamp: FileStamp) -> None:
        """Note a file that the database has with this very stamp."""
        with self._lock:
            self._known.setdefault(path, _KnownFile(stamp))

    def add_new(self, path: str, stamp: FileStamp, earlier: Fingerprint | None, *, backlog: bool) -> None:
        """Start the wait of a file that is not known. `earlier` is the version that was last recorded at its path."""
        with self._lock:
            if path not in self._known:
                self._known[path] = _KnownFile(None, earlier)
                self._settling.observe(path, stamp, time.monotonic(), backlog=backlog)

    def lacks_fingerprint(self, path: str, stamp: FileStamp) -> bool:
        """Return whether a file has changed since a version of which only the stamp is known."""
        known = self._known.get(path)
        return bool(known and known.stamp not in (None, stamp) and known.fingerprint is None)

    def add_fingerprint(self, path: str, recorded: Fingerprint | None) -> None:
        with self._lock:
            if (known := self._known.get(path)) and known.fingerprint is None:
                known.stamp, known.fingerprint = None, recorded

    def keep_only(self, paths: Collection[str], listed_at: float) -> None:
        """Forget the files that a scan from that time has not found."""
        with self._lock:
            self._known = {
                path: known for path, known in self._known.items() if path in paths or known.since >= listed_at
            }
            self.unreadable = {path: cause for path, cause in self.unreadable.items() if path in paths}
            self._announced = {path for path in self._announced if path in paths}
            self._overtaken = {path for path in self._overtaken if path in paths}
            self._just_closed = {path: stamp for path, stamp in self._just_closed.items() if path in paths}

    def captured_before(self, moment: float) -> dict[str, FileStamp]:
        """Return the stamp of each file that was last captured before this time."""
        with self._lock:
            return {path: known.stamp for path, known in self._known.items() if known.stamp and known.since <= moment}

    def announce(self, path: str) -> None:
        """Note that an event has told of a change to a file."""
        with self._lock:
            self._announced.add(path)
            stamp = self._just_closed.pop(path, None)
            if stamp and stamp == self._folder.stamp(path):  # The change was there already when the close was handled.
                if not stamp.size:
                    self._overtaken.add(path)
                elif known := self._known.get(path):
                    known.was_read_late = True
                    if path in self._waiting and stamp.modified_ns == stamp.changed_ns:  # Setting a time is no write.
                        self._restart_wait(path, stamp)

    def take_closed(self, path: str, *, renamed_from: str | None = None) -> None:
        """Capture a file that its writer has just closed, or has given this name."""
        with self._lock:
            stamp = self._folder.stamp(path)
            if stamp is None:
                return
            self._just_closed[path] = stamp
            if not 0 < stamp.size <= FILE_BYTES:
                return
            known = self._known.get(path)
            if known and known.stamp == stamp:
                if known.replaced_one_at_close and path in self._announced:  # Two closes have led to one version.
                    self._on_missed(path)
                self._announced.discard(path)
                self._hasten(path)
                return
            if (content := self._read(path, stamp)) is None:
                self._overtaken.add(path)
                return
            self._add(path, stamp, content, is_closed=True)
            if renamed_from:
                self._forget_old_name(renamed_from, content)
            self._restart_wait(path, stamp)
            self._hasten(path)

    def _hasten(self, path: str) -> None:
        if self._tester.complete_on_close:
            self._settling.hasten(path, time.monotonic() + GRACE_SECONDS)

    def _restart_wait(self, path: str, stamp: FileStamp) -> None:
        self._settling.observe(path, stamp, time.monotonic(), anew=True)

    def _forget_old_name(self, path: str, content: bytes) -> None:
        """Drop a renamed file's version under its old name. A growing file keeps it, as its gears go by it."""
        old = self._known.get(path)
        if old and not old.has_grown and self._waiting.drop_renamed(path, Fingerprint.of(content).sha256):
            del self._known[path]
            self._settling.forget([path])

    def take_due(self, stopping: Callable[[], bool]) -> None:
        """Capture the files that have settled, and the whole gears of those that do not, until `stopping` is true."""
        with self._lock:
            moment = time.monotonic()
            settled = self._settling.settled(moment, of_backlog=BACKLOG_FILES - len(self._spool))
            restless = self._settling.restless(moment)
        room = MEMORY_BYTES - self._spool.bytes_in_memory
        for path, stamp in settled:
            with self._lock:
                if room <= 0:
                    break
                if self._settling.stamp_of(path) == stamp:
                    self._take_settled(path, stamp)
                    room -= stamp.size
            if stopping():
                break
        for path in restless:
            started = time.monotonic()
            self._take_whole_gears(path)
            with self._lock:
                self._settling.postpone(path, time.monotonic(), _REST_FACTOR * (time.monotonic() - started))

    def _take_settled(self, path: str, stamp: FileStamp) -> None:
        present = self._folder.stamp(path)
        known = self._known.get(path)
        if present == stamp and not (known and known.stamp == stamp):
            if stamp.size > FILE_BYTES:
                self._add(path, stamp, None, is_closed=False)
            elif (content := self._read(path, stamp)) is not None:
                self._add(path, stamp, content, is_closed=False)
            elif path not in self.unreadable:
                present = self._folder.stamp(path)
            elif path in self._waiting:  # What waits may be only the start of what cannot be read.
                self._restart_wait(path, stamp)
                return
        if present in (stamp, None):  # A file that could not be read is found again by the next scan.
            self._release(path)
        elif present:
            self._settling.observe(path, present, time.monotonic())

    def _release(self, path: str) -> None:
        self._settling.forget([path])
        self._waiting.release(path)

    def _add(self, path: str, stamp: FileStamp, content: bytes | None, *, is_closed: bool) -> None:
        known = self._known.get(path)
        earlier = known.fingerprint if known and known.fingerprint and known.fingerprint.size else None
        is_continued = bool(earlier and content is not None and earlier.is_start_of(content))
        is_replaced = earlier is not None and not is_continued
        if known and is_replaced and self._may_have_missed(path, known, is_closed=is_closed):
            self._on_missed(path)
        if known and is_continued and known.was_read_late and known.replaced_one_at_close:
            self._on_missed(path)
        self._announced.discard(path)
        self._overtaken.discard(path)
        has_grown = bool(known and is_continued and (known.has_grown or path not in self._waiting))
        new = self._waiting.add(path, stamp, content, write=is_closed)
        known_bytes = known.captured_bytes if known and is_continued else 0
        self._on_captured(path, content, known_bytes if known_bytes < stamp.size else 0)
        fingerprint = Fingerprint(stamp.size, new.sha256) if new.sha256 else None
        self._known[path] = _KnownFile(stamp, fingerprint, has_grown, is_replaced and is_closed)

    def _may_have_missed(self, path: str, known: _KnownFile, *, is_closed: bool) -> bool:
        """Return whether a file that has been overwritten may have held something that was never captured."""
        is_seen = is_closed or path in self._announced
        return not is_seen or path in self._overtaken or known.uncaptured_bytes > 0

    def _take_whole_gears(self, path: str) -> None:
        """Look at a file that does not settle. Capture its gears but the last, and let its overwritten versions go."""
        with self._lock:
            stamp = self._folder.stamp(path)
            content = self._read(path, stamp) if stamp and stamp.size <= FILE_BYTES else None
            if stamp is None or content is None:
                return
            self._waiting.release_overwritten(path, content)
            known = self._known.setdefault(path, _KnownFile(None))
            # A copy in progress may fill in a file's zeros, and a binary format may go back to its start.
            if known.stamp != stamp and content and b"\0\0\0\0" not in content:
                is_replaced = known.fingerprint is not None and not known.fingerprint.is_start_of(content)
                if is_replaced and self._may_have_missed(path, known, is_closed=False):
                    self._on_missed(path)
                known.uncaptured_bytes = len(content) - (0 if is_replaced else known.captured_bytes)
                known.stamp, known.fingerprint = None, Fingerprint.of(content)
        if start := whole_gears_of(content, self._tester, path):
            with self._lock:
                if self._settling.stamp_of(path):
                    self._add_start(path, stamp, start, known)

    def _add_start(self, path: str, stamp: FileStamp, start: bytes, known: _KnownFile) -> None:
        self._known.setdefault(path, known).has_grown = True
        self._spool.add(path, stamp._replace(size=len(start)), start, is_ready=True, write=True)
        if (added := len(start) - known.captured_bytes) > 0:
            self._on_captured(path, start, known.captured_bytes)
            known.uncaptured_bytes = max(known.uncaptured_bytes - added, 0)

    def _read(self, path: str, stamp: FileStamp) -> bytes | None:
        """Return a file's bytes, or None if it has changed, has vanished or cannot be read yet."""
        try:
            content = self._folder.read(path, stamp)
        except FileNotFoundError:
            return None
        except OSError as error:  # The file is busy, or we may not read it.
            if path not in self.unreadable:
                log.warning(
                    "%r cannot be read yet (%s).", printable_path(f"{self._folder.root}/{path}"), error.strerror
                )
            self.unreadable[path] = str(error.strerror)
            return None
        self.unreadable.pop(path, None)
        return content
