"""Queries that collect all the records of some gears, for a timeline or an audit pack."""

import json
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple, TypeVar, cast

from sqlalchemy import ColumnElement, exists, select, true
from sqlalchemy.orm import InstrumentedAttribute, Session, aliased

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.domain.gear_id import GearId
from gearcert.store import history, lots
from gearcert.store.audit import INITIAL_HASH, digest
from gearcert.store.certificates import documents_on
from gearcert.store.customers import customer_key
from gearcert.store.models import (
    Answer,
    Arrival,
    Calibration,
    CalibrationVoid,
    Certificate,
    Concession,
    Correction,
    Delivery,
    DeliveryAttempt,
    DeliveryItem,
    Document,
    DownloadLink,
    Event,
    GearingEntry,
    Hold,
    HoldClosure,
    Inspection,
    LinkRevocation,
    LotDecision,
    LotDocument,
    LotDocumentRemoval,
    LotEntry,
    LotFact,
    LotFlag,
    Measurement,
    Occurrence,
    PartVersion,
    Recall,
    Record,
    RecordOfLot,
    Release,
    Replacement,
    SetAside,
    SourceFile,
    Withdrawal,
)
from gearcert.store.tolerance_tables import versions_used

R = TypeVar("R", bound=Record)
T = TypeVar("T")


class OwnershipRule(NamedTuple):
    """A record belongs to the gear if its `column` equals the `known` column of a record that does."""

    column: InstrumentedAttribute[Any]
    known: InstrumentedAttribute[Any]
    only: ColumnElement[bool] = true()


_NOT_HELD_FOR_A_GEAR = ~exists().where(Hold.arrival_id == Arrival.id, Hold.serial.is_not(None))

TABLES_NAMING_A_GEAR = (Measurement, Inspection, Hold, Answer, Recall)
"""These tables name their gear. `RULES`, applied from top to bottom, lead from them to all other records."""
TABLES_NAMING_A_LOT: tuple[type[RecordOfLot], ...] = (LotFact, LotDecision, LotDocument)
RULES = (
    OwnershipRule(Arrival.id, Measurement.arrival_id),
    OwnershipRule(Arrival.id, Hold.arrival_id),
    OwnershipRule(Arrival.source_id, Measurement.source_id, _NOT_HELD_FOR_A_GEAR),  # copies of a file
    OwnershipRule(SourceFile.id, Arrival.source_id),
    OwnershipRule(SourceFile.id, LotDocument.source_id),
    OwnershipRule(LotDocumentRemoval.document_id, LotDocument.id),
    OwnershipRule(Hold.arrival_id, Arrival.id),
    OwnershipRule(HoldClosure.hold_id, Hold.id),
    OwnershipRule(Correction.measurement_id, Measurement.id),
    OwnershipRule(SetAside.measurement_id, Measurement.id),
    OwnershipRule(PartVersion.id, Inspection.part_version_id),
    OwnershipRule(Replacement.inspection_id, Inspection.id),
    OwnershipRule(Release.inspection_id, Inspection.id),
    OwnershipRule(Concession.inspection_id, Inspection.id),
    OwnershipRule(Certificate.inspection_id, Inspection.id),
    OwnershipRule(GearingEntry.inspection_id, Inspection.id),
    OwnershipRule(LotEntry.inspection_id, Inspection.id),
    OwnershipRule(Certificate.id, LotEntry.certificate_id),
    OwnershipRule(LotFlag.certificate_id, Certificate.id),
    OwnershipRule(Withdrawal.release_id, Release.id),
    OwnershipRule(Withdrawal.certificate_id, Certificate.id),
    OwnershipRule(Document.certificate_id, Certificate.id),
    OwnershipRule(Document.inspection_id, Inspection.id),
    OwnershipRule(Document.concession_id, Concession.id),
    OwnershipRule(CalibrationVoid.calibration_id, Calibration.id),
    OwnershipRule(DeliveryItem.certificate_id, Certificate.id),
    OwnershipRule(Delivery.id, DeliveryItem.delivery_id),
    OwnershipRule(DeliveryAttempt.delivery_id, Delivery.id),
    OwnershipRule(DownloadLink.delivery_id, Delivery.id),
    OwnershipRule(LinkRevocation.delivery_id, Delivery.id),
)
DOWNLOADED = "certificate downloaded"


@dataclass(frozen=True)
class ChainedRecord:
    """A record with its event and the hash of the event before. Only tampering leaves a record without them."""

    record: Record
    event: Event | None
    previous: str | None

    @cached_property
    def is_intact(self) -> bool:
        """Return whether the record still has the digest that its event states."""
        return self.event is not None and self.event.record_digest == digest(columns_of(self.record))


@dataclass
class GearRecords:
    """The records of some gears, by table and id."""

    by_table: dict[type[Record], dict[int, Record]] = field(default_factory=dict)

    def add(self, records: Iterable[Record]) -> None:
        for record in records:
            self.by_table.setdefault(type(record), {})[record.id] = record

    def of(self, table: type[R]) -> list[R]:
        """Return the records of one table, from the oldest."""
        return [cast(R, record) for _, record in sorted(self.by_table.get(table, {}).items())]


def columns_of(row: Record | Event) -> dict[str, Any]:
    return {column.name: getattr(row, column.name) for column in row.__table__.columns}


