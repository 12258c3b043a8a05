"""Records the inspection representatives, who may sign an EN 10204 3.1 certificate."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.access.roles import Role
from gearcert.common.errors import InputError
from gearcert.common.text import one_line, quoted
from gearcert.store.audit import append
from gearcert.store.models import Authorisation, User


def representatives(session: Session) -> dict[str, Authorisation]:
    """Return the representatives who are authorised today, keyed by their case-folded names."""
    records = session.scalars(select(Authorisation).order_by(Authorisation.id))
    latest = {record.name.casefold(): record for record in records}
    return {name: record for name, record in latest.items() if record.position is not None}


def authorise(session: Session, name: str, position: str, *, actor: str, reason: str = "") -> None:
    """Record a person as an inspection representative in this position."""
    record = Authorisation(name=one_line(name, "name"), position=one_line(position, "position"))
    append(session, record, "inspection representative authorised", actor=actor, reason=reason)


def revoke(session: Session, name: str, *, actor: str, reason: str = "") -> None:
    """End a person's authorisation, or raise `InputError` if they have none."""
    record = representatives(session).get(one_line(name, "name").casefold())
    if record is None:
        raise InputError(
            f"{quoted(name)} is not an inspection representative", "`gearcert representatives` lists them."
        )
    append(session, Authorisation(name=record.name), "inspection representative revoked", actor=actor, reason=reason)


def set_position(session: Session, user: User, position: str, *, actor: str) -> None:
    """Authorise a member of staff in this position, or revoke them if it is empty. A customer's account has none."""
    authorised = representatives(session).get(user.name.casefold())
    if user.role == Role.CUSTOMER or position == (authorised.position if authorised else ""):
        return
    if position:
        authorise(session, user.name, position, actor=actor)
    else:
        revoke(session, user.name, actor=actor)
