"""The steps that are due."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from sqlalchemy import bindparam, delete, func, insert, select, update
from sqlalchemy.orm import Session

from gearcert.store.models import Certificate, Document, Inspection, Job, Release


class Step(StrEnum):
    """From the most urgent."""

    READ = "read"
    """An arrival to a measurement and a verdict."""
    ANNOUNCE = "announce"
    """A certificate that is out of force, to those who may hold it."""
    COPY = "copy"
    """A PDF that another machine has made, to its copy in the service's folder."""
    CERTIFY = "certify"
    """A release to its certificate."""
    REPORT = "report"
    """Any other inspection to its report."""
    LOT = "lot"
    """A lot certificate's number to its PDF."""

    @property
    def prints(self) -> bool:
        return self in (Step.CERTIFY, Step.REPORT, Step.LOT)

    @property
    def needs_service_folder(self) -> bool:
        """It writes in the service's own folder."""
        return self in (Step.ANNOUNCE, Step.COPY)


_INSERT = insert(Job)
_DELETE = delete(Job).where(Job.id == bindparam("job"))
_DELETE_ABOUT = delete(Job).where(Job.kind == bindparam("step"), Job.subject_id == bindparam("subject"))


def add(session: Session, step: Step, subject_id: int) -> None:
    """A job that is due already is made anew, so that a run of it which has begun does not count for this one."""
    connection = session.connection()
    connection.execute(_DELETE_ABOUT, {"step": step, "subject": subject_id})
    connection.execute(_INSERT, {"kind": step, "subject_id": subject_id})


def job_of(session: Session, step: Step, subject_id: int) -> int:
    return session.scalars(select(Job.id).where(Job.kind == step, Job.subject_id == subject_id)).one()


def find_job(session: Session, step: Step, subject_id: int) -> Job | None:
    return session.scalar(select(Job).where(Job.kind == step, Job.subject_id == subject_id))


def finish(session: Session, job_id: int) -> bool:
    """False if another process has finished it. The caller then writes nothing."""
    return session.connection().execute(_DELETE, {"job": job_id}).rowcount == 1


def due(session: Session, step: Step, limit: int) -> list[tuple[int, int]]:
    """Job and subject of the oldest. Those that failed go last, or one would meet every crash after a start."""
    query = select(Job.failures + Job.losses, Job.id, Job.subject_id).where(Job.kind == step, Job.stopped.is_(None))
    rows = session.execute(query.order_by(Job.id).limit(limit))
    return [(job_id, subject_id) for _, job_id, subject_id in sorted(map(tuple, rows))]


def is_any_due(session: Session, steps: Sequence[Step]) -> bool:
    return session.scalar(select(Job.id).where(Job.kind.in_(steps), Job.stopped.is_(None)).limit(1)) is not None


def counts(session: Session) -> dict[Step, int]:
    rows = session.execute(select(Job.kind, func.count()).where(Job.stopped.is_(None)).group_by(Job.kind))
    return dict.fromkeys(Step, 0) | {Step(kind): count for kind, count in rows}


def stopped(session: Session) -> list[Job]:
    return list(session.scalars(select(Job).where(Job.stopped.is_not(None)).order_by(Job.id)))


def resume_stopped(session: Session) -> None:
    session.execute(update(Job).where(Job.stopped.is_not(None)).values(stopped=None, failures=0, losses=0))


def subject_name(session: Session, job: Job) -> str:
    """The gear or the certificate that a job is about, for a message."""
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
    step: Step
    job_id: int
    subject_id: int
