"""The site's one service, which runs a watcher for each inbox, the workers, the deliveries and the checkpoints."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from typing import Protocol

from sqlalchemy.exc import DBAPIError

from gearcert.common.errors import SiteError
from gearcert.pipeline.certificates.rechecking import recheck_release_queue_in_batches
from gearcert.pipeline.delivery import outbox
from gearcert.pipeline.delivery.sender_thread import SenderThread, send_all
from gearcert.pipeline.intake.inbox import Inbox
from gearcert.pipeline.intake.watcher import Watcher
from gearcert.runtime import config_sync, release_settings
from gearcert.runtime.checkpoint_scheduler import CheckpointScheduler
from gearcert.runtime.local_worker_pool import LocalWorkerPool
from gearcert.runtime.opening import require_sound
from gearcert.runtime.primary_tasks import PrimaryTasks
from gearcert.runtime.signals import until_signalled
from gearcert.runtime.site_monitor import SiteMonitor
from gearcert.site import Site
from gearcert.store import job_queue, schema
from gearcert.store.database import Database
from gearcert.store.job_queue import Step
from gearcert.store.service_lock import ServiceLock, lock_site

log = logging.getLogger(__name__)

Progress = Callable[[Counter[Step], dict[Step, int]], None]
"""This callback is given the number of jobs of each step that are done, and the number that are due."""

Companion = Callable[[Database], AbstractContextManager[Callable[[], None]]]
"""A companion, such as the web server, runs for as long as the service does.

