"""What a check of the history finds."""

from dataclasses import asdict, dataclass, field
from typing import Any

MOST_FINDINGS = 1000
"""Of changes, and of warnings. Any more are only counted."""


@dataclass(frozen=True)
class AuditFinding:
    kind: str
    message: str
    table: str | None = None
    id: int | None = None
    event: int | None = None
    changed: bool = True
    """Or else a warning: the history itself is as it was recorded."""
    names: tuple[str, ...] = ()
    """What people know the record by: serials, certificate numbers, file names."""

    def __str__(self) -> str:
        record = " ".join(str(part) for part in (self.table, self.id) if part is not None)
        record += f" ({', '.join(self.names)})" if self.names else ""
        return f"{record}: {self.message}." if record else f"{self.message[:1].upper()}{self.message[1:]}."


@dataclass
class AuditReport:
    events: int = 0
    records: int = 0
    last_hash: str | None = None
    checkpoints: int = 0
    """Those that are validly signed, and agree with the chain."""
    vouched_to: int = 0
    """The last event that one of them covers."""
    changes: int = 0
    warnings: int = 0
    findings: list[AuditFinding] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self.changes

    def count(self, finding: AuditFinding) -> bool:
        """Whether there is room to list it."""
        self.changes += finding.changed
        self.warnings += not finding.changed
        return (self.changes if finding.changed else self.warnings) <= MOST_FINDINGS

    def summary(self) -> dict[str, Any]:
        return {"ok": self.ok, **asdict(self)}
