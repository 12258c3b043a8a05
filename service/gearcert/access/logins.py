"""Checking a password, at a pace that makes guessing useless."""

import math
import threading
from datetime import timedelta
from functools import cache

from argon2.exceptions import VerificationError
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from gearcert.access import credentials
from gearcert.access.accounts import HASHER, LONGEST_PASSWORD
from gearcert.common.errors import InputError
from gearcert.store.audit import note
from gearcert.store.database import Database
from gearcert.store.models import LoginAttempts, User, now

FREE_TRIES = {"login": 5, "address": 30}
LONGEST_WAIT = timedelta(minutes=15)
MEMORY = timedelta(hours=12)
_HASHING = threading.BoundedSemaphore(2)  # each check takes 64 MB


class TooManyTriesError(InputError):
    pass


@cache
def _decoy() -> str:
    return HASHER.hash("no such user")


def check_password(database: Database, login: str, password: str, address: str) -> User:
    """The user, or `InputError`. A try counts before it is checked, so that many at once gain nothing."""
    login = "".join(filter(str.isprintable, login.strip().lower()[:80]))
    keys = {"login": f"login {login}", "address": f"address {address}"}
    with database.writing() as session:
        _count_try(session, keys)
        user = session.scalar(select(User).where(User.login == login))
    known = user.password_hash if user and user.active else None
    try:
        with _HASHING:  # an unknown login takes as long as a wrong password
            right = bool(HASHER.verify(known or _decoy(), password[: LONGEST_PASSWORD + 1]))
    except VerificationError:
        right = False
    if user is None or not (right and known):
        raise InputError("the login or the password is wrong", "Try again, or ask an administrator for a new link.")
    with database.writing() as session:
        session.execute(delete(LoginAttempts).where(LoginAttempts.key == keys["login"]))
        if by_address := session.get(LoginAttempts, keys["address"]):
            by_address.count -= 1
    return user


def _count_try(session: Session, keys: dict[str, str]) -> None:
    moment = now()
    session.execute(delete(LoginAttempts).where(LoginAttempts.last_at < moment - MEMORY))
    for kind, key in keys.items():
        attempts = session.get(LoginAttempts, key) or LoginAttempts(key=key, count=0, last_at=moment)
        if (beyond := attempts.count - FREE_TRIES[kind]) >= 0:
            wait = attempts.last_at + min(LONGEST_WAIT, timedelta(seconds=15 * 2 ** min(beyond, 10))) - moment
            if wait > timedelta(0):
                raise TooManyTriesError("there were too many tries", f"Wait {math.ceil(wait.total_seconds())} seconds.")
        attempts.count, attempts.last_at = attempts.count + 1, moment
        session.add(attempts)


def open_session(database: Database, user: User, address: str, hours: float) -> str:
    with database.writing() as session:
        note(session, "user logged in", {"address": address}, actor=f"{user.name} (user {user.login})")
        return credentials.issue(session, credentials.CredentialKind.SESSION, timedelta(hours=hours), user_id=user.id)


def close_session(database: Database, secret: str | None) -> None:
    with database.writing() as session:
        if found := credentials.valid(session, credentials.CredentialKind.SESSION, secret):
            session.delete(found)
