"""Gathers what a gear's verdict rests on, and has `grading` decide it. Nothing here writes to the database."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from sqlalchemy.orm import Session

from gearcert.common.remarks import Remark, remark
from gearcert.common.text import quoted
from gearcert.domain.header import Header
from gearcert.domain.sizes import MasterGear
from gearcert.grading.characteristics import Verdict
from gearcert.grading.drawing import Drawing
from gearcert.grading.inspection import GradedGear, grade_exports, newest_of_each_kind
from gearcert.readers import Export
from gearcert.standards.tables import Tables
from gearcert.store import codec
from gearcert.store.corrections import corrections_of
from gearcert.store.customers import customer_in_force
from gearcert.store.exports import export_by_method
from gearcert.store.master_gears import registered_master
from gearcert.store.models import CustomerVersion, Measurement, PartVersion
from gearcert.store.parts import part_in_force
from gearcert.store.tolerance_tables import tables_in_force


@dataclass(frozen=True)
class Evidence:
    """Everything that one inspection rests on. It is fetched first, so that grading needs no transaction."""

    measurements: list[Measurement]
    """These are the measurements that still have a trace in use, from the newest."""
    exports: list[Export]
    """This is the content of each of those measurements."""
    part: PartVersion | None
    corrected: dict[str, str]
    """These are the header fields that people have corrected."""
    customer: CustomerVersion | None
    master: MasterGear | None = None
    """These are the gauge register's figures for the master gear, at the time of the composite test."""
    tables: Tables = ()
    """These are the shop's own tolerance tables, which the part or the files may cite."""

    @classmethod
    def gather(
        cls, session: Session, measurements: Sequence[Measurement], unstored: Export | None = None
    ) -> "Evidence":
        """Fetch the evidence for one gear's measurements, which are listed from the newest.

        `unstored` is the export of the one measurement that has no id yet.
        """
        kinds = newest_of_each_kind([list(json.loads(measurement.kinds)) for measurement in measurements])
        used = [measurement for measurement, taken in zip(measurements, kinds, strict=True) if taken]
        exports = [
            unstored if unstored and measurement.id is None else export_by_method(session, measurement)
            for measurement in used
        ]
        part = part_in_force(session, used[0].part, _stated_revision(exports))
        corrected = corrections_of(session, used)
        customer_codes = (
            corrected.get("customer"),
            *(export.header.customer for export in exports),
            part.customer if part else None,
        )
        customer = customer_in_force(session, next(filter(None, customer_codes), None))
        return cls(used, exports, part, corrected, customer, registered_master(session, used), tables_in_force(session))

    def grade(self) -> "InspectionResult":
        """Grade the gear. What the registered part states overrules the customer, who overrules the files."""
        newest, *older = self.exports
        exports = [replace(newest, warnings=(*newest.warnings, *self._revision_warnings())), *older]
        if self.part:
            graded = grade_exports(
                exports, part=codec.load(Drawing, self.part.drawing).over(self._customer_terms()), tables=self.tables
            )
        else:
            graded = grade_exports(exports, options=self._customer_terms(), tables=self.tables)

        header = replace(graded.header, **self.corrected)  # type: ignore[arg-type]
        if self.part:
            registered = Header(revision=self.part.revision, part_name=self.part.name, customer=self.part.customer)
            header = header.over(registered)
        return InspectionResult(self, replace(graded, header=header), codec.dump(header), codec.dump(graded.evaluation))

    def _customer_terms(self) -> Drawing:
        """Return the customer's terms, with the master gear's figures."""
        if self.customer is None:
            return Drawing(registered_master=self.master)
        names = ("decision_rule", "guard_band", "language", "raw_traces_required")
        terms = {name: getattr(self.customer, name) for name in names}
        return replace(codec.load(Drawing, json.dumps(terms)), registered_master=self.master)

    def _revision_warnings(self) -> Iterator[Remark]:
        revision = _stated_revision(self.exports)
        if revision and self.part and self.part.revision is None:
            yield remark(
                "The file is for revision {revision}; the registered part, which was applied, names no revision.",
                revision=quoted(revision),
            )


def _stated_revision(exports: Sequence[Export]) -> str | None:
    return next((export.header.revision for export in exports if export.header.revision), None)


@dataclass(frozen=True)
class InspectionResult:
    """A graded gear that is not stored yet. Its JSON is made beforehand, so that the write lock is held briefly."""

    evidence: Evidence
    graded: GradedGear
    header_json: str
    evaluation_json: str

    @property
    def verdict(self) -> Verdict:
        return self.graded.evaluation.verdict
