"""Queries about the conforming gears that wait for release."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from gearcert.store.models import Waiting


class QueueCounts(NamedTuple):
    waiting: int
    blocked: int
    """This many of the waiting gears need more than a person's release."""


def counts(session: Session) -> QueueCounts:
    return QueueCounts(*session.execute(select(func.count(), func.count().filter(Waiting.blocked))).one())


def entry_of(session: Session, inspection_id: int) -> Waiting | None:
    """Return the inspection's entry in the release queue, or None if it does not wait."""
    return session.get(Waiting, inspection_id)


def blocked_among(session: Session, inspection_ids: Sequence[int]) -> set[int]:
    """Return the ids of those inspections that wait and need more than a person's release."""
    query = select(Waiting.inspection_id).where(Waiting.blocked, Waiting.inspection_id.in_(inspection_ids))
    return set(session.scalars(query))
