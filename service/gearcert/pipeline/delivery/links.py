"""Makes, looks up and revokes download links."""

import secrets
from datetime import datetime, timedelta
from typing import NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.access.credentials import hash_of
from gearcert.common.errors import InputError
from gearcert.common.text import optional_reason
from gearcert.store.audit import append
from gearcert.store.models import Delivery, DownloadLink, LinkRevocation, now


class NewLink(NamedTuple):
    """A link that has just been made. Its path holds the secret, of which only a hash is stored."""

    path: str
    expires_at: datetime


def make_link(session: Session, delivery: Delivery, days: float) -> NewLink:
    """Make a link to the delivery's certificates that expires after this many days."""
    secret = secrets.token_urlsafe(24)
    link = DownloadLink(delivery_id=delivery.id, secret_hash=hash_of(secret), expires_at=now() + timedelta(days=days))
    append(session, link, "download link made")
    return NewLink(f"/download/{secret}", link.expires_at)


def is_revoked(session: Session, delivery_id: int) -> bool:
    return session.scalar(select(LinkRevocation.id).where(LinkRevocation.delivery_id == delivery_id)) is not None


def find_valid_link(session: Session, secret: str) -> DownloadLink | None:
    """Return the link with this secret, or None alike for an unknown, an expired and a revoked one."""
    link = session.scalar(select(DownloadLink).where(DownloadLink.secret_hash == hash_of(secret)))
    if link is None or link.expires_at <= now() or is_revoked(session, link.delivery_id):
        return None
    return link


def revoke_links(session: Session, delivery_id: int, *, actor: str, reason: str = "") -> None:
    """Revoke every link of a delivery, or raise `InputError` if it has none to revoke."""
    linked = select(DownloadLink.id).where(DownloadLink.delivery_id == delivery_id)
    if not 0 < delivery_id < 2**63 or session.scalar(linked) is None or is_revoked(session, delivery_id):
        raise InputError(
            f"delivery {delivery_id} has no link to revoke", "`gearcert deliveries --all` lists the deliveries."
        )
    revocation = LinkRevocation(delivery_id=delivery_id)
    append(session, revocation, "download link revoked", actor=actor, reason=optional_reason(reason))
