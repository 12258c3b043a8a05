"""Hands the due jobs directly to this machine's workers, verdicts before PDFs."""

import socket
import time
from collections import deque
from contextlib import suppress
from multiprocessing.connection import wait

from sqlalchemy.exc import DBAPIError

from gearcert.runtime.step_outcomes import StepOutcomeHandler
from gearcert.runtime.steps import JOIN_SECONDS, StepResult
from gearcert.runtime.worker import MAX_FAILED_STARTS, STOP_SECONDS, Worker, failed_start_error
from gearcert.site import Site
from gearcert.store import job_queue
from gearcert.store.database import Database
from gearcert.store.job_queue import Step, Task

POLL_SECONDS = 0.5
_FETCH_SIZE = 100


class LocalWorkerPool:
    """A pool of worker processes that takes its jobs straight from the `jobs` table.

    One thread calls `poll` in a loop. Any thread may call `wake`.
    """

    def __init__(self, site: Site, database: Database, *, reserve_reader: bool) -> None:
        """Set up the pool without starting its workers.

        `reserve_reader` adds a worker that only reads files, so that no verdict waits for a PDF.
        """
        self._site = site
        self._database = database
        self._steps_per_worker = [tuple(Step)] * max(1, site.settings.workers)
        if reserve_reader:
            self._steps_per_worker.insert(0, (Step.READ,))
        self._workers: list[Worker] = []
        self._queues: dict[Step, deque[Task]] = {step: deque() for step in Step}
        self._paused_until: dict[Step, float] = dict.fromkeys(Step, 0.0)
        self._postponed: dict[int, float] = {}
        self._failed_starts = 0
        self._wake_receiver, self._wake_sender = socket.socketpair()
        self._wake_receiver.setblocking(False)
        self._wake_sender.setblocking(False)
        self.outcomes = StepOutcomeHandler(database)

    def start_workers(self) -> None:
        """Start the worker processes, unless they have been started already."""
        if not self._workers:
            self._workers = [Worker(self._site, steps) for steps in self._steps_per_worker]

    def wake(self) -> None:
        """Cut short the wait in `poll`, because a job may have become due."""
        with suppress(OSError):
            self._wake_sender.send(b"!")

    @property
    def busy(self) -> bool:
        return any(worker.task for worker in self._workers)

    def poll(self, steps: tuple[Step, ...] = tuple(Step)) -> None:
        """Start the due jobs of these steps on idle workers, wait a moment, and handle the results that have come."""
        try:
            self._start_due_tasks(steps)
        except DBAPIError as error:
            pause = self.outcomes.postpone(Step.READ, str(self._database.explain(error)))
            self._paused_until[Step.READ] = time.monotonic() + pause
        wait([self._wake_receiver, *(worker.pipe for worker in self._workers)], POLL_SECONDS)
        with suppress(BlockingIOError):
            self._wake_receiver.recv(4096)
        self._collect_results()

    def stop(self) -> None:
        """End the workers, after giving them a few seconds to finish their tasks."""
        deadline = time.monotonic() + STOP_SECONDS
        for worker in self._workers:
            worker.pipe.close()
        for worker in self._workers:
            worker.end(max(0.0, deadline - time.monotonic()))
        self._wake_receiver.close()
        self._wake_sender.close()

    def _start_due_tasks(self, steps: tuple[Step, ...]) -> None:
        for worker in self._workers:
            if worker.idle:
                task = self._next_task([step for step in worker.steps if step in steps])
                if task:
                    worker.start(task)

    def _collect_results(self) -> None:
        """Handle the result of each task that has ended, and replace the workers that have died."""
        for index, worker in enumerate(self._workers):
            was_ready = worker.ready
            if ended := worker.collect():
                self._handle_result(*ended)
            if worker.ready and not was_ready:
                self._failed_starts = 0
            if not worker.alive:
                if not worker.ready:
                    self._failed_starts += 1
                if self._failed_starts > MAX_FAILED_STARTS * len(self._workers):
                    raise failed_start_error()
                self._workers[index] = Worker(self._site, worker.steps)

    def _next_task(self, steps: list[Step]) -> Task | None:
        """Return the next task of the first of these steps that has one due and is not paused."""
        moment = time.monotonic()
        running = [(worker.task, worker.busy_since) for worker in self._workers if worker.task]
        is_reading = any(task.step is Step.READ and moment - since < JOIN_SECONDS for task, since in running)
        for step in steps:
            if moment < self._paused_until[step] or (step.prints and is_reading):
                continue
            queue = self._queues[step]
            if not queue:
                self._postponed = {job: until for job, until in self._postponed.items() if until > moment}
                taken = {task.job_id for task, _ in running} | self._postponed.keys()
                with self._database.reading() as session:
                    due = job_queue.due_jobs(session, step, _FETCH_SIZE + len(taken))
                queue.extend(Task(step, job_id, subject_id) for job_id, subject_id in due if job_id not in taken)
            if queue:
                return queue.popleft()
        return None

    def _handle_result(self, task: Task, result: StepResult) -> None:
        if pause := self.outcomes.handle(task, result):
            self._paused_until[task.step] = time.monotonic() + pause
            # The job is paused for longer than its step, so that a job which always fails does not block the others.
            self._postponed[task.job_id] = self._paused_until[task.step] + POLL_SECONDS
