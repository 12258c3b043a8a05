"""What one check found."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Self

from gearcert.common.errors import GearcertError


class Level(StrEnum):
    OK = "ok"
    WARNING = "warning"
    """Worth a look, though the site can do its work."""
    FAILED = "failed"


@dataclass(frozen=True)
class HealthFinding:
    check: str
    level: Level
    message: str
    remedy: str = ""

    @classmethod
    def of(cls, check: str, error: GearcertError) -> Self:
        return cls(check, Level.FAILED, error.reason, error.remedy)


def is_well(findings: Iterable[HealthFinding]) -> bool:
    return all(finding.level is not Level.FAILED for finding in findings)
