"""Gathers what a gear's verdict rests on, and has `grading` decide it. Nothing here writes to the database."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from sqlalchemy.orm import Session

from gearcert.common.remarks import Remark, remark
from gearcert.common.text import quoted
from gearcert.domain.header import Header
from gearcert.domain.sizes import MasterGear
from gearcert.domain.traces import RadialTrace
from gearcert.grading.characteristics import Verdict
from gearcert.grading.drawing import Drawing
from gearcert.grading.inspection import GradedGear, grade_exports
from gearcert.grading.part_plan import PartStage
from gearcert.readers import Export
from gearcert.standards.tables import Tables
from gearcert.store import codec
from gearcert.store.corrections import corrections_of
from gearcert.store.customers import customer_in_force
from gearcert.store.exports import export_by_method
from gearcert.store.gear_tests import ONE_FOR_THE_GEAR, GearTests
from gearcert.store.identities import stage_of
from gearcert.store.master_gears import registered_master
from gearcert.store.models import CustomerVersion, Inspection, Measurement, PartVersion
from gearcert.store.parts import plan_of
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
    stage: PartStage | None = None
    """This is the gearing and operation that is graded, if the part lists any."""
    shared: dict[str, str] = field(default_factory=dict)
    """These header fields are the whole gear's, whichever of its files states them."""

    @classmethod
    def gather(
        cls, session: Session, measurements: Sequence[Measurement], unstored: Export | None = None
    ) -> "Evidence":
        """Fetch the evidence for the gearing and operation of the first of a gear's measurements.

        They are listed from the newest. `unstored` is the export of the one measurement that has no id yet. Raise
        `OtherGearError` if the part has several stages and the first measurement fits none.
        """
        tests = GearTests.of(session, measurements)
        return cls.of_stage(session, tests, tests.stage_for(measurements[0]), unstored)

    @classmethod
    def of_stage(
        cls, session: Session, tests: GearTests, stage: PartStage | None, unstored: Export | None = None
    ) -> "Evidence":
        """Fetch the evidence for one of the part's stages, or with None for a part that lists none."""
        taken = tests.taken_at(stage)
        used = [measurement for measurement, _ in taken]
        exports = []
        for measurement, carried_kinds in taken:
            export = unstored if unstored and measurement.id is None else export_by_method(session, measurement)
            exports.append(export.with_kinds(carried_kinds) if carried_kinds else export)
        # A sample stays in its lot though its retest names none, or that would take its failure out of the lot.
        shared = tests.shared_fields() if stage or tests.is_sample else {}
        revision = shared.get("revision") or _stated_revision(exports)
        part = tests.version if stage else tests.version_for(session, revision)
        corrected = corrections_of(session, tests.measurements if stage else used)
        customer_codes = (
            corrected.get("customer"),
            shared.get("customer"),
            *(export.header.customer for export in exports),
            part.customer if part else None,
        )
        customer = customer_in_force(session, next(filter(None, customer_codes), None))
        master = registered_master(session, [each for each, kinds in taken if not kinds or RadialTrace.kind in kinds])
        return cls(used, exports, part, corrected, customer, master, tables_in_force(session), stage, shared)

    def grade(self) -> "InspectionResult":
        """Grade the gear. What the registered part states overrules the customer, who overrules the files."""
        newest, *older = self.exports
        exports = [replace(newest, warnings=(*newest.warnings, *self._revision_warnings())), *older]
        if self.part:
            drawing = (
                plan_of(self.part).drawing_of(self.stage) if self.stage else codec.load(Drawing, self.part.drawing)
            )
            graded = grade_exports(exports, part=drawing.over(self._customer_terms()), tables=self.tables)
        else:
            graded = grade_exports(exports, options=self._customer_terms(), tables=self.tables)

        inherited = {
            name: value
            for name, value in self.shared.items()
            if getattr(graded.header, name) is None
            or (name in ONE_FOR_THE_GEAR and getattr(graded.header, name) != value)
        }
        listed = {name: value for name, value in self.stage.names._asdict().items() if value} if self.stage else {}
        header = replace(graded.header, inherited=tuple(inherited), **inherited | listed | self.corrected)  # type: ignore[arg-type]
        if self.part:
            registered = Header(revision=self.part.revision, part_name=self.part.name, customer=self.part.customer)
            header = header.over(registered)
        return InspectionResult(self, replace(graded, header=header), codec.dump(header), codec.dump(graded.evaluation))

    def replaces(self, inspection: Inspection) -> bool:
        """Return whether a result of this evidence takes the place of one of the gear's current inspections.

        One that fits no stage of today's part gives way to a final one. The gate still looks at its measurements.
        """
        if self.stage is None:
            return True
        stage = plan_of(self.part).find(stage_of(inspection))
        return self.stage.is_final if stage is None else stage.names == self.stage.names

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
