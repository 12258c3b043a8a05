"""User accounts. Nobody gives out a password: each user sets their own through a link that works once."""

import re
from datetime import timedelta

from argon2 import PasswordHasher
from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.access import credentials
from gearcert.access.credentials import CredentialKind
from gearcert.access.roles import Role
from gearcert.common.errors import InputError
from gearcert.common.text import one_line, quoted
from gearcert.store.audit import record_occurrence
from gearcert.store.customers import customer_in_force
from gearcert.store.database import Database
from gearcert.store.models import User

LINK_LIFETIME = timedelta(days=3)
SHORTEST_PASSWORD = 10
LONGEST_PASSWORD = 200
HASHER = PasswordHasher()


def users(session: Session) -> list[User]:
    return list(session.scalars(select(User).order_by(User.login)))


def user_with_id(session: Session, user_id: int | None) -> User:
    """Return the user, or raise `NoResultFound`."""
    return session.get_one(User, user_id)


def user_named(session: Session, login: str) -> User:
    """Return the user with this login, in any letter case. Raise `InputError` if there is none."""
    user = session.scalar(select(User).where(User.login == login.strip().lower()))
    if user is None:
        raise InputError(f"there is no user {quoted(login)}", "`gearcert users` lists them.")
    return user


def _working_admins(session: Session) -> list[User]:
    """Return the administrators who can log in: those who are active and have set a password."""
    return [user for user in users(session) if user.active and user.role == Role.ADMIN and user.password_hash]


def setup_secret(session: Session) -> str | None:
    """Return a secret for the link that creates the first administrator, or None if there is one already.

    Earlier set-up links stop working.
    """
    credentials.revoke_all(session, None, CredentialKind.PASSWORD_LINK)
    if _working_admins(session):
        return None
    return credentials.issue(session, CredentialKind.PASSWORD_LINK, LINK_LIFETIME)


def add_user(session: Session, login: str, name: str, role: Role, customer: str | None = None, *, actor: str) -> User:
    """Create an account that has no password yet. `customer` is the code of the customer whose account it is."""
    login = login.strip().lower()
    name = one_line(name, "name")
    if not re.fullmatch(r"[\w.@+-]{1,80}", login):
        raise InputError(f"{quoted(login)} is not a valid login", "Use letters, digits and . @ + - _ only.")
    # An inspection representative is known by name, so no two of the staff may share one.
    for other in users(session):
        both_are_staff = Role.CUSTOMER not in (role, other.role)
        if other.login == login or (both_are_staff and other.name.casefold() == name.casefold()):
            raise InputError(f"the user {other.login} has this login or name already", "Choose another.")
    registered = customer_in_force(session, customer)
    if (role is Role.CUSTOMER) != bool(customer) or (customer and registered is None):
        raise InputError("a customer's account needs the code of a registered customer, and a staff account takes none")
    user = User(login=login, name=name, role=role.value, customer=registered.code if registered else None, active=True)
    session.add(user)
    session.flush()
    record_occurrence(
        session, "user added", {"login": login, "name": name, "role": role, "customer": user.customer}, actor=actor
    )
    return user


def change_user(
    session: Session, user: User, *, role: Role | None = None, active: bool | None = None, actor: str
) -> None:
    """Change a user's role, or enable or disable the account. Disabling it ends its sessions and links."""
    if role is None:
        role = Role(user.role)
    if active is None:
        active = user.active
    if (role, active) == (user.role, user.active):
        return
    if (role is Role.CUSTOMER) != (user.role == Role.CUSTOMER):
        raise InputError("an account cannot change between customer and staff", "Add a new one.")
    if _working_admins(session) == [user] and not (active and role is Role.ADMIN):
        raise InputError("this is the last administrator", "Make another one first.")
    user.role = role.value
    user.active = active
    if not active:
        credentials.revoke_all(session, user.id, *CredentialKind)
    record_occurrence(session, "user changed", {"login": user.login, "role": role, "active": active}, actor=actor)


def password_secret(session: Session, user: User, *, actor: str) -> str:
    """Return a secret for the link with which this user sets a password. The user's earlier links stop working."""
    if not user.active:
        raise InputError(f"the user {user.login} is disabled", "Enable the account first.")
    credentials.revoke_all(session, user.id, CredentialKind.PASSWORD_LINK)
    record_occurrence(session, "password link made", {"login": user.login}, actor=actor)
    return credentials.issue(session, CredentialKind.PASSWORD_LINK, LINK_LIFETIME, user_id=user.id)


def hash_password(password: str) -> str:
    """Return the hash of a new password. Raise `InputError` if the password is too weak or too long."""
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD or len(set(password)) < 4:
        raise InputError(
            "the password is too weak or too long", f"Use {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} varied characters."
        )
    return HASHER.hash(password)


def store_password(session: Session, user: User, password_hash: str) -> None:
    """Set a user's password, and log out whoever is logged in as this user."""
    user.password_hash = password_hash
    credentials.revoke_all(session, user.id, *CredentialKind)
    record_occurrence(session, "password set", {"login": user.login}, actor=f"{user.name} (user {user.login})")


def redeem_password_link(database: Database, secret: str, password: str, login: str = "", name: str = "") -> User:
    """Set a password through a one-time link, and return its user.

    A set-up link creates the first administrator, with `login` and `name`. Other links ignore these two.
    """
    expired = InputError("this link was used, or has expired", "Ask an administrator for a new one.")
    with database.reading() as session:
        if credentials.find_valid(session, CredentialKind.PASSWORD_LINK, secret) is None:
            raise expired
    password_hash = hash_password(password)  # hashing is slow, so it is done outside the writers' lock
    with database.writing() as session:
        link = credentials.find_valid(session, CredentialKind.PASSWORD_LINK, secret)
        if link is None or (link.user_id is None and _working_admins(session)):
            raise expired
        if link.user_id:
            user = session.get_one(User, link.user_id)
        else:
            user = add_user(session, login, name, Role.ADMIN, actor="set-up link")
        session.delete(link)
        store_password(session, user, password_hash)
    return user
