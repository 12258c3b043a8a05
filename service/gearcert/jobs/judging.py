"""A gear's stored measurements to an inspection record."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from sqlalchemy.orm import Session

from gearcert import __version__
from gearcert.analysis.drawing import Drawing
from gearcert.analysis.header import Header
from gearcert.errors import quoted
from gearcert.inspection import Findings, inspect, newest_of_each_kind
from gearcert.readers import Export
from gearcert.remarks import Remark, remark
from gearcert.store import codec, todo
from gearcert.store.audit import SERVICE, append
from gearcert.store.models import Inspection, Measurement, PartVersion, Replacement
from gearcert.store.parts import part_in_force


@dataclass(frozen=True)
class Evidence:
    """All that one inspection rests on, fetched so that the judging needs no transaction. From the newest."""

    measurements: list[Measurement]
    exports: list[Export]
    part: PartVersion | None

    @classmethod
    def gather(
        cls, session: Session, measurements: Sequence[Measurement], unstored: Export | None = None
    ) -> "Evidence":
        """`unstored` is the export of the one measurement that has no id yet."""
        kinds = newest_of_each_kind([list(json.loads(measurement.kinds)) for measurement in measurements])
        used = [measurement for measurement, taken in zip(measurements, kinds, strict=True) if taken]
        exports = [unstored if unstored and m.id is None else codec.export_of(m) for m in used]
        return cls(used, exports, part_in_force(session, used[0].part, _revision_named(exports)))

    def judge(self) -> "Judged":
        newest, *older = self.exports
        newest = replace(newest, warnings=(*newest.warnings, *self._revision_warnings()))
        findings = inspect([newest, *older], part=codec.load(Drawing, self.part.drawing) if self.part else None)
        if self.part:
            registered = Header(revision=self.part.revision, part_name=self.part.name, customer=self.part.customer)
            findings = replace(findings, header=findings.header.over(registered))
        return Judged(self, findings, codec.dump(findings.header), codec.dump(findings.evaluation))

    def _revision_warnings(self) -> Iterator[Remark]:
        named = _revision_named(self.exports)
        if named and self.part and self.part.revision is None:
            yield remark(
                "The file is for revision {revision}; the registered part, which was applied, names no revision.",
                revision=quoted(named),
            )


def _revision_named(exports: Sequence[Export]) -> str | None:
    return next((export.header.revision for export in exports if export.header.revision), None)


@dataclass(frozen=True)
class Judged:
    evidence: Evidence
    findings: Findings
    header_json: str
    evaluation_json: str

    def store(self, session: Session, *, actor: str = SERVICE, reason: str = "") -> Inspection:
        """Its measurements must be stored by now."""
        header, measurements, part = self.findings.header, self.evidence.measurements, self.evidence.part
        inputs = [
            {"measurement": m.id, "kinds": kinds} for m, kinds in zip(measurements, self.findings.kinds, strict=True)
        ]
        inspection = Inspection(
            part=measurements[0].part,
            serial=measurements[0].serial,
            lot=header.lot,
            order_number=header.order,
            customer=header.customer,
            measured_at=measurements[0].measured_at,
            verdict=self.findings.evaluation.verdict.value,
            part_version_id=part.id if part else None,
            inputs=json.dumps(inputs),
            header=self.header_json,
            evaluation=self.evaluation_json,
            program_version=__version__,
        )
        append(session, inspection, "gear inspected", actor=actor, reason=reason)
        todo.add(session, todo.Step.PRINT, inspection.id)
        return inspection


def replace_inspection(session: Session, old: Inspection, new: Inspection, reason: str, actor: str = SERVICE) -> None:
    append(session, Replacement(inspection_id=old.id, by_id=new.id), "inspection replaced", actor=actor, reason=reason)
