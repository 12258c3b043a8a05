"""Deliveries and their attempts. Every change of state is a record."""

import json
import uuid
from collections.abc import Iterable, Mapping
from datetime import timedelta
from enum import StrEnum

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import printable
from gearcert.store.audit import SERVICE, append
from gearcert.store.models import Certificate, Delivery, DeliveryAttempt, DeliveryItem, Outbox, now

FIRST_WAIT, LONGEST_WAIT = timedelta(seconds=5), timedelta(hours=1)


class DeliveryKind(StrEnum):
    CERTIFICATES = "certificates"
    NOTICE = "notice"
    """That a certificate was replaced, withdrawn or flagged."""
    ALERT = "alert"
    """To the staff."""


class Channel(StrEnum):
    EMAIL = "email"
    LINK = "link"
    FOLDER = "folder"
    PORTAL = "portal"
    """The customer fetched it."""


class AttemptOutcome(StrEnum):
    SENT = "sent"
    DEFERRED = "deferred"
    REFUSED = "refused"
    CANCELLED = "cancelled"
    INTERRUPTED = "interrupted"
    """The service or the connection ended while sending, so the message may have arrived."""
    RESUMED = "resumed"


def add_delivery(
    session: Session,
    kind: DeliveryKind,
    channel: Channel,
    recipient: str,
    *,
    customer: str | None = None,
    certificate_ids: Iterable[int] = (),
    text: Mapping[str, object] | None = None,
    token: str | None = None,
    actor: str = SERVICE,
) -> Delivery:
    delivery = Delivery(
        kind=kind.value,
        channel=channel.value,
        customer=customer,
        recipient=recipient,
        token=token or uuid.uuid4().hex,
        text=json.dumps(text) if text else None,
    )
    append(session, delivery, "delivery planned", actor=actor, reason=f"{kind} by {channel} to {recipient}")
    for certificate_id in certificate_ids:
        append(
            session,
            DeliveryItem(delivery_id=delivery.id, certificate_id=certificate_id),
            "put on a delivery",
            actor=actor,
        )
    session.add(Outbox(delivery_id=delivery.id, due_at=now()))
    session.flush()
    return delivery


def message_id(delivery: Delivery) -> str:
    return f"<{delivery.token}@gearcert>"


def certificates_of(session: Session, delivery: Delivery) -> list[Certificate]:
    """Lot certificates first."""
    query = (
        select(Certificate).join(DeliveryItem).where(DeliveryItem.delivery_id == delivery.id).order_by(Certificate.id)
    )
    return sorted(session.scalars(query), key=lambda certificate: certificate.lot is None)


def conclude(session: Session, delivery_id: int, outcome: AttemptOutcome, detail: str, actor: str = SERVICE) -> None:
    """Record an attempt, and what follows from it. A temporary refusal is tried again for as long as it takes."""
    detail = printable(" ".join(detail.split()), "")[:500]
    attempt = DeliveryAttempt(delivery_id=delivery_id, outcome=outcome.value, detail=detail)
    append(session, attempt, f"delivery {outcome}", actor=actor, reason=detail)
    entry = session.get(Outbox, delivery_id)
    if entry is None:
        return
    entry.under_way = False
    if outcome in (AttemptOutcome.SENT, AttemptOutcome.CANCELLED):
        session.delete(entry)
    elif outcome is AttemptOutcome.REFUSED:
        entry.due_at, entry.problem = None, detail
    elif outcome is AttemptOutcome.DEFERRED:
        entry.due_at, entry.problem = now() + min(LONGEST_WAIT, FIRST_WAIT * 2 ** min(entry.failures, 12)), detail
        entry.failures += 1
    else:
        entry.due_at = now()
    session.flush()


def retry_now(session: Session) -> None:
    """End every back-off, as at a start, which may have brought new settings."""
    session.execute(update(Outbox).where(Outbox.due_at.is_not(None)).values(due_at=now()))


def _idle_entry(session: Session, delivery_id: int) -> Outbox:
    entry = session.get(Outbox, delivery_id) if 0 < delivery_id < 2**63 else None
    if entry is None:
        raise InputError(f"delivery {delivery_id} is not in the outbox", "`gearcert deliveries` lists those that are.")
    if entry.under_way:
        raise InputError(f"delivery {delivery_id} is being sent", "Wait for its outcome, or start the service.")
    return entry


def retry(session: Session, delivery_id: int, *, actor: str) -> None:
    conclude(
        session, _idle_entry(session, delivery_id).delivery_id, AttemptOutcome.RESUMED, "to be tried again now", actor
    )


def cancel(session: Session, delivery_id: int, *, actor: str, reason: str) -> None:
    conclude(
        session, _idle_entry(session, delivery_id).delivery_id, AttemptOutcome.CANCELLED, reason or f"by {actor}", actor
    )
