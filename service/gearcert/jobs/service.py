"""The whole service on one machine: a watcher for each inbox, and the workers."""

import logging
import signal
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout
from sqlalchemy.exc import DBAPIError

from gearcert.auditing.keeper import Keeper
from gearcert.delivery import outbox
from gearcert.delivery.courier import Courier, send_all
from gearcert.errors import SiteError
from gearcert.intake.inbox import Inbox
from gearcert.intake.watcher import Watcher
from gearcert.jobs.dispatcher import Dispatcher
from gearcert.release.releasing import reconsider
from gearcert.site import Site
from gearcert.store import todo
from gearcert.store.database import Database
from gearcert.store.todo import Step

log = logging.getLogger(__name__)

Progress = Callable[[Counter[Step], dict[Step, int]], None]
"""Told how many jobs of each step are done, and how many are due."""

Beside = Callable[[Database], AbstractContextManager[Callable[[], None]]]
"""Something that runs for as long as the service does, and what to call to keep it running."""

MOST_FAULTS = 3
"""Postponements in a row, after which a single run gives a step up."""
GROWING_SECONDS = 60
"""How long a single run waits for a file that keeps changing."""


def _lock(site: Site) -> FileLock:
    return FileLock(site.home / "service.lock", thread_local=False)


def is_running(site: Site) -> bool:
    lock = _lock(site)
    if not Path(lock.lock_file).exists():  # one made by another user would shut the service out
        return False
    try:
        with lock.acquire(timeout=0):
            return False
    except Timeout:
        return True


@contextmanager
def sole_use(site: Site, remedy: str) -> Iterator[None]:
    """No service runs on the site meanwhile, but for the caller."""
    lock = _lock(site)
    try:
        lock.acquire(timeout=1)
    except Timeout:
        raise SiteError("another gearcert is already running on this site", remedy, place=str(site.home)) from None
    try:
        yield
    finally:
        lock.release()


class Service:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._stopping = threading.Event()

    def run(self, beside: Beside | None = None) -> None:
        """Until SIGTERM or Ctrl-C."""
        site = self._site
        with self._started(reserve_reader=True) as (database, dispatcher), ExitStack() as stack:
            tend = stack.enter_context(beside(database)) if beside else lambda: None
            with database.writing() as session:
                outbox.hurry(session)
            threads: list[Watcher | Courier] = [Courier(site, database, by_mail=by_mail) for by_mail in (True, False)]
            threads += [
                Watcher(Inbox(site, database, name), site.settings.intake, dispatcher.wake) for name in site.testers
            ]
            dispatcher.start_workers()
            for thread in threads:
                thread.start()
            for name in site.testers:
                log.info("Watching %s", site.inbox(name))
            try:
                while not self._stopping.is_set():
                    dispatcher.turn()
                    tend()
            finally:
                for thread in threads:
                    thread.stop()
                for thread in threads:
                    thread.join(2)  # one that hangs on a share or a server is left behind
        log.info("Stopped.")

    def run_once(self, progress: Progress = lambda *_: None) -> None:
        """Take all that is in the inboxes as far as it goes. Raises `SiteError` if the machine stood in the way."""
        with self._started(reserve_reader=False) as (database, dispatcher), ThreadPoolExecutor(1) as thread:
            inboxes = [Inbox(self._site, database, name, patient=False) for name in self._site.testers]
            try:
                for inbox in inboxes:
                    inbox.scan()
                if any(inbox.settling for inbox in inboxes):
                    dispatcher.start_workers()
                intake = thread.submit(self._take_all, inboxes, dispatcher.wake)
                intake.add_done_callback(lambda _: dispatcher.wake())
                self._drain(database, dispatcher, intake.done, progress)
                intake.result()
                for inbox in inboxes:
                    if self._site.tester(inbox.name).move_after_seconds is not None:
                        inbox.scan()
                if not self._stopping.is_set():
                    send_all(self._site, database)
            except DBAPIError as error:
                raise database.explain(error) from None
            finally:
                self._stopping.set()
        faults = [reasons[-1] for reasons in dispatcher.faults.values() if reasons]
        faults += [inbox.problem for inbox in inboxes if inbox.problem and not inbox.reachable]
        if faults:
            raise SiteError("some work waits for the next run, and nothing is lost", " ".join(faults))

    def _take_all(self, inboxes: list[Inbox], on_recorded: Callable[[], object]) -> None:
        deadline = time.monotonic() + self._site.settings.intake.settle_seconds + GROWING_SECONDS
        for inbox in inboxes:
            while (due := inbox.settling.next_due()) is not None and not self._stopping.wait(due - time.monotonic()):
                if due > deadline:
                    log.warning("%s: a file is still being written, and is left for the next run.", inbox.name)
                    break
                inbox.take_settled(on_recorded, self._stopping.is_set)

    def _drain(
        self, database: Database, dispatcher: Dispatcher, all_taken: Callable[[], bool], progress: Progress
    ) -> None:
        """All verdicts first, so that a gear whose two files came together gets one certificate."""
        counted_at = 0.0
        steps: tuple[Step, ...] = ()
        while not self._stopping.is_set():
            if not dispatcher.busy or time.monotonic() - counted_at > 0.2:
                taken, counted_at = all_taken(), time.monotonic()
                with database.reading() as session:
                    due = todo.counts(session)
                progress(dispatcher.done, due)
                left = [step for step in Step if due[step] and len(dispatcher.faults[step]) < MOST_FAULTS]
                if taken and not left and not dispatcher.busy:
                    return
                steps = tuple(left[:1]) if taken else (Step.READ,)
                if left:
                    dispatcher.start_workers()
            dispatcher.turn(steps)

    @contextmanager
    def _started(self, *, reserve_reader: bool) -> Iterator[tuple[Database, Dispatcher]]:
        with ExitStack() as stack:
            stack.enter_context(sole_use(self._site, "It takes new files by itself. Stop it before starting another."))
            for number in (signal.SIGTERM, signal.SIGINT):
                stack.callback(signal.signal, number, signal.signal(number, lambda *_: self._stopping.set()))
            database = Database.open(self._site.database_url)
            stack.callback(database.close)
            with database.writing() as session:
                todo.resume_stopped(session)  # the restart may have brought the remedy
                reconsider(session, self._site)
            stack.enter_context(Keeper(self._site, database))  # ends after the workers, to cover their last step
            dispatcher = Dispatcher(self._site, database, reserve_reader=reserve_reader)
            stack.callback(dispatcher.stop)
            yield database, dispatcher
