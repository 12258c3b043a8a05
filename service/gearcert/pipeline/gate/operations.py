"""The questions that a gear's other operations raise about its final one."""

from collections.abc import Iterator

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.text import quoted
from gearcert.domain.traces import VALUE_KIND
from gearcert.grading.characteristics import Verdict
from gearcert.grading.part_plan import PartPlan, PartStage
from gearcert.pipeline.gate.gear_history import GearHistory
from gearcert.pipeline.gate.questions import Question, QuestionKind
from gearcert.pipeline.gate.retest_order import Timing, stated_time_of
from gearcert.store import history
from gearcert.store.identities import stage_of
from gearcert.store.models import Concession, Inspection


def operation_questions(
    session: Session, other: GearHistory, final: GearHistory, *, is_before_final: bool
) -> Iterator[Question]:
    """Yield the questions about one operation that is not the final one. A concession settles its failure."""
    inspection = other.inspection
    name = quoted(inspection.operation or "")
    last = other.used_measurements[0]
    if _is_unsettled_failure(session, inspection):
        facts = f"The gear was {inspection.verdict} at {name}, as of {Timing.of(session, last)}."
        yield Question(QuestionKind.OPERATION, last, facts, "Does that fault still hold for the finished gear?")
    # Values are often typed in long after they were measured, so only a dated trace shows that the gear went back.
    traces = [each for each, kinds in other.used if any(not kind.startswith(VALUE_KIND) for kind in kinds)]
    finished_at = min(each.measured_at for each in final.used_measurements if each in final.own)
    if is_before_final and traces and (stated_time_of(traces[0]) or finished_at) > finished_at:
        facts = f"The gear was tested at {name} after its final test, in {Timing.of(session, traces[0])}."
        yield Question(QuestionKind.REWORK, traces[0], facts, "Has it been worked on since its final test?")


def lookalike_questions(session: Session, final: GearHistory, plan: PartPlan, stage: PartStage) -> Iterator[Question]:
    """Yield the questions about failures under another spelling, at an operation where the gear has no test itself."""
    own = final.inspection.gear_id
    for gear in final.lookalikes:
        for inspection in history.current_inspections(session, gear):
            if plan.find(stage_of(inspection)) == stage and _is_unsettled_failure(session, inspection):
                for measurement in history.measurements_used(session, inspection):
                    facts = f"{gear} was {inspection.verdict} at {quoted(stage.operation or '')}"
                    facts += f", with {Timing.of(session, measurement)}."
                    yield Question(QuestionKind.NAME, measurement, facts, f"Is that the same gear as {own}?")


def _is_unsettled_failure(session: Session, inspection: Inspection) -> bool:
    if inspection.verdict not in (Verdict.NONCONFORMING, Verdict.UNDECIDED):
        return False
    return session.scalar(select(Concession.id).where(Concession.inspection_id == inspection.id)) is None
