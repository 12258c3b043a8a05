"""Notifies everyone who received a certificate when it is replaced, withdrawn or flagged."""

import hashlib

from sqlalchemy import delete, exists, select
from sqlalchemy.orm import Session

from gearcert.pipeline.delivery.outbox import AttemptOutcome, Channel, DeliveryKind, add_delivery, record_attempt
from gearcert.pipeline.delivery.planning import find_customer
from gearcert.store.certificate_status import CertificateStatus, Status, status_of_certificate
from gearcert.store.customers import customer_key
from gearcert.store.models import Certificate, Delivery, DeliveryAttempt, DeliveryItem, Unsent

MAY_HAVE_ARRIVED = exists().where(
    DeliveryAttempt.delivery_id == Delivery.id,
    DeliveryAttempt.outcome.in_([AttemptOutcome.SENT, AttemptOutcome.INTERRUPTED]),
)


def _deliveries_that_may_have_arrived(session: Session, certificate: Certificate) -> list[Delivery]:
    query = select(Delivery).join(DeliveryItem).where(DeliveryItem.certificate_id == certificate.id)
    query = query.where(Delivery.kind == DeliveryKind.CERTIFICATES, MAY_HAVE_ARRIVED)
    return list(session.scalars(query.order_by(Delivery.id)))


def notify_recipients(session: Session, certificate: Certificate) -> None:
    """Queue a notice to each recipient of the certificate, unless it is valid.

    Calling this again adds no notice until the certificate's status or flags change.
    """
    standing = status_of_certificate(session, certificate)
    if standing.status is Status.VALID:
        return
    session.execute(delete(Unsent).where(Unsent.certificate_id == certificate.id))
    text = _notice_values(certificate, standing)
    for delivery in _deliveries_that_may_have_arrived(session, certificate):
        channel = Channel.FOLDER if delivery.channel == Channel.FOLDER else Channel.EMAIL
        for recipient in _notice_recipients(session, delivery):
            token = _notice_token(certificate, standing, recipient)
            if session.scalar(select(Delivery.id).where(Delivery.token == token)) is None:
                add_delivery(
                    session,
                    DeliveryKind.NOTICE,
                    channel,
                    recipient,
                    customer=delivery.customer,
                    certificate_ids=[certificate.id],
                    text=text,
                    token=token,
                )


def _notice_values(certificate: Certificate, standing: CertificateStatus) -> dict[str, object]:
    """Return the values for the notice's template."""
    successor = standing.replaced_by if standing.status is Status.REPLACED else None
    if successor and customer_key(successor.customer or "") != customer_key(certificate.customer or ""):
        # A correction gave the gear to another customer, whose certificate must not be disclosed.
        successor = None
    reason = None
    if standing.withdrawal:
        reason = standing.withdrawal.reason
    elif successor:
        reason = successor.reason
    return {
        "status": standing.status.value,
        "reason": reason,
        "replaced_by": successor.number if successor else None,
        "serials": [flag.serial for flag in standing.flags],
    }


def _notice_recipients(session: Session, delivery: Delivery) -> tuple[str, ...]:
    """Return the delivery's recipient or, for a download from the portal, the customer's mail addresses."""
    if delivery.channel != Channel.PORTAL:
        return (delivery.recipient,)
    customer = find_customer(session, delivery.customer)
    return customer.delivery.recipients if customer else ()


def _notice_token(certificate: Certificate, standing: CertificateStatus, recipient: str) -> str:
    """Return a token that is the same for the same notice, so that none is queued twice."""
    identity = f"{certificate.number} {certificate.recorded_at} {standing.status} {len(standing.flags)} {recipient}"
    return hashlib.sha256(identity.encode()).hexdigest()[:32]


def record_download(session: Session, certificate: Certificate, actor: str) -> None:
    """Record that a customer's user fetched the certificate from the portal, unless they have done so before."""
    deliveries = _deliveries_that_may_have_arrived(session, certificate)
    if any(earlier.channel == Channel.PORTAL and earlier.recipient == actor for earlier in deliveries):
        return
    delivery = add_delivery(
        session,
        DeliveryKind.CERTIFICATES,
        Channel.PORTAL,
        actor,
        customer=certificate.customer,
        certificate_ids=[certificate.id],
        actor=actor,
    )
    record_attempt(session, delivery.id, AttemptOutcome.SENT, "downloaded", actor)
