"""The findings and the report of a check of the history."""

from dataclasses import asdict, dataclass, field
from typing import Any

MAX_FINDINGS = 1000
"""A report lists at most this many changes, and as many warnings. Any more are only counted."""


@dataclass(frozen=True)
class AuditFinding:
    """One change to the history, or one warning, with the record and the event that it concerns."""

    kind: str
    message: str
    table: str | None = None
    id: int | None = None
    event: int | None = None
    changed: bool = True
    """If this is false, the finding is only a warning: the history itself is as it was recorded."""
    names: tuple[str, ...] = ()
    """These are what people know the record by: serials, certificate numbers, file names."""

    def __str__(self) -> str:
        record = " ".join(str(part) for part in (self.table, self.id) if part is not None)
        if self.names:
            record += f" ({', '.join(self.names)})"
        if record:
            return f"{record}: {self.message}."
        return f"{self.message[:1].upper()}{self.message[1:]}."


@dataclass
class AuditReport:
    """How much of the history was checked, and what was found."""

    events: int = 0
    records: int = 0
    last_hash: str | None = None
    checkpoints: int = 0
    """This counts the checkpoints that are validly signed and agree with the chain."""
    vouched_to: int = 0
    """This is the last event that one of those checkpoints covers."""
    changes: int = 0
    warnings: int = 0
    findings: list[AuditFinding] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self.changes

    def count(self, finding: AuditFinding) -> bool:
        """Count the finding, and return whether there is still room to list it."""
        if finding.changed:
            self.changes += 1
            return self.changes <= MAX_FINDINGS
        self.warnings += 1
        return self.warnings <= MAX_FINDINGS

    def summary(self) -> dict[str, Any]:
        """Return the report as JSON data."""
        return {"ok": self.ok, **asdict(self)}
