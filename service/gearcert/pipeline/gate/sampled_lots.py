"""Whether the samples of a lot accept it."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.text import listed, quoted
from gearcert.domain.sampling import SamplingPlan, SamplingStep, parse_count
from gearcert.domain.traces import VALUE_KIND
from gearcert.grading.characteristics import Verdict
from gearcert.pipeline.gate.gear_decisions import GearDecisions
from gearcert.pipeline.gate.gear_history import measured_kinds
from gearcert.pipeline.gate.lot_state import LotDecisionKind, LotState, SampledLot
from gearcert.pipeline.gate.stops import Decision, StopKind
from gearcert.store import held_gears, history, lots
from gearcert.store.lots import LotId
from gearcert.store.models import Inspection, LotDecision, SetAside
from gearcert.store.parts import plan_of, version_for, versions_of
from gearcert.store.search import IS_CURRENT

_PAGE = 400
_MAX_NAMED = 5
_UPHELD = (StopKind.REJECTED_BY_TESTER, StopKind.FAILED_OPERATION)


def plan_stated_in(inspection: Inspection) -> SamplingPlan | None:
    """Return the plan that a gear's files state. A sample size alone is none, since it may count readings."""
    if '"sample_size":"' not in inspection.header:
        return None
    header = json.loads(inspection.header)
    size, accept = parse_count(header["sample_size"]), parse_count(header["accept_number"])
    if not size or (accept is None and parse_count(header["lot_quantity"]) is None):
        return None
    return SamplingPlan((SamplingStep(size, min(accept or 0, size - 1)),))


def sampled_lot(session: Session, lot: LotId) -> SampledLot | None:
    """Return where a lot stands, or None if it has no sampling plan. Every gear with a final test is a sample."""
    is_final = Inspection.is_final.is_not(False)
    query = select(Inspection).where(lots.is_in_lot(session, lot.key[1], lot.part), IS_CURRENT, is_final)
    current = sorted(session.scalars(query), key=lambda each: each.id)
    headers = [json.loads(inspection.header) for inspection in current]
    versions = versions_of(session, lot.part)
    revisions = dict.fromkeys(header.get("revision") for header in headers) or {None: None}
    plans = [plan for each in revisions if (plan := plan_of(version_for(versions, each)).sampling)]
    plans = plans or list(filter(None, map(plan_stated_in, current)))
    if not plans:
        return None

    decision = next(reversed(lots.records_of(session, LotDecision, lot)), None)
    stated = {count for header in headers if (count := parse_count(header.get("lot_quantity")))}
    if by_person := lots.papers_of(session, lot).quantity:
        stated = {by_person}
    quantity = max(stated, default=plans[0].usual_quantity)
    step = _strictest_step(plans, quantity)
    serials = {inspection.serial for inspection in current}
    failed = _failures(session, lot, current, decision)
    found = SampledLot(lot, LotState.OPEN, "", quantity, step, len(serials), tuple(failed.values()), decision)

    if decision and decision.kind == LotDecisionKind.SORT:
        return replace(found, state=LotState.SORTED, explanation=f"{decision.decided_by} has set its plan aside")
    if step is None:
        cause = f"its plan has no step for {quantity:,} gears" if quantity else "its quantity is not stated"
        return replace(found, explanation=cause)
    if len(failed) <= step.accept_number and len(serials) >= step.sample_size:
        passing = [each for each in current if each.serial not in failed]
        decisions = list(_decisions(session, passing))
        upheld = {
            each.inspection.serial: each.inspection
            for each in decisions
            if any(stop.kind in _UPHELD for stop in each.stops)
        }
        found = replace(found, failed=(*found.failed, *upheld.values()))
        doubt = _doubt(session, found, [each for each in decisions if each.inspection.serial not in upheld], stated)
    else:
        doubt = f"{len(serials)} of {step.sample_size} samples are measured"
    if len(found.failed) > step.accept_number:
        cause = f"{len(found.failed)} of {len(serials)} samples failed, and {step.accept_number} may"
        return replace(found, state=LotState.REJECTED, explanation=cause)
    if doubt:
        return replace(found, explanation=doubt)
    cause = f"{len(found.failed)} of {len(serials)} samples failed, and {step.accept_number} may"
    return replace(found, state=LotState.ACCEPTED, explanation=cause)


