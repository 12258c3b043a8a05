"""Checks that each record is what its event says, and that each stored file has its hash."""

import hashlib
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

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
    growing = _GrowingFiles(stored) if name == "source_files" else None
    for row in raw_rows.stream_rows(stored.connection, query, raw_rows.batch_size(stored.models[name])):
        report.records += 1
        recorded_digest = row.pop("_digest")
        event = row.pop("_event")
        event = event if type(event) is int else None
        if unreadable := stored.parse(name, row):
            message = f"it was edited: its {', '.join(unreadable)} cannot be read"
            yield AuditFinding("record-unreadable", message, name, row["id"], event)
            continue
        fault = growing.fault_of(row) if growing else _pdf_fault(name, row)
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


def _pdf_fault(name: str, row: Row) -> str | None:
    if name == "documents" and hashlib.sha256(row.get("pdf") or b"").hexdigest() != row.get("sha256"):
        return "the PDF does not have its SHA-256"
    return None


class _GrowingFiles:
    """Checks source files in the order of their ids. A hash is kept for as long as a later file continues it."""

    def __init__(self, stored: StoredTables) -> None:
        start_id = stored.tables["source_files"].c.get("start_id")
        query = select(start_id).where(start_id.is_not(None)) if start_id is not None else None
        self._continuations = Counter(() if query is None else stored.connection.scalars(query))
        self._starts: dict[object, tuple[hashlib._Hash, int]] = {}

    def fault_of(self, row: Row) -> str | None:
        start_id = row.get("start_id")
        start, size = self._starts.get(start_id, (hashlib.sha256(), 0))
        sha256 = start.copy()
        self._continuations[start_id] -= 1
        if self._continuations[start_id] == 0:
            self._starts.pop(start_id, None)

        compressed = row.get("compressed") or b""
        unpacker = zlib.decompressobj()
        with suppress(zlib.error):
            while not unpacker.eof and (chunk := unpacker.decompress(compressed, _CHUNK_BYTES)):
                sha256.update(chunk)
                size += len(chunk)
                compressed = unpacker.unconsumed_tail
        if self._continuations[row["id"]] > 0:
            self._starts[row["id"]] = sha256, size
        is_sound = unpacker.eof and (sha256.hexdigest(), size) == (row.get("sha256"), row.get("size"))
        return None if is_sound else "the source file does not have its SHA-256 and size"
