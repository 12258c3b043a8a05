"""Watches one inbox. A periodic scan finds every file; watchdog's events only find it sooner."""

import logging
import os
import threading
import time
from collections.abc import Callable
from pathlib import Path

from sqlalchemy.exc import DBAPIError
from watchdog import events
from watchdog.observers import Observer
from watchdog.observers.api import BaseObserver

from gearcert.pipeline.intake.inbox import Inbox
from gearcert.site.settings import Intake

log = logging.getLogger(__name__)

_WATCHED_EVENTS: list[type[events.FileSystemEvent]] = [
    events.FileCreatedEvent,
    events.FileModifiedEvent,
    events.FileMovedEvent,
    events.DirCreatedEvent,
    events.DirMovedEvent,
]
_DEBOUNCE_SECONDS = 0.05
"""This pause gathers the events of one copy, and limits the work that a storm of events causes."""
_TIME_SLICE_SECONDS = 2.0
"""A backlog is recorded in slices of this length. Between them, the watcher looks for new files."""
_RETRY_SECONDS = 5.0
_MAX_REST_SECONDS = 30.0


class Watcher(threading.Thread, events.FileSystemEventHandler):
    """The thread that watches one inbox. Each inbox has its own, so that a share that hangs stops no other."""

    def __init__(self, inbox: Inbox, settings: Intake, on_recorded: Callable[[], object]) -> None:
        super().__init__(name=f"inbox {inbox.name}", daemon=True)
        self._inbox = inbox
        self._settings = settings
        self._on_recorded = on_recorded
        self._stopping = threading.Event()
        self._wake = threading.Event()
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

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        """Note the changed path and wake the thread. Watchdog calls this from a thread of its own."""
        path = Path(os.fsdecode(event.dest_path or event.src_path))
        if event.is_directory:
            self._schedule_scan(1)
        elif path.is_relative_to(self._inbox.folder.root):
            with self._lock:
                self._changed_paths.add(path.relative_to(self._inbox.folder.root).as_posix())
        self._wake.set()

    def run(self) -> None:
        last_error = None
        while not self._stopping.is_set():
            try:
                self._check_inbox()
                last_error = None
            except Exception as error:  # the thread must survive a full disk, a database outage and our own bugs
                cause = error.orig if isinstance(error, DBAPIError) else error
                if str(cause) != last_error:
                    log.error("%s: files wait in the inbox (%s).", self._inbox.name, cause, exc_info=cause is error)
                last_error = str(cause)
                self._schedule_scan(_RETRY_SECONDS)
                self._stopping.wait(min(1, self._settings.scan_seconds))
            self._wake.wait(self._seconds_until_due())
            self._stopping.wait(_DEBOUNCE_SECONDS)
            self._wake.clear()
        self._stop_observer()

    def _seconds_until_due(self) -> float:
        """Return the time until the next scan, or until a file settles if that is sooner."""
        due_at = self._next_scan_at
        if settles_at := self._inbox.settling.next_due():
            due_at = min(due_at, settles_at)
        return due_at - time.monotonic()

    def _schedule_scan(self, seconds: float) -> None:
        """Bring the next scan forward to at most `seconds` from now, but not into the rest after the last scan."""
        with self._lock:
            self._next_scan_at = min(self._next_scan_at, max(time.monotonic() + seconds, self._rest_until))

    def _check_inbox(self) -> None:
        """Scan the inbox if that is due, or else check the paths that events named. Then record settled files."""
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
            self._inbox.take_settled(self._on_recorded, lambda: self._stopping.is_set() or time.monotonic() > until)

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
            observer = Observer()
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
