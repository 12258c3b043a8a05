"""Stores a graded gear as an inspection, with the release, withdrawal or report that follows from it."""

import json
from collections.abc import Sequence

from sqlalchemy.orm import Session

from gearcert import __version__
from gearcert.domain.sampling import plan_stated_by
from gearcert.grading.characteristics import Verdict
from gearcert.pipeline.certificates import concessions
from gearcert.pipeline.certificates.candidates import ReleaseCandidate
from gearcert.pipeline.certificates.own_decisions import reason_for_own_decision
from gearcert.pipeline.certificates.rechecking import recheck
from gearcert.pipeline.certificates.releasing import release_or_queue
from gearcert.pipeline.certificates.sampling import follow_lot
from gearcert.pipeline.certificates.terms import Terms, terms_for
from gearcert.pipeline.certificates.withdrawing import withdraw_gear
from gearcert.pipeline.delivery import outbox
from gearcert.pipeline.gate.decision import decide
from gearcert.pipeline.gate.stops import Decision
from gearcert.pipeline.inspections.verdicts import InspectionResult
from gearcert.site import Site
from gearcert.store import gear_names, history, job_queue, lots, release_queue
from gearcert.store.audit import SERVICE, append
from gearcert.store.certificate_status import active_release
from gearcert.store.models import Inspection, Replacement
from gearcert.store.parts import plan_of, versions_of_planned_parts


def store_current(
    session: Session,
    site: Site,
    results: Sequence[InspectionResult],
    *,
    is_first: bool = False,
    actor: str = SERVICE,
    reason: str = "",
    earlier: InspectionResult | None = None,
) -> list[Inspection]:
    """Store each result as the current inspection of its gearing and operation, and return them in the same order.

    `is_first` says that the gear has no inspection yet. `earlier` is the result of the first file's traces that a later
    test replaces. The gate must know of it too.
    """
    gear = results[0].evidence.measurements[0].gear_id
    before = [] if is_first else history.current_inspections(session, gear)
    unreplaced = list(before)
    stored = []
    for result in results:
        replaced = [old for old in unreplaced if result.evidence.replaces(old)]
        unreplaced = [old for old in unreplaced if old not in replaced]
        stored.append(_store_one(session, site, result, replaced, actor, reason))
    if earlier:
        _add_earlier(session, site, earlier, stored[0], actor)
    failed = next((each for each in stored if each.verdict != Verdict.CONFORMING and each.is_final is not False), None)
    if failed and before:
        withdraw_gear(session, gear, f"a later inspection of the gear is {failed.verdict}")

    inspection = stored[0]
    if inspection.is_final is None and inspection.verdict == Verdict.CONFORMING:
        decision = decide(session, inspection)
        terms = _terms_of(session, site, results[0])
        if earlier:
            _withdraw_if_release_must_answer(session, decision)
        own_decision = None
        if before or decision.history.lookalikes or actor != SERVICE:  # The first file of a new gear cannot need one.
            own_decision = reason_for_own_decision(session, decision, terms)
        release_or_queue(session, ReleaseCandidate(decision, terms, own_decision), is_new=True)
        lookalikes = list(decision.history.lookalikes)
    else:
        if inspection.is_final is not None:
            _recheck_gear(session, site, [*unreplaced, *stored], may_be_outdated=earlier is not None)
        lookalikes = gear_names.lookalikes_of(session, [gear])[gear]
    gear_names.queue_rechecks(session, lookalikes)
    if failed or earlier or before:
        _follow_in_lots(session, results[0], [*before, inspection])
    if before:
        outbox.wake_stopped(session)
    return stored


def _store_one(
    session: Session, site: Site, result: InspectionResult, replaced: Sequence[Inspection], actor: str, reason: str
) -> Inspection:
    inspection = _add(session, result, actor, reason)
    has_concession = False
    for old in replaced:
        replace_inspection(session, old, inspection, reason or "a new measurement of the gear", actor)
        has_concession = has_concession or concessions.carry_over(session, old, inspection, actor)
        if inspection.is_final is False and active_release(session, old.id):
            withdraw_gear(session, old.gear_id, "it was inspected before its final operation")
    if inspection.verdict != Verdict.CONFORMING and (has_concession or _terms_of(session, site, result).wants_pdf):
        job_queue.add(session, job_queue.Step.REPORT, inspection.id)
    return inspection


