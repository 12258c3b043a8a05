"""Watches one inbox. A periodic scan finds every file; watchdog's events find it sooner, and each of its versions."""

import logging
import os
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

from sqlalchemy.exc import DBAPIError
from watchdog import events
from watchdog.observers import Observer
from watchdog.observers.api import BaseObserver

from gearcert.pipeline.intake.inbox import Inbox
from gearcert.pipeline.intake.spool import SECURE_SECONDS
from gearcert.site.settings import Intake

log = logging.getLogger(__name__)

_WATCHED_EVENTS: list[type[events.FileSystemEvent]] = [
    events.FileCreatedEvent,
    events.FileModifiedEvent,
    events.FileClosedEvent,
    events.FileMovedEvent,
    events.DirCreatedEvent,
    events.DirMovedEvent,
]
_DEBOUNCE_SECONDS = 0.05
"""This pause gathers the events of one copy, and limits the work that a storm of events causes."""
_TIME_SLICE_SECONDS = 2.0
"""A backlog is captured in slices of this length. Between them, the watcher looks for new files."""
_RETRY_SECONDS = 5.0
_MIN_REST_SECONDS = 0.01
_MAX_REST_SECONDS = 30.0
_REPLY_SECONDS = 0.02
"""While a tester waits for a reply, the database is asked this often whether its file has been read."""


def _new_observer() -> BaseObserver:
    """Return an observer. On Linux it tells a file that is moved in from elsewhere from one that is begun here."""
    if sys.platform == "linux":
        from watchdog.observers.inotify import InotifyObserver

        return InotifyObserver(generate_full_events=True)
    return Observer()


class _FaultLog:
    """Logs a thread's errors, but not the same one twice in a row."""

    def __init__(self, name: str, consequence: str = "files wait in the inbox") -> None:
        self._name = name
        self._consequence = consequence
        self._last: str | None = None

    def has_failed(self, work: Callable[[], None]) -> bool:
        try:
            work()
        except Exception as error:  # The thread must survive a full disk, a database outage and our own bugs.
            cause = error.orig if isinstance(error, DBAPIError) else error
            if str(cause) != self._last:
                is_expected = isinstance(error, DBAPIError | OSError)
                log.error("%s: %s (%s).", self._name, self._consequence, cause, exc_info=not is_expected)
            self._last = str(cause)
            return True
        self._last = None
        return False


class _RecordingThread(threading.Thread):
    """The thread that waits for the database, so that the watcher need not."""

    def __init__(self, inbox: Inbox, stopping: threading.Event, on_recorded: Callable[[], object]) -> None:
        super().__init__(name=f"spool {inbox.name}", daemon=True)
        self.wake = threading.Event()
        self._inbox = inbox
        self._stopping = stopping
        self._on_recorded = on_recorded

    def run(self) -> None:
        faults = _FaultLog(self._inbox.name)
        reply_faults = _FaultLog(self._inbox.name, "replies wait")
        replies = self._inbox.replies
        while not self._stopping.is_set():
            self.wake.clear()
            can_reply = not reply_faults.has_failed(self._inbox.update_replies)
            if faults.has_failed(self._record):
                self._stopping.wait(1)
            elif not any(file.is_ready for file in self._inbox.spool.files()):
                self.wake.wait(_REPLY_SECONDS if can_reply and replies and replies.is_awaiting else 1)

    def _record(self) -> None:
        self._inbox.recorder.record_ready(self._on_recorded, lambda: True)  # Replies get a turn after each batch.
        self._inbox.recorder.save_state()


