"""The software verification record, which says what was run, where and when, and with what results."""

import platform
from dataclasses import asdict, dataclass
from datetime import UTC, datetime

import numpy as np

from gearcert import __version__
from gearcert.admin.selftest import flanks, limits, rolling, sizes, verdicts
from gearcert.admin.selftest.case import CaseResult, Check, Value, run


@dataclass(frozen=True)
class SelftestRecord:
    run_at: datetime
    versions: dict[str, str]
    platform: str
    computer: str
    results: list[CaseResult]

    @property
    def checks(self) -> list[Check]:
        return [check for result in self.results for check in result.checks]

    @property
    def misses(self) -> int:
        """Return the number of checks that failed."""
        return sum(not check.passed for check in self.checks)

    def as_json(self) -> dict[str, object]:
        return {
            "passed": not self.misses,
            "run_at": self.run_at.isoformat(timespec="seconds"),
            "versions": self.versions,
            "platform": self.platform,
            "computer": self.computer,
            "cases": [
                asdict(result) | {"checks": [asdict(check) | {"passed": check.passed} for check in result.checks]}
                for result in self.results
            ],
        }


def run_selftest() -> SelftestRecord:
    """Run all the reference cases and return the record."""
    results = [run(case) for module in (rolling, flanks, limits, sizes, verdicts) for case in module.cases()]
    versions = {"gearcert": __version__, "Python": platform.python_version(), "NumPy": np.__version__}
    return SelftestRecord(datetime.now(UTC), versions, platform.platform(), platform.node(), results)


def written(value: Value | None, absent: str = "none") -> str:
    """Format a check's value for the record, or return `absent` if there is none."""
    if value is None:
        return absent
    if isinstance(value, str):
        return value
    return f"{value:z.4f}"
