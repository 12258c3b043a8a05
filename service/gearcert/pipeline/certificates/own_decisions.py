"""Finds the conforming gears that a person must release one by one, whatever their terms are."""

from datetime import datetime

from sqlalchemy import or_, select
from sqlalchemy.orm import Session

from gearcert.common.text import quoted
from gearcert.domain.header import Header
from gearcert.domain.release import Released
from gearcert.pipeline.certificates.terms import Terms
from gearcert.pipeline.gate.stops import Decision
from gearcert.store import codec, history
from gearcert.store.corrections import corrections_of
from gearcert.store.models import SetAside, Withdrawal
from gearcert.store.recalls import last_release, standing_recall


def reason_for_own_decision(session: Session, decision: Decision, terms: Terms) -> str | None:
    """Return why the gear is released neither automatically nor together with others, if that is so."""
    for question in decision.questions:
        if question.is_answered_by_release:
            return f"A person must decide. {question.facts}"
    gear = decision.inspection.gear_id
    if recall := standing_recall(session, gear):
        what = "Its release" if isinstance(recall, Withdrawal) else "It"
        return f"{what} was withdrawn: {recall.reason}. Only a person can release it again."

    last = last_release(session, gear)
    released_at = last.release.recorded_at if last else None
    if reason := _reason_from_lookalikes(session, decision, released_at):
        return reason
    if last and codec.load(Released, last.release.released).type_3_1 and not terms.type_3_1:
        return "It was last released for an EN 10204 3.1 certificate, and its terms no longer ask for one."
    if _was_amended_since(session, decision, released_at):
        return "A person amended a file of this gear, so a person must release it."
    return None


def _reason_from_lookalikes(session: Session, decision: Decision, released_at: datetime | None) -> str | None:
    """Return a reason if a person withdrew or corrected a gear that may be this one under another spelling."""
    header = codec.load(Header, decision.inspection.header)
    for name, measurements in decision.history.lookalikes.items():
        recall = standing_recall(session, name)
        if recall and (released_at is None or recall.recorded_at > released_at):
            return f"{name}, which may be the same gear, was withdrawn: {recall.reason}. Only a person can release it."
        if measurements and released_at is None:
            newest_first = sorted(measurements, key=history.chronological_key, reverse=True)
            for field, value in corrections_of(session, newest_first).items():
                if field in ("customer", "order", "lot") and value != getattr(header, field):
                    return f"The {field} of {name}, which may be the same gear, was corrected to {quoted(value)}."
    return None


def _was_amended_since(session: Session, decision: Decision, since: datetime | None) -> bool:
    """Return whether a file was taken from the gear, or given to it, by an amendment after that time."""
    taken = SetAside.measurement_id.in_([each.id for each in decision.history.set_aside])
    given = SetAside.successor_id.in_([each.id for each in decision.history.used_measurements])
    times = session.scalars(select(SetAside.recorded_at).where(or_(taken, given), SetAside.successor_id.is_not(None)))
    return any(since is None or amended_at > since for amended_at in times)
