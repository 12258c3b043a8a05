"""Which certificate goes to whom. Only a valid one goes out, and only to the customer that it names."""

from collections.abc import Iterator, Sequence
from enum import StrEnum

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from gearcert.delivery.outbox import Channel, Kind, add_delivery
from gearcert.errors import InputError, quoted
from gearcert.register.customer import Customer
from gearcert.store.audit import SERVICE
from gearcert.store.customers import customer_in_force, customer_key
from gearcert.store.models import Certificate, Document, Inspection, LotEntry, Unsent
from gearcert.store.standing import Status, standing_of

MAIL_BYTES = 7 * 2**20
"""Of PDFs in one mail, which then stays under the usual 10 MB. More are split over several."""


class Why(StrEnum):
    UNKNOWN_CUSTOMER = "unknown customer"
    PERSON = "waits for a person"
    LOT = "waits for its lot"


def customer_named(session: Session, code: str | None) -> Customer | None:
    version = customer_in_force(session, code)
    return Customer.of(version) if version else None


def destinations(customer: Customer) -> list[tuple[Channel, str]]:
    terms = customer.delivery
    return [
        (Channel(channel), str(recipient))
        for channel in terms.channels
        for recipient in ((terms.folder,) if channel == Channel.FOLDER else terms.recipients)
    ]


def plan(session: Session, certificate: Certificate) -> None:
    """For a certificate that has just got its PDF."""
    if not certificate.customer or standing_of(session, certificate).status is not Status.VALID:
        return
    customer = customer_named(session, certificate.customer)
    if customer is None:
        why = Why.UNKNOWN_CUSTOMER
    elif not customer.delivery.automatic:
        why = Why.PERSON
    elif customer.delivery.per_lot and certificate.lot is None and certificate.replaces_id is None:
        why = Why.LOT
    else:
        _queue(session, customer, [certificate, *_unsent_gears(session, certificate)], SERVICE)
        return
    session.merge(Unsent(certificate_id=certificate.id, why=why.value))


def plan_for_new_customers(session: Session) -> None:
    query = select(Certificate).join(Unsent).where(Unsent.why == Why.UNKNOWN_CUSTOMER)
    known = [
        code
        for code in session.scalars(query.with_only_columns(Certificate.customer).distinct())
        if customer_in_force(session, code)
    ]
    for certificate in session.scalars(query.where(Certificate.customer.in_(known)).order_by(Certificate.id)).all():
        plan(session, certificate)


def _unsent_gears(session: Session, lot: Certificate) -> list[Certificate]:
    """The gears' own certificates, which have waited for this lot certificate."""
    query = select(Certificate).join(Unsent).join(LotEntry, LotEntry.inspection_id == Certificate.inspection_id)
    return (
        list(session.scalars(query.where(LotEntry.certificate_id == lot.id, Unsent.why == Why.LOT))) if lot.lot else []
    )


def unsent_of_lot(session: Session, lot: str) -> list[Certificate]:
    """The gears' certificates of a lot, and the lot certificates that list one of its gears."""
    gears = select(Inspection.id).where(Inspection.lot == lot)
    lots = select(LotEntry.certificate_id).where(LotEntry.inspection_id.in_(gears))
    query = select(Certificate).join(Unsent).where(Certificate.inspection_id.in_(gears) | Certificate.id.in_(lots))
    return list(session.scalars(query.order_by(Certificate.id)))


def deliver(session: Session, certificates: Sequence[Certificate], *, actor: str) -> int:
    """On a person's word, also a second time. Returns the number of messages, or raises and plans none."""
    by_customer: dict[str, tuple[Customer, list[Certificate]]] = {}
    for certificate in {certificate.id: certificate for certificate in certificates}.values():
        customer = _checked(session, certificate)
        by_customer.setdefault(customer_key(customer.code), (customer, []))[1].append(certificate)
    return sum(
        _queue(session, customer, group, actor)
        for customer, theirs in by_customer.values()
        for group in ([theirs] if customer.delivery.per_lot else [[each] for each in theirs])
    )


def _checked(session: Session, certificate: Certificate) -> Customer:
    standing, customer = standing_of(session, certificate), customer_named(session, certificate.customer)
    place = f"Certificate {certificate.number}"
    if standing.status is not Status.VALID:
        raise InputError(f"it is {standing.status}", standing.explanation, place=place)
    if session.scalar(select(Document.id).where(Document.certificate_id == certificate.id)) is None:
        raise InputError("its PDF is not made yet", "Try again in a moment.", place=place)
    if customer is None:
        cause = (
            f"its customer {quoted(certificate.customer)} is not registered"
            if certificate.customer
            else "it names no customer"
        )
        raise InputError(cause, "Register the customer, or correct the certificate.", place=place)
    if not destinations(customer):
        raise InputError(f"{quoted(customer.code)} has no address and no folder", "Give the customer one.", place=place)
    return customer


def _queue(session: Session, customer: Customer, certificates: Sequence[Certificate], actor: str) -> int:
    ids, count = [certificate.id for certificate in certificates], 0
    for channel, recipient in destinations(customer):
        for group in _within_one_mail(session, ids) if channel is Channel.EMAIL else [ids]:
            add_delivery(
                session,
                Kind.CERTIFICATES,
                channel,
                recipient,
                customer=customer.code,
                certificate_ids=group,
                actor=actor,
            )
            count += 1
    for certificate_id in ids:
        session.execute(delete(Unsent).where(Unsent.certificate_id == certificate_id))
    return count


def _within_one_mail(session: Session, ids: Sequence[int]) -> Iterator[list[int]]:
    group: list[int] = []
    room = MAIL_BYTES
    for certificate_id in ids:
        size = session.scalars(select(func.length(Document.pdf)).where(Document.certificate_id == certificate_id)).one()
        if group and size > room:
            yield group
            group, room = [], MAIL_BYTES
        group.append(certificate_id)
        room -= size
    yield group
