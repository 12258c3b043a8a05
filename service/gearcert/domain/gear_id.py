"""The identity of one physical gear."""

from typing import NamedTuple


class GearId(NamedTuple):
    """A serial is unique only within its part, so it takes both to name a gear."""

    part: str
    serial: str

    def __str__(self) -> str:
        return f"{self.part} {self.serial}"
