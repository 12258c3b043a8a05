"""Keeps one inbox under watch. The periodic scan is the truth; watchdog's events only make it prompt."""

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
"""Gathers the events of one copy, and bounds the work that a storm of them causes."""
_TIME_SLICE_SECONDS = 2.0
"""A backlog is recorded in turns of this length, between which new files are looked for."""
_RETRY_SECONDS = 5.0
_MAX_REST_SECONDS = 30.0


class Watcher(threading.Thread, events.FileSystemEventHandler):
    """A thread of its own for each inbox, so that a share that hangs stops no other."""

    def __init__(self, inbox: Inbox, settings: Intake, on_recorded: Callable[[], object]) -> None:
        super().__init__(name=f"inbox {inbox.name}", daemon=True)
        self._inbox = inbox
        self._settings = settings
        self._on_recorded = on_recorded
        self._stopping = threading.Event()
        self._wake = threading.Event()
        self._lock = threading.Lock()
        self._named: set[str] = set()
        self._scan_at = self._rested_at = 0.0
        self._observer: BaseObserver | None = None
        self._observed: tuple[int, int] | None = None

    def stop(self) -> None:
        self._stopping.set()
        self._wake.set()

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        path = Path(os.fsdecode(event.dest_path or event.src_path))
        if event.is_directory:
            self._scan_within(1)
        elif path.is_relative_to(self._inbox.folder.root):
            with self._lock:
                self._named.add(path.relative_to(self._inbox.folder.root).as_posix())
        self._wake.set()

    def run(self) -> None:
        fault = None
        while not self._stopping.is_set():
            try:
                self._look()
                fault = None
            except Exception as error:  # the watch must outlive a full disk, a database that is away, and our bugs
                cause = error.orig if isinstance(error, DBAPIError) else error
                if str(cause) != fault:
                    log.error("%s: files wait in the inbox (%s).", self._inbox.name, cause, exc_info=cause is error)
                fault = str(cause)
                self._scan_within(_RETRY_SECONDS)
                self._stopping.wait(min(1, self._settings.scan_seconds))
            self._wake.wait(min(self._scan_at, self._inbox.settling.next_due() or self._scan_at) - time.monotonic())
            self._stopping.wait(_DEBOUNCE_SECONDS)
            self._wake.clear()
        self._stop_observing()

    def _scan_within(self, seconds: float) -> None:
        with self._lock:
            self._scan_at = min(self._scan_at, max(time.monotonic() + seconds, self._rested_at))

    def _look(self) -> None:
        started = time.monotonic()
        with self._lock:
            named, self._named = self._named, set()
            scan = started >= self._scan_at
            if scan:
                self._scan_at = started + self._settings.scan_seconds
        try:
            if scan:
                self._scan(started)
            else:
                self._inbox.notice(named)
        finally:  # what has settled is read even if the database is away
            until = time.monotonic() + _TIME_SLICE_SECONDS
            self._inbox.take_settled(self._on_recorded, lambda: self._stopping.is_set() or time.monotonic() > until)

    def _scan(self, started: float) -> None:
        """A rest as long as the scan follows it, or a large inbox on a slow share would be listed without end."""
        self._keep_observing()
        self._inbox.scan()
        with self._lock:
            self._rested_at = time.monotonic() + min(time.monotonic() - started, _MAX_REST_SECONDS)
            self._scan_at = max(self._scan_at, self._rested_at)

    def _keep_observing(self) -> None:
        """An observer outlives its folder in silence, so it is replaced whenever the folder is another one."""
        try:
            status = self._inbox.folder.root.stat()
            identity = status.st_dev, status.st_ino
        except OSError:
            identity = None
        deaf = self._observer is not None and not all(emitter.is_alive() for emitter in self._observer.emitters)
        if not self._settings.use_events or (identity == self._observed and not deaf):
            return
        self._stop_observing()
        self._observed = identity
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

    def _stop_observing(self) -> None:
        if self._observer is not None:
            self._observer.stop()
            self._observer = None
