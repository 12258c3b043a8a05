"""The gearing and the operation that a measurement belongs to."""

from typing import NamedTuple

from gearcert.domain.gear_id import name_key


class Stage(NamedTuple):
    """One gearing at one operation. Either name is None if it is not stated."""

    gearing: str | None = None
    operation: str | None = None

    def __str__(self) -> str:
        return ", ".join(f"{field} {name}" for field, name in self._asdict().items() if name)

    @property
    def key(self) -> tuple[str, str]:
        """Return what is the same for all spellings of the two names."""
        return name_key(self.gearing or ""), name_key(self.operation or "")

    def contradicts(self, other: "Stage") -> bool:
        """Return whether both name a gearing or an operation, and not the same one."""
        return any(mine and theirs and mine != theirs for mine, theirs in zip(self.key, other.key, strict=True))
