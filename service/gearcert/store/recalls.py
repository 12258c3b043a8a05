"""Whether a person has withdrawn a gear, and nobody has released it since."""

from typing import NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.domain.gear_id import GearId
from gearcert.store.models import Inspection, Recall, Release, Withdrawal


class LastRelease(NamedTuple):
    release: Release
    withdrawal: Withdrawal | None


def last_release(session: Session, gear: GearId) -> LastRelease | None:
    query = select(Release, Withdrawal).join(Inspection, Inspection.id == Release.inspection_id)
    query = query.outerjoin(Withdrawal, Withdrawal.release_id == Release.id).where(Inspection.is_of(gear))
    releases = (LastRelease(*row) for row in session.execute(query))
    return max(releases, key=lambda each: each.release.id, default=None)


def standing_recall(session: Session, gear: GearId) -> Recall | Withdrawal | None:
    """Return the record with which a person last withdrew the gear, unless it has been released since."""
    last = last_release(session, gear)
    recall = max(session.scalars(select(Recall).where(Recall.is_of(gear))), key=lambda each: each.id, default=None)
    if recall and (last is None or recall.recorded_at > last.release.recorded_at):
        return recall
    return last.withdrawal if last and last.withdrawal and last.withdrawal.by_person else None
