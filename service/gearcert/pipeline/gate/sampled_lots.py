"""Whether the samples of a lot accept it."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.text import listed, quoted
from gearcert.domain.sampling import SamplingPlan, SamplingStep, parse_count, plan_stated_by
from gearcert.grading.characteristics import Verdict
from gearcert.pipeline.gate.distinct_samples import count_distinct
from gearcert.pipeline.gate.failures import rejection_by_tester
from gearcert.pipeline.gate.gear_decisions import GearDecisions
from gearcert.pipeline.gate.gear_history import load_histories
from gearcert.pipeline.gate.lot_state import LotDecisionKind, LotState, SampledLot
from gearcert.pipeline.gate.questions import QuestionKind, rejection_was_overruled
from gearcert.pipeline.gate.stops import Decision, StopKind
from gearcert.store import held_gears, history, lots
from gearcert.store.lots import LotId
from gearcert.store.models import Answer, Inspection, LotDecision, Measurement, SetAside
from gearcert.store.parts import plan_of, version_for, versions_of
from gearcert.store.search import IS_CURRENT

_PAGE = 400
_MAX_NAMED = 5
_REJECTING = (QuestionKind.RESULT, QuestionKind.OPERATION)
_UPHELD = (StopKind.REJECTED_BY_TESTER, StopKind.FAILED_OPERATION)


def _plan_stated_in(inspection: Inspection) -> SamplingPlan | None:
    """Return the plan that a gear's files state."""
    return plan_stated_by(json.loads(inspection.header)) if '"sample_size":"' in inspection.header else None


def sampled_lot(session: Session, lot: LotId) -> SampledLot | None:
    """Return where a lot stands, or None if it has no sampling plan. Every gear with a final test is a sample."""
    is_final = Inspection.is_final.is_not(False)
    query = select(Inspection).where(lots.is_in_lot(session, lot.key[1], lot.part), IS_CURRENT, is_final)
    current = sorted(session.scalars(query), key=lambda each: each.id)
    headers = [json.loads(inspection.header) for inspection in current]
    versions = versions_of(session, lot.part)
    revisions = dict.fromkeys(header.get("revision") for header in headers) or {None: None}
    plans = [plan for each in revisions if (plan := plan_of(version_for(versions, each)).sampling)]
    plans = plans or list(filter(None, map(_plan_stated_in, current)))
    if not plans:
        return None

    decision = next(reversed(lots.records_of(session, LotDecision, lot)), None)
    stated = {count for header in headers if (count := parse_count(header.get("lot_quantity")))}
    if by_person := lots.papers_of(session, lot).quantity:
        stated = {by_person}
    quantity = max(stated, default=plans[0].usual_quantity)
    step = _strictest_step(plans, quantity)
    serials = {inspection.serial for inspection in current}
    failed = _retested_rejections(session, lot, current, decision)
    failed |= _upheld_rejections(session, current, decision) | _failures(session, lot, current, decision)
    failed = dict(sorted(failed.items()))
    found = SampledLot(lot, LotState.OPEN, "", quantity, step, len(serials), tuple(failed.values()), decision)

    if decision and decision.kind == LotDecisionKind.SORT:
        return replace(found, state=LotState.SORTED, explanation=f"{decision.decided_by} has set its plan aside")
    if step is None:
        cause = f"its plan has no step for {quantity:,} gears" if quantity else "its quantity is not stated"
        return replace(found, explanation=cause)
    if len(failed) <= step.accept_number and len(serials) >= step.sample_size:
        passing = [each for each in current if each.serial not in failed]
        doubt = _doubt(session, found, list(_decisions(session, passing)), stated)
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
        tested = select(Inspection).where(Inspection.serial.in_(retested), of_samples[1])
        for inspection in session.scalars(tested.order_by(Inspection.id)):
            by_test[frozenset(history.used_inputs_of(inspection))].append(inspection)
        for first, *later in by_test.values():
            last = later[-1] if later else first
            is_excused = decision and first.recorded_at < decision.recorded_at and last.id not in current_ids
            has_failed = last.verdict == Verdict.NONCONFORMING and last.is_final is not False
            if has_failed and not is_excused and not _was_amended(session, history.used_inputs_of(last)):
                failed.setdefault(last.serial, last)
    return failed


