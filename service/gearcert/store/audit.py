"""The one way to add a record: together with its event in the hash chain."""

import getpass
import hashlib
import json
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any, TypeVar

from sqlalchemy import Float, insert, select
from sqlalchemy.orm import Session

from gearcert.store.models import Event, Occurrence, Record, now

SERVICE = "gearcert"
"""The actor of all that nobody asked for by hand."""
FIRST_LINK = "0" * 64

R = TypeVar("R", bound=Record)


def current_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown user"


def _plain(value: object) -> str:
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="microseconds")
    if isinstance(value, bytes):
        return hashlib.sha256(value).hexdigest()
    raise TypeError(type(value))


def digest(columns: Mapping[str, Any]) -> str:
    """Of a row's content. Empty columns are left out, so that a migration can add one and change no digest."""
    content = {name: value for name, value in columns.items() if value is not None}
    return hashlib.sha256(
        json.dumps(content, sort_keys=True, separators=(",", ":"), default=_plain).encode()
    ).hexdigest()


def event_hash(previous: str, event: Mapping[str, Any]) -> str:
    return digest({**event, "hash": None, "previous": previous})


def append(session: Session, record: R, action: str, *, actor: str = SERVICE, reason: str = "") -> R:
    """Add the record and its event. `session` must be a writing one, whose lock keeps the chain single."""
    table = record.__table__
    record.recorded_at = record.recorded_at or now()
    columns = {column.name: getattr(record, column.name) for column in table.columns if column.name != "id"}
    for column in table.columns:  # the digest must be of what is read back: 1.0 for 1, and 0.0 for -0.0
        if isinstance(column.type, Float) and columns[column.name] is not None:
            columns[column.name] = float(columns[column.name]) + 0.0
    connection = session.connection()
    record.id = connection.execute(insert(type(record)), columns).inserted_primary_key[0]  # type: ignore[index]

    if "chain" not in session.info:
        last = connection.execute(select(Event.id, Event.hash).order_by(Event.id.desc()).limit(1)).first()
        session.info["chain"] = tuple(last) if last else (0, FIRST_LINK)
    position, previous = session.info["chain"]
    event = {
        "id": position + 1,
        "at": record.recorded_at,
        "actor": actor,
        "action": action,
        "reason": reason,
        "record_table": record.__tablename__,
        "record_id": record.id,
        "record_digest": digest({**columns, "id": record.id}),
    }
    event["hash"] = event_hash(previous, event)
    connection.execute(insert(Event), event)
    session.info["chain"] = event["id"], event["hash"]
    return record


def note(
    session: Session, topic: str, details: Mapping[str, Any], *, actor: str = SERVICE, reason: str = ""
) -> Occurrence:
    """Put on record what has no table of its own. The topic is the event's action."""
    return append(session, Occurrence(topic=topic, details=json.dumps(details)), topic, actor=actor, reason=reason)
