"""Which certificate goes to whom. Only a valid one goes out, and only to the customer that it names."""

from collections.abc import Iterator, Sequence
from enum import StrEnum

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.pipeline.delivery.outbox import Channel, DeliveryKind, add_delivery
from gearcert.store.audit import SERVICE
from gearcert.store.certificate_status import Status, standing_of
from gearcert.store.customer_terms import Customer
from gearcert.store.customers import customer_in_force, customer_key
from gearcert.store.models import Certificate, DeliveryItem, Document, Inspection, LotEntry, Unsent

MAIL_BYTES = 7 * 2**20
"""Of PDFs in one mail, which then stays under the usual 10 MB. More are split over several."""


class UnsentReason(StrEnum):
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
        why = UnsentReason.UNKNOWN_CUSTOMER
    elif not customer.delivery.automatic:
        why = UnsentReason.PERSON
    elif customer.delivery.per_lot and certificate.lot is None and not _gear_was_sent_before(session, certificate):
        why = UnsentReason.LOT
    else:
        _add_deliveries(session, customer, [certificate, *_certificates_waiting_for(session, certificate)], SERVICE)
        return
    session.merge(Unsent(certificate_id=certificate.id, why=why.value))


def _gear_was_sent_before(session: Session, certificate: Certificate) -> bool:
    """Whether the gear has gone to this customer already, on an earlier certificate or on its lot's."""
    gear = session.get_one(Inspection, certificate.inspection_id)
    same = select(Inspection.id).where(Inspection.is_of(gear.gear_id))
    lots = select(LotEntry.certificate_id).where(LotEntry.inspection_id.in_(same))
    earlier = lots.union(select(Certificate.id).where(Certificate.inspection_id.in_(same)))
    codes = session.scalars(select(Certificate.customer).join(DeliveryItem).where(Certificate.id.in_(earlier)))
    return customer_key(certificate.customer or "") in {customer_key(code or "") for code in codes}


def plan_for_new_customers(session: Session) -> None:
    query = select(Certificate).join(Unsent).where(Unsent.why == UnsentReason.UNKNOWN_CUSTOMER)
    known = [
        code
        for code in session.scalars(query.with_only_columns(Certificate.customer).distinct())
        if customer_in_force(session, code)
    ]
    for certificate in session.scalars(query.where(Certificate.customer.in_(known)).order_by(Certificate.id)).all():
        plan(session, certificate)


def _certificates_waiting_for(session: Session, lot: Certificate) -> list[Certificate]:
    """The gears' own certificates, which have waited for this lot certificate."""
    query = select(Certificate).join(Unsent).join(LotEntry, LotEntry.inspection_id == Certificate.inspection_id)
    return (
        list(session.scalars(query.where(LotEntry.certificate_id == lot.id, Unsent.why == UnsentReason.LOT)))
        if lot.lot
        else []
    )


def unsent_of(session: Session, lot: str | None = None, customer: str | None = None) -> list[Certificate]:
    """Those of a lot include the lot certificates that list one of its gears."""
    query = select(Certificate).join(Unsent).order_by(Certificate.id)
    if lot:
        gears = select(Inspection.id).where(Inspection.lot == lot)
        lots = select(LotEntry.certificate_id).where(LotEntry.inspection_id.in_(gears))
        query = query.where(Certificate.inspection_id.in_(gears) | Certificate.id.in_(lots))
    return [
        certificate
        for certificate in session.scalars(query).all()
        if (not customer or customer_key(certificate.customer or "") == customer_key(customer))
        and standing_of(session, certificate).status is Status.VALID
    ]


def is_unsent(session: Session, certificate: Certificate) -> bool:
    return session.get(Unsent, certificate.id) is not None


def deliver(session: Session, certificates: Sequence[Certificate], *, actor: str) -> int:
    """On a person's word, also a second time. Returns the number of messages, or raises and plans none."""
    messages: dict[tuple[str, object], tuple[Customer, list[Certificate]]] = {}
    for certificate in {certificate.id: certificate for certificate in certificates}.values():
        customer = _check_deliverable(session, certificate)
        together = _lot_of(session, certificate) if customer.delivery.per_lot else certificate.id
        messages.setdefault((customer.code, together), (customer, []))[1].append(certificate)
    return sum(_add_deliveries(session, customer, group, actor) for customer, group in messages.values())


def _lot_of(session: Session, certificate: Certificate) -> str | None:
    first = select(LotEntry.inspection_id).where(LotEntry.certificate_id == certificate.id).order_by(LotEntry.id)
    return session.get_one(Inspection, certificate.inspection_id or session.scalar(first.limit(1))).lot


def _check_deliverable(session: Session, certificate: Certificate) -> Customer:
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


def _add_deliveries(session: Session, customer: Customer, certificates: Sequence[Certificate], actor: str) -> int:
    ids, count = [certificate.id for certificate in certificates], 0
    for channel, recipient in destinations(customer):
        for group in _split_by_mail_size(session, ids) if channel is Channel.EMAIL else [ids]:
            add_delivery(
                session,
                DeliveryKind.CERTIFICATES,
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


def _split_by_mail_size(session: Session, ids: Sequence[int]) -> Iterator[list[int]]:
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