def _retested_rejections(
    session: Session, lot: LotId, current: Sequence[Inspection], decision: LotDecision | None
) -> dict[str, Inspection]:
    """Return an inspection of each sample that its tester rejected, and that was retested before anybody answered."""
    serials = sorted({inspection.serial for inspection in current})
    in_use = {each for inspection in current for each in history.used_inputs_of(inspection)}
    rejected: dict[str, Inspection] = {}
    for start in range(0, len(serials), _PAGE):
        of_samples = (Inspection.serial.in_(serials[start : start + _PAGE]), history.UNINDEXED_PART.in_([lot.part]))
        replaced = select(Inspection).where(*of_samples, ~IS_CURRENT).order_by(Inspection.id)
        # The last inspection that used a file says whether it is of the final operation.
        last_using = {used: each for each in session.scalars(replaced) for used in history.used_inputs_of(each)}
        for measurement_id in sorted(last_using.keys() - in_use):
            inspection, measurement = last_using[measurement_id], session.get_one(Measurement, measurement_id)
            if inspection.is_final is False or not rejection_by_tester(measurement):
                continue
            own = history.current_inspections(session, inspection.gear_id)
            if any(each.is_final is False and measurement_id in history.inputs_of(each) for each in own):
                continue
            is_excused = decision and measurement.recorded_at < decision.recorded_at
            if not (
                is_excused or rejection_was_overruled(session, measurement) or _was_amended(session, [measurement_id])
            ):
                rejected.setdefault(inspection.serial, inspection)
    return rejected


def _upheld_rejections(
    session: Session, current: Sequence[Inspection], decision: LotDecision | None
) -> dict[str, Inspection]:
    """Return an inspection of each sample whose values pass, and which a person has rejected all the same.

    As with any failure, a retest undoes that only if a person has decided so since.
    """
    by_serial = {inspection.serial: inspection for inspection in current}
    serials = sorted(by_serial)
    rejected = {}
    for start in range(0, len(serials), _PAGE):
        of_samples = Answer.serial.in_(serials[start : start + _PAGE]), Answer.part == current[0].part
        for answer in session.scalars(select(Answer).where(*of_samples, Answer.is_yes, Answer.kind.in_(_REJECTING))):
            tests = select(Inspection).where(Inspection.is_of(answer.gear_id), Inspection.is_final.is_not(False))
            before = tests.where(Inspection.recorded_at <= answer.recorded_at).order_by(Inspection.id.desc())
            inspections = session.scalars(before).all()
            using = [each for each in inspections if answer.measurement_id in history.used_inputs_of(each)]
            is_excused = decision and answer.recorded_at < decision.recorded_at
            if (is_excused or _was_amended(session, [answer.measurement_id])) and not _is_stopped_as_rejected(
                session, [each for each in current if each.serial == answer.serial]
            ):
                continue
            rejected[answer.serial] = next(iter(using or inspections), by_serial[answer.serial])
    return rejected


def _is_stopped_as_rejected(session: Session, inspections: Sequence[Inspection]) -> bool:
    return any(stop.kind in _UPHELD for decision in _decisions(session, inspections) for stop in decision.stops)


def _was_amended(session: Session, measurement_ids: Iterable[int]) -> bool:
    amended = (SetAside.measurement_id.in_(measurement_ids), SetAside.successor_id.is_not(None))
    return session.scalar(select(SetAside.id).where(*amended).limit(1)) is not None


def _decisions(session: Session, inspections: Sequence[Inspection]) -> Iterator[Decision]:
    for start in range(0, len(inspections), _PAGE):
        page = inspections[start : start + _PAGE]
        yield from map(GearDecisions(session, page).decide, page)


def _doubt(session: Session, found: SampledLot, decisions: Sequence[Decision], quantities: set[int]) -> str | None:
    """Return why a lot with enough samples and few enough failures is not accepted yet, if that is so."""
    if len(quantities) > 1:
        return f"its files state the quantities {listed((f'{each:,}' for each in sorted(quantities)), 'and')}"
    if found.quantity and found.samples > found.quantity:
        return f"it has {found.samples} samples, and its quantity is stated as {found.quantity:,}"
    if held := held_gears.of_lot(session, found.lot):
        return f"the file {quoted(held[0].arrival.name, 200)} is held, and may be a sample that failed"
    if doubted := list(dict.fromkeys(each.inspection.serial for each in decisions if each.obstacles)):
        return f"these samples have no clear result: {', '.join(map(quoted, doubted[:_MAX_NAMED]))}"
    histories = [*load_histories(session, found.failed), *(decision.history for decision in decisions)]
    if found.step and (count := count_distinct(session, histories, found.step.sample_size)) < found.step.sample_size:
        return f"only {count} of its samples differ in their names and readings, and {found.step.sample_size} must"
    return None
