"""Tables of users and their credentials.

These rows can change, and each change has an audit event of its own. Secrets are stored only as hashes.
"""

from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from gearcert.store.models.base import Base


class User(Base):
    """An account of the web app. It is never deleted, so that a login in the audit chain always means one person."""

    __tablename__ = "users"

    id: Mapped[int] = mapped_column(primary_key=True)
    login: Mapped[str] = mapped_column(unique=True)
    name: Mapped[str]
    role: Mapped[str]
    customer: Mapped[str | None]
    """For a customer's account, this is the customer's code."""
    password_hash: Mapped[str | None]
    active: Mapped[bool]


class Pass(Base):
    """A credential: a browser's session, a link to set a password, or an API token."""

    __tablename__ = "passes"

    id: Mapped[int] = mapped_column(primary_key=True)
    kind: Mapped[str]
    secret_hash: Mapped[str] = mapped_column(unique=True)
    user_id: Mapped[int | None] = mapped_column(ForeignKey("users.id"), index=True)
    name: Mapped[str | None]
    role: Mapped[str | None]
    created_at: Mapped[datetime]
    expires_at: Mapped[datetime | None]


class LoginAttempts(Base):
    """The number of recent attempts to log in with one login or from one address, which limits guessing."""

    __tablename__ = "login_attempts"

    key: Mapped[str] = mapped_column(primary_key=True)
    count: Mapped[int]
    last_at: Mapped[datetime] = mapped_column(index=True)
