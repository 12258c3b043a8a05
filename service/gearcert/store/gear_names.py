"""Finds gears by the keys of their names, which ignore letter case, punctuation and leading zeros."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from sqlalchemy import bindparam, insert, select
from sqlalchemy.orm import Session

from gearcert.domain.gear_id import GearId, name_key
from gearcert.grading.characteristics import Verdict
from gearcert.store import job_queue
from gearcert.store.models import GearName, Inspection
from gearcert.store.search import IS_CURRENT

_KEYS_PER_QUERY = 500
_WITH_KEYS = select(GearName.part, GearName.serial).where(GearName.serial_key.in_(bindparam("keys", expanding=True)))
_ADD = insert(GearName)


def add(session: Session, gear: GearId) -> None:
    """List a gear that has just been measured for the first time."""
    session.connection().execute(_ADD, {"serial_key": name_key(gear.serial), **gear._asdict()})


def with_serial_keys(session: Session, serial_keys: Collection[str]) -> list[GearId]:
    """Return the measured gears, of any part, whose serials have one of these keys."""
    keys = list(serial_keys)
    return [
        GearId(*row)
        for start in range(0, len(keys), _KEYS_PER_QUERY)
        for row in session.connection().execute(_WITH_KEYS, {"keys": keys[start : start + _KEYS_PER_QUERY]})
    ]


def lookalikes_of(session: Session, gears: Collection[GearId]) -> dict[GearId, list[GearId]]:
    """Return, for each gear, the other measured gears whose names may be another spelling of its own."""
    by_key = defaultdict(list)
    for known in with_serial_keys(session, {name_key(gear.serial) for gear in gears}):
        by_key[known.key].append(known)
    return {gear: [other for other in by_key[gear.key] if other != gear] for gear in gears}


def queue_rechecks(session: Session, gears: Iterable[GearId]) -> None:
    """Have the gate asked again about each of these gears that conforms."""
    for gear in gears:
        query = select(Inspection.id, Inspection.verdict).where(Inspection.is_of(gear), IS_CURRENT)
        for inspection_id, verdict in session.execute(query).all():
            if verdict == Verdict.CONFORMING:
                job_queue.add(session, job_queue.Step.RECHECK, inspection_id)
