"""Queries about the names and places under which source files arrived."""

from collections.abc import Iterable

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.store import holds
from gearcert.store.models import Arrival, SourceFile

UPLOAD_INBOX_PREFIX = "upload by "
"""An uploaded file's arrival has this prefix, followed by the actor, in place of an inbox."""


def sources_after(session: Session, arrival: Arrival) -> Iterable[SourceFile]:
    """Return the next few source files that arrived from the same tester under the same path."""
    same_name = (Arrival.tester == arrival.tester, Arrival.path == arrival.path)
    following = (
        select(Arrival.source_id)
        .where(*same_name, Arrival.id > arrival.id)
        .order_by(Arrival.id)
        .limit(holds.MAX_SAME_NAME_FILES)
    )
    return session.scalars(select(SourceFile).where(SourceFile.id.in_(following)))
