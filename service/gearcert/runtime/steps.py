"""Runs one step, and returns how it went. The caller decides what follows from that."""

import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING

from sqlalchemy.exc import DBAPIError, InterfaceError, OperationalError

from gearcert.common.errors import GearcertError, RenderError, SiteError
from gearcert.pipeline.certificates.lot_printing import print_lot, render_lot
from gearcert.pipeline.certificates.printing import notify_invalidated, print_certificate, print_report, write_copy
from gearcert.pipeline.certificates.rechecking import run_recheck
from gearcert.pipeline.measurements.holding import hold_unreadable
from gearcert.pipeline.measurements.reading import read_arrival
from gearcert.rendering.content import Content
from gearcert.rendering.lot import LotContent
from gearcert.runtime import config_sync
from gearcert.runtime.step_reports import PdfStopped, StepReport
from gearcert.site import Site
from gearcert.store import job_queue
from gearcert.store.database import Database
from gearcert.store.job_queue import Step, Task
from gearcert.store.models import Arrival, Job

if TYPE_CHECKING:
    from gearcert.proof.signing import PdfSigner
    from gearcert.rendering.renderer import Renderer

MAX_FAILURES = 5
MAX_LOSSES = 10
"""Without this limit, a file that uses up the memory would go from one worker to the next for ever."""
JOIN_SECONDS = 2.0
"""PDFs wait this long for a file that is being read, because it may be the second half of the same gear."""


class StepStatus(Enum):
    """The ways in which one run of a step can end."""

    DONE = auto()
    POSTPONED = auto()
    """The machine is at fault, such as with a full disk. The job is tried again for as long as it takes."""
    STOPPED = auto()
    """Trying again is useless until a person acts."""
    FAILED = auto()
    """The step crashed or met a bug. The job is tried a few times."""
    LOST = auto()
    """Its worker was killed or cut off. That is seldom the job's doing, so it is tried more often."""


@dataclass(frozen=True)
class StepResult:
    """The result of one run of a step."""

    status: StepStatus
    problem: str = ""
    """This says what went wrong, unless the step is done."""
    traceback: str = ""
    report: StepReport | None = None
    """This says what a step that is done has achieved. It is None if there was nothing to do or to report."""


def unsigned_pdf(site: Site, stock_renderer: "Renderer", content: Content | LotContent) -> bytes:
    """Render a PDF with its attachments, but do not sign it.

    If the site's own templates made it, it is read back and checked before anyone gets it.
    """
    from gearcert.proof.attachments import attachments_of

    renderer = stock_renderer.overridden_by(site.template_folders(content.presentation.template_set))
    if isinstance(content, LotContent):
        pdf = render_lot(renderer, site.settings.paper, content)
    else:
        pdf = renderer.render(content, attachments_of(content))
    if renderer.overrides:
        from gearcert.proof.template_output_check import check_template_output

        with renderer.overrides.blamed():
            check_template_output(pdf, renderer.overrides.place)
    return pdf


