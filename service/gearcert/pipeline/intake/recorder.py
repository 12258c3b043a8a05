"""Moves an inbox's spooled files into the database, and saves how the inbox is doing."""

import logging
import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import NamedTuple

from gearcert.pipeline.intake import recording
from gearcert.pipeline.intake.folder import printable_path
from gearcert.pipeline.intake.recording import IncomingFile
from gearcert.pipeline.intake.spool import Spool, SpooledFile
from gearcert.store.database import Database
from gearcert.store.models import InboxState, now

log = logging.getLogger(__name__)

BATCH_FILES = 25
BATCH_BYTES = 8 * 2**20
"""One transaction records at most this many files, or about this many bytes."""
HEARTBEAT_SECONDS = 30
"""The inbox's state is saved this often even if it has not changed, to show that the inbox is being watched."""
_REPEAT_SECONDS = 600
"""The log tells of a missed version at most this often."""


class _Scan(NamedTuple):
    at: datetime
    problem: str | None


class _Missed(NamedTuple):
    at: datetime
    path: str


class Recorder:
    """The only part of an inbox that writes to the database, and so the only one that may have to wait for it.

    One thread calls `record_ready` and `save_state`. After a database error, the next call goes on where that stopped.
    """

    def __init__(self, database: Database, tester: str, inbox: str, spool: Spool) -> None:
        self._database = database
        self._tester = tester
        self._inbox = inbox
        self._spool = spool
        self._scan: _Scan | None = None
        self._missed: _Missed | None = None
        self._saved: tuple[_Scan, _Missed | None] | None = None
        self._logged_at: float | None = None

    def note_scan(self, problem: str | None) -> None:
        self._scan = _Scan(now(), problem)

    def note_missed(self, path: str) -> None:
        """Note that a version of a file may have been overwritten before it was read."""
        self._missed = _Missed(now(), printable_path(path))
        if self._logged_at is None or time.monotonic() - self._logged_at > _REPEAT_SECONDS:
            self._logged_at = time.monotonic()
            log.warning(
                "%s: %r was overwritten unseen, so a version of it may have been missed. "
                "Have the tester put the serial or the time in the file's name.",
                self._tester,
                self._missed.path,
            )

    def record_ready(self, on_recorded: Callable[[], object], stopping: Callable[[], bool]) -> None:
        """Record the files that are ready, and call `on_recorded` after each transaction.

        A file leaves the spool only afterwards. If it is recorded a second time for that, nothing is added.
        """
        while batch := self._next_batch():
            files = [self._incoming(file) for file in batch]
            stamps = {incoming.path: str(file.stamp) for file, incoming in zip(batch, files, strict=True)}
            with self._database.writing() as session:
                recording.record_all(session, self._tester, self._inbox, files)
                recording.save_stamps(session, self._tester, stamps)
            self._spool.remove(batch)
            on_recorded()
            if stopping():
                return

    def _next_batch(self) -> list[SpooledFile]:
        batch: list[SpooledFile] = []
        size = 0
        for file in self._spool.files():
            if file.is_ready:
                batch.append(file)
                size += file.stamp.size
                if len(batch) == BATCH_FILES or size >= BATCH_BYTES:
                    break
        return batch

    def _incoming(self, file: SpooledFile) -> IncomingFile:
        modified_seconds = min(max(file.stamp.modified_ns / 1e9, 0), 2**33)  # A share may report any time at all.
        written_at = datetime.fromtimestamp(modified_seconds, UTC)
        content = self._spool.content_of(file)
        if content is None:
            return IncomingFile(printable_path(file.path), file.stamp.size, written_at)
        return IncomingFile.of(printable_path(file.path), content, written_at)

    def save_state(self) -> None:
        """Save the last scan's result if it is news, or if a heartbeat is due."""
        scan, missed = self._scan, self._missed
        if scan is None:
            return
        if self._saved:
            saved_scan, saved_missed = self._saved
            is_recent = (scan.at - saved_scan.at).total_seconds() < HEARTBEAT_SECONDS
            if is_recent and saved_scan.problem == scan.problem and saved_missed == missed:
                return
        state = InboxState(tester=self._tester, scanned_at=scan.at, problem=scan.problem)
        if missed:
            state.missed_at, state.missed_path = missed
        with self._database.writing() as session:
            session.merge(state)
        self._saved = scan, missed
