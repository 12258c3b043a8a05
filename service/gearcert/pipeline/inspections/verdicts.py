"""A gear's stored measurements to an inspection record."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from sqlalchemy.orm import Session

from gearcert import __version__
from gearcert.common.remarks import Remark, remark
from gearcert.common.text import quoted
from gearcert.domain.header import Header
from gearcert.domain.person import Person
from gearcert.grading.characteristics import Verdict
from gearcert.grading.drawing import Drawing
from gearcert.grading.inspection import GradedGear, grade_exports, newest_of_each_kind
from gearcert.pipeline.certificates.releasing import (
    ReleaseCandidate,
    leave_queue,
    needing_a_person,
    offer_again,
    release_or_queue,
)
from gearcert.pipeline.certificates.retest_order import doubts_of_order
from gearcert.pipeline.certificates.withdrawing import withdraw_gear, withdraw_release
from gearcert.readers import Export
from gearcert.site import Site
from gearcert.store import codec, history, job_queue
from gearcert.store.audit import SERVICE, append
from gearcert.store.certificate_status import standing_release
from gearcert.store.customers import customer_in_force
from gearcert.store.gauges import gauges_used
from gearcert.store.models import CustomerVersion, Inspection, Measurement, PartVersion, Replacement
from gearcert.store.parts import part_in_force


@dataclass(frozen=True)
class Evidence:
    """All that one inspection rests on, fetched so that the judging needs no transaction. From the newest."""

    measurements: list[Measurement]
    exports: list[Export]
    part: PartVersion | None
    corrected: dict[str, str]
    customer: CustomerVersion | None

    @classmethod
    def gather(
        cls, session: Session, measurements: Sequence[Measurement], unstored: Export | None = None
    ) -> "Evidence":
        """`unstored` is the export of the one measurement that has no id yet."""
        kinds = newest_of_each_kind([list(json.loads(measurement.kinds)) for measurement in measurements])
        used = [measurement for measurement, taken in zip(measurements, kinds, strict=True) if taken]
        exports = [unstored if unstored and m.id is None else codec.export_of(m) for m in used]
        part = part_in_force(session, used[0].part, _revision_named(exports))
        stored = [measurement for measurement in used if measurement.id is not None]
        corrected = history.corrections_of(session, stored) if stored else {}
        named = (
            corrected.get("customer"),
            *(export.header.customer for export in exports),
            part.customer if part else None,
        )
        return cls(used, exports, part, corrected, customer_in_force(session, next(filter(None, named), None)))

    def judge(self) -> "InspectionResult":
        newest, *older = self.exports
        newest = replace(newest, warnings=(*newest.warnings, *self._revision_warnings()))
        # The part's word comes first, then the customer's, then the files'.
        part, wishes = codec.load(Drawing, self.part.drawing) if self.part else None, self._customers_wishes()
        findings = grade_exports(
            [newest, *older], part=part.over(wishes) if part else None, options=None if part else wishes
        )
        findings = replace(findings, header=replace(findings.header, **self.corrected))  # type: ignore[arg-type]
        if self.part:
            registered = Header(revision=self.part.revision, part_name=self.part.name, customer=self.part.customer)
            findings = replace(findings, header=findings.header.over(registered))
        return InspectionResult(self, findings, codec.dump(findings.header), codec.dump(findings.evaluation))

    def _customers_wishes(self) -> Drawing:
        customer = self.customer
        if customer is None:
            return Drawing()
        stated = {name: getattr(customer, name) for name in ("decision_rule", "guard_band", "language")}
        return codec.load(Drawing, json.dumps(stated))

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
class InspectionResult:
    evidence: Evidence
    findings: GradedGear
    header_json: str
    evaluation_json: str

    def store(
        self, session: Session, site: Site, *, replaces: Inspection | None, actor: str = SERVICE, reason: str = ""
    ) -> Inspection:
        """As the gear's current inspection, with all that follows from its verdict."""
        inspection = self._add(session, actor, reason)
        if replaces:
            _replace(session, replaces, inspection, reason or "a new measurement of the gear", actor)
        candidate = self._candidate(session, site, inspection)
        if inspection.verdict == Verdict.CONFORMING:
            release_or_queue(
                session, candidate, needing_a_person(session, [inspection]).get(inspection.id) if replaces else None
            )
            return inspection
        if replaces:
            withdraw_gear(session, inspection.gear_id, f"a later inspection of the gear is {inspection.verdict}")
        if candidate.wants_pdf:
            job_queue.add(session, job_queue.Step.REPORT, inspection.id)
        return inspection

    def store_outdated(self, session: Session, site: Site, current: Inspection) -> None:
        """For the history alone."""
        inspection = self._add(session, SERVICE, "its file came after a later test's")
        _replace(session, inspection, current, "the gear was measured again later", SERVICE)
        if inspection.verdict != Verdict.NONCONFORMING:
            return
        if self._candidate(session, site, inspection).wants_pdf:
            job_queue.add(session, job_queue.Step.REPORT, inspection.id)
        if current.verdict == Verdict.CONFORMING and (doubt := doubts_of_order(session, [current]).get(current.id)):
            if standing_release(session, current.id):
                withdraw_release(session, site, current, Person(SERVICE, SERVICE), doubt)
            offer_again(session, site, [current])

    def _candidate(self, session: Session, site: Site, inspection: Inspection) -> ReleaseCandidate:
        findings = self.findings
        used = [m for m, kinds in zip(self.evidence.measurements, findings.kinds, strict=True) if kinds]
        customer, gauges = customer_in_force(session, inspection.customer), gauges_used(session, used)
        return ReleaseCandidate.of(
            site, inspection, findings.header, findings.evaluation.specification, customer, gauges
        )

    def _add(self, session: Session, actor: str, reason: str) -> Inspection:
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
            reason=reason or None,
        )
        return append(session, inspection, "gear inspected", actor=actor, reason=reason)


def _replace(session: Session, old: Inspection, new: Inspection, reason: str, actor: str) -> None:
    append(session, Replacement(inspection_id=old.id, by_id=new.id), "inspection replaced", actor=actor, reason=reason)
    leave_queue(session, old)
