"""Files that need a person."""

import json
from dataclasses import dataclass
from enum import StrEnum

from sqlalchemy import ColumnElement, Select, exists, select
from sqlalchemy.orm import Session

from gearcert.errors import GearcertError, MissingFieldError
from gearcert.store import todo
from gearcert.store.audit import SERVICE, append
from gearcert.store.models import Arrival, Hold, HoldClosure, SourceFile
from gearcert.summary import Json, instant


class Closing(StrEnum):
    RETRIED = "retried"
    DISMISSED = "dismissed"
    COMPLETED = "completed"
    """The rest of a cut-off file came."""
    MEASURED = "measured"
    """The same bytes were read under another name."""


@dataclass(frozen=True)
class HeldFile:
    hold: Hold
    arrival: Arrival
    source: SourceFile | None

    def summary(self) -> Json:
        return {
            "id": self.hold.id,
            "name": self.arrival.path.rpartition("/")[2],
            "reason": self.hold.reason,
            "remedy": self.hold.remedy,
            "tester": self.arrival.tester,
            "path": self.arrival.path,
            "sha256": self.source and self.source.sha256,
            "held_at": instant(self.hold.recorded_at),
        }


def _open() -> Select[Hold, Arrival, SourceFile]:
    return (
        select(Hold, Arrival, SourceFile)
        .join(Arrival, Hold.arrival_id == Arrival.id)
        .outerjoin(SourceFile, Arrival.source_id == SourceFile.id)
        .where(~exists().where(HoldClosure.hold_id == Hold.id))
        .order_by(Hold.id)
    )


def held_files(session: Session, *conditions: ColumnElement[bool]) -> list[HeldFile]:
    return [HeldFile(*row) for row in session.execute(_open().where(*conditions))]


def hold(
    session: Session, arrival_id: int, error: GearcertError, part: str | None = None, serial: str | None = None
) -> Hold:
    record = Hold(
        arrival_id=arrival_id,
        reason=error.reason,
        remedy=error.remedy,
        part=part,
        serial=serial,
        lacks_field=isinstance(error, MissingFieldError),
    )
    return append(session, record, "file held", reason=error.reason)


def close(
    session: Session,
    held: Hold,
    how: Closing,
    *,
    reason: str,
    actor: str = SERVICE,
    supplied: dict[str, str] | None = None,
) -> None:
    """A retried file is read again, with all the fields that were ever supplied for it."""
    closure = HoldClosure(hold_id=held.id, how=how.value, supplied=json.dumps(supplied) if supplied else None)
    append(session, closure, f"held file {how}", actor=actor, reason=reason)
    if how is Closing.RETRIED:
        todo.add(session, todo.Step.READ, held.arrival_id)


def supplied_for(session: Session, arrival_id: int) -> dict[str, str]:
    query = select(HoldClosure.supplied).join(Hold).where(Hold.arrival_id == arrival_id).order_by(HoldClosure.id)
    return {key: value for text in session.scalars(query) if text for key, value in json.loads(text).items()}
