"""The job queue, which has a row for each step that is due."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from sqlalchemy import bindparam, delete, func, insert, select, update
from sqlalchemy.orm import Session

from gearcert.store.models import Certificate, Document, Inspection, Job, Release


class Step(StrEnum):
    """The kinds of job, the most urgent first."""

    READ = "read"
    """Read an arrival into a measurement, and grade the gear."""
    RECHECK = "recheck"
    """Ask the gate again about a gear whose doubts may have changed, and let it go on if it may."""
    ANNOUNCE = "announce"
    """Tell those who may hold a certificate that it is no longer valid."""
    COPY = "copy"
    """Copy a PDF that another machine has made into the service's folder."""
    CERTIFY = "certify"
    """Make the certificate of a release."""
    REPORT = "report"
    """Make the report of an inspection that gets no certificate."""
    LOT = "lot"
    """Make the PDF of a lot certificate that already has its number."""

    @property
    def prints(self) -> bool:
        """Return whether the step makes a PDF."""
        return self in (Step.CERTIFY, Step.REPORT, Step.LOT)

    @property
    def needs_service_folder(self) -> bool:
        """Return whether the step writes in the service's own folder, so that no other machine can run it."""
        return self in (Step.ANNOUNCE, Step.COPY)


_INSERT = insert(Job)
_DELETE = delete(Job).where(Job.id == bindparam("job"))
_DELETE_ABOUT = delete(Job).where(Job.kind == bindparam("step"), Job.subject_id == bindparam("subject"))


def add(session: Session, step: Step, subject_id: int) -> None:
    """Queue a step for a subject.

    If that job is already queued it is replaced, so that a run which has already begun cannot finish the new one.
    """
    connection = session.connection()
    connection.execute(_DELETE_ABOUT, {"step": step, "subject": subject_id})
    connection.execute(_INSERT, {"kind": step, "subject_id": subject_id})


def job_id_of(session: Session, step: Step, subject_id: int) -> int:
    """Return the id of the job for this step and subject, or raise `NoResultFound`."""
    return session.scalars(select(Job.id).where(Job.kind == step, Job.subject_id == subject_id)).one()


def find_job(session: Session, step: Step, subject_id: int) -> Job | None:
    return session.scalar(select(Job).where(Job.kind == step, Job.subject_id == subject_id))


def finish(session: Session, job_id: int) -> bool:
    """Delete a job, and return whether it was still there.

    If it was not, another process has finished it, and the caller must write nothing.
    """
    return session.connection().execute(_DELETE, {"job": job_id}).rowcount == 1


def due_jobs(session: Session, step: Step, limit: int) -> list[tuple[int, int]]:
    """Return the job id and the subject id of a step's oldest due jobs.

    Those that have failed before come last. Otherwise the same job would run first after each start, and be blamed for
    every crash.
    """
    query = select(Job.failures + Job.losses, Job.id, Job.subject_id).where(Job.kind == step, Job.stopped.is_(None))
    rows = session.execute(query.order_by(Job.id).limit(limit))
    return [(job_id, subject_id) for _, job_id, subject_id in sorted(map(tuple, rows))]


def is_any_due(session: Session, steps: Sequence[Step]) -> bool:
    return session.scalar(select(Job.id).where(Job.kind.in_(steps), Job.stopped.is_(None)).limit(1)) is not None


def counts(session: Session) -> dict[Step, int]:
    """Return the number of due jobs of each step. Stopped jobs are not counted."""
    rows = session.execute(select(Job.kind, func.count()).where(Job.stopped.is_(None)).group_by(Job.kind))
    return dict.fromkeys(Step, 0) | {Step(kind): count for kind, count in rows}


def stopped(session: Session) -> list[Job]:
    """Return the jobs that are not tried again until a person acts, oldest first."""
    return list(session.scalars(select(Job).where(Job.stopped.is_not(None)).order_by(Job.id)))


def resume_stopped(session: Session) -> None:
    """Make all stopped jobs due again, and reset their counts of failures."""
    session.execute(update(Job).where(Job.stopped.is_not(None)).values(stopped=None, failures=0, losses=0))


def subject_name(session: Session, job: Job) -> str:
    """Return the name of the gear, certificate or file that a job is about, for use in a message."""
    if job.kind in (Step.ANNOUNCE, Step.LOT):
        return f"Certificate {session.get_one(Certificate, job.subject_id).number}"
    if job.kind == Step.COPY:
        return str(session.scalar(select(Document.file_name).where(Document.id == job.subject_id)))
    inspection_id = job.subject_id
    if job.kind == Step.CERTIFY:
        inspection_id = session.get_one(Release, job.subject_id).inspection_id
    return str(session.get_one(Inspection, inspection_id).gear_id)


@dataclass(frozen=True)
class Task:
    """A job as it is handed to a worker."""

    step: Step
    job_id: int
    subject_id: int
