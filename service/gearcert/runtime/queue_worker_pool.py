"""Runs this machine's workers on the queue that all machines of a site share."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing.connection import wait
from queue import SimpleQueue

import psycopg
from procrastinate.exceptions import ConnectorException
from procrastinate.jobs import Job
from sqlalchemy.exc import DBAPIError

from gearcert.common.errors import SiteError
from gearcert.runtime.shared_queue import SHARED_STEPS, SharedQueue
from gearcert.runtime.step_outcomes import StepOutcomeHandler
from gearcert.runtime.worker import MAX_FAILED_STARTS, STOP_SECONDS, Worker, failed_start_error
from gearcert.site import Site
from gearcert.store.database import Database
from gearcert.store.job_queue import Step, Task

log = logging.getLogger(__name__)

POLL_SECONDS = 0.25
_RETRY_SECONDS = 1.0


class QueueWorkerPool:
    """A pool of worker processes that takes its jobs from the shared queue.

    A thread of its own serves the queue. The caller calls `poll` in a loop. Any thread may call `wake`.
    """

    def __init__(
        self, site: Site, database: Database, processes: int, on_contact: Callable[[], object] = lambda: None
    ) -> None:
        """Set up the pool without starting its workers.

        Besides `processes` workers there is one that only reads files, so that no verdict waits for a PDF. If
        `processes` is 0 there are no workers at all, and the pool only feeds the queue. `on_contact` is called each
        time that the queue was fed without a fault.
        """
        self._site = site
        self._database = database
        self._on_contact = on_contact
        self._worker_counts: dict[tuple[Step, ...], int] = (
            {(Step.READ,): 1, SHARED_STEPS: processes} if processes else {}
        )
        self._idle: dict[tuple[Step, ...], SimpleQueue[Worker]] = {
            steps: SimpleQueue() for steps in self._worker_counts
        }
        self._outcomes = StepOutcomeHandler(database)
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()), name="queue", daemon=True)
        self._wake_event = threading.Event()
        self._stopping = threading.Event()
        self._deadline = float("inf")
        self._fatal_error: SiteError | None = None
        self._fault: str | None = None
        self._failed_starts = 0
        self._unfinished: list[Job] = []

    def start_workers(self) -> None:
        """Start the worker processes and the thread that serves the queue."""
        for name in ("procrastinate", "psycopg.pool"):  # `_log_outage` reports an outage, and only once.
            logging.getLogger(name).setLevel(logging.CRITICAL)
        for steps, count in self._worker_counts.items():
            for _ in range(count):
                self._idle[steps].put(Worker(self._site, steps))
        self._thread.start()

    def wake(self) -> None:
        """Have the queue fed at once, because a job may have become due."""
        self._wake_event.set()

    def poll(self) -> None:
        """Wait a moment, and raise `SiteError` if the worker processes keep failing to start."""
        time.sleep(POLL_SECONDS)
        if self._fatal_error:
            raise self._fatal_error

    def stop(self) -> None:
        """End the workers, after giving them a few seconds to finish their tasks."""
        self._deadline = time.monotonic() + STOP_SECONDS
        self._stopping.set()
        self.wake()
        if self._thread.is_alive():
            self._thread.join(STOP_SECONDS + 2)
        workers = [idle.get() for idle in self._idle.values() for _ in range(idle.qsize())]
        for worker in workers:
            worker.pipe.close()
        for worker in workers:
            worker.end(patience=1)

    async def _serve(self) -> None:
        """Serve the queue until the pool stops, and reconnect after each fault."""
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(sum(self._worker_counts.values()) + 4))
        await asyncio.to_thread(self._wait_until_workers_ready)
        while not self._stopping.is_set():
            try:
                await self._serve_until_fault()
            except Exception as error:  # The pool must survive an outage of the database.
                self._log_outage(error)
            await asyncio.to_thread(self._stopping.wait, _RETRY_SECONDS)

    def _log_outage(self, error: Exception) -> None:
        """Log the first error of an outage. Only an unexpected one gets a traceback."""
        if self._fault is not None:
            return
        cause = error.orig if isinstance(error, DBAPIError) else error.__cause__
        self._fault = " ".join(str(cause or error).split())
        is_expected = isinstance(error, DBAPIError | ConnectorException | psycopg.Error)
        log.error(
            "Work waits, and nothing is lost: the queue cannot be reached (%s).", self._fault, exc_info=not is_expected
        )

    def _wait_until_workers_ready(self) -> None:
        """Wait for the workers to start, so that this pool takes no job that another machine could run sooner."""
        for idle in self._idle.values():
            for _ in range(idle.qsize()):
                worker = idle.get()
                while worker.alive and not worker.ready and not self._stopping.is_set():
                    wait([worker.pipe], POLL_SECONDS)
                    worker.collect()
                idle.put(worker)

    async def _serve_until_fault(self) -> None:
        """Connect to the queue, then feed it and run its jobs until a fault occurs or the pool stops."""
        await asyncio.to_thread(self._check_connection)
        queue = SharedQueue(self._database, self._site.settings.stalled_seconds, self._unfinished)
        async with queue.opened():
            consumers = [
                asyncio.create_task(queue.work(steps, count, partial(self._run_task, steps)))
                for steps, count in self._worker_counts.items()
            ]
            try:
                while not (
                    self._stopping.is_set() or queue.broken.is_set() or any(consumer.done() for consumer in consumers)
                ):
                    self._wake_event.clear()
                    await queue.feed(self._outcomes.handle)
                    self._note_contact()
                    await asyncio.to_thread(self._wake_event.wait, POLL_SECONDS)
            finally:
                for consumer in consumers:
                    consumer.cancel()
                results = await asyncio.gather(*consumers, return_exceptions=True)
            for result in results:
                if isinstance(result, Exception):
                    raise result

    def _check_connection(self) -> None:
        """Raise the cause at once if the database cannot be reached. Procrastinate's pool would wait half a minute."""
        with self._database.reading():
            pass

    def _note_contact(self) -> None:
        """Log the end of an outage, if there was one, and call `on_contact`."""
        if self._fault is not None:
            log.info("The queue is back.")
            self._fault = None
        with suppress(OSError):
            self._on_contact()

    def _run_task(self, steps: tuple[Step, ...], task: Task) -> None:
        """Run a task on one of the workers for these steps, and handle its result.

        The task's entry leaves the queue whatever happens. A job that is still due is then fed in again at the back.
        """
        worker = self._idle[steps].get()
        ended = None
        try:
            # A task waits only briefly for a process that is still starting, because another one may be free.
            if worker.alive and not worker.ready:
                wait([worker.pipe], POLL_SECONDS)
            if worker.alive:
                worker.collect()
            if worker.idle:
                self._failed_starts = 0
                worker.start(task)
            while worker.task and time.monotonic() < self._deadline:
                wait([worker.pipe], POLL_SECONDS)
                ended = worker.collect()
        finally:
            self._idle[steps].put(self._replace_if_dead(worker))
        if ended:
            pause = self._outcomes.handle(*ended)
            self._stopping.wait(pause)

    def _replace_if_dead(self, worker: Worker) -> Worker:
        """Return the worker for the next task: this one, or a new one if it has died or had to be ended."""
        if worker.task:
            worker.end(patience=0)
        if worker.alive or self._stopping.is_set():
            return worker
        if not worker.ready:
            self._failed_starts += 1
        if self._failed_starts > MAX_FAILED_STARTS * sum(self._worker_counts.values()):
            self._fatal_error = failed_start_error()
        try:
            return Worker(self._site, worker.steps)
        except OSError as error:  # Memory may be short. The next task tries again.
            pause = self._outcomes.postpone(Step.READ, f"No process can be started ({error.strerror}).")
            self._stopping.wait(pause)
            return worker
