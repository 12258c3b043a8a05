"""Runs one step, and says how it went. Whoever hands out the work decides what follows."""

import traceback
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING

from sqlalchemy.exc import DBAPIError, InterfaceError, OperationalError

from gearcert.errors import GearcertError, RenderError, SiteError
from gearcert.jobs.printing import print_inspection
from gearcert.jobs.reading import hold_arrival, read_arrival
from gearcert.site import Site
from gearcert.store.database import Database
from gearcert.store.models import Arrival, Job
from gearcert.store.todo import Step

if TYPE_CHECKING:
    from gearcert.certificates.renderer import Renderer

MOST_FAILURES = 3


@dataclass(frozen=True)
class Task:
    step: Step
    job_id: int
    subject_id: int


class Ending(Enum):
    DONE = auto()
    POSTPONED = auto()
    """The machine is at fault, such as with a full disk. The job is tried again for as long as it takes."""
    STOPPED = auto()
    """Trying again is useless until a person acts."""
    FAILED = auto()
    """A crash or a bug. The job is tried a few times."""


@dataclass(frozen=True)
class Result:
    ending: Ending
    message: str = ""
    details: str = ""


class Steps:
    """What one worker keeps between tasks."""

    def __init__(self, site: Site, database: Database) -> None:
        self._site = site
        self._database = database
        self._renderer: Renderer | None = None

    def renderer(self) -> "Renderer":
        if self._renderer is None:
            from gearcert.certificates.renderer import Renderer

            self._renderer = Renderer(self._site.letterhead())
        return self._renderer

    def run(self, task: Task) -> Result:
        self._site = self._site.with_current_profiles()
        site, database = self._site, self._database
        try:
            if task.step is Step.READ:
                return Result(Ending.DONE, read_arrival(site, database, task.job_id, task.subject_id))
            render = self.renderer().render  # first, so that a machine that cannot print draws no number
            return Result(Ending.DONE, print_inspection(site, database, render, task.job_id, task.subject_id))
        except RenderError as error:
            return Result(Ending.STOPPED, str(error))
        except (OperationalError, InterfaceError) as error:
            return Result(Ending.POSTPONED, str(database.explain(error)))
        except (SiteError, OSError) as error:
            return Result(Ending.POSTPONED, str(error))
        except Exception as error:
            cause = error.orig if isinstance(error, DBAPIError) else error
            return Result(Ending.FAILED, f"{type(cause).__name__}: {cause!s:.200}", traceback.format_exc())


def record_failure(database: Database, task: Task, result: Result) -> str:
    """Count a failure. After the last, a file is held and a PDF stopped; the line for the log then says so."""
    with database.writing() as session:
        job = session.get(Job, task.job_id)
        if job is None:
            return ""
        job.failures += 1
        if result.ending is Ending.FAILED and job.failures < MOST_FAILURES:
            return ""
        error = GearcertError(
            f"gearcert failed on it {job.failures} times ({result.message})",
            "Nothing is lost. Report the fault with the service's log, and retry after an update.",
        )
        if task.step is Step.READ:
            session.expunge(job)
            return hold_arrival(session, task.job_id, session.get_one(Arrival, task.subject_id), error)
        job.stopped = result.message if result.ending is Ending.STOPPED else str(error)
        return f"Inspection {task.subject_id} has no PDF. {job.stopped}"
