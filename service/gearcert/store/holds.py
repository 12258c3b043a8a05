"""Files that need a person."""

import json
from dataclasses import dataclass
from enum import StrEnum

from sqlalchemy import ColumnElement, bindparam, delete, func, insert, select
from sqlalchemy.orm import Session

from gearcert.common.errors import GearcertError, MissingFieldError
from gearcert.domain.gear_id import GearId
from gearcert.grading.summary import Json, instant
from gearcert.store import job_queue
from gearcert.store.audit import SERVICE, append
from gearcert.store.models import Arrival, Hold, HoldClosure, OpenHold, SourceFile

NEIGHBOURS = 20
"""How many files of one name are compared, to match a cut-off file and its rest. A tester may use one name for all."""


class ClosureKind(StrEnum):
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

    @property
    def name(self) -> str:
        return self.arrival.path.rpartition("/")[2]

    def summary(self) -> Json:
        return {
            "id": self.hold.id,
            "name": self.name,
            "reason": self.hold.reason,
            "remedy": self.hold.remedy,
            "tester": self.arrival.tester,
            "path": self.arrival.path,
            "sha256": self.source.sha256 if self.source else None,
            "held_at": instant(self.hold.recorded_at),
        }


_OPEN = (
    select(Hold, Arrival, SourceFile)
    .join(OpenHold, OpenHold.hold_id == Hold.id)
    .join(Arrival, Hold.arrival_id == Arrival.id)
    .outerjoin(SourceFile, Arrival.source_id == SourceFile.id)
    .order_by(OpenHold.hold_id)
)
_OF_SOURCE = _OPEN.where(Arrival.source_id == bindparam("source_id"))
_OF_GEAR = _OPEN.where(Hold.part == bindparam("part"), Hold.serial == bindparam("serial"))
_LAST_AT_PATH = (
    select(OpenHold.hold_id)
    .where(OpenHold.tester == bindparam("tester"), OpenHold.path == bindparam("path"))
    .order_by(OpenHold.hold_id.desc())
    .limit(NEIGHBOURS)
)
_AT_PATH = _OPEN.where(Hold.id.in_(_LAST_AT_PATH.correlate(None)))
_SUPPLIED = (
    select(HoldClosure.supplied).join(Hold).where(Hold.arrival_id == bindparam("arrival_id")).order_by(HoldClosure.id)
)


def held_files(session: Session, *conditions: ColumnElement[bool]) -> list[HeldFile]:
    return [HeldFile(*row) for row in session.execute(_OPEN.where(*conditions))]


def find_held_file(session: Session, hold_id: int) -> HeldFile | None:
    """Return the file that is held under this id, or None if no such hold is open."""
    files = held_files(session, Hold.id == hold_id) if 0 < hold_id < 2**63 else []
    return files[0] if files else None


def newest_held_files(session: Session, before_id: int | None, size: int) -> list[HeldFile]:
    """Return one page of held files, from the newest."""
    ids = select(OpenHold.hold_id).order_by(OpenHold.hold_id.desc()).limit(size)
    if before_id:
        ids = ids.where(OpenHold.hold_id < before_id)
    return held_files(session, Hold.id.in_(session.scalars(ids).all()))[::-1]


def count_held(session: Session) -> int:
    return session.scalars(select(func.count(OpenHold.hold_id))).one()


def of_source(session: Session, source_id: int) -> list[HeldFile]:
    return [HeldFile(*row) for row in session.execute(_OF_SOURCE, {"source_id": source_id})]


def of_gear(session: Session, gear: GearId) -> list[HeldFile]:
    return [HeldFile(*row) for row in session.execute(_OF_GEAR, gear._asdict())]


def at_path(session: Session, tester: str, path: str) -> list[HeldFile]:
    """The last few only."""
    return [HeldFile(*row) for row in session.execute(_AT_PATH, {"tester": tester, "path": path})]


def hold(session: Session, arrival_id: int, error: GearcertError, gear: GearId | None = None) -> Hold:
    record = Hold(
        arrival_id=arrival_id,
        reason=error.reason,
        remedy=error.remedy,
        part=gear.part if gear else None,
        serial=gear.serial if gear else None,
        lacks_field=isinstance(error, MissingFieldError),
    )
    append(session, record, "file held", reason=error.reason)
    place = select(Hold.id, Arrival.tester, Arrival.path).join(Arrival).where(Hold.id == record.id)
    session.connection().execute(insert(OpenHold).from_select(["hold_id", "tester", "path"], place))
    return record


def close(
    session: Session,
    held: Hold,
    how: ClosureKind,
    *,
    reason: str,
    actor: str = SERVICE,
    supplied: dict[str, str] | None = None,
) -> None:
    """A retried file is read again, with all the fields that were ever supplied for it."""
    closure = HoldClosure(hold_id=held.id, how=how.value, supplied=json.dumps(supplied) if supplied else None)
    append(session, closure, f"held file {how}", actor=actor, reason=reason)
    session.connection().execute(delete(OpenHold).where(OpenHold.hold_id == held.id))
    if how is ClosureKind.RETRIED:
        job_queue.add(session, job_queue.Step.READ, held.arrival_id)


def supplied_for(session: Session, arrival_id: int) -> dict[str, str]:
    texts = session.connection().scalars(_SUPPLIED, {"arrival_id": arrival_id})
    return {key: value for text in texts if text for key, value in json.loads(text).items()}


def is_completed_by(held: HeldFile, content: bytes) -> bool:
    """Whether the held bytes are the start of these. A copy may reserve the whole length first, with zeros."""
    if held.source is None or held.source.size > len(content):
        return False
    start = held.source.content
    return start != content and content.startswith(start.rstrip(b"\0"))
