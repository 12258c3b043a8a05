"""One tester's inbox: what is new in it, what has settled, and what stands in the way."""

import logging
import time
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from typing import NamedTuple

from gearcert.pipeline.intake import recording
from gearcert.pipeline.intake.folder import Folder, printable
from gearcert.pipeline.intake.recording import IncomingFile
from gearcert.pipeline.intake.settling import FileStamp, SettlingTracker
from gearcert.readers.limits import FILE_BYTES
from gearcert.site import Site
from gearcert.store.database import Database
from gearcert.store.models import InboxState, now

log = logging.getLogger(__name__)

BATCH_FILES = 25
BATCH_BYTES = 8 * 2**20
WAITING_FILES = 2_000
WAITING_BYTES = 32 * 2**20
"""How much is read ahead while the database takes nothing, since a tester may overwrite its file meanwhile."""
HEARTBEAT_SECONDS = 30


class _BufferedFile(NamedTuple):
    path: str
    stamp: FileStamp
    file: IncomingFile


class Inbox:
    """One thread uses it. A method that meets a database fault raises, and keeps what it has read for next time."""

    def __init__(self, site: Site, database: Database, name: str, *, patient: bool = True) -> None:
        self.name = name
        self._tester = site.tester(name)
        others = [site.inbox(other) for other in site.testers if other != name]
        self.folder = Folder(site.inbox(name), self._tester.ignore, others)
        self.settling = SettlingTracker(site.settings.intake.settle_seconds, patient=patient)
        self.reachable = True
        self.problem: str | None = None
        self._database = database
        self._recorded: dict[str, tuple[FileStamp, float]] = {}
        """The files now in the folder that are in the database, and since when we know it."""
        self._waiting: list[_BufferedFile] = []
        """Read, and not yet in the database."""
        self._scanned = False
        self._unreadable: dict[str, str] = {}
        self._reported: tuple[str | None, float] | None = None

    def scan(self) -> None:
        """Compare the whole folder with what is recorded."""
        obstacles: dict[str, str] = {}
        try:
            files = dict(self.folder.files(lambda path, error: obstacles.update({path: str(error.strerror)})))
        except OSError as error:
            self.reachable = False
            self._report(f"{self.folder.root} cannot be reached ({error.strerror}). Check the folder or its share.")
            return
        lost = self.folder.lost_mount()
        self.reachable = lost is None
        self._recorded = {path: known for path, known in self._recorded.items() if path in files}
        self._unreadable = {path: why for path, why in self._unreadable.items() if path in files}
        self._consider(files)
        self._scanned = True
        obstacles |= self._unreadable | self._move_recorded()
        if lost:
            self._report(f"{self.folder.root} has lost its share: nothing is mounted on {lost}. Mount it again.")
        elif obstacles:
            path, why = next(iter(obstacles.items()))
            more = f" and {len(obstacles) - 1} more" if len(obstacles) > 1 else ""
            self._report(f"{printable(path)}{more}: {why}. It is tried again at each scan; check its permissions.")
        else:
            self._report(None)

    def notice(self, paths: Iterable[str]) -> None:
        """Look at the files that events have named."""
        self._consider({path: stamp for path in paths if (stamp := self.folder.stamp(path))})

    def _consider(self, files: dict[str, FileStamp]) -> None:
        moment = time.monotonic()
        waiting = {taken.path: taken.stamp for taken in self._waiting}
        unknown = {}
        for path, stamp in files.items():
            known = waiting.get(path) or self._recorded.get(path, (None,))[0]
            if known is None:
                unknown[path] = stamp
            elif known != stamp:  # a rewrite is noticed even while the database is away
                self.settling.saw(path, stamp, moment)
        if not unknown:
            return
        with self._database.reading() as session:
            seen = recording.stamps_seen(session, self.name, [printable(path) for path in unknown])
        for path, stamp in unknown.items():
            if seen.get(printable(path)) == str(stamp):
                self._recorded[path] = stamp, moment
            else:
                self.settling.saw(path, stamp, moment, backlog=not self._scanned)

    def take_settled(self, on_recorded: Callable[[], object], stopping: Callable[[], bool]) -> None:
        """Record the settled files, a few to a transaction. Those left when `stopping` says so stay settled."""
        for path, stamp in self.settling.settled(time.monotonic()):
            if self._has_waiting(WAITING_FILES, WAITING_BYTES):
                break
            self.settling.forget([path])
            if incoming := self._read(path, stamp):
                self._waiting.append(_BufferedFile(path, stamp, incoming))
            if self._has_waiting(BATCH_FILES, BATCH_BYTES):
                self._record(on_recorded)
            if stopping():
                break
        self._record(on_recorded)

    def _has_waiting(self, files: int, size: int) -> bool:
        return len(self._waiting) >= files or sum(len(taken.file.content or b"") for taken in self._waiting) >= size

    def _read(self, path: str, stamp: FileStamp) -> IncomingFile | None:
        written_at = datetime.fromtimestamp(min(max(stamp.modified_ns / 1e9, 0), 2**33), UTC)
        try:
            if stamp.size > FILE_BYTES:
                if self.folder.stamp(path) == stamp:
                    return IncomingFile(printable(path), stamp.size, written_at)
            elif (content := self.folder.read(path, stamp)) is not None:
                self._unreadable.pop(path, None)
                return IncomingFile.of(printable(path), content, written_at)
        except FileNotFoundError:
            return None
        except OSError as error:  # busy, or not ours to read: the next scan finds it again
            if path not in self._unreadable:
                log.warning("%s: %r cannot be read yet (%s).", self.name, printable(path), error.strerror)
            self._unreadable[path] = str(error.strerror)
            return None
        if changed := self.folder.stamp(path):
            self.settling.saw(path, changed, time.monotonic())
        return None

    def _record(self, on_recorded: Callable[[], object]) -> None:
        while batch := self._waiting[:BATCH_FILES]:
            with self._database.writing() as session:
                files = [taken.file for taken in batch]
                recording.record_all(session, self.name, printable(str(self.folder.root)), files)
                recording.note_seen(session, self.name, {taken.file.path: str(taken.stamp) for taken in batch})
            del self._waiting[: len(batch)]
            self._recorded |= {taken.path: (taken.stamp, time.monotonic()) for taken in batch}
            on_recorded()

    def _move_recorded(self) -> dict[str, str]:
        """Move away what is recorded and not held, where the tester asks for that. Returns what could not be moved."""
        wait, failed = self._tester.move_after_seconds, {}
        if wait is None:
            return {}
        ripe = {path: stamp for path, (stamp, since) in self._recorded.items() if time.monotonic() - since >= wait}
        if ripe:
            with self._database.reading() as session:
                staying = recording.unfinished_paths(session, self.name)
            for path, stamp in ripe.items():
                try:
                    if printable(path) not in staying:
                        self.folder.move_away(path, stamp)
                except OSError as error:
                    failed[path] = f"it cannot be moved ({error.strerror})"
        return failed

    def _report(self, problem: str | None) -> None:
        if problem != self.problem:
            log.log(
                logging.WARNING if problem else logging.INFO, "%s: %s", self.name, problem or "the inbox is well again."
            )
        self.problem = problem
        if (
            self._reported is None
            or self._reported[0] != problem
            or time.monotonic() - self._reported[1] > HEARTBEAT_SECONDS
        ):
            with self._database.writing() as session:
                session.merge(InboxState(tester=self.name, scanned_at=now(), problem=problem))
            self._reported = problem, time.monotonic()
