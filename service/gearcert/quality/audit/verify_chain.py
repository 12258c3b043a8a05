"""The check that each event follows from the one before it."""

from collections import deque
from collections.abc import Iterator

from sqlalchemy import select

from gearcert.quality.audit.findings import AuditFinding, AuditReport
from gearcert.quality.audit.stored_tables import StoredTables
from gearcert.store import raw_rows
from gearcert.store.audit import INITIAL_HASH, event_hash


def check_chain(stored: StoredTables, report: AuditReport) -> Iterator[AuditFinding]:
    """Yield a finding for each event that was removed, edited or moved, and count the events in `report`.

    The check goes on after a break, so that one change hides no other.
    """
    events = stored.tables["events"]
    expected_id = 1
    previous = INITIAL_HASH
    # An untouched event after a changed one follows from one of these hashes.
    before_break: deque[str] = deque(maxlen=8)
    for event in raw_rows.stream_rows(stored.connection, select(events).order_by(events.c.id)):
        report.events += 1
        unreadable = stored.parse("events", event)
        position = event["id"]
        after_gap = position is not None and position > expected_id
        if after_gap:
            yield _removed_events(expected_id, position - 1)
        stored_hash = event["hash"]
        expected_hash = event_hash(previous, event)
        if unreadable:
            fault = f"was edited: its {', '.join(unreadable)} cannot be read"
        elif event["record_table"] not in stored.models:
            fault = "was edited: it names no table of records"
        elif (
            stored_hash == expected_hash
            or after_gap
            or any(stored_hash == event_hash(link, event) for link in before_break)
        ):
            fault = None
        else:
            fault = "was edited or moved, or the event before it was"
        if fault:
            table = event["record_table"] if event["record_table"] in stored.models else None
            message = f"event {position} {fault}"
            yield AuditFinding("event-changed", message, table, event["record_id"] if table else None, position)
            before_break += [expected_hash, previous]
        else:
            before_break.clear()
        expected_id = max(expected_id, (position or 0) + 1)
        previous = stored_hash or ""
        report.last_hash = stored_hash


def _removed_events(first: int, last: int) -> AuditFinding:
    which = f"event {first} was" if first == last else f"events {first} to {last} were"
    return AuditFinding("event-removed", f"{which} removed", event=first)
