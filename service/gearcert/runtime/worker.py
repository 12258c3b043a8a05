"""A process that runs steps, so that a native crash or a runaway file costs one process and not the service."""

import signal
import time
from contextlib import suppress
from multiprocessing.connection import Connection

from gearcert.common.errors import SiteError
from gearcert.common.processes import Child
from gearcert.runtime.steps import StepResult, StepRunner, StepStatus
from gearcert.site import Site
from gearcert.store.database import Database
from gearcert.store.job_queue import Step, Task

STEP_SECONDS = 300
"""A step that takes longer has hung."""
STOP_SECONDS = 5.0
"""How long a stop waits for the steps under way."""
MAX_FAILED_STARTS = 5
_EXIT_CODE_KILLED = -9


def failed_start_error() -> SiteError:
    return SiteError("the worker processes end as they start", "See their messages above.")


def _serve(pipe: Connection, site: Site, prints: bool) -> None:
    # Ctrl-C and systemd signal every process. The service alone decides when a worker ends: by closing the pipe.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    database = Database(site.database_url)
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
    """The service's handle on one process."""

    def __init__(self, site: Site, steps: tuple[Step, ...]) -> None:
        self.steps = steps
        self.task: Task | None = None
        self.ready = False
        self.alive = True
        self.busy_since = time.monotonic()
        self._process = Child(_serve, site, any(step.prints for step in steps))
        self.pipe = self._process.pipe

    @property
    def idle(self) -> bool:
        return self.alive and self.ready and self.task is None

    def start(self, task: Task) -> None:
        # If the process died while idle, `collect` finds that out, and the task is not blamed.
        with suppress(ConnectionError):
            self.pipe.send(task)
            self.task = task
            self.busy_since = time.monotonic()

    def collect(self) -> tuple[Task, StepResult] | None:
        """The task that has ended, if one has."""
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
        """Let it finish its step for up to `patience` seconds. A step cut short leaves no trace and is run again."""
        self.alive = False
        self.task = None
        self._process.end(patience if self.ready else min(patience, 0.1))