class StepRunner:
    """The runner of steps in one process. It keeps the renderer and the signer from one task to the next."""

    def __init__(self, site: Site, database: Database) -> None:
        self._site = site
        self._database = database
        self._renderer: Renderer | None = None
        self._signer: PdfSigner | None = None

    def renderer(self) -> "Renderer":
        """Return the renderer, which is created on first use."""
        if self._renderer is None:
            from gearcert.rendering.renderer import Renderer

            self._renderer = Renderer(self._site.letterhead())
        return self._renderer

    def signer(self) -> "PdfSigner":
        """Return the signer. Its key is loaded once, and is recorded in the audit chain before it signs."""
        if self._signer is None:
            from gearcert.proof.key_history import recorded_key
            from gearcert.proof.signing import PdfSigner

            self._signer = PdfSigner(recorded_key(self._site, self._database))
        return self._signer

    def sign(self, pdf: bytes) -> bytes:
        return self.signer().sign_pdf(pdf)

    def _print(self, content: Content | LotContent) -> bytes:
        return self.sign(unsigned_pdf(self._site, self.renderer(), content))

    def _run(self, task: Task) -> StepReport | None:
        site = self._site
        database = self._database
        job = (task.job_id, task.subject_id)
        if task.step is Step.READ:
            return read_arrival(site, database, *job)
        if task.step is Step.RECHECK:
            run_recheck(site, database, *job)
            return None
        if task.step is Step.ANNOUNCE:
            return notify_invalidated(site, database, *job)
        if task.step is Step.COPY:
            write_copy(site, database, *job)
            return None
        # These checks come first, so that a machine that cannot print or sign draws no number.
        self.renderer()
        self.signer().key.check_in_date()
        if task.step is Step.LOT:
            return print_lot(site, database, self._print, *job)
        if task.step is Step.CERTIFY:
            return print_certificate(site, database, self._print, *job)
        return print_report(site, database, self._print, *job)

    def run_all_printing(self) -> Iterator[StepReport]:
        """Make all due PDFs in this process, and yield their reports. It serves commands that run without a service.

        In the service's own folder it also writes the due copies and notices. It raises `SiteError` as soon as a step
        is postponed.
        """
        for step in Step:
            if step.prints or step is Step.RECHECK or (step.needs_service_folder and not self._site.remote_setup):
                yield from self._run_all_due(step)

    def _run_all_due(self, step: Step) -> Iterator[StepReport]:
        while tasks := self._due_tasks(step):
            for task in tasks:
                result = self.run(task)
                if result.status is StepStatus.POSTPONED:
                    raise SiteError("it is on record, and its PDF waits for the next run", result.problem)
                is_done = result.status is StepStatus.DONE
                report = result.report if is_done else record_failure(self._database, task, result)
                if report:
                    yield report

    def _due_tasks(self, step: Step) -> list[Task]:
        with self._database.reading() as session:
            return [Task(step, *job) for job in job_queue.due_jobs(session, step, 100)]

    def _refresh_site(self) -> None:
        """Take over changed settings, and drop the renderer and the signer if the published ones have changed."""
        before = self._site
        self._site = config_sync.refresh_site(before, self._database)
        if self._site.remote_setup != before.remote_setup:
            self._renderer = None
            self._signer = None

    def run(self, task: Task) -> StepResult:
        """Run a task and return its result. An error is returned as a status, not raised."""
        try:
            self._refresh_site()
            return StepResult(StepStatus.DONE, report=self._run(task))
        except RenderError as error:
            return StepResult(StepStatus.STOPPED, str(error))
        except (OperationalError, InterfaceError) as error:
            return StepResult(StepStatus.POSTPONED, str(self._database.explain(error)))
        except (SiteError, OSError) as error:
            return StepResult(StepStatus.POSTPONED, str(error))
        except Exception as error:
            cause = error.orig if isinstance(error, DBAPIError) else error
            return StepResult(StepStatus.FAILED, f"{type(cause).__name__}: {cause!s:.200}", traceback.format_exc())


def record_failure(database: Database, task: Task, result: StepResult) -> StepReport | None:
    """Count a failure. After the last one that is allowed, hold the file or stop the PDF, and report that."""
    with database.writing() as session:
        job = session.get(Job, task.job_id)
        if job is None:
            return None
        if result.status is StepStatus.LOST:
            job.losses += 1
        else:
            job.failures += 1
        if result.status is not StepStatus.STOPPED and job.failures < MAX_FAILURES and job.losses < MAX_LOSSES:
            return None
        error = GearcertError(
            f"gearcert failed on it {job.failures + job.losses} times ({result.problem})",
            "Nothing is lost. Report the fault with the service's log, and retry after an update.",
        )
        if task.step is Step.READ:
            session.expunge(job)
            return hold_unreadable(session, task.job_id, session.get_one(Arrival, task.subject_id), error)
        job.stopped = result.problem if result.status is StepStatus.STOPPED else str(error)
        return PdfStopped(job_queue.subject_name(session, job), job.stopped)
