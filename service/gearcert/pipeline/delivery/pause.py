"""Pauses deliveries after a restore until a person resumes them, since a backup cannot know what was sent later."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.store.audit import record_occurrence
from gearcert.store.models import Occurrence

PAUSED = "The site was restored. Cancel what customers already have, then run `gearcert deliveries resume`."
_RESTORED = "site restored"
_RESUMED = "deliveries resumed"


def is_paused(session: Session) -> bool:
    """Return whether the site was restored and deliveries have not been resumed since."""
    topics = select(Occurrence.topic).where(Occurrence.topic.in_([_RESTORED, _RESUMED]))
    return session.scalar(topics.order_by(Occurrence.id.desc()).limit(1)) == _RESTORED


def resume(session: Session, *, actor: str) -> None:
    """Let deliveries go out again, or raise `InputError` if they are not paused."""
    if not is_paused(session):
        raise InputError("deliveries are not paused", "`gearcert deliveries` says why one waits.")
    record_occurrence(session, _RESUMED, {}, actor=actor)
