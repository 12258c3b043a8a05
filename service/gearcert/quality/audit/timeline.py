"""The timeline of everything that happened to a gear, taken from the audit chain."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import PurePosixPath

from sqlalchemy.orm import Session

from gearcert.common.errors import SiteError
from gearcert.common.files import name_part
from gearcert.common.text import listed
from gearcert.domain.gear_id import GearId
from gearcert.domain.header import Header
from gearcert.grading.evaluation import Evaluation
from gearcert.grading.summary import Json, summary
from gearcert.pipeline.delivery.outbox import AttemptOutcome, DeliveryKind
from gearcert.quality.audit.gear_records import (
    ChainedRecord,
    GearRecords,
    gather_records,
    identify_gear,
    in_chain_order,
)
from gearcert.quality.audit.record_formatting import RecordFormatter
from gearcert.site import Site
from gearcert.store import codec, history
from gearcert.store.identities import stage_of
from gearcert.store.models import (
    Arrival,
    Certificate,
    Delivery,
    DeliveryAttempt,
    DeliveryItem,
    Document,
    Event,
    Inspection,
    LotDocument,
    Record,
    SourceFile,
)


@dataclass(frozen=True)
class TimelineEntry:
    """One event in a gear's timeline, which says who did what, when and why."""

    event: int | None
    at: datetime
    actor: str
    action: str
    reason: str
    table: str
    record_id: int
    facts: dict[str, str]
    characteristics: list[Json]
    file: str | None
    """This is the raw file's or the PDF's name, in a pack and in a saved folder."""
    intact: bool
    """This is true if the record is what its event says. Only `audit verify` checks the chain itself."""


@dataclass(frozen=True)
class Timeline:
    """A gear's present state, and the events that led to it."""

    part: str
    serial: str
    lot: str | None
    verdict: str | None
    """This is None while all the gear's files are held."""
    state: str
    entries: list[TimelineEntry]
    cavity: str | None = None
    heat: str | None = None


def trace(session: Session, site: Site, name: str, part: str | None = None) -> Timeline:
    """Return the timeline of the gear that has this serial or certificate number."""
    gear = identify_gear(session, name, part)
    records = gather_records(session, [gear], former_customers=True)
    return build_timeline(session, site, gear, records, in_chain_order(session, records))


def build_timeline(
    session: Session, site: Site, gear: GearId, records: GearRecords, chained: Sequence[ChainedRecord]
) -> Timeline:
    """Build a gear's timeline from records that are already gathered and put in order."""
    formatter = RecordFormatter(session, site.zone)
    entries = [_timeline_entry(item, formatter, records) for item in chained]
    current = history.current_inspection(session, gear)
    if current is None:
        return Timeline(*gear, None, None, "no file of it has been judged", entries)
    (view,) = history.views_of(session, [current])
    stages = [each for each in history.current_inspections(session, gear) if each.is_final is not None]
    verdicts = (f"{stage_of(each)} is {each.verdict}" for each in stages)
    state = "; ".join([*verdicts, *_release_state(view), *_receipts(records)])
    return Timeline(*gear, current.lot, current.verdict, state, entries, current.cavity, view.heat)


def _release_state(view: history.InspectionView) -> Iterator[str]:
    """Yield phrases about an inspection's release, certificate and concession, and what it waits for."""
    if not view.released:
        yield "not released"
    elif view.released.by:
        yield f"released by {view.released.by}"
    else:
        yield "released automatically"
    if view.certificate:
        yield f"certificate {view.certificate} is {view.certificate_status}"
    if view.concession:
        yield f"concession by {view.concession.granted_by}"
    if view.waiting:
        yield f"it waits: {view.waiting.rstrip('.')}"


def _receipts(records: GearRecords) -> Iterator[str]:
    """Yield a phrase for each certificate that says who was sent it or fetched it."""
    sent = {attempt.delivery_id for attempt in records.of(DeliveryAttempt) if attempt.outcome == AttemptOutcome.SENT}
    recipient_of = {
        delivery.id: delivery.recipient
        for delivery in records.of(Delivery)
        if delivery.id in sent and delivery.kind == DeliveryKind.CERTIFICATES
    }
    for certificate in records.of(Certificate):
        items = (item for item in records.of(DeliveryItem) if item.certificate_id == certificate.id)
        recipients = dict.fromkeys(recipient_of[item.delivery_id] for item in items if item.delivery_id in recipient_of)
        if recipients:
            yield f"{certificate.number} went to {listed(recipients, 'and')}"


def _timeline_entry(chained: ChainedRecord, formatter: RecordFormatter, records: GearRecords) -> TimelineEntry:
    record = chained.record
    characteristics = []
    if isinstance(record, Inspection):
        characteristics = summary(Header(), codec.load(Evaluation, record.evaluation))["characteristics"]
    event = chained.event
    if event is None:
        event = Event(at=record.recorded_at, actor="unknown", action="record without an event", reason="")
    return TimelineEntry(
        event.id,
        event.at,
        event.actor,
        event.action,
        event.reason,
        record.__tablename__,
        record.id,
        formatter.facts(record),
        characteristics,
        file_name(record, records),
        chained.is_intact,
    )


def file_name(record: Record, records: GearRecords) -> str | None:
    """Return the name for a record's PDF or raw file, or None if it has neither.

    The name is safe on any system, and unique even where letter case does not count.
    """
    if isinstance(record, Document):
        return f"pdf/{name_part(record.file_name.removesuffix('.pdf'))}.pdf"
    if not isinstance(record, SourceFile):
        return None
    if document := next((each for each in records.of(LotDocument) if each.source_id == record.id), None):
        path = PurePosixPath(document.name)
        return f"documents/{record.id:06d}_{name_part(path.stem)}.{name_part(path.suffix)[:10]}"
    arrival = next(arrival for arrival in records.of(Arrival) if arrival.source_id == record.id)
    path = PurePosixPath(f"{arrival.path}-excerpt.txt" if arrival.whole_id else arrival.path)
    ending = f".{name_part(path.suffix)[:10]}" if path.suffix else ""
    return f"raw/{record.id:06d}_{name_part(path.stem)}{ending}"


def stored_bytes(record: SourceFile | Document) -> bytes:
    """Return the bytes of a PDF or source file. Raise `SiteError` if they cannot be decompressed."""
    try:
        return record.pdf if isinstance(record, Document) else record.content
    except zlib.error:
        raise SiteError(f"source file {record.id} is damaged in the database", "Run `gearcert audit verify`.") from None


def files_of(session: Session, timeline: Timeline) -> Iterator[tuple[str, bytes]]:
    """Yield the name and the exact bytes of each raw file and PDF in a timeline."""
    for entry in timeline.entries:
        if not entry.file:
            continue
        if entry.table == Document.__tablename__:
            yield entry.file, stored_bytes(session.get_one(Document, entry.record_id))
        else:
            yield entry.file, stored_bytes(session.get_one(SourceFile, entry.record_id))
