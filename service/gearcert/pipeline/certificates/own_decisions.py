"""Finds the conforming gears that a person must release one by one, whatever their terms are."""

from datetime import datetime
from typing import NamedTuple

from sqlalchemy import or_, select
from sqlalchemy.orm import Session

from gearcert.domain.gear_id import GearId
from gearcert.domain.release import Released
from gearcert.pipeline.certificates.terms import Terms
from gearcert.pipeline.gate.decision import Decision
from gearcert.store import codec
from gearcert.store.models import Inspection, Release, SetAside, Withdrawal


def reason_for_own_decision(session: Session, decision: Decision, terms: Terms) -> str | None:
    """Return why the gear is released neither automatically nor together with others, if that is so."""
    for question in decision.questions:
        if question.is_answered_by_release:
            return f"A person must decide. {question.facts}"
    gear = decision.inspection.gear_id
    for name in (gear, *decision.history.lookalikes):
        last = _last_release(session, name)
        if (
            last
            and last.withdrawal
            and last.withdrawal.by_person
            and (name == gear or not _last_release(session, gear))
        ):
            whose = "Its release" if name == gear else f"The release of {name}, which may be the same gear,"
            return f"{whose} was withdrawn: {last.withdrawal.reason}. Only a person can release it again."

    last = _last_release(session, gear)
    if last and codec.load(Released, last.release.released).type_3_1 and not terms.type_3_1:
        return "It was last released for an EN 10204 3.1 certificate, and its terms no longer ask for one."
    if _was_amended_since(session, decision, last.release.recorded_at if last else None):
        return "A person amended a file of this gear, so a person must release it."
    return None


class _LastRelease(NamedTuple):
    release: Release
    withdrawal: Withdrawal | None


def _last_release(session: Session, gear: GearId) -> _LastRelease | None:
    query = select(Release, Withdrawal).join(Inspection, Inspection.id == Release.inspection_id)
    query = query.outerjoin(Withdrawal, Withdrawal.release_id == Release.id).where(Inspection.is_of(gear))
    releases = (_LastRelease(*row) for row in session.execute(query))
    return max(releases, key=lambda each: each.release.id, default=None)


def _was_amended_since(session: Session, decision: Decision, since: datetime | None) -> bool:
    """Return whether a file was taken from the gear, or given to it, by an amendment after that time."""
    taken = SetAside.measurement_id.in_([each.id for each in decision.history.set_aside])
    given = SetAside.successor_id.in_([each.id for each in decision.history.used_measurements])
    times = session.scalars(select(SetAside.recorded_at).where(or_(taken, given), SetAside.successor_id.is_not(None)))
    return any(since is None or amended_at > since for amended_at in times)
