"""Tables of the audit chain."""

from datetime import datetime

from sqlalchemy import UniqueConstraint, text
from sqlalchemy.orm import Mapped, mapped_column

from gearcert.store.models.base import Base, Record, partial_index

_DOWNLOAD = text("topic = 'certificate downloaded'")


class Event(Base):
    """One link of the audit chain, which says who added which record, when and why.

    Its hash covers the record's content and the hash of the event before it.
    """

    __tablename__ = "events"
    __table_args__ = (UniqueConstraint("record_table", "record_id"),)

    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    at: Mapped[datetime]
    actor: Mapped[str]
    action: Mapped[str]
    reason: Mapped[str]
    record_table: Mapped[str]
    record_id: Mapped[int]
    record_digest: Mapped[str]
    hash: Mapped[str]


class Occurrence(Record):
    """A record of something that has no table of its own, such as a backup or a new signing key."""

    __tablename__ = "occurrences"
    __table_args__ = (partial_index("ix_occurrences_downloads", "topic", "details", where=_DOWNLOAD),)

    topic: Mapped[str] = mapped_column(index=True)
    details: Mapped[str]
    """This is a JSON object, whose keys depend on the topic."""
