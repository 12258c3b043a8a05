"""Decides which certificate goes to whom. Only a valid one goes out, and only to the customer that it names."""

from collections.abc import Iterator, Sequence
from enum import StrEnum

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.pipeline.delivery.outbox import Channel, DeliveryKind, add_delivery
from gearcert.pipeline.gate.decision import first_stopped_gear
from gearcert.store.audit import SERVICE
from gearcert.store.certificate_status import Status, status_of_certificate
from gearcert.store.certificates import documents_on
from gearcert.store.customer_terms import Customer
from gearcert.store.customers import customer_in_force, customer_key
from gearcert.store.models import Certificate, DeliveryItem, Document, Inspection, LotEntry, Unsent

MAIL_BYTES = 7 * 2**20
"""One mail carries at most this many bytes of PDFs, to stay under the usual 10 MB. More are split over several."""


class UnsentReason(StrEnum):
    """Why a valid certificate is on no delivery yet."""

    UNKNOWN_CUSTOMER = "unknown customer"
    PERSON = "waits for a person"
    LOT = "waits for its lot"


def find_customer(session: Session, code: str | None) -> Customer | None:
    """Return the registered customer with this code, if there is one."""
    version = customer_in_force(session, code)
    return Customer.of(version) if version else None


def destinations(customer: Customer) -> list[tuple[Channel, str]]:
    """Return each pair of a channel and an address or folder at which the customer receives certificates."""
    terms = customer.delivery
    pairs = []
    for channel in terms.channels:
        recipients = (terms.folder,) if channel == Channel.FOLDER else terms.recipients
        pairs += [(Channel(channel), str(recipient)) for recipient in recipients]
    return pairs


def plan_deliveries(session: Session, certificate: Certificate) -> None:
    """Queue the deliveries of a certificate that has just got its PDF, or record why it stays unsent."""
    if not certificate.customer or status_of_certificate(session, certificate).status is not Status.VALID:
        return
    customer = find_customer(session, certificate.customer)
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
    """Return whether the gear is on a delivery to this customer already, by an earlier certificate or its lot's."""
    inspection = session.get_one(Inspection, certificate.inspection_id)
    of_same_gear = select(Inspection.id).where(Inspection.is_of(inspection.gear_id))
    lots = select(LotEntry.certificate_id).where(LotEntry.inspection_id.in_(of_same_gear))
    earlier = lots.union(select(Certificate.id).where(Certificate.inspection_id.in_(of_same_gear)))
    codes = session.scalars(select(Certificate.customer).join(DeliveryItem).where(Certificate.id.in_(earlier)))
    return customer_key(certificate.customer or "") in {customer_key(code or "") for code in codes}


def plan_for_new_customers(session: Session) -> None:
    """Plan the deliveries of unsent certificates whose customer has now been registered."""
    query = select(Certificate).join(Unsent).where(Unsent.why == UnsentReason.UNKNOWN_CUSTOMER)
    codes = session.scalars(query.with_only_columns(Certificate.customer).distinct())
    known = [code for code in codes if customer_in_force(session, code)]
    for certificate in session.scalars(query.where(Certificate.customer.in_(known)).order_by(Certificate.id)).all():
        plan_deliveries(session, certificate)


def _certificates_waiting_for(session: Session, certificate: Certificate) -> list[Certificate]:
    """Return the gears' own certificates that have waited for this one, if it is a lot certificate."""
    if not certificate.lot:
        return []
    query = select(Certificate).join(Unsent).join(LotEntry, LotEntry.inspection_id == Certificate.inspection_id)
    query = query.where(LotEntry.certificate_id == certificate.id, Unsent.why == UnsentReason.LOT)
    return list(session.scalars(query))


