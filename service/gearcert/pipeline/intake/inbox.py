"""One tester's inbox: its folder is scanned, its files are captured into a spool, and the spool is recorded."""

import logging
import time
from collections.abc import Callable, Iterable

from gearcert.pipeline.intake import recording
from gearcert.pipeline.intake.capture import Capture
from gearcert.pipeline.intake.folder import Folder, printable_path
from gearcert.pipeline.intake.recorder import Recorder
from gearcert.pipeline.intake.replies import Replies
from gearcert.pipeline.intake.settling import FileStamp, SettlingTracker
from gearcert.pipeline.intake.spool import Spool
from gearcert.pipeline.intake.versions import Fingerprint
from gearcert.site import Site
from gearcert.store import source_files
from gearcert.store.database import Database

log = logging.getLogger(__name__)


class Inbox:
    """The parts that take in one tester's files. One thread at a time calls its own methods."""

    def __init__(self, site: Site, database: Database, name: str, *, patient: bool = True) -> None:
        self.name = name
        self._tester = site.tester(name)
        left_alone = [site.inbox(other) for other in site.testers if other != name]
        left_alone += filter(None, map(site.reply_folder, site.testers))
        self.folder = Folder(site.inbox(name), self._tester.ignore, [*left_alone, site.spool])
        self.spool = Spool(site.spool / name)
        self.recorder = Recorder(database, name, printable_path(str(self.folder.root)), self.spool)
        self.replies = Replies(site, database, name, self.spool) if self._tester.reply_folder else None
        self.capture = Capture(
            self.folder,
            self.spool,
            self._tester,
            SettlingTracker(site.settings.intake.settle_seconds, patient=patient),
            self.replies.withdraw if self.replies else lambda *_: None,
            self.recorder.note_missed,
        )
        self.reachable = True
        self.problem: str | None = None
        self._database = database
        self._has_scanned = False
        for path in self.spool.damaged:
            self.recorder.note_missed(path)

    def scan(self) -> None:
        """Compare the whole folder with what is known, move finished files away, and note any problem."""
        errors: dict[str, str] = {}
        started = time.monotonic()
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
        self.capture.keep_only(files, started)
        self._track_changes(files)
        self._has_scanned = True
        errors |= self.capture.unreadable | self._move_recorded()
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
            self._set_problem(self.replies.problem if self.replies else None)

    def notice(self, paths: Iterable[str]) -> None:
        """Check only these files for changes, after file events have named them."""
        self._track_changes({path: stamp for path in paths if (stamp := self.folder.stamp(path))})

    def _track_changes(self, files: dict[str, FileStamp]) -> None:
        """Start the wait for each of these files that is new or has changed."""
        unknown = self.capture.observe(files)  # This needs no query, so it works while the database is down.
        changed = [path for path, stamp in files.items() if self.capture.lacks_fingerprint(path, stamp)]
        if not unknown and not changed:
            return
        with self._database.reading() as session:

            def last_recorded(path: str) -> Fingerprint | None:
                last = source_files.last_at_path(session, self.name, printable_path(path))
                return Fingerprint(last.size, last.sha256) if last else None

            stored_stamps = recording.load_stamps(session, self.name, [printable_path(path) for path in unknown])
            for path, stamp in unknown.items():
                stored = stored_stamps.get(printable_path(path))
                if stored == str(stamp):
                    self.capture.add_recorded(path, stamp)
                else:
                    earlier = last_recorded(path) if stored else None
                    self.capture.add_new(path, stamp, earlier, backlog=not self._has_scanned)
            for path in changed:
                self.capture.add_fingerprint(path, last_recorded(path))

    def take_settled(self, on_recorded: Callable[[], object], stopping: Callable[[], bool]) -> None:
        """Capture and record all that is due, without a watcher. `on_recorded` follows each transaction."""
        started = time.monotonic()
        while True:
            self.capture.take_due(stopping)
            self.recorder.record_ready(on_recorded, stopping)
            due = self.capture.next_due()
            if stopping() or due is None or due > started:
                break
        self.recorder.save_state()

    def update_replies(self) -> None:
        if self.replies:
            self.replies.update()

    def _move_recorded(self) -> dict[str, str]:
        """Move files away that are recorded, read and not held, if the tester's profile asks for that.

        Return the error for each path that could not be moved.
        """
        wait = self._tester.move_after_seconds
        due = {} if wait is None else self.capture.captured_before(time.monotonic() - wait)
        if not due:
            return {}
        unfinished = {printable_path(file.path) for file in self.spool.files()}
        with self._database.reading() as session:
            unfinished |= recording.unfinished_paths(session, self.name)
        errors = {}
        for path, stamp in due.items():
            try:
                if printable_path(path) not in unfinished:
                    self.folder.move_away(path, stamp)
            except OSError as error:
                errors[path] = f"it cannot be moved ({error.strerror})"
        return errors

    def _set_problem(self, problem: str | None) -> None:
        if problem != self.problem:
            if problem:
                log.warning("%s: %s", self.name, problem)
            else:
                log.info("%s: the inbox works again.", self.name)
        self.problem = problem
        self.recorder.note_scan(problem)
