"""Tables of working state. Their rows change, and are not part of the history."""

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
    """This counts how often the job's worker was killed or fell silent."""
    stopped: Mapped[str | None]
    """If set, this says why the job is not tried again until a person acts."""


class SeenFile(Base):
    """The stamp that a file in an inbox had when it was last read. The file is not opened again until that changes."""

    __tablename__ = "seen_files"

    tester: Mapped[str] = mapped_column(primary_key=True)
    path: Mapped[str] = mapped_column(primary_key=True)
    stamp: Mapped[str]


class InboxState(Base):
    """The time of an inbox's last scan, and the problem that it met, if any."""

    __tablename__ = "inbox_states"

    tester: Mapped[str] = mapped_column(primary_key=True)
    scanned_at: Mapped[datetime]
    problem: Mapped[str | None]
    missed_at: Mapped[datetime | None]
    missed_path: Mapped[str | None]
    """This file was last found to have been overwritten unseen, so that a version of it may have been missed."""


class Waiting(Base):
    """An entry in the release queue: a current, conforming inspection that is not released."""

    __tablename__ = "waiting"

    inspection_id: Mapped[int] = mapped_column(ForeignKey("inspections.id"), primary_key=True, autoincrement=False)
    reason: Mapped[str]
    blocked: Mapped[bool]
    """This is true if a person's release is not enough, because something else must be resolved first."""


class SharedSetup(Base):
    """The service's settings, published for the processes on other machines. There is at most one row."""

    __tablename__ = "shared_setup"

    digest: Mapped[str] = mapped_column(primary_key=True)
    owner: Mapped[str]
    """This is the content of `site.id` in the service's folder."""
    version: Mapped[str]
    fingerprint: Mapped[str | None]
    """This is the fingerprint of the service's signing key."""
    settings: Mapped[str]
    files_digest: Mapped[str]


class SharedFile(Base):
    """The service's logo or one of its templates, published for the processes on other machines."""

    __tablename__ = "shared_files"

    path: Mapped[str] = mapped_column(primary_key=True)
    content: Mapped[bytes]