def _recheck_gear(session: Session, site: Site, current: Sequence[Inspection], *, may_be_outdated: bool) -> None:
    """Ask the gate about a gear's current inspections. `may_be_outdated` says that an earlier test has just come."""
    passing = [each for each in current if each.verdict == Verdict.CONFORMING and each.is_final is not False]
    if may_be_outdated and passing:
        _withdraw_if_release_must_answer(session, decide(session, passing[-1]))
    recheck(session, site, passing)


def _follow_in_lots(session: Session, result: InspectionResult, inspections: Sequence[Inspection]) -> None:
    of_gear = set(filter(None, map(lots.lot_of, inspections)))
    stated = lots.with_stated_plan(session, of_gear)
    # A passing gear of a revision without a plan may complete a lot too, and the gate then lets that lot go on.
    has_failed = any(each.verdict == Verdict.NONCONFORMING for each in inspections)
    for lot in of_gear:
        if (
            plan_of(result.evidence.part).sampling
            or lot.key in stated
            or (has_failed and versions_of_planned_parts(session, {lot.part}))
        ):
            follow_lot(session, lot)


def store_earlier(
    session: Session, site: Site, result: InspectionResult, current: Inspection, actor: str = SERVICE
) -> Inspection:
    """Store the result of a test that states an earlier time than the gear's current one. The gear's verdict stays."""
    inspection = _add_earlier(session, site, result, current, actor)
    _recheck_gear(session, site, history.current_inspections(session, current.gear_id), may_be_outdated=True)
    gear_names.queue_rechecks(session, gear_names.lookalikes_of(session, [current.gear_id])[current.gear_id])
    _follow_in_lots(session, result, [current])
    return inspection


def _add_earlier(session: Session, site: Site, result: InspectionResult, current: Inspection, actor: str) -> Inspection:
    inspection = _add(session, result, actor, "its file came after a later test's")
    replace_inspection(session, inspection, current, "the gear was measured again later", actor)
    if inspection.verdict == Verdict.NONCONFORMING and _terms_of(session, site, result).wants_pdf:
        job_queue.add(session, job_queue.Step.REPORT, inspection.id)
    return inspection


def _withdraw_if_release_must_answer(session: Session, decision: Decision) -> None:
    if any(question.is_answered_by_release for question in decision.questions):
        withdraw_gear(session, decision.inspection.gear_id, "the gear failed a test that may be its last one")


def _terms_of(session: Session, site: Site, result: InspectionResult) -> Terms:
    graded = result.graded
    newest = result.evidence.measurements[0]
    return terms_for(session, site, graded.evaluation.specification, graded.header.customer, newest)


def _add(session: Session, result: InspectionResult, actor: str, reason: str) -> Inspection:
    """Append the inspection's record. Its measurements must be stored by now."""
    header = result.graded.header
    measurements = result.evidence.measurements
    part = result.evidence.part
    inputs = [
        {"measurement": measurement.id, "kinds": kinds}
        for measurement, kinds in zip(measurements, result.graded.kinds, strict=True)
    ]
    inspection = Inspection(
        part=measurements[0].part,
        serial=measurements[0].serial,
        lot=header.lot,
        order_number=header.order,
        customer=header.customer,
        measured_at=measurements[0].measured_at,
        verdict=result.verdict.value,
        part_version_id=part.id if part else None,
        inputs=json.dumps(inputs),
        header=result.header_json,
        evaluation=result.evaluation_json,
        program_version=__version__,
        reason=reason or None,
        gearing=header.gearing,
        operation=header.operation,
        cavity=header.cavity,
        heat=header.heat,
        is_final=result.evidence.stage.is_final if result.evidence.stage else None,
    )
    if header.lot:
        lots.add_name(session, header.lot)
        if header.part and plan_stated_by(vars(header)):
            lots.note_stated_plan(session, lots.LotId(header.part, header.lot))
    return append(session, inspection, "gear inspected", actor=actor, reason=reason)


def replace_inspection(session: Session, old: Inspection, new: Inspection, reason: str, actor: str) -> None:
    append(session, Replacement(inspection_id=old.id, by_id=new.id), "inspection replaced", actor=actor, reason=reason)
    release_queue.remove(session, old.id)


def store_copy(session: Session, old: Inspection, actor: str, reason: str) -> Inspection:
    """Replace an inspection by one with the very same results, to which nothing that was decided about it applies."""
    columns = {column.name: getattr(old, column.name) for column in Inspection.__table__.columns}
    new = Inspection(**columns | {"id": None, "recorded_at": None, "reason": reason})
    append(session, new, "gear inspected", actor=actor, reason=reason)
    replace_inspection(session, old, new, reason, actor)
    return new
