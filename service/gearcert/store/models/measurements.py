"""Tables of source files, holds, measurements and inspections."""

import zlib
from datetime import datetime
from typing import cast

from sqlalchemy import ForeignKey, Index, select, text
from sqlalchemy.orm import Mapped, Session, mapped_column, object_session

from gearcert.domain.gear_id import GearId
from gearcert.store.models.base import SERIAL, Base, Record, RecordOfGear, partial_index


class SourceFile(Record):
    """An export's exact bytes."""

    __tablename__ = "source_files"

    sha256: Mapped[str] = mapped_column(unique=True)
    size: Mapped[int]
    compressed: Mapped[bytes] = mapped_column(deferred=True)
    start_id: Mapped[int | None]
    """If it is set, the file begins with the whole of that one, and `compressed` holds only what was added."""

    @property
    def content(self) -> bytes:
        """Return the bytes. For a file that has grown, the record must still belong to its session."""
        pieces = [self.compressed]
        if self.start_id is not None:
            link = select(SourceFile.id, SourceFile.start_id)
            starts = link.where(SourceFile.id == self.start_id).cte(recursive=True)
            starts = starts.union(link.where(SourceFile.id == starts.c.start_id))
            query = select(SourceFile.compressed).join(starts, starts.c.id == SourceFile.id).order_by(SourceFile.id)
            pieces[:0] = cast(Session, object_session(self)).scalars(query)
        return b"".join(map(zlib.decompress, pieces))

    def beginning(self, size: int) -> bytes:
        return self.content[:size] if self.start_id else zlib.decompressobj().decompress(self.compressed, size)


class Arrival(Record):
    """A name and place under which a source file came. A file over the size limit has no source."""

    __tablename__ = "arrivals"
    __table_args__ = (
        Index(None, "path", "tester", "id"),
        Index(None, "source_id", "path", "tester"),
        partial_index("ix_arrivals_excerpt_key", "excerpt_key", where=text("excerpt_key IS NOT NULL")),
        partial_index("ix_arrivals_whole_id", "whole_id", where=text("whole_id IS NOT NULL")),
    )

    source_id: Mapped[int | None] = mapped_column(ForeignKey("source_files.id"))
    tester: Mapped[str]
    inbox: Mapped[str]
    path: Mapped[str]
    written_at: Mapped[datetime]
    whole_id: Mapped[int | None]
    """If it is set, the source is one gear's excerpt from the file of that arrival."""
    excerpt_place: Mapped[str | None]
    excerpt_key: Mapped[str | None]
    """This is the same for the excerpts of one test from every version of a file."""
    excerpt_fault: Mapped[str | None]
    """This says why the excerpt must not be graded, such as that its row is cut off."""

    @property
    def name(self) -> str:
        """Return the path, with the place within the file for an excerpt."""
        return f"{self.path}, {self.excerpt_place}" if self.excerpt_place else self.path


class Split(Record):
    """A record that a file of many gears was divided into excerpts, each of which has an arrival of its own."""

    __tablename__ = "splits"
    arrival_id: Mapped[int] = mapped_column(ForeignKey("arrivals.id"), index=True)
    gears: Mapped[int]
    new_gears: Mapped[int]


class Hold(Record):
    """The reason why an arrival needs a person. The hold is open until a `HoldClosure` refers to it."""

    __tablename__ = "holds"
    __table_args__ = (Index(None, "serial", "part"),)

    arrival_id: Mapped[int] = mapped_column(ForeignKey("arrivals.id"), index=True)
    reason: Mapped[str]
    remedy: Mapped[str]
    part: Mapped[str | None]
    serial: Mapped[str | None] = mapped_column(SERIAL)
    lacks_field: Mapped[bool]
    """This is true if the file lacks a field, which another file of the same gear may state."""
    known_serial: Mapped[str | None]
    """If it is set, a person is asked whether the file is of the measured gear with this serial."""
    other_serial: Mapped[str | None]
    """This serial is offered for the answer that it is of another gear."""

    @property
    def gear_id(self) -> GearId | None:
        """Return the gear that the file is about, or None if the file could not be read that far."""
        return GearId(self.part, self.serial) if self.part and self.serial else None


