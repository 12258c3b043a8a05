"""Hands the due steps to this machine's workers, verdicts before PDFs."""

import logging
import socket
import time
from collections import Counter, deque
from contextlib import suppress
from multiprocessing.connection import wait

from sqlalchemy.exc import DBAPIError

from gearcert.errors import SiteError
from gearcert.jobs.steps import Ending, Result, Task, record_failure
from gearcert.jobs.worker import Worker
from gearcert.site import Site
from gearcert.store import todo
from gearcert.store.database import Database
from gearcert.store.todo import Step

log = logging.getLogger(__name__)

POLL_SECONDS = 0.5
JOIN_SECONDS = 2.0
"""How long PDFs wait for a file that is being read. It may be the second half of the same gear."""
STOP_SECONDS = 5.0
LONGEST_PAUSE = 30.0
_FETCH = 100


class Dispatcher:
    """One thread calls `turn` again and again. Any thread may call `wake`."""

    def __init__(self, site: Site, database: Database, *, reserve_reader: bool) -> None:
        """A reserved reader never prints, so that no verdict waits for a PDF."""
        self._site = site
        self._database = database
        self._roles = [(Step.READ,)] * reserve_reader + [tuple(Step)] * site.settings.workers
        self._workers: list[Worker] = []
        self._queues: dict[Step, deque[Task]] = {step: deque() for step in Step}
        self._paused_until: dict[Step, float] = dict.fromkeys(Step, 0.0)
        self._postponed: dict[int, float] = {}
        self._false_starts = 0
        self._listener, self._bell = socket.socketpair()
        self._listener.setblocking(False)
        self._bell.setblocking(False)
        self.done: Counter[Step] = Counter()
        self.faults: dict[Step, list[str]] = {step: [] for step in Step}
        """Why each step was postponed, since it last succeeded."""

    def start_workers(self) -> None:
        self._workers = self._workers or [Worker(self._site, steps) for steps in self._roles]

    def wake(self) -> None:
        with suppress(OSError):
            self._bell.send(b"!")

    @property
    def busy(self) -> bool:
        return any(worker.task for worker in self._workers)

    def turn(self, steps: tuple[Step, ...] = tuple(Step)) -> None:
        """Hand out what is due of these steps, wait a moment, and take in what has ended."""
        try:
            for worker in self._workers:
                if worker.idle and (task := self._next([step for step in worker.steps if step in steps])):
                    worker.start(task)
        except DBAPIError as error:
            self._pause(Step.READ, str(self._database.explain(error)))
        wait([self._listener, *(worker.pipe for worker in self._workers)], POLL_SECONDS)
        with suppress(BlockingIOError):
            self._listener.recv(4096)
        for index, worker in enumerate(self._workers):
            was_ready = worker.ready
            if ended := worker.collect():
                self._conclude(*ended)
            if worker.ready and not was_ready:
                self._false_starts = 0
            if not worker.alive:
                self._false_starts += not worker.ready
                if self._false_starts > 5 * len(self._workers):
                    raise SiteError("the worker processes end as they start", "See their messages above.")
                self._workers[index] = Worker(self._site, worker.steps)

    def stop(self) -> None:
        deadline = time.monotonic() + STOP_SECONDS
        for worker in self._workers:
            worker.pipe.close()
        for worker in self._workers:
            worker.end(max(0.0, deadline - time.monotonic()))
        self._listener.close()
        self._bell.close()

    def _next(self, steps: list[Step]) -> Task | None:
        moment = time.monotonic()
        running = [(worker.task, worker.busy_since) for worker in self._workers if worker.task]
        reading = any(task.step is Step.READ and moment - since < JOIN_SECONDS for task, since in running)
        for step in steps:
            if moment < self._paused_until[step] or (step.prints and reading):
                continue
            queue = self._queues[step]
            if not queue:
                self._postponed = {job: until for job, until in self._postponed.items() if until > moment}
                taken = {task.job_id for task, _ in running} | self._postponed.keys()
                with self._database.reading() as session:
                    due = todo.due(session, step, _FETCH + len(taken))
                queue.extend(Task(step, job_id, subject_id) for job_id, subject_id in due if job_id not in taken)
            if queue:
                return queue.popleft()
        return None

    def _conclude(self, task: Task, result: Result) -> None:
        message = result.message
        if result.ending in (Ending.FAILED, Ending.STOPPED):
            if result.ending is Ending.FAILED:
                log.error("A %s step failed: %s\n%s", task.step, message, result.details)
            try:
                message = record_failure(self._database, task, result)
            except DBAPIError as error:
                result = Result(Ending.POSTPONED, str(self._database.explain(error)))
        if result.ending is Ending.POSTPONED:
            # The job waits longer than its step, so that one which always fails keeps no other waiting.
            self._postponed[task.job_id] = self._pause(task.step, result.message) + POLL_SECONDS
            return
        self.faults[task.step].clear()
        self.done[task.step] += result.ending is Ending.DONE
        if message:
            log.log(logging.INFO if result.ending is Ending.DONE else logging.WARNING, "%s", message)

    def _pause(self, step: Step, why: str) -> float:
        faults = self.faults[step]
        if why not in faults:
            log.error("Work waits, and nothing is lost. %s", why)
        faults[:] = [*faults[-10:], why]
        self._paused_until[step] = time.monotonic() + min(LONGEST_PAUSE, 0.25 * 2 ** len(faults))
        return self._paused_until[step]
