"""Runs steps in a child process, so that a native crash or a runaway file ends that process and not the service."""

import signal
import time
from contextlib import suppress
from multiprocessing.connection import Connection

from gearcert.common.errors import SiteError
from gearcert.common.processes import ChildProcess
from gearcert.runtime.steps import StepResult, StepRunner, StepStatus
from gearcert.site import Site
from gearcert.store.database import Database
from gearcert.store.job_queue import Step, Task

STEP_SECONDS = 300
"""A step that takes longer than this is taken to have hung."""
STOP_SECONDS = 5.0
"""A stop waits this long for the steps that are under way."""
MAX_FAILED_STARTS = 5
"""A pool gives up after more than this many failed starts in a row for each of its workers."""
_EXIT_CODE_KILLED = -9


def failed_start_error() -> SiteError:
    """Return the error with which a pool gives up when its workers keep dying before they are ready."""
    return SiteError("the worker processes end as they start", "See their messages above.")


def _serve(pipe: Connection, site: Site, prints: bool) -> None:
    """Run each task that comes through the pipe and send back its result. This is the child's main function."""
    # Ctrl-C and systemd signal every process. The service alone decides when a worker ends: by closing the pipe.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    database = Database.of(site)
    runner = StepRunner(site, database)
    if prints and site.settings.release.per_gear_pdfs:  # Otherwise PDFs are too rare to prepare for.
        with suppress(Exception):  # The first PDF reports the error, and grading goes on.
            runner.renderer()
    with suppress(EOFError, ConnectionError):
        pipe.send(None)  # This tells the pool that the worker is ready.
        while True:
            pipe.send(runner.run(pipe.recv()))
    database.close()


class Worker:
    """A pool's handle on one worker process."""

    def __init__(self, site: Site, steps: tuple[Step, ...]) -> None:
        self.steps = steps
        self.task: Task | None = None
        self.ready = False
        self.alive = True
        self.busy_since = time.monotonic()
        self._process = ChildProcess(_serve, site, any(step.prints for step in steps))
        self.pipe = self._process.pipe

    @property
    def idle(self) -> bool:
        return self.alive and self.ready and self.task is None

    def start(self, task: Task) -> None:
        """Send a task to the process, which must be idle."""
        # If the process died while idle, `collect` finds that out, and the task is not blamed.
        with suppress(ConnectionError):
            self.pipe.send(task)
            self.task = task
            self.busy_since = time.monotonic()

    def collect(self) -> tuple[Task, StepResult] | None:
        """Return the task that has ended with its result, or None if none has.

        It does not wait for the task. It also notes when the process has become ready or has died, and ends a process
        that hangs.
        """
        task = self.task
        try:
            if self.pipe.poll():
                result = self.pipe.recv()
                self.task = None
                self.ready = True
                return (task, result) if task else None
            if self.idle or time.monotonic() - self.busy_since < STEP_SECONDS:
                return None
            self.end(patience=0)
            result = StepResult(StepStatus.FAILED, f"it took over {STEP_SECONDS} seconds")
        except (EOFError, OSError):
            self.end(patience=1)
            code = self._process.exit_code
            status = StepStatus.LOST if code == _EXIT_CODE_KILLED else StepStatus.FAILED
            result = StepResult(status, f"its process ended with code {code}")
        return (task, result) if task else None

    def end(self, patience: float) -> None:
        """End the process, after up to `patience` seconds in which it may finish its step.

        A step that is cut short leaves nothing in the database, and is run again.
        """
        self.alive = False
        self.task = None
        self._process.end(patience if self.ready else min(patience, 0.1))
