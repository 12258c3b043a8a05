"""Download links. They expire, and can be revoked."""

import secrets
from datetime import datetime, timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.access.credentials import hash_of
from gearcert.common.errors import InputError
from gearcert.common.text import recorded_reason
from gearcert.store.audit import append
from gearcert.store.models import Delivery, DownloadLink, LinkRevocation, now


def make_link(session: Session, delivery: Delivery, days: float) -> tuple[str, datetime]:
    """Its path, and when it expires."""
    secret = secrets.token_urlsafe(24)
    link = DownloadLink(delivery_id=delivery.id, secret_hash=hash_of(secret), expires_at=now() + timedelta(days=days))
    return f"/download/{secret}", append(session, link, "download link made").expires_at


def is_revoked(session: Session, delivery_id: int) -> bool:
    return session.scalar(select(LinkRevocation.id).where(LinkRevocation.delivery_id == delivery_id)) is not None


def opened_by(session: Session, secret: str) -> DownloadLink | None:
    """An unknown, an expired and a revoked link are alike."""
    link = session.scalar(select(DownloadLink).where(DownloadLink.secret_hash == hash_of(secret)))
    return link if link and link.expires_at > now() and not is_revoked(session, link.delivery_id) else None


def revoke_links(session: Session, delivery_id: int, *, actor: str, reason: str = "") -> None:
    linked = select(DownloadLink.id).where(DownloadLink.delivery_id == delivery_id)
    if not 0 < delivery_id < 2**63 or session.scalar(linked) is None or is_revoked(session, delivery_id):
        raise InputError(
            f"delivery {delivery_id} has no link to revoke", "`gearcert deliveries --all` lists the deliveries."
        )
    append(
        session,
        LinkRevocation(delivery_id=delivery_id),
        "download link revoked",
        actor=actor,
        reason=recorded_reason(reason),
    )
