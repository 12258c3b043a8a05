"""Working state. It changes, and is no part of the history."""

from datetime import datetime

from sqlalchemy import ForeignKey, Index, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from gearcert.store.models.base import Base


class Job(Base):
    """A step that is due. It is added with the record that calls for it, and deleted with its result."""

    __tablename__ = "jobs"
    __table_args__ = (UniqueConstraint("kind", "subject_id"), Index(None, "kind", "id"), {"sqlite_autoincrement": True})

    id: Mapped[int] = mapped_column(primary_key=True)
    kind: Mapped[str]
    subject_id: Mapped[int]
    failures: Mapped[int] = mapped_column(default=0)
    losses: Mapped[int] = mapped_column(default=0)
    """How often its worker was killed or fell silent."""
    stopped: Mapped[str | None]
    """Why it is not tried again until a person acts."""


class SeenFile(Base):
    """How a file in an inbox looked when it was last read, so that it is not opened again."""

    __tablename__ = "seen_files"

    tester: Mapped[str] = mapped_column(primary_key=True)
    path: Mapped[str] = mapped_column(primary_key=True)
    stamp: Mapped[str]


class InboxState(Base):
    """What the last scan of an inbox met."""

    __tablename__ = "inbox_states"

    tester: Mapped[str] = mapped_column(primary_key=True)
    scanned_at: Mapped[datetime]
    problem: Mapped[str | None]


class Waiting(Base):
    """The release queue: a current, conforming inspection that is not released."""

    __tablename__ = "waiting"

    inspection_id: Mapped[int] = mapped_column(ForeignKey("inspections.id"), primary_key=True, autoincrement=False)
    reason: Mapped[str]
    blocked: Mapped[bool]
    """More than a person's word is needed."""


class SharedSetup(Base):
    """How the service is set up, for the processes on other machines. There is at most one."""

    __tablename__ = "shared_setup"

    digest: Mapped[str] = mapped_column(primary_key=True)
    owner: Mapped[str]
    """The mark in the service's folder."""
    version: Mapped[str]
    fingerprint: Mapped[str | None]
    """Of the signing key."""
    settings: Mapped[str]
    files_digest: Mapped[str]


class SharedFile(Base):
    """The service's logo, or one of its templates."""

    __tablename__ = "shared_files"

    path: Mapped[str] = mapped_column(primary_key=True)
    content: Mapped[bytes]
