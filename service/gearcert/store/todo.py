"""The steps that are due."""

from enum import StrEnum

from sqlalchemy import delete, func, insert, select, update
from sqlalchemy.orm import Session

from gearcert.store.models import Job


class Step(StrEnum):
    """From the most urgent."""

    READ = "read"
    """An arrival to a measurement and a verdict."""
    PRINT = "print"
    """An inspection to its PDF."""


def add(session: Session, step: Step, subject_id: int) -> None:
    session.connection().execute(insert(Job), {"kind": step, "subject_id": subject_id})


def job_of(session: Session, step: Step, subject_id: int) -> int:
    return session.scalars(select(Job.id).where(Job.kind == step, Job.subject_id == subject_id)).one()


def finish(session: Session, job_id: int) -> bool:
    """False if another process has finished it. The caller then writes nothing."""
    return session.connection().execute(delete(Job).where(Job.id == job_id)).rowcount == 1


def due(session: Session, step: Step, limit: int) -> list[tuple[int, int]]:
    """Job and subject, from the oldest."""
    query = select(Job.id, Job.subject_id).where(Job.kind == step, Job.stopped.is_(None)).order_by(Job.id).limit(limit)
    return [(job_id, subject_id) for job_id, subject_id in session.execute(query)]


def counts(session: Session) -> dict[Step, int]:
    rows = session.execute(select(Job.kind, func.count()).where(Job.stopped.is_(None)).group_by(Job.kind))
    return dict.fromkeys(Step, 0) | {Step(kind): count for kind, count in rows}


def stopped(session: Session) -> list[Job]:
    return list(session.scalars(select(Job).where(Job.stopped.is_not(None)).order_by(Job.id)))


def resume_stopped(session: Session) -> None:
    session.execute(update(Job).where(Job.stopped.is_not(None)).values(stopped=None, failures=0))
