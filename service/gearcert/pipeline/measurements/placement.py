"""Places a new measurement among the gear's others, and finds the inspections that it calls for."""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.domain.traces import MachineResults
from gearcert.grading.inspection import shows_results
from gearcert.pipeline.gate.failures import whole_kind
from gearcert.pipeline.gate.retest_order import stated_time_of
from gearcert.pipeline.inspections import storing
from gearcert.pipeline.inspections.stages import evidence_of_outdated_stages
from gearcert.pipeline.inspections.verdicts import Evidence, InspectionResult
from gearcert.pipeline.measurements.identity import check_has_no_other_name, check_is_same_gear, check_needs_no_lot
from gearcert.pipeline.measurements.measurement import ReadFile
from gearcert.pipeline.measurements.samples import check_sample_has_lot
from gearcert.site import Site
from gearcert.store import gear_names, history
from gearcert.store.arrivals import is_upload
from gearcert.store.audit import SERVICE
from gearcert.store.gear_tests import GearTests
from gearcert.store.models import Inspection, Measurement


@dataclass(frozen=True)
class NewInspections:
    """The inspections that one new measurement leads to. Either may be needless."""

    earlier: InspectionResult | None
    """The gear as of the file's own time, if a later test has replaced one of the file's traces."""
    current: InspectionResult | None
    """The gear as it is now, if the file has a trace that no later test has replaced."""
    others: Sequence[InspectionResult] = ()
    """These are of the gear's other gearings and operations, where the file changes them too."""


@dataclass(frozen=True)
class Placement:
    """The evidence for each of the `NewInspections`. Grading it needs no transaction."""

    earlier: Evidence | None
    current: Evidence | None
    others: Sequence[Evidence] = ()

    def grade(self) -> NewInspections:
        return NewInspections(
            self.earlier.grade() if self.earlier else None,
            self.current.grade() if self.current else None,
            [each.grade() for each in self.others],
        )


def place(session: Session, read: ReadFile, *, is_first: bool = False, without: Measurement | None = None) -> Placement:
    """Sort the new measurement among the stored ones by age, and gather the evidence for what follows from it.

    `is_first` spares the search for a gear that is known to have no measurement yet. `without` is a measurement
    that the new one takes the place of.
    """
    new = read.measurement
    stored = [] if is_first else history.measurements_of(session, new.gear_id)
    stored = [other for other in stored if without is None or other.id != without.id]
    tests = GearTests.of(session, sorted([*stored, new], key=history.chronological_key, reverse=True))
    stage = tests.stage_for(new)
    if not read.is_confirmed:
        check_is_same_gear(session, new, tests, stage)
    if not (read.is_confirmed or read.is_named or stored or without):
        check_has_no_other_name(session, new, read.export.header)
        if read.may_need_lot:
            check_needs_no_lot(session, new)
        check_sample_has_lot(session, read)
    stored = [other for other in tests.of_stage(stage) if other is not new]
    newer = [other for other in stored if history.chronological_key(other) > history.chronological_key(new)]
    kinds = set(json.loads(new.kinds))
    is_undated_upload = without is None and is_upload(read.arrival) and stated_time_of(new) is None
    if is_undated_upload and any(_kinds_overlap(kinds, json.loads(other.kinds)) for other in stored):
        raise InputError(
            "the file states no measuring time, so it may be older than the gear's test that it would replace",
            'Supply the time of this test as "Measured at", or dismiss the file.',
        )

    def evidence(left_out: Sequence[Measurement] = ()) -> Evidence:
        counting = replace(tests, measurements=[each for each in tests.measurements if each not in left_out])
        return Evidence.of_stage(session, counting, stage, read.export)

    if newer and kinds == {MachineResults.kind}:
        # An instrument's results of an earlier run change no inspection unless they are shown.
        joined = evidence()
        return Placement(None, joined if shows_results(read.export, joined.exports) else None)
    retested_kinds = {kind for other in newer for kind in json.loads(other.kinds)}
    current = evidence() if kinds - retested_kinds else None
    # A file of an earlier test leaves its stage as it is, unless the part has come to list that stage since.
    others = evidence_of_outdated_stages(session, tests, stage if current else None, read.export)
    return Placement(evidence(newer) if _kinds_overlap(kinds, retested_kinds) else None, current, others)


def _kinds_overlap(kinds: Collection[str], others: Collection[str]) -> bool:
    """Return whether the newer of two files with these kinds of trace would replace a trace of the other.

    The trace of a whole flank includes those of its single teeth.
    """
    return any(
        kind == other or whole_kind(kind) == other or kind == whole_kind(other) for kind in kinds for other in others
    )


def store_inspections(
    session: Session,
    site: Site,
    new: Measurement,
    inspections: NewInspections,
    *,
    is_first: bool,
    actor: str = SERVICE,
    reason: str = "",
) -> Inspection | None:
    """Store the inspections of a measurement that has just been stored. Return the newest one that uses it."""
    if is_first:
        gear_names.add(session, new.gear_id)
    if inspections.current:
        results = [inspections.current, *inspections.others]
        return storing.store_current(
            session, site, results, is_first=is_first, actor=actor, reason=reason, earlier=inspections.earlier
        )[0]
    if inspections.others:
        storing.store_current(session, site, inspections.others, actor=actor, reason=reason)
    if inspections.earlier and (current := history.inspection_of_measurement(session, new)):
        return storing.store_earlier(session, site, inspections.earlier, current, actor)
    return None
