"""The one way to add a record: together with its event in the hash chain."""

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
"""The actor of all that nobody asked for by hand."""
FIRST_LINK = "0" * 64

R = TypeVar("R", bound=Record)

_LAST_EVENT = select(Event.id, Event.hash).order_by(Event.id.desc()).limit(1)
_ADD_EVENTS = insert(Event)


def current_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown user"


def _encode_for_digest(value: object) -> str:
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="microseconds")
    if isinstance(value, bytes):
        return hashlib.sha256(value).hexdigest()
    raise TypeError(type(value))


def digest(columns: Mapping[str, Any]) -> str:
    """Of a row's content. Empty columns are left out, so that a migration can add one and change no digest."""
    content = {name: value for name, value in columns.items() if value is not None}
    return hashlib.sha256(
        json.dumps(content, sort_keys=True, separators=(",", ":"), default=_encode_for_digest).encode()
    ).hexdigest()


def event_hash(previous: str, event: Mapping[str, Any]) -> str:
    return digest({**event, "hash": None, "previous": previous})


def append(session: Session, record: R, action: str, *, actor: str = SERVICE, reason: str = "") -> R:
    """Add the record and its event. `session` must be a writing one, whose lock keeps the chain single."""
    append_all(session, [record], action, actor=actor, reason=reason)
    return record


def append_all(
    session: Session, records: Sequence[Record], action: str, *, actor: str = SERVICE, reason: str = ""
) -> None:
    """Records of one table, each with its event. Their ids rise in the order given."""
    if not records:
        return
    rows = [_row_of(record) for record in records]
    ids = session.connection().execute(_insert_statement(type(records[0])), rows).scalars().all()
    with events_together(session):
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
def events_together(session: Session) -> Iterator[None]:
    """The events of all that is appended inside are written at its end, in one statement. No query sees them sooner."""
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
    return (last.id, last.hash) if last else (0, FIRST_LINK)


def _row_of(record: Record) -> dict[str, Any]:
    record.recorded_at = record.recorded_at or now()
    row = {}
    for name, is_float in _columns_of(type(record)):
        value = getattr(record, name)
        # The digest must cover the value as the database returns it: 1.0 for 1, and 0.0 for -0.0.
        row[name] = float(value) + 0.0 if is_float and value is not None else value
    return row


@cache
def _columns_of(model: type[Record]) -> list[tuple[str, bool]]:
    return [(column.name, isinstance(column.type, Float)) for column in model.__table__.columns if column.name != "id"]


@cache
def _insert_statement(model: type[Record]) -> Executable:
    table = model.metadata.tables[model.__tablename__]
    return insert(table).returning(table.c.id, sort_by_parameter_order=True)


def note(
    session: Session, topic: str, details: Mapping[str, Any], *, actor: str = SERVICE, reason: str = ""
) -> Occurrence:
    """Put on record what has no table of its own. The topic is the event's action."""
    return append(session, Occurrence(topic=topic, details=json.dumps(details)), topic, actor=actor, reason=reason)
