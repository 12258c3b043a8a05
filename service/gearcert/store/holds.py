"""Held files, which are files that need a person: queries, and opening and closing their holds."""

import json
from dataclasses import dataclass, replace
from enum import StrEnum

from sqlalchemy import ColumnElement, bindparam, delete, func, insert, select
from sqlalchemy.orm import Session

from gearcert.common.errors import GearcertError, MissingFieldError, OtherGearError
from gearcert.domain.gear_id import GearId
from gearcert.domain.serials import OTHER_GEAR
from gearcert.grading.summary import Json, instant
from gearcert.readers.named_gears import NamedGears
from gearcert.store import held_gears, job_queue
from gearcert.store.audit import SERVICE, append
from gearcert.store.models import Arrival, Hold, HoldClosure, OpenHold, SourceFile

MAX_SAME_NAME_FILES = 20
"""At most this many files of one name are compared to match a cut-off file with its complete version.

The limit is needed because a tester may use one name for all its files.
"""


class ClosureKind(StrEnum):
    """The way in which a hold was closed."""

    RETRIED = "retried"
    DISMISSED = "dismissed"
    COMPLETED = "completed"
    """The complete version of a cut-off file arrived."""
    MEASURED = "measured"
    """The same bytes were read under another name."""
    ATTACHED = "attached"
    """The file is no measurement, and now travels with a lot."""


@dataclass(frozen=True)
class HeldFile:
    """An open hold with the file that it is about. A file over the size limit has no source."""

    hold: Hold
    arrival: Arrival
    source: SourceFile | None

    @property
    def name(self) -> str:
        """Return the file's name without its folders."""
        return self.arrival.path.rpartition("/")[2]

    def summary(self) -> Json:
        """Return the held file as the JSON that the command line and the API give."""
        return {
            "id": self.hold.id,
            "name": self.name,
            "reason": self.hold.reason,
            "remedy": self.hold.remedy,
            "tester": self.arrival.tester,
            "path": self.arrival.path,
            "sha256": self.source.sha256 if self.source else None,
            "held_at": instant(self.hold.recorded_at),
            "place": self.arrival.excerpt_place,
            "known_serial": self.hold.known_serial,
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
    .limit(MAX_SAME_NAME_FILES)
)
_AT_PATH = _OPEN.where(Hold.id.in_(_LAST_AT_PATH.correlate(None)))
_SUPPLIED = (
    select(HoldClosure.supplied).join(Hold).where(Hold.arrival_id == bindparam("arrival_id")).order_by(HoldClosure.id)
)


def held_files(session: Session, *conditions: ColumnElement[bool]) -> list[HeldFile]:
    """Return the held files that meet these conditions, oldest first."""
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
    """Return the held files that have the bytes of this source file."""
    return [HeldFile(*row) for row in session.execute(_OF_SOURCE, {"source_id": source_id})]


def of_gear(session: Session, gear: GearId) -> list[HeldFile]:
    """Return the held files that are known to be about this gear."""
    return [HeldFile(*row) for row in session.execute(_OF_GEAR, gear._asdict())]


def at_path(session: Session, tester: str, path: str) -> list[HeldFile]:
    """Return the last few held files that came from this tester under this path."""
    return [HeldFile(*row) for row in session.execute(_AT_PATH, {"tester": tester, "path": path})]


def open_hold(
    session: Session, arrival_id: int, error: GearcertError, named: NamedGears, gear: GearId | None = None
) -> Hold:
    """Open a hold on an arrival, with the error's reason and remedy, and return it.

    `named` holds the gears that the file may concern. `gear` is known if the file was read and could not be graded.
    """
    record = Hold(
        arrival_id=arrival_id,
        reason=error.reason,
        remedy=error.remedy,
        part=gear.part if gear else None,
        serial=gear.serial if gear else None,
        lacks_field=isinstance(error, MissingFieldError),
        known_serial=error.known_serial if isinstance(error, OtherGearError) else None,
        other_serial=error.other_serial if isinstance(error, OtherGearError) else None,
    )
    append(session, record, "file held", reason=error.reason)
    place = select(Hold.id, Arrival.tester, Arrival.path).join(Arrival).where(Hold.id == record.id)
    session.connection().execute(insert(OpenHold).from_select(["hold_id", "tester", "path"], place))
    if isinstance(error, OtherGearError):
        serials = (error.known_serial, error.other_serial, *error.further_serials)
        known = [GearId(gear.part, serial) for serial in serials if gear and serial]
        named = replace(named, gears=named.gears.union(known), kinds=frozenset([held_gears.OF_ANOTHER_GEAR]))
    held_gears.link(session, record.id, named)
    return record


def close_hold(
    session: Session,
    held: Hold,
    how: ClosureKind,
    *,
    reason: str,
    actor: str = SERVICE,
    supplied: dict[str, str] | None = None,
    completed_by: Arrival | None = None,
) -> None:
    """Close a hold. A retried file is queued to be read again, with all the fields that were ever supplied for it.

    The file's gears stay in doubt until it has been read again, or until the arrival that completes it has been read.
    """
    closure = HoldClosure(hold_id=held.id, how=how.value, supplied=json.dumps(supplied) if supplied else None)
    append(session, closure, f"held file {how}", actor=actor, reason=reason)
    session.connection().execute(delete(OpenHold).where(OpenHold.hold_id == held.id))
    if how is ClosureKind.RETRIED:
        job_queue.add(session, job_queue.Step.READ, held.arrival_id)
        held_gears.end_links(session, held.id, held.arrival_id)
    else:
        held_gears.end_links(session, held.id, completed_by.id if completed_by else None)


def supplied_fields(session: Session, arrival_id: int) -> dict[str, str]:
    """Return the header fields that people supplied for an arrival, each with its last value."""
    texts = session.connection().scalars(_SUPPLIED, {"arrival_id": arrival_id})
    return {key: value for text in texts if text for key, value in json.loads(text).items()}


def serials_split_from(session: Session, gear: GearId) -> list[str]:
    """Return the serials that people gave to other gears whose files state this gear's serial."""
    serials = [gear.serial]
    for serial in serials:  # One of those may have been split in turn.
        of_gear = select(HoldClosure.supplied).join(Hold).where(Hold.serial == serial, Hold.part == gear.part)
        named = [json.loads(text).get(OTHER_GEAR) for text in session.scalars(of_gear.order_by(Hold.id)) if text]
        serials += [name for name in dict.fromkeys(named) if name and name not in serials]
    return serials[1:]


def is_completed_by(held: HeldFile, content: bytes) -> bool:
    """Return whether the held file is a cut-off start of this content.

    Trailing zeros are ignored, because a program that copies a file may first fill its whole length with them.
    """
    if held.source is None or held.source.size > len(content):
        return False
    start = held.source.content
    return start != content and content.startswith(start.rstrip(b"\0"))
