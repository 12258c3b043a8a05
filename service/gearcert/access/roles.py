"""The roles, which say what each kind of user may do."""

from dataclasses import dataclass
from enum import StrEnum

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.domain.person import Person


class Role(StrEnum):
    """A user's role. Each staff role may do all that the ones before it may, and a customer may do none of it."""

    VIEWER = "viewer"
    INSPECTOR = "inspector"
    RELEASER = "releaser"
    ADMIN = "admin"
    CUSTOMER = "customer"

    def includes(self, other: "Role") -> bool:
        """Return whether this role may do all that the other may."""
        if Role.CUSTOMER in (self, other):
            return self is other
        return list(Role).index(self) >= list(Role).index(other)


def role_named(name: str) -> Role:
    try:
        return Role(name.strip().lower())
    except ValueError:
        raise InputError(f"{quoted(name)} is not a valid role", f"Use {listed(Role)}.") from None


@dataclass(frozen=True)
class Identity:
    """A user who is logged in, or a program with a token."""

    name: str
    actor: str
    """This is the name under which the audit chain records their actions."""
    role: Role
    user_id: int | None = None
    customer: str | None = None

    def may(self, role: str) -> bool:
        """Return whether this identity has the rights of the named role."""
        return self.role.includes(Role(role))

    @property
    def person(self) -> Person:
        return Person(self.name, self.actor)
