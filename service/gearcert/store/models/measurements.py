"""From a file to a verdict."""

import zlib
from datetime import datetime

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from gearcert.domain.gear_id import GearId
from gearcert.store.models.base import SERIAL, Base, Record, RecordOfGear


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
    __table_args__ = (Index(None, "path", "tester", "id"), Index(None, "source_id", "path", "tester"))

    source_id: Mapped[int | None] = mapped_column(ForeignKey("source_files.id"))
    tester: Mapped[str]
    inbox: Mapped[str]
    path: Mapped[str]
    written_at: Mapped[datetime]


class Hold(Record):
    """Why an arrival needs a person. It is open until a closure points at it."""

    __tablename__ = "holds"
    __table_args__ = (Index(None, "serial", "part"),)

    arrival_id: Mapped[int] = mapped_column(ForeignKey("arrivals.id"), index=True)
    reason: Mapped[str]
    remedy: Mapped[str]
    part: Mapped[str | None]
    serial: Mapped[str | None] = mapped_column(SERIAL)
    lacks_field: Mapped[bool]
    """Another file of the same gear may state what this one lacks."""

    @property
    def gear_id(self) -> GearId | None:
        """Return the gear that the file is about, or None if the file could not be read that far."""
        return GearId(self.part, self.serial) if self.part and self.serial else None


class HoldClosure(Record):
    __tablename__ = "hold_closures"

    hold_id: Mapped[int] = mapped_column(ForeignKey("holds.id"), unique=True)
    how: Mapped[str]
    supplied: Mapped[str | None]
    """JSON: the fields that a person gave."""


class OpenHold(Base):
    """Working state: a hold with no closure, and the name that its file came under."""

    __tablename__ = "open_holds"
    __table_args__ = (Index(None, "tester", "path"),)

    hold_id: Mapped[int] = mapped_column(ForeignKey("holds.id"), primary_key=True, autoincrement=False)
    tester: Mapped[str]
    path: Mapped[str]


class Measurement(RecordOfGear):
    """What was read from one source file."""

    __tablename__ = "measurements"
    __table_args__ = (
        Index(None, "serial", "part"),
        *(Index(None, gauge, "measured_at") for gauge in ("tester_key", "inbox_key", "master_gear_key")),
    )

    source_id: Mapped[int] = mapped_column(ForeignKey("source_files.id"), unique=True)
    arrival_id: Mapped[int] = mapped_column(ForeignKey("arrivals.id"))
    part: Mapped[str]
    serial: Mapped[str] = mapped_column(SERIAL)
    measured_at: Mapped[datetime]
    """As the file states it, or else the file's own time."""
    written_at: Mapped[datetime]
    kinds: Mapped[str]
    """JSON: each kind of trace, with a digest that tells a retest from the same test exported twice."""
    statement: Mapped[str]
    """JSON: format, header, drawing and warnings."""
    profile: Mapped[str]
    """JSON: how the file was read."""
    tester_key: Mapped[str | None]
    inbox_key: Mapped[str | None]
    master_gear_key: Mapped[str | None]
    """The gauges: the tester that the file names, the one whose inbox it came to, and the master gear."""
    traces: Mapped[bytes] = mapped_column(deferred=True)


class Inspection(RecordOfGear):
    """One gear's newest measurement of each kind, judged against one version of its part."""

    __tablename__ = "inspections"
    __table_args__ = (
        Index(None, "serial", "part"),
        Index(None, "part", "measured_at"),
        Index(None, "customer", "part", "id"),
        *(Index(None, column, "id") for column in ("part", "lot", "order_number", "customer", "verdict")),
    )

    part: Mapped[str]
    serial: Mapped[str] = mapped_column(SERIAL)
    lot: Mapped[str | None]
    order_number: Mapped[str | None]
    customer: Mapped[str | None]
    measured_at: Mapped[datetime] = mapped_column(index=True)
    verdict: Mapped[str]
    part_version_id: Mapped[int | None] = mapped_column(ForeignKey("part_versions.id"))
    inputs: Mapped[str]
    """JSON: the measurements from the newest, each with the kinds of trace taken from it."""
    header: Mapped[str]
    """JSON."""
    evaluation: Mapped[str]
    """JSON."""
    program_version: Mapped[str]
    reason: Mapped[str | None]
    """Why it was made, unless for a new measurement."""


class Replacement(Record):
    """An inspection without one is its gear's current inspection."""

    __tablename__ = "replacements"

    inspection_id: Mapped[int] = mapped_column(ForeignKey("inspections.id"), unique=True)
    by_id: Mapped[int] = mapped_column(ForeignKey("inspections.id"))


class Correction(Record):
    """Header fields that a person corrected. They hold for every later inspection that uses the measurement."""

    __tablename__ = "corrections"

    measurement_id: Mapped[int] = mapped_column(ForeignKey("measurements.id"), index=True)
    fields: Mapped[str]
    """JSON."""
