"""The links between held files and the gears that they may concern.

They are worked out once, when a file is held, so a look-up costs the same however many files are held. A link outlasts
its hold while the file, or the rest of it, waits to be read again.
"""

import json
from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import ColumnElement, bindparam, delete, insert, select, update
from sqlalchemy.orm import Session

from gearcert.domain.gear_id import name_key
from gearcert.readers.named_gears import NamedGears
from gearcert.store import gear_names, job_queue, lots, release_queue
from gearcert.store.models import Arrival, HeldGear, Hold, SourceFile

UNLINKED = ""
"""This serial key marks a hold from before the links existed, whose file has not been searched for its gears yet."""

OF_ANOTHER_GEAR = "of another gear"
"""This stands for the kinds of trace of a file that may be of another gear or gearing, so that no test replaces it."""
_OF_LOT = "lot:"
"""A serial key with this prefix links a file to a whole lot, of which it may be a sample."""
_MAX_RECHECKED = 10_000
_WITH_KEYS = (
    select(HeldGear, Hold, Arrival, SourceFile)
    .join(Hold, Hold.id == HeldGear.hold_id)
    .join(Arrival, Arrival.id == Hold.arrival_id)
    .outerjoin(SourceFile, SourceFile.id == Arrival.source_id)
    .where(HeldGear.serial_key.in_(bindparam("keys", expanding=True)))
)
_AWAITING = select(HeldGear.hold_id).where(HeldGear.awaited_arrival_id == bindparam("arrival_id")).limit(1)


class Link(NamedTuple):
    gear: HeldGear
    hold: Hold
    arrival: Arrival
    source: SourceFile | None


def keys_of(named: NamedGears) -> set[tuple[str, str]]:
    """Return the part key and the serial key of each named gear. The part key is empty if the part is unknown."""
    return {(name_key(part or ""), name_key(serial)) for part, serial in named.gears if serial}


def link(session: Session, hold_id: int, named: NamedGears, awaited_arrival_id: int | None = None) -> None:
    """Link a hold to the gears that its file names."""
    keys = keys_of(named) | {(name_key(part or ""), _OF_LOT + name_key(lot)) for part, lot in named.lots}
    common = {
        "hold_id": hold_id,
        "measured_at": named.measured_at,
        "kinds": json.dumps(sorted(named.kinds)) if named.kinds else None,
        "awaited_arrival_id": awaited_arrival_id,
    }
    rows = [{"serial_key": serial_key, "part_key": part_key, **common} for part_key, serial_key in keys]
    if rows:
        session.connection().execute(insert(HeldGear), rows)
        _recheck(session, {serial_key for _, serial_key in keys_of(named)})


def replace_mark(session: Session, hold_id: int, named: NamedGears) -> None:
    """Link a hold that is marked as `UNLINKED`, unless its mark has gone meanwhile."""
    mark = delete(HeldGear).where(HeldGear.hold_id == hold_id, HeldGear.serial_key == UNLINKED)
    for awaited_arrival_id in session.connection().scalars(mark.returning(HeldGear.awaited_arrival_id)).all():
        link(session, hold_id, named, awaited_arrival_id)


def with_serial_keys(session: Session, serial_keys: Collection[str]) -> list[Link]:
    """Return the links to these serial keys, from the oldest hold."""
    links = (Link(*row) for row in session.execute(_WITH_KEYS, {"keys": list(serial_keys)}))
    return sorted(links, key=lambda each: each.hold.id)


def of_lot(session: Session, lot: lots.LotId) -> list[Link]:
    """Return the links of the held files that may hold a sample of this lot."""
    links = with_serial_keys(session, [_OF_LOT + name_key(lot.lot)])
    return [each for each in links if each.gear.part_key in ("", name_key(lot.part))]


def serial_keys_of(session: Session, hold_id: int) -> list[str]:
    return list(session.scalars(select(HeldGear.serial_key).where(HeldGear.hold_id == hold_id)))


def end_links(session: Session, hold_id: int, awaited_arrival_id: int | None = None) -> None:
    """End a closed hold's links, at once or when the awaited arrival has been read."""
    if awaited_arrival_id and job_queue.find_job(session, job_queue.Step.READ, awaited_arrival_id):
        awaiting = update(HeldGear).where(HeldGear.hold_id == hold_id).values(awaited_arrival_id=awaited_arrival_id)
        session.connection().execute(awaiting)
    else:
        _unlink(session, HeldGear.hold_id == hold_id)


def end_links_awaiting(session: Session, arrival_id: int) -> None:
    """End the links that waited for this arrival to be read."""
    if session.connection().scalar(_AWAITING, {"arrival_id": arrival_id}):
        _unlink(session, HeldGear.awaited_arrival_id == arrival_id)


def pass_links_on(session: Session, arrival_id: int, last_excerpt_id: int) -> None:
    """Let the links that waited for a file of many gears wait for the last of its excerpts."""
    awaiting = update(HeldGear).where(HeldGear.awaited_arrival_id == arrival_id)
    session.connection().execute(awaiting.values(awaited_arrival_id=last_excerpt_id))


def _unlink(session: Session, condition: ColumnElement[bool]) -> None:
    removed = session.connection().scalars(delete(HeldGear).where(condition).returning(HeldGear.serial_key))
    serial_keys = set(removed)
    _recheck(session, serial_keys)
    lots.queue_rechecks(session, (key.removeprefix(_OF_LOT) for key in serial_keys if key.startswith(_OF_LOT)))
    if UNLINKED in serial_keys:  # Nobody knows which gears it stopped.
        for inspection in release_queue.next_page(session, 0, _MAX_RECHECKED):
            job_queue.add(session, job_queue.Step.RECHECK, inspection.id)


def _recheck(session: Session, serial_keys: Collection[str]) -> None:
    gear_names.queue_rechecks(session, gear_names.with_serial_keys(session, serial_keys))
