"""The certificates that a customer may see: its own, once they are issued."""

from dataclasses import dataclass

from sqlalchemy import ColumnElement, CompoundSelect, and_, exists, func, or_, select, union, union_all
from sqlalchemy.exc import NoResultFound
from sqlalchemy.orm import Session, aliased

from gearcert.store.certificates import certificates_with_ids, document_of, find_certificate
from gearcert.store.customers import customer_key
from gearcert.store.keyset_paging import IdRange, newest
from gearcert.store.models import Certificate, Document, Inspection, LotEntry

IS_ISSUED = exists().where(Document.certificate_id == Certificate.id).correlate(Certificate)
RECENT = 500
"""No index finds a fragment of a text, so it is looked for in so many certificates, unless all are asked for."""
_FEW = 1000
"""So many gears are looked up one by one. PostgreSQL expects thousands of any name, and would read all certificates."""
_SEARCHED_COLUMNS = Inspection.serial, Inspection.lot, Inspection.order_number, Inspection.part


@dataclass(frozen=True)
class CustomerCertificates:
    certificates: list[Certificate]
    """From the newest."""
    complete: bool = True
    """False if older ones may have the text as a fragment."""


def _spellings_of(session: Session, code: str) -> list[str]:
    """SQL cannot fold letter case as the register does, so the spellings in use are found first, by index hops."""
    first = select(func.min(Certificate.customer).label("code")).cte("spellings", recursive=True)
    following = select(func.min(Certificate.customer)).where(Certificate.customer > first.c.code).scalar_subquery()
    spellings = first.union_all(select(following).where(first.c.code.is_not(None)))
    found = session.scalars(select(spellings.c.code))
    return [each for each in found if each and customer_key(each) == customer_key(code)]


def newest_of_customer(
    session: Session, code: str, before: int | None, size: int, *conditions: ColumnElement[bool]
) -> list[int]:
    """Ids of certificates, from the newest."""
    trails = (IdRange(Certificate.id, Certificate.customer, spelling) for spelling in _spellings_of(session, code))
    found = (
        each for trail in trails for each in newest(session, Certificate.id, conditions, [trail], [], before, size)
    )
    return sorted(found, reverse=True)[:size]


def own_certificates(
    session: Session, code: str, text: str, before: str | None, size: int, *, thorough: bool = False
) -> CustomerCertificates:
    """Those after the number `before` that have `text` in their number, part, serial, lot or order."""
    below = None
    if before:
        if (last := own_certificate(session, code, before)) is None:
            raise NoResultFound
        below = last.id
    if not text or thorough:
        wanted = [IS_ISSUED, _contains_text(text)] if text else [IS_ISSUED]
        return CustomerCertificates(
            certificates_with_ids(session, newest_of_customer(session, code, below, size, *wanted))
        )
    recent = newest_of_customer(session, code, below, RECENT + 1)
    tested = select(Certificate.id, and_(IS_ISSUED, _contains_text(text))).where(Certificate.id.in_(recent[:RECENT]))
    ids = [each for each, matches in session.execute(tested) if matches]
    complete = len(ids) >= size or len(recent) <= RECENT
    if not complete:
        own = and_(Certificate.customer.in_(_spellings_of(session, code)), IS_ISSUED)
        named = select(Certificate.id, own).where(Certificate.id.in_(_exact_matches(session, text)))
        ids += [each for each, matches in session.execute(named) if matches and each <= recent[RECENT]]
    return CustomerCertificates(certificates_with_ids(session, sorted(ids, reverse=True)[:size]), complete)


def _contains_text(text: str) -> ColumnElement[bool]:
    """With no join and no EXISTS, which PostgreSQL may answer by reading all inspections."""
    matches = or_(*(column.icontains(text, autoescape=True) for column in _SEARCHED_COLUMNS))
    gear = select(matches).where(Inspection.id == Certificate.inspection_id).correlate(Certificate).scalar_subquery()
    listed = select(matches).where(Inspection.id == LotEntry.inspection_id).correlate(LotEntry).scalar_subquery()
    of_lot = select(func.count().filter(listed)).where(LotEntry.certificate_id == Certificate.id)
    lot = and_(Certificate.lot.is_not(None), of_lot.correlate(Certificate).scalar_subquery() > 0)
    return or_(Certificate.number.contains(text, autoescape=True), gear, lot)


def _exact_matches(session: Session, text: str) -> CompoundSelect[int]:
    """The certificates, of any customer, that have it as a whole name: as typed, in capitals or in small letters."""
    forms = sorted({text, text.upper(), text.lower()})
    named = union_all(*(select(Inspection.id).where(column.in_(forms)) for column in _SEARCHED_COLUMNS))
    few = session.scalars(named.limit(_FEW + 1)).all()
    gears = few if len(few) <= _FEW else named
    other = aliased(Certificate)
    return union(
        select(other.id).where(other.number.in_(forms)),
        select(other.id).where(other.inspection_id.in_(gears)),
        select(LotEntry.certificate_id).where(LotEntry.inspection_id.in_(gears)),
    )


def own_certificate(session: Session, code: str, number: str) -> Certificate | None:
    """Return the certificate with this number if it is this customer's and has its PDF."""
    certificate = find_certificate(session, number)
    if certificate is None or not certificate.customer or customer_key(certificate.customer) != customer_key(code):
        return None
    return certificate if document_of(session, certificate) else None
