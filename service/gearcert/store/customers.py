"""Queries about the customer register."""

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from gearcert.store.models import CustomerVersion

_IN_FORCE = (
    select(CustomerVersion)
    .where(CustomerVersion.key == bindparam("key"))
    .order_by(CustomerVersion.version.desc())
    .limit(1)
)


def customer_key(code: str) -> str:
    """Return the form in which customer codes are compared.

    Only letter case and spacing are ignored, because a certificate must never go to a customer who was guessed.
    """
    return " ".join(code.casefold().split())


def customer_in_force(session: Session, code: str | None) -> CustomerVersion | None:
    """Return the newest version of the customer with this code, or None if it is not registered."""
    return session.scalar(_IN_FORCE, {"key": customer_key(code)}) if code else None
