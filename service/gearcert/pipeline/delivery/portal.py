"""Finds the certificates that a customer may see, which are its own once they have their PDFs."""

from dataclasses import dataclass

from sqlalchemy import ColumnElement, CompoundSelect, and_, exists, func, or_, select, union, union_all
from sqlalchemy.exc import NoResultFound
from sqlalchemy.orm import Session, aliased

from gearcert.store.certificates import certificates_with_ids, document_of, find_certificate
from gearcert.store.customers import customer_key
from gearcert.store.keyset_paging import IdRange, newest_matching_ids
from gearcert.store.models import Certificate, Document, Inspection, LotEntry

IS_ISSUED = exists().where(Document.certificate_id == Certificate.id).correlate(Certificate)
RECENT = 500
"""No index finds a fragment of a text, so only this many certificates are searched unless all are asked for."""
_FEW = 1000
"""Up to this many matching gears are looked up by their ids.

Given a subquery instead, PostgreSQL expects thousands of gears for any name, and reads all certificates.
"""
_SEARCHED_COLUMNS = Inspection.serial, Inspection.lot, Inspection.order_number, Inspection.part


@dataclass(frozen=True)
class CustomerCertificates:
    """A page of a customer's certificates."""

    certificates: list[Certificate]
    """They are sorted from the newest."""
    complete: bool = True
    """It is False if older certificates, which were not searched, may have the text as a fragment."""


def _spellings_of(session: Session, code: str) -> list[str]:
    """Return each spelling of the customer's code that occurs on a certificate.

    SQL cannot fold letter case as the register does. So the query hops along the index from one distinct code to the
    next, and the codes are compared here.
    """
    first = select(func.min(Certificate.customer).label("code")).cte("spellings", recursive=True)
    following = select(func.min(Certificate.customer)).where(Certificate.customer > first.c.code).scalar_subquery()
    spellings = first.union_all(select(following).where(first.c.code.is_not(None)))
    codes_in_use = session.scalars(select(spellings.c.code))
    return [spelling for spelling in codes_in_use if spelling and customer_key(spelling) == customer_key(code)]


def newest_of_customer(
    session: Session, code: str, before: int | None, size: int, *conditions: ColumnElement[bool]
) -> list[int]:
    """Return the ids of up to `size` of the customer's certificates that meet the conditions, from the newest."""
    ids: list[int] = []
    for spelling in _spellings_of(session, code):
        id_range = IdRange(Certificate.id, Certificate.customer, spelling)
        ids += newest_matching_ids(session, Certificate.id, conditions, [id_range], [], before, size)
    return sorted(ids, reverse=True)[:size]


def search_customer_certificates(
    session: Session, code: str, text: str, before: str | None, size: int, *, thorough: bool = False
) -> CustomerCertificates:
    """Return a page of the customer's certificates that have `text` in their number, part, serial, lot or order.

    The page starts after the certificate numbered `before`. Unless `thorough` is set, a fragment is found only in the
    `RECENT` newest certificates, and older ones must match exactly.
    """
    below = None
    if before:
        last = find_customer_certificate(session, code, before)
        if last is None:
            raise NoResultFound
        below = last.id
    if not text or thorough:
        conditions = [IS_ISSUED, _contains_text(text)] if text else [IS_ISSUED]
        ids = newest_of_customer(session, code, below, size, *conditions)
        return CustomerCertificates(certificates_with_ids(session, ids))

    recent = newest_of_customer(session, code, below, RECENT + 1)
    searched = select(Certificate.id, and_(IS_ISSUED, _contains_text(text))).where(Certificate.id.in_(recent[:RECENT]))
    ids = [certificate_id for certificate_id, matches in session.execute(searched) if matches]
    complete = len(ids) >= size or len(recent) <= RECENT
    if not complete:
        is_own = and_(Certificate.customer.in_(_spellings_of(session, code)), IS_ISSUED)
        exact = select(Certificate.id, is_own).where(Certificate.id.in_(_exact_matches(session, text)))
        newest_unsearched = recent[RECENT]
        ids += [
            certificate_id
            for certificate_id, matches in session.execute(exact)
            if matches and certificate_id <= newest_unsearched
        ]
    return CustomerCertificates(certificates_with_ids(session, sorted(ids, reverse=True)[:size]), complete)


def _contains_text(text: str) -> ColumnElement[bool]:
    """Return the condition that a certificate's number, or a searched column of one of its gears, contains the text.

    It uses no join and no EXISTS, which PostgreSQL may answer by reading all inspections.
    """
    matches = or_(*(column.icontains(text, autoescape=True) for column in _SEARCHED_COLUMNS))
    gear = select(matches).where(Inspection.id == Certificate.inspection_id).correlate(Certificate).scalar_subquery()
    listed = select(matches).where(Inspection.id == LotEntry.inspection_id).correlate(LotEntry).scalar_subquery()
    of_lot = select(func.count().filter(listed)).where(LotEntry.certificate_id == Certificate.id)
    lot = and_(Certificate.lot.is_not(None), of_lot.correlate(Certificate).scalar_subquery() > 0)
    return or_(Certificate.number.contains(text, autoescape=True), gear, lot)


def _exact_matches(session: Session, text: str) -> CompoundSelect[int]:
    """Return a query for the certificates of any customer whose number, part, serial, lot or order is the text.

    The text is tried as typed, in upper case and in lower case.
    """
    variants = sorted({text, text.upper(), text.lower()})
    matching = union_all(*(select(Inspection.id).where(column.in_(variants)) for column in _SEARCHED_COLUMNS))
    first_ids = session.scalars(matching.limit(_FEW + 1)).all()
    gears = first_ids if len(first_ids) <= _FEW else matching
    other = aliased(Certificate)
    return union(
        select(other.id).where(other.number.in_(variants)),
        select(other.id).where(other.inspection_id.in_(gears)),
        select(LotEntry.certificate_id).where(LotEntry.inspection_id.in_(gears)),
    )


def find_customer_certificate(session: Session, code: str, number: str) -> Certificate | None:
    """Return the certificate with this number if it is this customer's and has its PDF."""
    certificate = find_certificate(session, number)
    if certificate is None or not certificate.customer or customer_key(certificate.customer) != customer_key(code):
        return None
    return certificate if document_of(session, certificate) else None
