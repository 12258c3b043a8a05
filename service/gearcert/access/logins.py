"""Logging in and out. Passwords are checked at a pace that makes guessing useless."""

import math
import threading
from datetime import timedelta
from functools import cache

from argon2.exceptions import VerificationError
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from gearcert.access import accounts, credentials
from gearcert.access.accounts import HASHER, LONGEST_PASSWORD
from gearcert.common.errors import InputError
from gearcert.store.audit import record_occurrence
from gearcert.store.database import Database
from gearcert.store.models import LoginAttempts, User, now

FREE_TRIES = {"login": 5, "address": 30}
LONGEST_WAIT = timedelta(minutes=15)
FORGET_AFTER = timedelta(hours=12)
_HASHING = threading.BoundedSemaphore(2)  # each check takes 64 MB


class TooManyTriesError(InputError):
    """A login or an address must wait before its next try."""


@cache
def _decoy_hash() -> str:
    """Return a hash to check against when the login has none, so that the answer takes just as long."""
    return HASHER.hash("no such user")


def check_password(database: Database, login: str, password: str, address: str) -> User:
    """Return the user who has this login and password, or raise `InputError`.

    A try is counted before it is checked, so that making many at once gains nothing.
    """
    login = "".join(filter(str.isprintable, login.strip().lower()[:80]))
    keys = {"login": f"login {login}", "address": f"address {address}"}
    with database.writing() as session:
        _count_try(session, keys)
        user = session.scalar(select(User).where(User.login == login))
    stored_hash = user.password_hash if user and user.active else None
    try:
        with _HASHING:  # an unknown login takes as long as a wrong password
            matches = bool(HASHER.verify(stored_hash or _decoy_hash(), password[: LONGEST_PASSWORD + 1]))
    except VerificationError:
        matches = False
    if user is None or not (matches and stored_hash):
        raise InputError("the login or the password is wrong", "Try again, or ask an administrator for a new link.")
    with database.writing() as session:
        session.execute(delete(LoginAttempts).where(LoginAttempts.key == keys["login"]))
        if by_address := session.get(LoginAttempts, keys["address"]):
            by_address.count -= 1
    return user


def _count_try(session: Session, keys: dict[str, str]) -> None:
    """Count a try against the login and the address. Raise `TooManyTriesError` if either must still wait."""
    moment = now()
    session.execute(delete(LoginAttempts).where(LoginAttempts.last_at < moment - FORGET_AFTER))
    for kind, key in keys.items():
        attempts = session.get(LoginAttempts, key) or LoginAttempts(key=key, count=0, last_at=moment)
        extra_tries = attempts.count - FREE_TRIES[kind]
        if extra_tries >= 0:
            delay = min(LONGEST_WAIT, timedelta(seconds=15 * 2 ** min(extra_tries, 10)))
            wait = attempts.last_at + delay - moment
            if wait > timedelta(0):
                raise TooManyTriesError("there were too many tries", f"Wait {math.ceil(wait.total_seconds())} seconds.")
        attempts.count += 1
        attempts.last_at = moment
        session.add(attempts)


def open_session(database: Database, user: User, address: str, hours: float) -> str:
    """Record a login in the audit chain, and return the secret of the new session."""
    with database.writing() as session:
        record_occurrence(session, "user logged in", {"address": address}, actor=f"{user.name} (user {user.login})")
        return credentials.issue(session, credentials.CredentialKind.SESSION, timedelta(hours=hours), user_id=user.id)


def close_session(database: Database, secret: str | None) -> None:
    with database.writing() as session:
        if credential := credentials.find_valid(session, credentials.CredentialKind.SESSION, secret):
            session.delete(credential)


def change_password(database: Database, user_id: int | None, current: str, new: str, address: str) -> User:
    """Give a user a new password, after checking the current one like a login."""
    with database.reading() as session:
        login = accounts.user_with_id(session, user_id).login
    user = check_password(database, login, current, address)
    password_hash = accounts.hash_password(new)
    with database.writing() as session:
        accounts.store_password(session, accounts.user_with_id(session, user.id), password_hash)
    return user
