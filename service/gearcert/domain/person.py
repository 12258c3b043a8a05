"""The person who takes a decision."""

from dataclasses import dataclass

from gearcert.common.text import one_line


@dataclass(frozen=True)
class Person:
    name: str
    """As a certificate prints it."""
    actor: str
    """As the audit chain keeps it: with the login that vouches for the name."""

    def __post_init__(self) -> None:
        one_line(self.name, "name")