class Watcher(threading.Thread, events.FileSystemEventHandler):
    """The thread that watches one inbox. Each inbox has its own, so that a share that hangs stops no other."""

    def __init__(self, inbox: Inbox, settings: Intake, on_recorded: Callable[[], object]) -> None:
        super().__init__(name=f"inbox {inbox.name}", daemon=True)
        self._inbox = inbox
        self._settings = settings
        self._on_recorded = on_recorded
        self._stopping = threading.Event()
        self._wake = threading.Event()
        self._recording = _RecordingThread(inbox, self._stopping, self._after_recording)
        self._event_faults = _FaultLog(inbox.name)
        self._lock = threading.Lock()
        self._changed_paths: set[str] = set()
        self._next_scan_at = 0.0
        self._rest_until = 0.0
        self._observer: BaseObserver | None = None
        self._observed_folder: tuple[int, int] | None = None
        """These are the device and inode of the folder that the observer was started on."""

    def stop(self) -> None:
        self._stopping.set()
        self._wake.set()
        self._recording.wake.set()

    def _after_recording(self) -> None:
        self._on_recorded()
        self._wake.set()  # The spool has room for more of a backlog.

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        """Capture a file that was closed or renamed, and have any other looked at.

        Watchdog calls this from a thread of its own, so a version is read at once, even during a long scan.
        """
        path = self._relative(event.dest_path or event.src_path)
        capture = self._inbox.capture
        if event.is_directory:
            self._schedule_scan(1)
        elif path:
            if not isinstance(event, events.FileClosedEvent):
                capture.announce(path)
            if isinstance(event, events.FileClosedEvent) or event.dest_path:
                old_path = self._relative(event.src_path) if event.dest_path else None
                self._event_faults.has_failed(lambda: capture.take_closed(path, renamed_from=old_path))
                self._recording.wake.set()
            with self._lock:
                self._changed_paths.add(path)
        self._wake.set()

    def _relative(self, name: bytes | str) -> str | None:
        path, root = Path(os.fsdecode(name)), self._inbox.folder.root
        return path.relative_to(root).as_posix() if path.is_relative_to(root) else None

    def run(self) -> None:
        faults = _FaultLog(self._inbox.name)
        self._recording.start()
        while not self._stopping.is_set():
            if faults.has_failed(self._check_inbox):
                self._schedule_scan(_RETRY_SECONDS)
                self._stopping.wait(min(1, self._settings.scan_seconds))
            if self._wake.wait(self._seconds_until_due()) and self._changed_paths:
                self._stopping.wait(_DEBOUNCE_SECONDS)
            self._wake.clear()
        self._stop_observer()
        faults.has_failed(lambda: self._inbox.spool.secure(older_than=0))
        self._recording.join()

    def _seconds_until_due(self) -> float:
        """Return the time until the next scan, until a file settles, or until the spool must be flushed."""
        due_at = min(self._next_scan_at, self._inbox.capture.next_due() or self._next_scan_at)
        seconds = max(due_at - time.monotonic(), _MIN_REST_SECONDS)
        return min(seconds, SECURE_SECONDS) if self._inbox.spool else seconds

    def _schedule_scan(self, seconds: float) -> None:
        """Bring the next scan forward to at most `seconds` from now, but not into the rest after the last scan."""
        with self._lock:
            self._next_scan_at = min(self._next_scan_at, max(time.monotonic() + seconds, self._rest_until))

    def _check_inbox(self) -> None:
        """Scan the inbox if that is due, or else check the paths that events named. Then capture settled files."""
        started = time.monotonic()
        with self._lock:
            changed_paths = self._changed_paths
            self._changed_paths = set()
            scan_is_due = started >= self._next_scan_at
            if scan_is_due:
                self._next_scan_at = started + self._settings.scan_seconds
        try:
            if scan_is_due:
                self._scan(started)
            else:
                self._inbox.notice(changed_paths)
        finally:  # settled files are read even if the database is down
            until = time.monotonic() + _TIME_SLICE_SECONDS
            self._inbox.capture.take_due(lambda: self._stopping.is_set() or time.monotonic() > until)
            self._recording.wake.set()
            self._inbox.spool.secure()

    def _scan(self, started: float) -> None:
        """Scan the inbox, and put the next scan off for as long as this one took.

        Without that rest, a large inbox on a slow share would be listed without pause.
        """
        self._ensure_observer()
        self._inbox.scan()
        with self._lock:
            self._rest_until = time.monotonic() + min(time.monotonic() - started, _MAX_REST_SECONDS)
            self._next_scan_at = max(self._next_scan_at, self._rest_until)

    def _ensure_observer(self) -> None:
        """Start watchdog's observer, and replace it if it has died or the folder is no longer the same one.

        An observer gives no sign when its folder is removed or remounted.
        """
        try:
            status = self._inbox.folder.root.stat()
            identity = status.st_dev, status.st_ino
        except OSError:
            identity = None
        has_died = self._observer is not None and not all(emitter.is_alive() for emitter in self._observer.emitters)
        if not self._settings.use_events or (identity == self._observed_folder and not has_died):
            return
        self._stop_observer()
        self._observed_folder = identity
        if identity:
            observer = _new_observer()
            try:
                observer.schedule(
                    self, f"{self._inbox.folder.root}{os.sep}", recursive=True, event_filter=_WATCHED_EVENTS
                )
                observer.start()
                self._observer = observer
            except OSError as error:
                log.warning("%s: no file events (%s); the scan alone finds new files.", self._inbox.name, error)

    def _stop_observer(self) -> None:
        if self._observer is not None:
            self._observer.stop()
            self._observer = None
