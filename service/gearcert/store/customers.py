"""The customer register."""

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
    """Letter case and spacing aside, a code must match exactly: a certificate never goes to a guess."""
    return " ".join(code.casefold().split())


def customer_in_force(session: Session, code: str | None) -> CustomerVersion | None:
    return session.scalar(_IN_FORCE, {"key": customer_key(code)}) if code else None
