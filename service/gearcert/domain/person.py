"""The person who takes a decision."""

from dataclasses import dataclass

from gearcert.common.text import one_line


@dataclass(frozen=True)
class Person:
    """Someone who takes a decision, such as a release or a withdrawal."""

    name: str
    """This is the name that a certificate prints."""
    actor: str
    """This is what the audit chain records. It includes the login that vouches for the name."""

    def __post_init__(self) -> None:
        one_line(self.name, "name")
