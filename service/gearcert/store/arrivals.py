"""Queries about the names and places under which source files arrived."""

from collections.abc import Iterable

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.store import holds
from gearcert.store.models import Arrival, SourceFile

UPLOAD_BY = "upload by "
"""With the actor after it, the inbox of a file that was handed in."""


def sources_after(session: Session, arrival: Arrival) -> Iterable[SourceFile]:
    """The next few that came under the same name."""
    same_name = (Arrival.tester == arrival.tester, Arrival.path == arrival.path)
    following = (
        select(Arrival.source_id)
        .where(*same_name, Arrival.id > arrival.id)
        .order_by(Arrival.id)
        .limit(holds.NEIGHBOURS)
    )
    return session.scalars(select(SourceFile).where(SourceFile.id.in_(following)))
