"""The certificates that a customer may see: its own, once they are issued."""

from sqlalchemy import ColumnElement, exists, func, or_, select
from sqlalchemy.orm import Session

from gearcert.store.customers import customer_key
from gearcert.store.models import Certificate, Document, Inspection, LotEntry

IS_ISSUED = exists().where(Document.certificate_id == Certificate.id).correlate(Certificate)


def of_customer(session: Session, code: str) -> ColumnElement[bool]:
    """SQL cannot fold letter case as the register does, so the spellings in use are found first, by index hops."""
    first = select(func.min(Certificate.customer).label("code")).cte("spellings", recursive=True)
    following = select(func.min(Certificate.customer)).where(Certificate.customer > first.c.code).scalar_subquery()
    spellings = first.union_all(select(following).where(first.c.code.is_not(None)))
    found = session.scalars(select(spellings.c.code))
    return Certificate.customer.in_([each for each in found if each and customer_key(each) == customer_key(code)])


def own_certificates(session: Session, code: str, text: str, before: str | None, size: int) -> list[Certificate]:
    """From the newest, after the number `before`. `text` is part of a number, part, serial, lot or order."""
    own = of_customer(session, code)
    query = select(Certificate).where(own, IS_ISSUED)
    if before:
        query = query.where(Certificate.id < session.scalars(query.where(Certificate.number == before)).one().id)
    if text:
        columns = Inspection.part, Inspection.serial, Inspection.lot, Inspection.order_number
        matches = or_(*(column.icontains(text, autoescape=True) for column in columns))
        gear = exists().where(Inspection.id == Certificate.inspection_id, matches)
        lot = exists().where(
            LotEntry.certificate_id == Certificate.id, Inspection.id == LotEntry.inspection_id, matches
        )
        query = query.where(or_(Certificate.number.contains(text, autoescape=True), gear, lot))
    return list(session.scalars(query.order_by(Certificate.id.desc()).limit(size)))


def own_certificate(session: Session, code: str, number: str) -> Certificate | None:
    found = session.scalar(select(Certificate).where(Certificate.number == number, IS_ISSUED))
    return found if found and found.customer and customer_key(found.customer) == customer_key(code) else None
