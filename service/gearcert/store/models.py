"""The tables. A `Record` is appended with its audit event and never changed; the other tables are working state."""

import zlib
from datetime import UTC, datetime
from typing import Any, ClassVar

from sqlalchemy import (
    BigInteger,
    DateTime,
    Dialect,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Text,
    TypeDecorator,
    UniqueConstraint,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column


def now() -> datetime:
    return datetime.now(UTC)


class Instant(TypeDecorator[datetime]):
    """Stored as UTC with no zone, so that neither the server's zone nor the database's can move it."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return None if value is None else value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return None if value is None else value.replace(tzinfo=UTC)


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "pk": "pk_%(table_name)s",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        datetime: Instant,
        str: Text,
        bytes: LargeBinary,
        int: BigInteger().with_variant(Integer, "sqlite"),  # only INTEGER keys count by themselves in SQLite
    }


class Record(Base):
    """JSON is kept as text, since the audit chain covers its very bytes."""

    __abstract__ = True

    id: Mapped[int] = mapped_column(primary_key=True, sort_order=-2)
    recorded_at: Mapped[datetime] = mapped_column(sort_order=-1)


class SourceFile(Record):
    """An export's exact bytes."""

    __tablename__ = "source_files"

    sha256: Mapped[str] = mapped_column(unique=True)
    size: Mapped[int]
    compressed: Mapped[bytes] = mapped_column(deferred=True)

    @property
    def content(self) -> bytes:
        return zlib.decompress(self.compressed)


class Arrival(Record):
    """A name and place under which a source file came. A file over the size limit has no source."""

    __tablename__ = "arrivals"
    __table_args__ = (Index(None, "tester", "path"),)

    source_id: Mapped[int | None] = mapped_column(ForeignKey("source_files.id"), index=True)
    tester: Mapped[str]
    inbox: Mapped[str]
    path: Mapped[str]
    written_at: Mapped[datetime]


class Hold(Record):
    """Why an arrival needs a person. It is open until a closure points at it."""

    __tablename__ = "holds"
    __table_args__ = (Index(None, "part", "serial"),)

    arrival_id: Mapped[int] = mapped_column(ForeignKey("arrivals.id"), index=True)
    reason: Mapped[str]
    remedy: Mapped[str]
    part: Mapped[str | None]
    serial: Mapped[str | None]
    lacks_field: Mapped[bool]
    """Another file of the same gear may state what this one lacks."""


class HoldClosure(Record):
    __tablename__ = "hold_closures"

    hold_id: Mapped[int] = mapped_column(ForeignKey("holds.id"), unique=True)
    how: Mapped[str]
    supplied: Mapped[str | None]
    """JSON: the fields that a person gave."""


class PartVersion(Record):
    """One state of a part in the register."""

    __tablename__ = "part_versions"
    __table_args__ = (UniqueConstraint("part", "version"),)

    part: Mapped[str]
    version: Mapped[int]
    revision: Mapped[str | None]
    """The drawing's own revision."""
    name: Mapped[str | None]
    customer: Mapped[str | None]
    drawing: Mapped[str]
    """JSON."""


class Measurement(Record):
    """What was read from one source file."""

    __tablename__ = "measurements"
    __table_args__ = (Index(None, "serial", "part"),)

    source_id: Mapped[int] = mapped_column(ForeignKey("source_files.id"), unique=True)
    arrival_id: Mapped[int] = mapped_column(ForeignKey("arrivals.id"))
    part: Mapped[str]
    serial: Mapped[str]
    measured_at: Mapped[datetime]
    """As the file states it, or else the file's own time."""
    written_at: Mapped[datetime]
    kinds: Mapped[str]
    """JSON: each kind of trace, with a digest that tells a retest from the same test exported twice."""
    statement: Mapped[str]
    """JSON: format, header, drawing and warnings."""
    profile: Mapped[str]
    """JSON: how the file was read."""
    traces: Mapped[bytes] = mapped_column(deferred=True)


class Inspection(Record):
    """One gear's newest measurement of each kind, judged against one version of its part."""

    __tablename__ = "inspections"
    __table_args__ = (Index(None, "serial", "part"), Index(None, "part", "id"))

    part: Mapped[str]
    serial: Mapped[str]
    lot: Mapped[str | None] = mapped_column(index=True)
    order_number: Mapped[str | None] = mapped_column(index=True)
    customer: Mapped[str | None] = mapped_column(index=True)
    measured_at: Mapped[datetime] = mapped_column(index=True)
    verdict: Mapped[str] = mapped_column(index=True)
    part_version_id: Mapped[int | None] = mapped_column(ForeignKey("part_versions.id"))
    inputs: Mapped[str]
    """JSON: the measurements from the newest, each with the kinds of trace taken from it."""
    header: Mapped[str]
    """JSON."""
    evaluation: Mapped[str]
    """JSON."""
    program_version: Mapped[str]


class Replacement(Record):
    """An inspection without one is its gear's current inspection."""

    __tablename__ = "replacements"

    inspection_id: Mapped[int] = mapped_column(ForeignKey("inspections.id"), unique=True)
    by_id: Mapped[int] = mapped_column(ForeignKey("inspections.id"))


class Certificate(Record):
    """A number given to a conforming inspection. It is drawn before the PDF, which prints it."""

    __tablename__ = "certificates"
    __table_args__ = (UniqueConstraint("year", "sequence"),)

    year: Mapped[int]
    sequence: Mapped[int]
    number: Mapped[str] = mapped_column(unique=True)
    inspection_id: Mapped[int] = mapped_column(ForeignKey("inspections.id"), unique=True)
    replaces_id: Mapped[int | None] = mapped_column(ForeignKey("certificates.id"))


class Document(Record):
    """A certificate's PDF, or a report's."""

    __tablename__ = "documents"

    inspection_id: Mapped[int] = mapped_column(ForeignKey("inspections.id"), unique=True)
    certificate_id: Mapped[int | None] = mapped_column(ForeignKey("certificates.id"), unique=True)
    file_name: Mapped[str]
    sha256: Mapped[str]
    pdf: Mapped[bytes] = mapped_column(deferred=True)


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


class Job(Base):
    """A step that is due. It is added with the record that calls for it, and deleted with its result."""

    __tablename__ = "jobs"
    __table_args__ = (UniqueConstraint("kind", "subject_id"), Index(None, "kind", "id"), {"sqlite_autoincrement": True})

    id: Mapped[int] = mapped_column(primary_key=True)
    kind: Mapped[str]
    subject_id: Mapped[int]
    failures: Mapped[int] = mapped_column(default=0)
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
