"""Stores a graded gear as an inspection, with the release, withdrawal or report that follows from it."""

import json

from sqlalchemy.orm import Session

from gearcert import __version__
from gearcert.domain.person import Person
from gearcert.grading.characteristics import Verdict
from gearcert.pipeline.certificates.releasing import (
    ReleaseCandidate,
    leave_queue,
    manual_release_reasons,
    release_or_queue,
    release_or_queue_all,
)
from gearcert.pipeline.certificates.retest_order import find_uncertain_retests
from gearcert.pipeline.certificates.withdrawing import withdraw_gear, withdraw_release
from gearcert.pipeline.inspections.verdicts import InspectionResult
from gearcert.site import Site
from gearcert.store import job_queue
from gearcert.store.audit import SERVICE, append
from gearcert.store.certificate_status import active_release
from gearcert.store.customers import customer_in_force
from gearcert.store.gauges import gauges_used
from gearcert.store.models import Inspection, Replacement


def store_current(
    session: Session,
    site: Site,
    result: InspectionResult,
    *,
    replaces: Inspection | None,
    actor: str = SERVICE,
    reason: str = "",
) -> Inspection:
    """Store the result as the gear's current inspection, in place of the one that it `replaces`."""
    inspection = _add(session, result, actor, reason)
    if replaces:
        _replace(session, replaces, inspection, reason or "a new measurement of the gear", actor)
    candidate = _release_candidate(session, site, result, inspection)
    if inspection.verdict == Verdict.CONFORMING:
        manual_reason = manual_release_reasons(session, [inspection]).get(inspection.id) if replaces else None
        release_or_queue(session, candidate, manual_reason)
        return inspection
    if replaces:
        withdraw_gear(session, inspection.gear_id, f"a later inspection of the gear is {inspection.verdict}")
    if candidate.wants_pdf:
        job_queue.add(session, job_queue.Step.REPORT, inspection.id)
    return inspection


def store_earlier(session: Session, site: Site, result: InspectionResult, current: Inspection) -> None:
    """Store the result of a test whose file came after that of a later test. The gear's verdict stays."""
    inspection = _add(session, result, SERVICE, "its file came after a later test's")
    _replace(session, inspection, current, "the gear was measured again later", SERVICE)
    if inspection.verdict != Verdict.NONCONFORMING:
        return
    if _release_candidate(session, site, result, inspection).wants_pdf:
        job_queue.add(session, job_queue.Step.REPORT, inspection.id)
    if current.verdict == Verdict.CONFORMING and (doubt := find_uncertain_retests(session, [current]).get(current.id)):
        if active_release(session, current.id):
            withdraw_release(session, site, current, Person(SERVICE, SERVICE), doubt)
        release_or_queue_all(session, site, [current])


def _release_candidate(
    session: Session, site: Site, result: InspectionResult, inspection: Inspection
) -> ReleaseCandidate:
    graded = result.graded
    used = [measurement for measurement, kinds in zip(result.evidence.measurements, graded.kinds, strict=True) if kinds]
    customer = customer_in_force(session, inspection.customer)
    gauges = gauges_used(session, used)
    return ReleaseCandidate.of(site, inspection, graded.header, graded.evaluation.specification, customer, gauges)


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


def _replace(session: Session, old: Inspection, new: Inspection, reason: str, actor: str) -> None:
    append(session, Replacement(inspection_id=old.id, by_id=new.id), "inspection replaced", actor=actor, reason=reason)
    leave_queue(session, old)
