"""Adds deliveries to the outbox and records their attempts. Every change of state is a record in the history."""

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

FIRST_WAIT = timedelta(seconds=5)
LONGEST_WAIT = timedelta(hours=1)
"""The wait after a temporary failure starts at `FIRST_WAIT`, and doubles each time up to this."""


STOPPED_WAIT = timedelta(minutes=10)
"""A delivery that waits for a gear asks the gate again after this long, unless the end of a doubt wakes it sooner."""
_STOPPED = "It waits until its gears may ship. "


class DeliveryKind(StrEnum):
    """What a delivery carries."""

    CERTIFICATES = "certificates"
    NOTICE = "notice"
    """It says that a certificate was replaced, withdrawn or flagged."""
    ALERT = "alert"
    """It tells the staff what has gone wrong."""


class Channel(StrEnum):
    """The way by which a delivery reaches its recipient."""

    EMAIL = "email"
    LINK = "link"
    FOLDER = "folder"
    PORTAL = "portal"
    """The customer downloaded it from the portal."""


class AttemptOutcome(StrEnum):
    """How an attempt at a delivery ended."""

    SENT = "sent"
    DEFERRED = "deferred"
    """It failed for now, and is tried again after a wait."""
    REFUSED = "refused"
    """It failed for good, and is tried again only if a person asks."""
    CANCELLED = "cancelled"
    INTERRUPTED = "interrupted"
    """The service or the connection ended while sending, so the message may have arrived."""
    RESUMED = "resumed"
    """A person asked for another attempt."""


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
    """Record a delivery, and put it in the outbox as due now.

    `text` holds values for its template. `token` identifies it, and is random unless one is given.
    """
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
        item = DeliveryItem(delivery_id=delivery.id, certificate_id=certificate_id)
        append(session, item, "put on a delivery", actor=actor)
    session.add(Outbox(delivery_id=delivery.id, due_at=now()))
    session.flush()
    return delivery


def message_id(delivery: Delivery) -> str:
    """Return the Message-ID of the delivery's mail, which is the same in every attempt."""
    return f"<{delivery.token}@gearcert>"


def certificates_of(session: Session, delivery: Delivery) -> list[Certificate]:
    """Return the delivery's certificates, with the lot certificates first."""
    query = (
        select(Certificate).join(DeliveryItem).where(DeliveryItem.delivery_id == delivery.id).order_by(Certificate.id)
    )
    return sorted(session.scalars(query), key=lambda certificate: certificate.lot is None)


def record_attempt(
    session: Session, delivery_id: int, outcome: AttemptOutcome, detail: str, actor: str = SERVICE
) -> None:
    """Record an attempt, and remove or reschedule the delivery's outbox entry according to the outcome.

    A temporary failure is tried again for as long as it takes.
    """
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
        entry.due_at = None
        entry.problem = detail
    elif outcome is AttemptOutcome.DEFERRED:
        back_off = min(LONGEST_WAIT, FIRST_WAIT * 2 ** min(entry.failures, 12))
        entry.due_at = now() + back_off
        entry.problem = detail
        entry.failures += 1
    else:
        entry.due_at = now()
    session.flush()


def stop_until_gear_may_ship(session: Session, entry: Outbox, reason: str) -> None:
    """Make a delivery wait for a gear that may not ship. Only a new reason is recorded as an attempt."""
    problem = printable(f"{_STOPPED}{reason}", "")[:500]
    if entry.problem != problem:
        attempt = DeliveryAttempt(delivery_id=entry.delivery_id, outcome=AttemptOutcome.DEFERRED.value, detail=problem)
        append(session, attempt, "delivery deferred", reason=problem)
    entry.problem = problem
    entry.due_at = now() + STOPPED_WAIT


def wake_stopped(session: Session) -> None:
    """Make the deliveries due that wait for a gear, because a doubt may have ended."""
    is_stopped = Outbox.due_at > now(), Outbox.problem.startswith(_STOPPED)
    if session.scalar(select(Outbox.delivery_id).where(*is_stopped).limit(1)):
        session.connection().execute(update(Outbox).where(*is_stopped).values(due_at=now()))


def retry_now(session: Session) -> None:
    """Make every waiting delivery due now. The service does so when it starts, since its settings may have changed."""
    session.execute(update(Outbox).where(Outbox.due_at.is_not(None)).values(due_at=now()))


def _idle_entry(session: Session, delivery_id: int) -> Outbox:
    """Return the delivery's outbox entry, or raise `InputError` if it has none or is being sent."""
    entry = session.get(Outbox, delivery_id) if 0 < delivery_id < 2**63 else None
    if entry is None:
        raise InputError(f"delivery {delivery_id} is not in the outbox", "`gearcert deliveries` lists those that are.")
    if entry.under_way:
        raise InputError(f"delivery {delivery_id} is being sent", "Wait for its outcome, or start the service.")
    return entry


def retry(session: Session, delivery_id: int, *, actor: str) -> None:
    """Make a waiting or refused delivery due now."""
    entry = _idle_entry(session, delivery_id)
    record_attempt(session, entry.delivery_id, AttemptOutcome.RESUMED, "to be tried again now", actor)


def cancel(session: Session, delivery_id: int, *, actor: str, reason: str) -> None:
    """Take a waiting or refused delivery out of the outbox."""
    entry = _idle_entry(session, delivery_id)
    record_attempt(session, entry.delivery_id, AttemptOutcome.CANCELLED, reason or f"by {actor}", actor)
