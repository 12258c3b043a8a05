"""The result of a health check."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Self

from gearcert.common.errors import GearcertError


class Level(StrEnum):
    OK = "ok"
    WARNING = "warning"
    """It is worth a look, though the site can do its work."""
    FAILED = "failed"


@dataclass(frozen=True)
class HealthFinding:
    """What one check found, and the remedy if something is wrong."""

    check: str
    level: Level
    message: str
    remedy: str = ""

    @classmethod
    def of(cls, check: str, error: GearcertError) -> Self:
        """Return a failed finding with the error's reason and remedy."""
        return cls(check, Level.FAILED, error.reason, error.remedy)


def is_healthy(findings: Iterable[HealthFinding]) -> bool:
    """Return whether no check failed. Warnings do not count."""
    return all(finding.level is not Level.FAILED for finding in findings)