def _strictest_step(plans: Sequence[SamplingPlan], quantity: int | None) -> SamplingStep | None:
    """Return the step for a lot. Its gears may be of several revisions, and a small lot is measured whole."""
    steps = [step for plan in plans if (step := plan.step_for(quantity))]
    if len(steps) < len(plans):
        return None
    size = min(max(step.sample_size for step in steps), quantity or 2**62)
    return SamplingStep(size, min(size - 1, *(step.accept_number for step in steps)))


def _failures(
    session: Session, lot: LotId, current: Sequence[Inspection], decision: LotDecision | None
) -> dict[str, Inspection]:
    """Return a failure that counts for each sample that has one.

    A retest does not undo a failure, unless a person has decided so since. Grading the same files again does, and so
    does amending them.
    """
    serials = sorted({inspection.serial for inspection in current})
    current_ids = {inspection.id for inspection in current}
    failed = {each.serial: each for each in current if each.verdict == Verdict.NONCONFORMING}
    for start in range(0, len(serials), _PAGE):
        of_samples = (Inspection.serial.in_(serials[start : start + _PAGE]), history.UNINDEXED_PART.in_([lot.part]))
        failed_once = select(Inspection.serial).where(*of_samples, Inspection.verdict + "" == Verdict.NONCONFORMING)
        retested = set(session.scalars(failed_once)) - failed.keys()
        if not retested:
            continue
        by_test: dict[object, list[Inspection]] = defaultdict(list)
        tested = select(Inspection).where(
            Inspection.serial.in_(retested), of_samples[1], Inspection.is_final.is_not(False)
        )
        for inspection in session.scalars(tested.order_by(Inspection.id)):
            by_test[frozenset(history.used_inputs_of(inspection))].append(inspection)
        for first, *later in by_test.values():
            last = later[-1] if later else first
            is_excused = decision and first.recorded_at < decision.recorded_at and last.id not in current_ids
            if last.verdict == Verdict.NONCONFORMING and not is_excused and not _was_amended(session, last):
                failed.setdefault(last.serial, last)
    return dict(sorted(failed.items()))


def _was_amended(session: Session, inspection: Inspection) -> bool:
    amended = (SetAside.measurement_id.in_(history.used_inputs_of(inspection)), SetAside.successor_id.is_not(None))
    return session.scalar(select(SetAside.id).where(*amended).limit(1)) is not None


def _decisions(session: Session, inspections: Sequence[Inspection]) -> Iterator[Decision]:
    for start in range(0, len(inspections), _PAGE):
        page = inspections[start : start + _PAGE]
        yield from map(GearDecisions(session, page).decide, page)


def _doubt(session: Session, found: SampledLot, decisions: Sequence[Decision], quantities: set[int]) -> str | None:
    """Return why a lot with enough samples and few enough failures is not accepted yet, if that is so."""
    if len(quantities) > 1:
        return f"its files state the quantities {listed((f'{each:,}' for each in sorted(quantities)), 'and')}"
    if held := held_gears.of_lot(session, found.lot):
        return f"the file {quoted(held[0].arrival.name, 200)} is held, and may be a sample that failed"
    if doubted := list(dict.fromkeys(each.inspection.serial for each in decisions if each.obstacles)):
        return f"these samples have no clear result: {', '.join(map(quoted, doubted[:_MAX_NAMED]))}"
    # One gear that is exported under several names, or whose name is spelled in several ways, is one sample.
    names_by_trace: dict[object, str] = {}
    names = {inspection.gear_id.key[1] for inspection in found.failed}
    for decision in decisions:
        name = decision.inspection.gear_id.key[1]
        digests = (each for used in decision.history.used_measurements for each in measured_kinds(used).items())
        traces = [each for each in digests if not each[0].startswith(VALUE_KIND)]
        names.add(min((names_by_trace.setdefault(trace, name) for trace in traces), default=name))
    if found.step and len(names) < found.step.sample_size:
        return f"only {len(names)} of its samples differ in their names and readings, and {found.step.sample_size} must"
    return None
