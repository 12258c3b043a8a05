"""After a restore nothing goes out until a person says so: the backup does not know what was sent after it."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.store.audit import note
from gearcert.store.models import Occurrence

PAUSED = "The site was restored. Cancel what customers already have, then run `gearcert deliveries resume`."
_RESTORED, _RESUMED = "site restored", "deliveries resumed"


def is_paused(session: Session) -> bool:
    topics = select(Occurrence.topic).where(Occurrence.topic.in_([_RESTORED, _RESUMED]))
    return session.scalar(topics.order_by(Occurrence.id.desc()).limit(1)) == _RESTORED


def resume(session: Session, *, actor: str) -> None:
    if not is_paused(session):
        raise InputError("deliveries are not paused", "`gearcert deliveries` says why one waits.")
    note(session, _RESUMED, {}, actor=actor)
