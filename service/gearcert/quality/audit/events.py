"""Queries that list the events of the audit chain, a page at a time."""

from typing import get_args

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from gearcert.store.models import Arrival, Calibration, Certificate, Event, Inspection, PartVersion, Release

WINDOW = 200_000
"""One page looks through at most this many events, so that a rare match costs no more in a long history."""


def latest_events(
    session: Session, *, actor: str = "", action: str = "", before_id: int | None = None, size: int = 50
) -> tuple[list[Event], int | None]:
    """Return one page of events from the newest, and the `before_id` of the next page, if there is one.

    `actor` and `action` match any part of the text, in any letter case.
    """
    end = (session.scalar(select(func.max(Event.id))) or 0) + 1
    if before_id:
        end = min(end, before_id)
    start = max(1, end - WINDOW)
    query = select(Event).where(Event.id >= start, Event.id < end)
    for column, text in ((Event.actor, actor), (Event.action, action)):
        if text:
            query = query.where(column.icontains(text, autoescape=True))
    events = list(session.scalars(query.order_by(Event.id.desc()).limit(size + 1)))
    if len(events) > size:
        return events[:size], events[size - 1].id
    return events, start if start > 1 else None


Subject = Arrival | Calibration | Certificate | Inspection | PartVersion
_SUBJECT_TABLES = {model.__tablename__: model for model in get_args(Subject)}


def subject_of(session: Session, event: Event) -> Subject | None:
    """Return the record by which people know what an event is about, if any. For a release, that is its inspection."""
    if event.record_table == Release.__tablename__:
        release = session.get(Release, event.record_id)
        return session.get(Inspection, release.inspection_id) if release else None
    model = _SUBJECT_TABLES.get(event.record_table)
    return session.get(model, event.record_id) if model else None