def gather_records(session: Session, gears: Collection[GearId], *, former_customers: bool = False) -> GearRecords:
    """Collect every record that belongs to these gears.

    Deliveries to a gear's former customer and detached documents are left out unless `former_customers` is set, because
    a pack leaves the plant.
    """
    records = GearRecords()
    for table in TABLES_NAMING_A_GEAR:
        for gear_batch in _batches(gears):
            named = (
                table.serial.in_({gear.serial for gear in gear_batch}),
                (table.part + "").in_({gear.part for gear in gear_batch}),
            )
            rows: Iterable[Any] = session.scalars(select(table).where(*named))
            records.add(row for row in rows if row.gear_id in gear_batch)
    records.add(_covering_calibrations(session, records.of(Measurement)))
    records.add(version for inspection in records.of(Inspection) for version in versions_used(session, inspection))
    for lot in {lot.key: lot for lot in map(lots.lot_of, records.of(Inspection)) if lot}.values():
        for lot_table in TABLES_NAMING_A_LOT:
            records.add(lots.records_of(session, lot_table, lot))
    for column, known, only in RULES:
        values = {getattr(record, known.key) for record in records.of(cast(type[Record], known.class_))} - {None}
        if column.class_ is DeliveryItem and not former_customers:
            values = {certificate.id for certificate in _certificates_of_current_customers(records)}
        for batch in _batches(values):
            records.add(session.scalars(select(column.class_).where(column.in_(batch), only)))
    records.add(list(_link_downloads(session, records)))
    if not former_customers:
        _drop_detached_documents(session, records)
    return records


def _drop_detached_documents(session: Session, records: GearRecords) -> None:
    """Leave out the bytes of documents that were taken from their lots, unless one of the certificates lists them."""
    if removed := {removal.document_id for removal in records.of(LotDocumentRemoval)}:
        removed -= {each.record.id for issued in records.of(Certificate) for each in documents_on(session, issued)}
        needed = {each.source_id for each in records.of(LotDocument) if each.id not in removed}
        needed |= {arrival.source_id for arrival in records.of(Arrival) if arrival.source_id}
        records.by_table[SourceFile] = {each.id: each for each in records.of(SourceFile) if each.id in needed}


def _certificates_of_current_customers(records: GearRecords) -> list[Certificate]:
    """Return the certificates of the customers that the gears' newest inspections name."""
    customer_by_gear = {record.gear_id: customer_key(record.customer or "") for record in records.of(Inspection)}
    current = set(customer_by_gear.values())
    return [record for record in records.of(Certificate) if customer_key(record.customer or "") in current]


def _link_downloads(session: Session, records: GearRecords) -> Iterator[Occurrence]:
    """Yield the downloads by link. A download from a customer's account is a delivery of its own."""
    linked_deliveries = {link.delivery_id for link in records.of(DownloadLink)}
    numbers = {certificate.id: certificate.number for certificate in records.of(Certificate)}
    details = (
        json.dumps({"certificate": numbers[item.certificate_id], "delivery": item.delivery_id})
        for item in records.of(DeliveryItem)
        if item.delivery_id in linked_deliveries
    )
    for text in details:
        yield from session.scalars(select(Occurrence).where(Occurrence.topic == DOWNLOADED, Occurrence.details == text))


def _covering_calibrations(session: Session, measurements: list[Measurement]) -> Iterator[Calibration]:
    """Yield the calibrations, void or not, whose period includes a measurement made with their gauge."""
    uses = {(key, m.measured_at) for m in measurements for key in (m.tester_key, m.inbox_key, m.master_gear_key) if key}
    for record in session.scalars(select(Calibration).where(Calibration.gauge_key.in_({key for key, _ in uses}))):
        if any(key == record.gauge_key and record.valid_from <= at < record.valid_before for key, at in uses):
            yield record


def in_chain_order(session: Session, records: GearRecords) -> list[ChainedRecord]:
    """Return the records with their events, in the order in which they were added to the chain."""
    before = aliased(Event)
    chained: list[ChainedRecord] = []
    events = select(Event, before.hash).outerjoin(before, before.id == Event.id - 1)
    for table, rows in records.by_table.items():
        links = {
            event.record_id: (event, INITIAL_HASH if event.id == 1 else previous)
            for ids in _batches(rows)
            for event, previous in session.execute(
                events.where(Event.record_table == table.__tablename__, Event.record_id.in_(ids))
            )
        }
        chained += [ChainedRecord(record, *links.get(record.id, (None, None))) for record in rows.values()]
    return sorted(chained, key=lambda item: item.event.id if item.event else 0)


def _batches(values: Iterable[T]) -> Iterator[set[T]]:
    rest = iter(values)
    while batch := set(islice(rest, 500)):
        yield batch


def identify_gear(session: Session, name: str, part: str | None = None) -> GearId:
    """Find a gear by its serial, even if its only file is held, or else by its certificate's number."""
    parts: set[str] = set()
    for table in (Measurement, Hold):
        parts.update(filter(None, session.scalars(select(table.part).where(table.serial == name))))
    if part is not None:
        parts &= {part}
    if len(parts) > 1:
        cause = f"the parts {listed(map(quoted, sorted(parts)), 'and')} each have a serial {quoted(name)}"
        raise InputError(cause, "Name one with --part.")
    if parts:
        return GearId(parts.pop(), name)
    return history.resolve_gear(session, name, part).gear_id
