"""Whoever got a certificate is told when it is replaced, withdrawn or flagged."""

import hashlib

from sqlalchemy import delete, exists, select
from sqlalchemy.orm import Session

from gearcert.pipeline.delivery.outbox import AttemptOutcome, Channel, DeliveryKind, add_delivery, conclude
from gearcert.pipeline.delivery.planning import customer_named
from gearcert.store.certificate_status import Status, standing_of
from gearcert.store.customers import customer_key
from gearcert.store.models import Certificate, Delivery, DeliveryAttempt, DeliveryItem, Unsent

MAY_HAVE_ARRIVED = exists().where(
    DeliveryAttempt.delivery_id == Delivery.id,
    DeliveryAttempt.outcome.in_([AttemptOutcome.SENT, AttemptOutcome.INTERRUPTED]),
)


def _deliveries_that_may_have_arrived(session: Session, certificate: Certificate) -> list[Delivery]:
    query = select(Delivery).join(DeliveryItem).where(DeliveryItem.certificate_id == certificate.id)
    return list(
        session.scalars(query.where(Delivery.kind == DeliveryKind.CERTIFICATES, MAY_HAVE_ARRIVED).order_by(Delivery.id))
    )


def tell_holders(session: Session, certificate: Certificate) -> None:
    """Plan the notices that are still owed. Calling it again adds none, until the certificate's standing changes."""
    standing = standing_of(session, certificate)
    if standing.status is Status.VALID:
        return
    session.execute(delete(Unsent).where(Unsent.certificate_id == certificate.id))
    successor = standing.replaced_by if standing.status is Status.REPLACED else None
    # A correction may have given the gear to another customer, whose affairs are not told.
    own = successor is not None and customer_key(successor.customer or "") == customer_key(certificate.customer or "")
    text = {
        "status": standing.status.value,
        "reason": standing.withdrawal.reason
        if standing.withdrawal
        else successor.reason
        if successor and own
        else None,
        "replaced_by": successor.number if successor and own else None,
        "serials": [flag.serial for flag in standing.flags],
    }
    for delivery in _deliveries_that_may_have_arrived(session, certificate):
        channel = Channel.FOLDER if delivery.channel == Channel.FOLDER else Channel.EMAIL
        recipients: tuple[str, ...] = (delivery.recipient,)
        if delivery.channel == Channel.PORTAL:
            customer = customer_named(session, delivery.customer)
            recipients = customer.delivery.recipients if customer else ()
        for recipient in recipients:
            subject = (
                f"{certificate.number} {certificate.recorded_at} {standing.status} {len(standing.flags)} {recipient}"
            )
            token = hashlib.sha256(subject.encode()).hexdigest()[:32]
            if session.scalar(select(Delivery.id).where(Delivery.token == token)) is None:
                ids = [certificate.id]
                add_delivery(
                    session,
                    DeliveryKind.NOTICE,
                    channel,
                    recipient,
                    customer=delivery.customer,
                    certificate_ids=ids,
                    text=text,
                    token=token,
                )


def record_download(session: Session, certificate: Certificate, actor: str) -> None:
    """A customer's user fetched it. Only the first time is kept."""
    if not any(
        (each.channel, each.recipient) == (Channel.PORTAL, actor)
        for each in _deliveries_that_may_have_arrived(session, certificate)
    ):
        ids = [certificate.id]
        delivery = add_delivery(
            session,
            DeliveryKind.CERTIFICATES,
            Channel.PORTAL,
            actor,
            customer=certificate.customer,
            certificate_ids=ids,
            actor=actor,
        )
        conclude(session, delivery.id, AttemptOutcome.SENT, "downloaded", actor)