class HoldClosure(Record):
    """The end of a hold, and how it came about."""

    __tablename__ = "hold_closures"

    hold_id: Mapped[int] = mapped_column(ForeignKey("holds.id"), unique=True)
    how: Mapped[str]
    supplied: Mapped[str | None]
    """This JSON holds the header fields that a person supplied."""


class OpenHold(Base):
    """A hold that is not closed, with the name that its file came under. This is working state, not history."""

    __tablename__ = "open_holds"
    __table_args__ = (Index(None, "tester", "path"),)

    hold_id: Mapped[int] = mapped_column(ForeignKey("holds.id"), primary_key=True, autoincrement=False)
    tester: Mapped[str]
    path: Mapped[str]


class Measurement(RecordOfGear):
    """The traces and fields that were read from one source file."""

    __tablename__ = "measurements"
    __table_args__ = (
        Index(None, "serial", "part"),
        *(Index(None, gauge, "measured_at") for gauge in ("tester_key", "inbox_key", "master_gear_key")),
    )

    source_id: Mapped[int] = mapped_column(ForeignKey("source_files.id"), index=True)
    arrival_id: Mapped[int] = mapped_column(ForeignKey("arrivals.id"))
    part: Mapped[str]
    serial: Mapped[str] = mapped_column(SERIAL)
    measured_at: Mapped[datetime]
    """This is the measuring time that the file states, or else the file's modification time."""
    written_at: Mapped[datetime]
    kinds: Mapped[str]
    """This JSON maps each kind of trace to a digest, which tells a retest from the same test exported twice."""
    statement: Mapped[str]
    """This JSON holds the export's format, header, drawing and warnings."""
    profile: Mapped[str]
    """This JSON holds the profile with which the file was read."""
    tester_key: Mapped[str | None]
    inbox_key: Mapped[str | None]
    master_gear_key: Mapped[str | None]
    """The three keys name the gauges: the tester in the file, the tester of the inbox, and the master gear."""
    traces: Mapped[bytes] = mapped_column(deferred=True)


class Inspection(RecordOfGear):
    """The newest measurements of one gearing of a gear at one operation, graded against one version of its part."""

    __tablename__ = "inspections"
    __table_args__ = (
        Index(None, "serial", "part"),
        Index(None, "part", "measured_at"),
        Index(None, "customer", "part", "id"),
        *(Index(None, column, "id") for column in ("part", "lot", "order_number", "customer", "verdict")),
        *(
            partial_index(f"ix_inspections_{column}_id", column, "id", where=text(f"{column} IS NOT NULL"))
            for column in ("gearing", "operation", "cavity", "heat")
        ),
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
    """This JSON lists the measurements, newest first, each with the kinds of trace taken from it."""
    header: Mapped[str]
    """This is the `Header` as JSON."""
    evaluation: Mapped[str]
    """This is the `Evaluation` as JSON."""
    program_version: Mapped[str]
    reason: Mapped[str | None]
    """This says why the gear was graded again. It is None if the cause was a new measurement."""
    gearing: Mapped[str | None]
    operation: Mapped[str | None]
    cavity: Mapped[str | None]
    heat: Mapped[str | None]
    is_final: Mapped[bool | None]
    """It says whether the operation certifies. It is None if the part lists no gearing and no operation."""


class Replacement(Record):
    """A record that one inspection replaced another. Those that are not replaced are current."""

    __tablename__ = "replacements"

    inspection_id: Mapped[int] = mapped_column(ForeignKey("inspections.id"), unique=True)
    by_id: Mapped[int] = mapped_column(ForeignKey("inspections.id"))


class Correction(Record):
    """Header fields that a person corrected. They hold for every later inspection that uses the measurement."""

    __tablename__ = "corrections"

    measurement_id: Mapped[int] = mapped_column(ForeignKey("measurements.id"), index=True)
    fields: Mapped[str]
    """This JSON maps each corrected field to its new value."""


class SetAside(Record):
    """A person's decision that a measurement no longer counts for its gear. It stays in the history."""

    __tablename__ = "set_asides"

    measurement_id: Mapped[int] = mapped_column(ForeignKey("measurements.id"), unique=True)
    successor_id: Mapped[int | None] = mapped_column(ForeignKey("measurements.id"), unique=True)
    """This is the measurement that was read from the same file with amended fields, if there is one."""
