"""Appends records, each with its event in the audit chain. This is the only way to add a record."""

import getpass
import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from typing import Any, TypeVar

from sqlalchemy import Executable, Float, insert, select
from sqlalchemy.orm import Session

from gearcert.store.models import Event, Occurrence, Record, now

SERVICE = "gearcert"
"""This is the actor of everything that the service does without being asked by a person."""
INITIAL_HASH = "0" * 64
"""The first event uses this in place of the previous event's hash."""

R = TypeVar("R", bound=Record)

_LAST_EVENT = select(Event.id, Event.hash).order_by(Event.id.desc()).limit(1)
_ADD_EVENTS = insert(Event)


def current_user() -> str:
    """Return the operating system's name for the user who runs this process."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown user"


def _encode_for_digest(value: object) -> str:
    """Return the text that stands for a value which JSON cannot hold."""
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="microseconds")
    if isinstance(value, bytes):
        return hashlib.sha256(value).hexdigest()
    raise TypeError(type(value))


def digest(columns: Mapping[str, Any]) -> str:
    """Return the SHA-256 of a row's content.

    Null columns are left out, so that a migration can add a column without changing any digest.
    """
    content = {name: value for name, value in columns.items() if value is not None}
    return hashlib.sha256(
        json.dumps(content, sort_keys=True, separators=(",", ":"), default=_encode_for_digest).encode()
    ).hexdigest()


def event_hash(previous: str, event: Mapping[str, Any]) -> str:
    """Return the hash that links an event to the hash of the one before it."""
    return digest({**event, "hash": None, "previous": previous})


def append(session: Session, record: R, action: str, *, actor: str = SERVICE, reason: str = "") -> R:
    """Add a record and its audit event, and return the record.

    The session must be a writing one, because its lock keeps the chain from forking.
    """
    append_all(session, [record], action, actor=actor, reason=reason)
    return record


def append_all(
    session: Session, records: Sequence[Record], action: str, *, actor: str = SERVICE, reason: str = ""
) -> None:
    """Add several records of one table, each with its audit event. Their ids rise in the order given."""
    if not records:
        return
    rows = [_row_of(record) for record in records]
    ids = session.connection().execute(_insert_statement(type(records[0])), rows).scalars().all()
    with batched_events(session):
        for record, row, record_id in zip(records, rows, ids, strict=True):
            record.id = record_id
            event = {
                "at": record.recorded_at,
                "actor": actor,
                "action": action,
                "reason": reason,
                "record_table": record.__tablename__,
                "record_id": record_id,
                "record_digest": digest({**row, "id": record_id}),
            }
            session.info["events"].append(event)


@contextmanager
def batched_events(session: Session) -> Iterator[None]:
    """Collect the events of all records appended inside the block, and write them in one statement at its end.

    No query sees the events before that.
    """
    if "events" in session.info:
        yield
        return
    session.info["events"] = []
    try:
        yield
    finally:
        events = session.info.pop("events")
    if events:
        _extend_chain(session, events)


def _extend_chain(session: Session, events: list[dict[str, Any]]) -> None:
    """Number and hash the events, and insert them at the end of the chain."""
    position, previous = _chain_end(session)
    for event in events:
        position += 1
        event["id"] = position
        event["hash"] = event_hash(previous, event)
        previous = event["hash"]
    session.connection().execute(_ADD_EVENTS, events)
    session.info["chain"] = position, previous


def _chain_end(session: Session) -> tuple[int, str]:
    """Return the id and the hash of the last event. The database is asked only once in a transaction."""
    remembered: tuple[int, str] | None = session.info.get("chain")
    if remembered:
        return remembered
    last = session.connection().execute(_LAST_EVENT).first()
    return (last.id, last.hash) if last else (0, INITIAL_HASH)


def _row_of(record: Record) -> dict[str, Any]:
    """Return the column values to insert for a record, and set its time if it has none."""
    record.recorded_at = record.recorded_at or now()
    row = {}
    for name, is_float in _columns_of(type(record)):
        value = getattr(record, name)
        # The digest must cover the value as the database returns it: 1.0 for 1, and 0.0 for -0.0.
        row[name] = float(value) + 0.0 if is_float and value is not None else value
    return row


@cache
def _columns_of(model: type[Record]) -> list[tuple[str, bool]]:
    """Return the name of each column except the id, and whether it holds a float."""
    return [(column.name, isinstance(column.type, Float)) for column in model.__table__.columns if column.name != "id"]


@cache
def _insert_statement(model: type[Record]) -> Executable:
    table = model.metadata.tables[model.__tablename__]
    return insert(table).returning(table.c.id, sort_by_parameter_order=True)


def record_occurrence(
    session: Session, topic: str, details: Mapping[str, Any], *, actor: str = SERVICE, reason: str = ""
) -> Occurrence:
    """Record something that has no table of its own as an `Occurrence`. The topic becomes the event's action."""
    return append(session, Occurrence(topic=topic, details=json.dumps(details)), topic, actor=actor, reason=reason)
