"""Queries about the names and places under which source files arrived."""

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from gearcert.store import holds
from gearcert.store.models import Arrival, SourceFile

UPLOAD_INBOX_PREFIX = "upload by "
"""An uploaded file's arrival has this prefix, followed by the actor, in place of an inbox."""


def arrivals_after(session: Session, arrival: Arrival) -> list[tuple[Arrival, SourceFile]]:
    """Return the next few arrivals from the same tester under the same path, each with its source file.

    Those after an excerpt are excerpts, and those after a whole file are whole.
    """
    same_name = (Arrival.tester == arrival.tester, Arrival.path == arrival.path)
    is_alike = Arrival.whole_id.is_not(None) if arrival.whole_id else Arrival.whole_id.is_(None)
    following = select(Arrival, SourceFile).join(SourceFile).where(*same_name, is_alike, Arrival.id > arrival.id)
    rows = session.execute(following.order_by(Arrival.id).limit(holds.MAX_SAME_NAME_FILES))
    return [(later, source) for later, source in rows]


def is_upload(arrival: Arrival) -> bool:
    return arrival.inbox.startswith(UPLOAD_INBOX_PREFIX)


def count_between(session: Session, one: Arrival, other: Arrival) -> int:
    """Return how many files came to the first arrival's inbox between the two."""
    low, high = sorted((one.id, other.id))
    between = select(func.count()).where(Arrival.id > low, Arrival.id < high, Arrival.tester + "" == one.tester)
    return session.scalars(between).one()
