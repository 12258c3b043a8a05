"""The audit chain."""

from datetime import datetime

from sqlalchemy import UniqueConstraint, text
from sqlalchemy.orm import Mapped, mapped_column

from gearcert.store.models.base import Base, Record, partial_index

_DOWNLOAD = text("topic = 'certificate downloaded'")


class Event(Base):
    """Who added which record, when and why. Each hash covers the record's content and the hash before it."""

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
    """Something worth an event that has no table of its own, such as a backup or a new signing key."""

    __tablename__ = "occurrences"
    __table_args__ = (partial_index("ix_occurrences_downloads", "topic", "details", where=_DOWNLOAD),)

    topic: Mapped[str] = mapped_column(index=True)
    details: Mapped[str]
    """JSON."""
