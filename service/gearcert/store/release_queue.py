"""The working lists of conforming gears that wait: for release, for an answer, or for their certificate's number."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import delete, func, insert, select
from sqlalchemy.orm import Session

from gearcert.store.models import Inspection, PausedCertificate, QuestionedGear, Waiting

_LISTS = (Waiting, QuestionedGear, PausedCertificate)


class QueueCounts(NamedTuple):
    waiting: int
    blocked: int
    """This many of the waiting gears need more than a person's release."""


def counts(session: Session) -> QueueCounts:
    return QueueCounts(*session.execute(select(func.count(), func.count().filter(Waiting.blocked))).one())


def entry_of(session: Session, inspection_id: int) -> Waiting | None:
    """Return the inspection's entry in the release queue, or None if it does not wait."""
    return session.get(Waiting, inspection_id)


def reason_of(session: Session, inspection_id: int) -> str | None:
    return session.scalar(select(Waiting.reason).where(Waiting.inspection_id == inspection_id))


def add(session: Session, inspection_id: int, reason: str, *, is_blocked: bool) -> None:
    """Put an inspection in the release queue."""
    row = {"inspection_id": inspection_id, "reason": reason, "blocked": is_blocked}
    session.connection().execute(insert(Waiting), row)


def set_questioned(session: Session, inspection_id: int, has_question: bool) -> None:
    """Put an inspection on the list of open questions, or take it off."""
    is_this = QuestionedGear.inspection_id == inspection_id
    is_listed = session.scalar(select(QuestionedGear.inspection_id).where(is_this)) is not None
    if has_question and not is_listed:
        session.connection().execute(insert(QuestionedGear), {"inspection_id": inspection_id})
    elif is_listed and not has_question:
        session.connection().execute(delete(QuestionedGear).where(is_this))


def pause_certificate(session: Session, inspection_id: int) -> None:
    unpause_certificate(session, inspection_id)
    session.connection().execute(insert(PausedCertificate), {"inspection_id": inspection_id})


def unpause_certificate(session: Session, inspection_id: int) -> bool:
    """Take an inspection off the list of paused certificates, and return whether it was on it."""
    paused = delete(PausedCertificate).where(PausedCertificate.inspection_id == inspection_id)
    return session.connection().execute(paused).rowcount == 1


def remove(session: Session, inspection_id: int) -> None:
    """Take an inspection off all the lists."""
    for table in _LISTS:
        session.connection().execute(delete(table).where(table.inspection_id == inspection_id))


def next_page(session: Session, after_id: int, size: int) -> Sequence[Inspection]:
    """Return the next inspections that are on any of the lists, from the oldest."""
    ids: set[int] = set()
    for table in _LISTS:
        query = select(table.inspection_id).where(table.inspection_id > after_id)
        ids.update(session.scalars(query.order_by(table.inspection_id).limit(size)))
    page = select(Inspection).where(Inspection.id.in_(sorted(ids)[:size]))
    return session.scalars(page.order_by(Inspection.id)).all()
