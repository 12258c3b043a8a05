"""Stores a graded gear as an inspection, with the release, withdrawal or report that follows from it."""

import json

from sqlalchemy.orm import Session

from gearcert import __version__
from gearcert.grading.characteristics import Verdict
from gearcert.pipeline.certificates import concessions
from gearcert.pipeline.certificates.candidates import ReleaseCandidate
from gearcert.pipeline.certificates.own_decisions import reason_for_own_decision
from gearcert.pipeline.certificates.rechecking import recheck
from gearcert.pipeline.certificates.releasing import release_or_queue
from gearcert.pipeline.certificates.terms import Terms, terms_for
from gearcert.pipeline.certificates.withdrawing import withdraw_gear
from gearcert.pipeline.delivery import outbox
from gearcert.pipeline.gate.decision import Decision, decide
from gearcert.pipeline.inspections.verdicts import InspectionResult
from gearcert.site import Site
from gearcert.store import gear_names, job_queue, release_queue
from gearcert.store.audit import SERVICE, append
from gearcert.store.models import Inspection, Replacement


def store_current(
    session: Session,
    site: Site,
    result: InspectionResult,
    *,
    replaces: Inspection | None,
    actor: str = SERVICE,
    reason: str = "",
    keeps_concession: bool = True,
    earlier: InspectionResult | None = None,
) -> Inspection:
    """Store the result as the gear's current inspection, in place of the one that it `replaces`.

    `earlier` is the result of the same file's traces that a later test replaces. The gate must know of it too.
    """
    inspection = _add(session, result, actor, reason)
    has_concession = False
    if replaces:
        replace_inspection(session, replaces, inspection, reason or "a new measurement of the gear", actor)
        has_concession = keeps_concession and concessions.carry_over(session, replaces, inspection, actor)
    if earlier:
        _add_earlier(session, site, earlier, inspection, actor)
    terms = _terms_of(session, site, result)
    if inspection.verdict == Verdict.CONFORMING:
        decision = decide(session, inspection)
        if earlier:
            _withdraw_if_release_must_answer(session, decision)
        own_decision = None
        if replaces or decision.history.lookalikes or actor != SERVICE:  # The first file of a new gear cannot need one.
            own_decision = reason_for_own_decision(session, decision, terms)
        release_or_queue(session, ReleaseCandidate(decision, terms, own_decision), is_new=True)
        lookalikes = list(decision.history.lookalikes)
    else:
        if replaces:
            withdraw_gear(session, inspection.gear_id, f"a later inspection of the gear is {inspection.verdict}")
        if terms.wants_pdf or has_concession:
            job_queue.add(session, job_queue.Step.REPORT, inspection.id)
        lookalikes = gear_names.lookalikes_of(session, [inspection.gear_id])[inspection.gear_id]
    gear_names.queue_rechecks(session, lookalikes)
    if replaces:
        outbox.wake_stopped(session)
    return inspection


def store_earlier(
    session: Session, site: Site, result: InspectionResult, current: Inspection, actor: str = SERVICE
) -> Inspection:
    """Store the result of a test that states an earlier time than the gear's current one. The gear's verdict stays."""
    inspection = _add_earlier(session, site, result, current, actor)
    decision = decide(session, current)
    _withdraw_if_release_must_answer(session, decision)
    recheck(session, site, [current])
    gear_names.queue_rechecks(session, decision.history.lookalikes)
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
    )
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
