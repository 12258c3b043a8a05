"""The customer register."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.store.models import CustomerVersion


def customer_key(code: str) -> str:
    """Letter case and spacing aside, a code must match exactly: a certificate never goes to a guess."""
    return " ".join(code.casefold().split())


def customer_in_force(session: Session, code: str | None) -> CustomerVersion | None:
    if not code:
        return None
    query = select(CustomerVersion).where(CustomerVersion.key == customer_key(code))
    return session.scalar(query.order_by(CustomerVersion.version.desc()).limit(1))
