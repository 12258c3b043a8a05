"""Checks that each record is what its event says, and that each stored file has its hash."""

import hashlib
import zlib
from collections.abc import Iterator

from sqlalchemy import exists, select

from gearcert.common.text import quoted
from gearcert.quality.audit.findings import AuditFinding, AuditReport
from gearcert.quality.audit.stored_tables import StoredTables
from gearcert.store import raw_rows
from gearcert.store.audit import digest
from gearcert.store.raw_rows import Row

_CHUNK_BYTES = 2**20


def check_records(stored: StoredTables, name: str, report: AuditReport) -> Iterator[AuditFinding]:
    """Yield a finding for each record of a table that was edited, has no event, or holds a changed file."""
    table = stored.tables[name]
    events = stored.tables["events"]
    its_event = (events.c.record_table == name) & (events.c.record_id == table.c.id)
    query = select(table, events.c.id.label("_event"), events.c.record_digest.label("_digest"))
    query = query.select_from(table.outerjoin(events, its_event)).order_by(table.c.id)
    for row in raw_rows.stream_rows(stored.connection, query, raw_rows.batch_size(stored.models[name])):
        report.records += 1
        recorded_digest = row.pop("_digest")
        event = row.pop("_event")
        event = event if type(event) is int else None
        if unreadable := stored.parse(name, row):
            message = f"it was edited: its {', '.join(unreadable)} cannot be read"
            yield AuditFinding("record-unreadable", message, name, row["id"], event)
            continue
        fault = _file_fault(name, row)
        if recorded_digest is None:
            message = "it has no event: it was slipped in, or its event was removed"
            yield AuditFinding("record-without-event", message, name, row["id"])
        elif not _has_digest(row, recorded_digest):
            message = f"it was edited after event {event} recorded it"
            if fault:
                message += f", and {fault}"
            yield AuditFinding("record-edited", message, name, row["id"], event)
        elif fault:
            yield AuditFinding("file-changed", fault, name, row["id"], event)


def check_none_deleted(stored: StoredTables, name: str) -> Iterator[AuditFinding]:
    """Yield a finding for each event whose record is gone from this table."""
    events = stored.tables["events"]
    query = select(events).where(events.c.record_table == name).order_by(events.c.record_id)
    table = stored.tables.get(name)
    if table is not None:
        query = query.where(~exists().where(table.c.id == events.c.record_id))
    for event in raw_rows.stream_rows(stored.connection, query):
        stored.parse("events", event)
        message = f"it was deleted; event {event['id']}, {quoted(event['action'] or '')}, recorded it"
        yield AuditFinding("record-deleted", message, name, event["record_id"], event["id"])


def _has_digest(row: Row, recorded_digest: object) -> bool:
    try:
        return digest(row) == recorded_digest
    except TypeError:  # someone has added a column of a type that gearcert never uses
        return False


def _file_fault(name: str, row: Row) -> str | None:
    """Return what is wrong with the PDF or source file in a row, if anything."""
    if name == "documents" and hashlib.sha256(row.get("pdf") or b"").hexdigest() != row.get("sha256"):
        return "the PDF does not have its SHA-256"
    if name == "source_files" and _unpacked_hash_and_size(row.get("compressed") or b"") != (
        row.get("sha256"),
        row.get("size"),
    ):
        return "the source file does not have its SHA-256 and size"
    return None


def _unpacked_hash_and_size(compressed: bytes) -> tuple[str, int] | None:
    """Decompress chunk by chunk and return the SHA-256 and size, or None if the data is damaged."""
    unpacker = zlib.decompressobj()
    sha256 = hashlib.sha256()
    size = 0
    try:
        while not unpacker.eof and (chunk := unpacker.decompress(compressed, _CHUNK_BYTES)):
            sha256.update(chunk)
            size += len(chunk)
            compressed = unpacker.unconsumed_tail
    except zlib.error:
        return None
    return (sha256.hexdigest(), size) if unpacker.eof else None