It is a context manager that yields a function, which the service calls regularly to keep the companion running.
"""

_ServiceThread = Watcher | SenderThread | PrimaryTasks

MAX_POSTPONEMENTS = 3
"""A single run gives up on a step after it was postponed this many times in a row."""
GROWING_SECONDS = 60
"""A single run waits this long for a file that keeps changing."""


class WorkerPool(Protocol):
    """The methods that the service needs of `LocalWorkerPool` and `QueueWorkerPool`."""

    def start_workers(self) -> None: ...
    def wake(self) -> None: ...
    def poll(self) -> None: ...
    def stop(self) -> None: ...


class Service:
    """The process that takes a site's files from the inboxes to the customers, either continuously or once."""

    def __init__(self, site: Site, *, take_over: bool = False) -> None:
        """Set up the service. `take_over` makes this folder the service's own, even if the database names another."""
        self._site = site
        self._take_over = take_over
        self._stopping = threading.Event()

    def run(self, companion: Companion | None = None) -> None:
        """Run the service until SIGTERM or Ctrl-C."""
        site = self._site
        with self._started(schema.upgrade_in_subprocess) as (database, lock), ExitStack() as stack:
            pool = self._create_pool(database)
            stack.callback(pool.stop)
            keep_alive = stack.enter_context(companion(database)) if companion else lambda: None
            threads = self._create_threads(database, lock, pool)
            pool.start_workers()
            for thread in threads:
                thread.start()
            for name in site.watched_testers:
                log.info("Watching %s", site.inbox(name))
            try:
                while not self._stopping.is_set():
                    pool.poll()
                    keep_alive()
                    if lock.lost:
                        raise lock.lost
            finally:
                for thread in threads:
                    thread.stop()
                deadline = time.monotonic() + 2
                for thread in threads:  # A thread that hangs on a share or a server is left behind.
                    thread.join(max(0.0, deadline - time.monotonic()))
        log.info("Stopped.")

    def _create_threads(self, database: Database, lock: ServiceLock, pool: WorkerPool) -> list[_ServiceThread]:
        """Return the threads that deliver, do the primary's tasks and watch the inboxes. They are not started yet."""
        site = self._site
        threads: list[_ServiceThread] = [
            SenderThread(site, database, lambda: lock.held, by_mail=by_mail) for by_mail in (True, False)
        ]
        if not database.is_sqlite:
            threads.append(PrimaryTasks(site, database, lambda: lock.held))
        for name in site.watched_testers:
            threads.append(Watcher(Inbox(site, database, name), site.settings.intake, pool.wake))
        return threads

    def _create_pool(self, database: Database) -> WorkerPool:
        """Return a pool on the shared queue for PostgreSQL, or a local one for SQLite."""
        if not database.is_sqlite:
            from gearcert.runtime import shared_queue
            from gearcert.runtime.queue_worker_pool import QueueWorkerPool

            shared_queue.prepare(database)
            return QueueWorkerPool(self._site, database, self._site.settings.workers)
        if self._site.settings.workers == 0:
            raise SiteError(
                "with no workers nothing would be graded, since only PostgreSQL lets others do it",
                "Set it to 1 or more.",
                place="workers",
            )
        return LocalWorkerPool(self._site, database, reserve_reader=True)

    def run_once(self, progress: Progress = lambda *_: None) -> None:
        """Take every file in the inboxes as far as it can go, and then return.

        It raises `SiteError` if a fault of the machine, such as a full disk, left work undone.
        """
        with self._started(schema.upgrade) as (database, _), ExitStack() as stack:
            pool = LocalWorkerPool(self._site, database, reserve_reader=False)
            stack.callback(pool.stop)
            executor = stack.enter_context(ThreadPoolExecutor(1))
            stack.callback(self._stopping.set)
            inboxes = [Inbox(self._site, database, name, patient=False) for name in self._site.watched_testers]
            for inbox in inboxes:
                inbox.update_replies()
                inbox.scan()
                inbox.recorder.save_state()
            if any(inbox.spool or inbox.capture.next_due() for inbox in inboxes):
                pool.start_workers()
            intake = executor.submit(self._capture_all, inboxes, pool.wake)
            intake.add_done_callback(lambda _: pool.wake())
            self._run_due_steps(database, pool, intake.done, progress)
            intake.result()
            for inbox in inboxes:
                inbox.update_replies()
                if self._site.tester(inbox.name).move_after_seconds is not None:
                    inbox.scan()
                    inbox.recorder.save_state()
            if not self._stopping.is_set():
                send_all(self._site, database)
        faults = [reasons[-1] for reasons in pool.outcomes.faults.values() if reasons]
        faults += [inbox.problem for inbox in inboxes if inbox.problem and not inbox.reachable]
        faults += [inbox.replies.problem for inbox in inboxes if inbox.replies and inbox.replies.problem]
        if faults:
            raise SiteError("some work waits for the next run, and nothing is lost", " ".join(faults))

    def _capture_all(self, inboxes: list[Inbox], on_recorded: Callable[[], object]) -> None:
        """Record each file that the scan found as soon as it has stopped changing."""
        deadline = time.monotonic() + self._site.settings.intake.settle_seconds + GROWING_SECONDS
        for inbox in inboxes:
            inbox.take_settled(on_recorded, self._stopping.is_set)
            while (due := inbox.capture.next_due()) is not None:
                if self._stopping.wait(due - time.monotonic()):
                    break
                if due > deadline:
                    log.warning("%s: a file is still being written, and is left for the next run.", inbox.name)
                    break
                inbox.take_settled(on_recorded, self._stopping.is_set)

    def _run_due_steps(
        self, database: Database, pool: LocalWorkerPool, is_intake_done: Callable[[], bool], progress: Progress
    ) -> None:
        """Run jobs until the intake is done and no more can be run.

        All files are graded before any PDF is made, so that a gear whose two files came together gets one certificate.
        """
        counted_at = 0.0
        steps: tuple[Step, ...] = ()
        while not self._stopping.is_set():
            if not pool.busy or time.monotonic() - counted_at > 0.2:
                intake_done = is_intake_done()
                counted_at = time.monotonic()
                with database.reading() as session:
                    due = job_queue.counts(session)
                progress(pool.outcomes.done, due)
                pending = [step for step in Step if due[step] and len(pool.outcomes.faults[step]) < MAX_POSTPONEMENTS]
                if intake_done and not pending and not pool.busy:
                    return
                steps = tuple(pending[:1]) if intake_done else (Step.READ,)
                if pending:
                    pool.start_workers()
            pool.poll(steps)

    @contextmanager
    def _started(self, upgrade: Callable[[Database], None]) -> Iterator[tuple[Database, ServiceLock]]:
        """Check and lock the site, upgrade its database and resume waiting work. Yield the database and the lock."""
        site = self._site
        remedy = "It takes new files by itself. Stop it before starting another."
        with closing(Database.of(site)) as database, ExitStack() as stack:
            require_sound(site, database)
            lock = stack.enter_context(lock_site(site, database, remedy))
            stack.enter_context(until_signalled(self._stopping))
            try:
                upgrade(database)
                if not self._take_over:
                    config_sync.require_service_folder(site, database)
                release_settings.record_for_service(site, database)
                config_sync.claim_site(site, database, take_over=self._take_over)
                with database.writing() as session:  # The cause may have been fixed before this restart.
                    job_queue.resume_stopped(session)
                    outbox.retry_now(session)
                recheck_release_queue_in_batches(database, site)
                # The scheduler ends after the workers, so that its last checkpoint covers their last step.
                with CheckpointScheduler(site, database), SiteMonitor(site, database, self._stopping):
                    yield database, lock
            except DBAPIError as error:
                raise database.explain(error) from None
