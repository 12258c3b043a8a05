"""Sessions, one-time links and API tokens. A secret is shown once, and only its hash is kept."""

import hashlib
import secrets
from datetime import timedelta
from enum import StrEnum

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from gearcert.access.roles import Identity, Role
from gearcert.common.errors import InputError
from gearcert.common.text import one_line, quoted
from gearcert.store.audit import record_occurrence
from gearcert.store.models import Pass, User, now


class CredentialKind(StrEnum):
    SESSION = "session"
    PASSWORD_LINK = "password link"
    """A link that has no user sets up the first administrator."""
    TOKEN = "token"


def hash_of(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def issue(session: Session, kind: CredentialKind, lifetime: timedelta | None, **holder: object) -> str:
    """Store a new credential, delete the expired ones, and return the new secret.

    `holder` gives the columns that say whose it is: `user_id`, or a token's `name` and `role`.
    """
    secret = secrets.token_urlsafe(32)
    moment = now()
    session.execute(delete(Pass).where(Pass.expires_at < moment))
    session.add(
        Pass(
            kind=kind,
            secret_hash=hash_of(secret),
            created_at=moment,
            expires_at=None if lifetime is None else moment + lifetime,
            **holder,
        )
    )
    return secret


def find_valid(session: Session, kind: CredentialKind, secret: str | None) -> Pass | None:
    """Return the credential of this kind that has this secret, or None if there is none or it has expired."""
    credential = session.scalar(select(Pass).where(Pass.secret_hash == hash_of(secret or ""), Pass.kind == kind))
    if credential is None:
        return None
    has_expired = credential.expires_at is not None and credential.expires_at <= now()
    return None if has_expired else credential


def revoke_all(session: Session, user_id: int | None, *kinds: CredentialKind) -> None:
    """Delete a user's credentials of these kinds or, without a user, those that belong to nobody."""
    session.execute(delete(Pass).where(Pass.user_id == user_id, Pass.kind.in_(kinds)))


def identity_of_session(session: Session, secret: str | None) -> Identity | None:
    """Return the active user whose session has this secret, if any, with the role that the user has now."""
    credential = find_valid(session, CredentialKind.SESSION, secret)
    user = session.get(User, credential.user_id) if credential else None
    if user is None or not user.active:
        return None
    return Identity(user.name, f"{user.name} (user {user.login})", Role(user.role), user.id, user.customer)


def identity_of_token(session: Session, secret: str | None) -> Identity | None:
    """Return the program whose API token has this secret, if any."""
    token = find_valid(session, CredentialKind.TOKEN, secret)
    if token is None:
        return None
    return Identity(str(token.name), f"API token {token.name}", Role(str(token.role)))


def tokens(session: Session) -> list[Pass]:
    return list(session.scalars(select(Pass).where(Pass.kind == CredentialKind.TOKEN).order_by(Pass.name)))


def create_token(session: Session, name: str, role: Role, *, actor: str) -> str:
    """Create an API token and return its secret.

    A program may look (viewer) or also submit exports (inspector). Only people may release gears.
    """
    name = one_line(name, "token's name", 60)
    if role not in (Role.VIEWER, Role.INSPECTOR):
        raise InputError(f"a token cannot have the role {role}", "Use viewer, or inspector to submit exports.")
    if any(token.name == name for token in tokens(session)):
        raise InputError(f"there is a token {quoted(name)} already", "Revoke it, or choose another name.")
    record_occurrence(session, "API token created", {"name": name, "role": role}, actor=actor)
    return issue(session, CredentialKind.TOKEN, None, name=name, role=role.value)


def revoke_token(session: Session, name: str, *, actor: str) -> None:
    token = next((token for token in tokens(session) if token.name == name), None)
    if token is None:
        raise InputError(f"there is no token {quoted(name)}", "`gearcert tokens` lists them.")
    session.delete(token)
    record_occurrence(session, "API token revoked", {"name": name}, actor=actor)
