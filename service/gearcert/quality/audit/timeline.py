"""A gear's whole story, from the audit chain."""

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
from gearcert.quality.audit.gear_records import ChainedRecord, GearRecords, gather, gear_called, in_order
from gearcert.quality.audit.record_formatting import RecordFormatter
from gearcert.site import Site
from gearcert.store import codec, history
from gearcert.store.models import (
    Arrival,
    Certificate,
    Delivery,
    DeliveryAttempt,
    DeliveryItem,
    Document,
    Event,
    Inspection,
    Record,
    SourceFile,
)


@dataclass(frozen=True)
class TimelineEntry:
    """One event: who, when, what and why."""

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
    """The raw file's or the PDF's name, in a pack and in a saved folder."""
    intact: bool
    """The record is what its event says. Whether the chain itself holds is for `audit verify`."""


@dataclass(frozen=True)
class Timeline:
    part: str
    serial: str
    lot: str | None
    verdict: str | None
    """None while all its files are held."""
    state: str
    entries: list[TimelineEntry]


def trace(session: Session, site: Site, name: str, part: str | None = None) -> Timeline:
    """`name` is a serial, or a certificate's number."""
    gear = gear_called(session, name, part)
    records = gather(session, [gear], former_customers=True)
    return story_of(session, site, gear, records, in_order(session, records))


def story_of(
    session: Session, site: Site, gear: GearId, records: GearRecords, chained: Sequence[ChainedRecord]
) -> Timeline:
    formatter = RecordFormatter(session, site.zone)
    entries = [_timeline_entry(each, formatter, records) for each in chained]
    current = history.current_inspection(session, gear)
    if current is None:
        return Timeline(*gear, None, None, "no file of it has been judged", entries)
    (found,) = history.described(session, [current])
    state: list[str | None] = [
        f"released {f'by {found.released.by}' if found.released.by else 'automatically'}"
        if found.released
        else "not released",
        found.certificate and f"certificate {found.certificate} is {found.certificate_status}",
        f"concession by {found.concession.granted_by}" if found.concession else None,
        found.waiting and f"it waits: {found.waiting.rstrip('.')}",
        *_receipts(records),
    ]
    return Timeline(*gear, current.lot, current.verdict, "; ".join(filter(None, state)), entries)


def _receipts(records: GearRecords) -> Iterator[str]:
    """Who was sent each certificate, or fetched it."""
    sent = {attempt.delivery_id for attempt in records.of(DeliveryAttempt) if attempt.outcome == AttemptOutcome.SENT}
    to = {
        each.id: each.recipient
        for each in records.of(Delivery)
        if each.id in sent and each.kind == DeliveryKind.CERTIFICATES
    }
    for certificate in records.of(Certificate):
        items = (item for item in records.of(DeliveryItem) if item.certificate_id == certificate.id)
        if recipients := dict.fromkeys(to[item.delivery_id] for item in items if item.delivery_id in to):
            yield f"{certificate.number} went to {listed(recipients, 'and')}"


def _timeline_entry(chained: ChainedRecord, formatter: RecordFormatter, records: GearRecords) -> TimelineEntry:
    record, event, lines = chained.record, chained.event, []
    if isinstance(record, Inspection):
        lines = summary(Header(), codec.load(Evaluation, record.evaluation))["characteristics"]
    event = event or Event(at=record.recorded_at, actor="unknown", action="record without an event", reason="")
    return TimelineEntry(
        event.id,
        event.at,
        event.actor,
        event.action,
        event.reason,
        record.__tablename__,
        record.id,
        formatter.facts(record),
        lines,
        file_name(record, records),
        chained.is_intact,
    )


def file_name(record: Record, records: GearRecords) -> str | None:
    """Safe on any system, and unique even where letter case does not count."""
    if isinstance(record, Document):
        return f"pdf/{name_part(record.file_name.removesuffix('.pdf'))}.pdf"
    if not isinstance(record, SourceFile):
        return None
    path = PurePosixPath(next(arrival.path for arrival in records.of(Arrival) if arrival.source_id == record.id))
    ending = f".{name_part(path.suffix)[:10]}" if path.suffix else ""
    return f"raw/{record.id:06d}_{name_part(path.stem)}{ending}"


def stored_bytes(record: SourceFile | Document) -> bytes:
    try:
        return record.pdf if isinstance(record, Document) else record.content
    except zlib.error:
        raise SiteError(f"source file {record.id} is damaged in the database", "Run `gearcert audit verify`.") from None


def files_of(session: Session, timeline: Timeline) -> Iterator[tuple[str, bytes]]:
    """Its raw files and PDFs, byte for byte."""
    for entry in timeline.entries:
        if entry.file:
            is_pdf, key = entry.table == Document.__tablename__, entry.record_id
            yield (
                entry.file,
                stored_bytes(session.get_one(Document, key) if is_pdf else session.get_one(SourceFile, key)),
            )