def find_unsent_certificates(
    session: Session, lot: str | None = None, customer: str | None = None
) -> list[Certificate]:
    """Return the valid certificates that are unsent, narrowed to a lot or a customer if one is given.

    Those of a lot include every lot certificate that lists one of its gears.
    """
    query = select(Certificate).join(Unsent).order_by(Certificate.id)
    if lot:
        gears = select(Inspection.id).where(Inspection.lot == lot)
        lots = select(LotEntry.certificate_id).where(LotEntry.inspection_id.in_(gears))
        query = query.where(Certificate.inspection_id.in_(gears) | Certificate.id.in_(lots))
    return [
        certificate
        for certificate in session.scalars(query).all()
        if (not customer or customer_key(certificate.customer or "") == customer_key(customer))
        and status_of_certificate(session, certificate).status is Status.VALID
    ]


def is_unsent(session: Session, certificate: Certificate) -> bool:
    return session.get(Unsent, certificate.id) is not None


def deliver(session: Session, certificates: Sequence[Certificate], *, actor: str) -> int:
    """Queue the deliveries of these certificates because a person asks, even if they were sent before.

    Return the number of deliveries. If any certificate cannot be delivered, raise `InputError` and queue none.
    """
    distinct = {certificate.id: certificate for certificate in certificates}
    groups: dict[tuple[str, object], tuple[Customer, list[Certificate]]] = {}
    for certificate in distinct.values():
        customer = _check_deliverable(session, certificate)
        group_key = _lot_of(session, certificate) if customer.delivery.per_lot else certificate.id
        _, group = groups.setdefault((customer.code, group_key), (customer, []))
        group.append(certificate)
    return sum(_add_deliveries(session, customer, group, actor) for customer, group in groups.values())


def _lot_of(session: Session, certificate: Certificate) -> str | None:
    """Return the lot of the certificate's gear, or of the first gear on a lot certificate."""
    inspection_id = certificate.inspection_id
    if inspection_id is None:
        listed = select(LotEntry.inspection_id).where(LotEntry.certificate_id == certificate.id).order_by(LotEntry.id)
        inspection_id = session.scalar(listed.limit(1))
    return session.get_one(Inspection, inspection_id).lot


def _check_deliverable(session: Session, certificate: Certificate) -> Customer:
    """Return the certificate's customer, or raise `InputError` if the certificate cannot be delivered."""
    standing = status_of_certificate(session, certificate)
    customer = find_customer(session, certificate.customer)
    place = f"Certificate {certificate.number}"
    if standing.status is not Status.VALID:
        raise InputError(f"it is {standing.status}", standing.explanation, place=place)
    if session.scalar(select(Document.id).where(Document.certificate_id == certificate.id)) is None:
        raise InputError("its PDF is not made yet", "Try again in a moment.", place=place)
    if customer is None:
        if certificate.customer:
            cause = f"its customer {quoted(certificate.customer)} is not registered"
        else:
            cause = "it names no customer"
        raise InputError(cause, "Register the customer, or correct the certificate.", place=place)
    if not destinations(customer):
        raise InputError(f"{quoted(customer.code)} has no address and no folder", "Give the customer one.", place=place)
    if stopped := first_stopped_gear(session, [certificate]):
        raise stopped.stops[0].error(stopped.inspection.gear_id).at(place)
    return customer


def _add_deliveries(session: Session, customer: Customer, certificates: Sequence[Certificate], actor: str) -> int:
    """Queue the certificates for each of the customer's destinations, and return the number of deliveries."""
    ids = [certificate.id for certificate in certificates]
    count = 0
    for channel, recipient in destinations(customer):
        groups = _split_by_mail_size(session, ids) if channel is Channel.EMAIL else [ids]
        for group in groups:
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
    """Yield groups of certificates whose PDFs and documents fit in one mail. One too large for any goes alone."""
    group: list[int] = []
    carried: set[int] = set()
    room = MAIL_BYTES
    for certificate_id in ids:
        size = session.scalars(select(func.length(Document.pdf)).where(Document.certificate_id == certificate_id)).one()
        documents = {
            each.record.id: each.source.size
            for each in documents_on(session, session.get_one(Certificate, certificate_id))
        }
        if group and size + sum(documents[key] for key in documents.keys() - carried) > room:
            yield group
            group, carried, room = [], set(), MAIL_BYTES
        group.append(certificate_id)
        room -= size + sum(documents[key] for key in documents.keys() - carried)
        carried.update(documents)
    yield group
