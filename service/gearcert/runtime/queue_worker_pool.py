"""This machine's workers, taking their steps from the queue that all machines of a site share."""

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
from gearcert.runtime.worker import FALSE_STARTS, STOP_SECONDS, Worker, never_start
from gearcert.site import Site
from gearcert.store.database import Database
from gearcert.store.job_queue import Step, Task

log = logging.getLogger(__name__)

POLL_SECONDS = 0.25
_RETRY_SECONDS = 1.0


class QueueWorkerPool:
    """The queue is served in a thread. The caller calls `turn` again and again; any thread may call `wake`."""

    def __init__(
        self, site: Site, database: Database, processes: int, on_contact: Callable[[], object] = lambda: None
    ) -> None:
        """One more process never prints, so that no verdict waits for a PDF. With none, it only feeds the queue."""
        self._site, self._database, self._on_contact = site, database, on_contact
        self._teams: dict[tuple[Step, ...], int] = {(Step.READ,): 1, SHARED_STEPS: processes} if processes else {}
        self._idle: dict[tuple[Step, ...], SimpleQueue[Worker]] = {steps: SimpleQueue() for steps in self._teams}
        self._outcomes = StepOutcomeHandler(database)
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()), name="queue", daemon=True)
        self._bell, self._stopping = threading.Event(), threading.Event()
        self._deadline = float("inf")
        self._fatal: SiteError | None = None
        self._fault: str | None = None
        self._false_starts = 0
        self._unfinished: list[Job] = []

    def start_workers(self) -> None:
        for name in ("procrastinate", "psycopg.pool"):  # an outage is told once, by us
            logging.getLogger(name).setLevel(logging.CRITICAL)
        for steps, count in self._teams.items():
            for _ in range(count):
                self._idle[steps].put(Worker(self._site, steps))
        self._thread.start()

    def wake(self) -> None:
        self._bell.set()

    def turn(self) -> None:
        time.sleep(POLL_SECONDS)
        if self._fatal:
            raise self._fatal

    def stop(self) -> None:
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
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(sum(self._teams.values()) + 4))
        await asyncio.to_thread(self._await_start)
        while not self._stopping.is_set():
            try:
                await self._serve_until_a_fault()
            except Exception as error:  # the work must outlive a database that is away
                cause = error.orig if isinstance(error, DBAPIError) else error.__cause__ or error
                if self._fault is None:
                    self._fault = " ".join(str(cause).split())
                    expected = isinstance(error, DBAPIError | ConnectorException | psycopg.Error)
                    log.error(
                        "Work waits, and nothing is lost: the queue is away (%s).", self._fault, exc_info=not expected
                    )
            await asyncio.to_thread(self._stopping.wait, _RETRY_SECONDS)

    def _await_start(self) -> None:
        """No step is taken that another machine could run sooner."""
        for idle in self._idle.values():
            for _ in range(idle.qsize()):
                worker = idle.get()
                while worker.alive and not worker.ready and not self._stopping.is_set():
                    wait([worker.pipe], POLL_SECONDS)
                    worker.collect()
                idle.put(worker)

    async def _serve_until_a_fault(self) -> None:
        await asyncio.to_thread(self._knock)
        queue = SharedQueue(self._database, self._site.settings.stalled_seconds, self._unfinished)
        async with queue.opened():
            teams = [
                asyncio.create_task(queue.work(steps, count, partial(self._run, steps)))
                for steps, count in self._teams.items()
            ]
            try:
                while not (self._stopping.is_set() or queue.broken.is_set() or any(team.done() for team in teams)):
                    self._bell.clear()
                    await queue.feed(self._outcomes.conclude)
                    self._in_contact()
                    await asyncio.to_thread(self._bell.wait, POLL_SECONDS)
            finally:
                for team in teams:
                    team.cancel()
                endings = await asyncio.gather(*teams, return_exceptions=True)
            for ending in endings:
                if isinstance(ending, Exception):
                    raise ending

    def _knock(self) -> None:
        """Fails at once, and with the cause, where Procrastinate's pool would wait half a minute."""
        with self._database.reading():
            pass

    def _in_contact(self) -> None:
        if self._fault is not None:
            log.info("The queue is back.")
            self._fault = None
        with suppress(OSError):
            self._on_contact()

    def _run(self, steps: tuple[Step, ...], task: Task) -> None:
        """Whatever happens, the entry ends. A job that is still due then goes to the back of the queue."""
        worker, ended = self._idle[steps].get(), None
        try:
            if (
                worker.alive and not worker.ready
            ):  # no step waits long for a process that is starting: another may be free
                wait([worker.pipe], POLL_SECONDS)
            if worker.alive:
                worker.collect()
            if worker.idle:
                self._false_starts = 0
                worker.start(task)
            while worker.task and time.monotonic() < self._deadline:
                wait([worker.pipe], POLL_SECONDS)
                ended = worker.collect()
        finally:
            self._idle[steps].put(self._fit_for_the_next(worker))
        if ended:
            self._stopping.wait(self._outcomes.conclude(*ended))

    def _fit_for_the_next(self, worker: Worker) -> Worker:
        if worker.task:
            worker.end(patience=0)
        if worker.alive or self._stopping.is_set():
            return worker
        self._false_starts += not worker.ready
        if self._false_starts > FALSE_STARTS * sum(self._teams.values()):
            self._fatal = never_start()
        try:
            return Worker(self._site, worker.steps)
        except OSError as error:  # such as for lack of memory; the next step tries again
            self._stopping.wait(self._outcomes.postpone(Step.READ, f"No process can be started ({error.strerror})."))
            return worker
