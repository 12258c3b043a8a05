"""Who acts, and who may sign for an EN 10204 3.1 certificate."""

from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError, quoted
from gearcert.readers.limits import FIELD_LENGTH
from gearcert.store.audit import append
from gearcert.store.models import Authorisation


@dataclass(frozen=True)
class Person:
    name: str
    """As a certificate prints it."""
    actor: str
    """As the audit chain keeps it: with the login that vouches for the name."""

    def __post_init__(self) -> None:
        one_line(self.name, "name")


def one_line(text: str, what: str, longest: int = FIELD_LENGTH) -> str:
    """Text that a person must give, and that a page will print."""
    text = " ".join(text.split())
    if not text or len(text) > longest or not text.isprintable():
        raise InputError(f"the {what} {quoted(text)} cannot be used", f"Give up to {longest} printable characters.")
    return text


def reason_given(text: str) -> str:
    return one_line(text.rstrip(". "), "reason", 500)


def representatives(session: Session) -> dict[str, Authorisation]:
    """Those authorised today, by name in lower case."""
    latest = {
        record.name.casefold(): record for record in session.scalars(select(Authorisation).order_by(Authorisation.id))
    }
    return {name: record for name, record in latest.items() if record.position is not None}


def authorise(session: Session, name: str, position: str, *, actor: str, reason: str = "") -> None:
    record = Authorisation(name=one_line(name, "name"), position=one_line(position, "position"))
    append(session, record, "inspection representative authorised", actor=actor, reason=reason)


def revoke(session: Session, name: str, *, actor: str, reason: str = "") -> None:
    record = representatives(session).get(one_line(name, "name").casefold())
    if record is None:
        raise InputError(f"{quoted(name)} is no inspection representative", "`gearcert representatives` lists them.")
    append(session, Authorisation(name=record.name), "inspection representative revoked", actor=actor, reason=reason)
