"""Tracks the files in one tester's inbox, and records each one once it has settled."""

import logging
import time
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from typing import NamedTuple

from gearcert.pipeline.intake import recording
from gearcert.pipeline.intake.folder import Folder, printable_path
from gearcert.pipeline.intake.recording import IncomingFile
from gearcert.pipeline.intake.settling import FileStamp, SettlingTracker
from gearcert.readers.limits import FILE_BYTES
from gearcert.site import Site
from gearcert.store.database import Database
from gearcert.store.models import InboxState, now

log = logging.getLogger(__name__)

BATCH_FILES = 25
BATCH_BYTES = 8 * 2**20
"""A transaction starts once this many files or bytes have been read."""
BUFFER_FILES = 2_000
BUFFER_BYTES = 32 * 2**20
"""This many files or bytes are read ahead while the database is down, since a tester may overwrite its file."""
HEARTBEAT_SECONDS = 30
"""The inbox's state is saved this often even if it has not changed, to show that the inbox is being watched."""


class _RecordedFile(NamedTuple):
    stamp: FileStamp
    known_since: float


class _SavedState(NamedTuple):
    problem: str | None
    saved_at: float


class _BufferedFile(NamedTuple):
    path: str
    stamp: FileStamp
    file: IncomingFile


class Inbox:
    """One tester's inbox. It is not thread-safe.

    A method that meets a database error raises it, and keeps the files that it has read for the next call.
    """

    def __init__(self, site: Site, database: Database, name: str, *, patient: bool = True) -> None:
        self.name = name
        self._tester = site.tester(name)
        other_inboxes = [site.inbox(other) for other in site.testers if other != name]
        self.folder = Folder(site.inbox(name), self._tester.ignore, other_inboxes)
        self.settling = SettlingTracker(site.settings.intake.settle_seconds, patient=patient)
        self.reachable = True
        self.problem: str | None = None
        self._database = database
        self._recorded: dict[str, _RecordedFile] = {}
        """These files are both in the folder and in the database."""
        self._buffer: list[_BufferedFile] = []
        """These files have been read, and are not in the database yet."""
        self._has_scanned = False
        self._unreadable: dict[str, str] = {}
        self._saved_state: _SavedState | None = None

    def scan(self) -> None:
        """Compare the whole folder with what is recorded, move finished files away, and report any problem."""
        errors: dict[str, str] = {}
        try:
            files = dict(self.folder.files(lambda path, error: errors.update({path: str(error.strerror)})))
        except OSError as error:
            self.reachable = False
            self._set_problem(
                f"{self.folder.root} cannot be reached ({error.strerror}). Check the folder or its share."
            )
            return
        lost_mount = self.folder.lost_mount()
        self.reachable = lost_mount is None
        self._recorded = {path: known for path, known in self._recorded.items() if path in files}
        self._unreadable = {path: cause for path, cause in self._unreadable.items() if path in files}
        self._track_changes(files)
        self._has_scanned = True
        errors |= self._unreadable | self._move_recorded()
        if lost_mount:
            self._set_problem(
                f"{self.folder.root} has lost its share: nothing is mounted on {lost_mount}. Mount it again."
            )
        elif errors:
            path, cause = next(iter(errors.items()))
            more = f" and {len(errors) - 1} more" if len(errors) > 1 else ""
            self._set_problem(
                f"{printable_path(path)}{more}: {cause}. It is tried again at each scan; check its permissions."
            )
        else:
            self._set_problem(None)

    def notice(self, paths: Iterable[str]) -> None:
        """Check only these files for changes, after file events have named them."""
        self._track_changes({path: stamp for path in paths if (stamp := self.folder.stamp(path))})

    def _track_changes(self, files: dict[str, FileStamp]) -> None:
        """Start the settling wait for each of these files that is new or has changed."""
        moment = time.monotonic()
        buffered_stamps = {buffered.path: buffered.stamp for buffered in self._buffer}
        unknown = {}
        for path, stamp in files.items():
            if path in buffered_stamps:
                known_stamp = buffered_stamps[path]
            elif path in self._recorded:
                known_stamp = self._recorded[path].stamp
            else:
                unknown[path] = stamp
                continue
            if known_stamp != stamp:  # this needs no query, so a rewrite is noticed even while the database is down
                self.settling.observe(path, stamp, moment)
        if not unknown:
            return
        with self._database.reading() as session:
            stored_stamps = recording.load_stamps(session, self.name, [printable_path(path) for path in unknown])
        for path, stamp in unknown.items():
            if stored_stamps.get(printable_path(path)) == str(stamp):
                self._recorded[path] = _RecordedFile(stamp, moment)
            else:
                self.settling.observe(path, stamp, moment, backlog=not self._has_scanned)

    def take_settled(self, on_recorded: Callable[[], object], stopping: Callable[[], bool]) -> None:
        """Read and record the settled files, several in each transaction.

        `on_recorded` is called after each transaction. Once `stopping` returns True, the remaining files are left for
        the next call.
        """
        for path, stamp in self.settling.settled(time.monotonic()):
            if self._buffer_reaches(BUFFER_FILES, BUFFER_BYTES):
                break
            self.settling.forget([path])
            if incoming := self._read(path, stamp):
                self._buffer.append(_BufferedFile(path, stamp, incoming))
            if self._buffer_reaches(BATCH_FILES, BATCH_BYTES):
                self._record_buffer(on_recorded)
            if stopping():
                break
        self._record_buffer(on_recorded)

    def _buffer_reaches(self, max_files: int, max_bytes: int) -> bool:
        if len(self._buffer) >= max_files:
            return True
        return sum(len(buffered.file.content or b"") for buffered in self._buffer) >= max_bytes

    def _read(self, path: str, stamp: FileStamp) -> IncomingFile | None:
        """Read a settled file. Return None if it has changed, has vanished or cannot be read yet."""
        modified_seconds = min(max(stamp.modified_ns / 1e9, 0), 2**33)  # a share may report any time at all
        written_at = datetime.fromtimestamp(modified_seconds, UTC)
        try:
            if stamp.size > FILE_BYTES:
                if self.folder.stamp(path) == stamp:
                    return IncomingFile(printable_path(path), stamp.size, written_at)
            else:
                content = self.folder.read(path, stamp)
                if content is not None:
                    self._unreadable.pop(path, None)
                    return IncomingFile.of(printable_path(path), content, written_at)
        except FileNotFoundError:
            return None
        except OSError as error:  # the file is busy or we may not read it; the next scan finds it again
            if path not in self._unreadable:
                log.warning("%s: %r cannot be read yet (%s).", self.name, printable_path(path), error.strerror)
            self._unreadable[path] = str(error.strerror)
            return None
        if new_stamp := self.folder.stamp(path):
            self.settling.observe(path, new_stamp, time.monotonic())
        return None

    def _record_buffer(self, on_recorded: Callable[[], object]) -> None:
        while batch := self._buffer[:BATCH_FILES]:
            with self._database.writing() as session:
                files = [buffered.file for buffered in batch]
                recording.record_all(session, self.name, printable_path(str(self.folder.root)), files)
                recording.save_stamps(
                    session, self.name, {buffered.file.path: str(buffered.stamp) for buffered in batch}
                )
            del self._buffer[: len(batch)]
            self._recorded |= {buffered.path: _RecordedFile(buffered.stamp, time.monotonic()) for buffered in batch}
            on_recorded()

    def _move_recorded(self) -> dict[str, str]:
        """Move files away that are recorded, read and not held, if the tester's profile asks for that.

        Return the error for each path that could not be moved.
        """
        wait = self._tester.move_after_seconds
        if wait is None:
            return {}
        due = {path: file.stamp for path, file in self._recorded.items() if time.monotonic() - file.known_since >= wait}
        if not due:
            return {}
        with self._database.reading() as session:
            unfinished = recording.unfinished_paths(session, self.name)
        errors = {}
        for path, stamp in due.items():
            try:
                if printable_path(path) not in unfinished:
                    self.folder.move_away(path, stamp)
            except OSError as error:
                errors[path] = f"it cannot be moved ({error.strerror})"
        return errors

    def _set_problem(self, problem: str | None) -> None:
        """Log the inbox's problem if it has changed, and save it if it has changed or a heartbeat is due."""
        if problem != self.problem:
            if problem:
                log.warning("%s: %s", self.name, problem)
            else:
                log.info("%s: the inbox works again.", self.name)
        self.problem = problem

        saved = self._saved_state
        if saved is None or saved.problem != problem or time.monotonic() - saved.saved_at > HEARTBEAT_SECONDS:
            with self._database.writing() as session:
                session.merge(InboxState(tester=self.name, scanned_at=now(), problem=problem))
            self._saved_state = _SavedState(problem, time.monotonic())
