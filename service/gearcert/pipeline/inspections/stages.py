"""Finds the evidence for each of a gear's gearings and operations, and those whose inspections are out of date."""

import json
from collections.abc import Sequence

from sqlalchemy.orm import Session

from gearcert.grading.export import Export
from gearcert.grading.part_plan import PartStage
from gearcert.pipeline.inspections.verdicts import Evidence
from gearcert.store import history
from gearcert.store.gear_tests import ONE_FOR_THE_GEAR, SHARED_FIELDS, GearTests
from gearcert.store.identities import stage_of
from gearcert.store.models import Inspection


def evidence_of_each_stage(session: Session, tests: GearTests) -> list[Evidence]:
    """Return the evidence for every stage that was measured, or for the whole gear if its part lists no stages.

    Raise `OtherGearError` if the part lists some, and none of the gear's files fits one.
    """
    stages: Sequence[PartStage | None] = tests.measured_stages() or [tests.stage_for(tests.measurements[0])]
    return [Evidence.of_stage(session, tests, stage) for stage in stages]


def evidence_of_outdated_stages(
    session: Session, tests: GearTests, besides: PartStage | None, unstored: Export | None = None
) -> list[Evidence]:
    """Return the evidence for the gear's other stages that must be graded again with it.

    That is so where a value carries over, where a file has told the whole gear's customer, lot or revision, and
    where the part did not list the stage when it was graded.
    """
    others = [stage for stage in tests.measured_stages() if stage != besides]
    current = history.current_inspections(session, tests.measurements[0].gear_id) if others else []
    gathered = (Evidence.of_stage(session, tests, stage, unstored) for stage in others)
    return [evidence for evidence in gathered if not _is_graded(evidence, tests, current)]


def _is_graded(evidence: Evidence, tests: GearTests, current: Sequence[Inspection]) -> bool:
    inspection = next((each for each in current if tests.plan.find(stage_of(each)) == evidence.stage), None)
    if inspection is None or evidence.stage is None or inspection.is_final is not evidence.stage.is_final:
        return False
    if list(history.inputs_of(inspection)) != [measurement.id for measurement in evidence.measurements]:
        return False
    header = json.loads(inspection.header)
    facts = evidence.shared | evidence.corrected
    return not evidence.stage.is_final or all(
        header.get(name) == facts[name] or (header.get(name) and name not in ONE_FOR_THE_GEAR)
        for name in SHARED_FIELDS
        if name in facts
    )
