"""Finds the stored PDF that someone asks for, or queues the job that makes it."""

from sqlalchemy import select, union
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.grading.characteristics import Verdict
from gearcert.pipeline.gate.decision import decide
from gearcert.store import history, job_queue
from gearcert.store.certificate_status import certifying_release
from gearcert.store.job_queue import Step, Task
from gearcert.store.models import Certificate, Concession, Document, GearingEntry, Inspection, Job


def is_certifiable(inspection: Inspection) -> bool:
    """Return whether an inspection's PDF is a certificate. A pass at an earlier operation gets only a report."""
    return inspection.verdict == Verdict.CONFORMING and inspection.is_final is not False


def stored_document(session: Session, inspection: Inspection) -> Document | None:
    """Return the inspection's stored PDF, if it has one.

    For a conforming inspection this is the certificate of its release, or its last certificate if the inspection was
    replaced. For any other verdict it is the report.
    """
    if not is_certifiable(inspection):
        concession_id = session.scalar(select(Concession.id).where(Concession.inspection_id == inspection.id))
        if concession_id:
            return session.scalar(select(Document).where(Document.concession_id == concession_id))
        return session.scalar(select(Document).where(Document.inspection_id == inspection.id))
    as_further_gearing = select(GearingEntry.certificate_id).where(GearingEntry.inspection_id == inspection.id)
    covering = union(select(Certificate.id).where(Certificate.inspection_id == inspection.id), as_further_gearing)
    query = select(Document).join(Certificate).where(Certificate.id.in_(session.scalars(covering).all()))
    if history.is_current(session, inspection):
        release = certifying_release(session, inspection)
        return session.scalar(query.where(Certificate.release_id == release.id)) if release else None
    return session.scalar(query.order_by(Certificate.id.desc()).limit(1))


def request_pdf(session: Session, inspection: Inspection) -> Task:
    """Queue the job that makes the inspection's PDF, such as where per-gear PDFs are switched off.

    Raises `InputError` if the inspection cannot have one.
    """
    place = str(inspection.gear_id)
    if inspection.verdict != Verdict.NONCONFORMING and not history.is_current(session, inspection):
        raise InputError("this inspection was replaced before it had a PDF", "Ask for the current one's.", place=place)
    if not is_certifiable(inspection):
        return _queue_task(session, Step.REPORT, inspection.id)

    release = certifying_release(session, inspection)
    if release is None:
        raise InputError("it is not released, so it has no certificate", "`gearcert release` says why.", place=place)
    is_numbered = session.scalar(select(Certificate.id).where(Certificate.release_id == release.id)) is not None
    decide(session, inspection, for_new_number=not is_numbered).require_may_ship()
    return _queue_task(session, Step.CERTIFY, release.id)


def _queue_task(session: Session, step: Step, subject_id: int) -> Task:
    job_queue.add(session, step, subject_id)
    return Task(step, job_queue.job_id_of(session, step, subject_id), subject_id)


def job_for_inspection(session: Session, inspection: Inspection) -> Job | None:
    """Return the job that makes the inspection's certificate or report, if one is due or stopped."""
    if not is_certifiable(inspection):
        return job_queue.find_job(session, Step.REPORT, inspection.id)
    release = certifying_release(session, inspection)
    return job_queue.find_job(session, Step.CERTIFY, release.id) if release else None


def job_for_certificate(session: Session, certificate: Certificate) -> Job | None:
    """Return the job that makes the certificate's PDF, if one is due or stopped."""
    if certificate.release_id is None:
        return job_queue.find_job(session, Step.LOT, certificate.id)
    return job_queue.find_job(session, Step.CERTIFY, certificate.release_id)


def ensure_pdf(session: Session, inspection: Inspection) -> None:
    """Make the inspection's PDF due unless it exists. One that is due already keeps its place in the queue."""
    job = job_for_inspection(session, inspection)
    if stored_document(session, inspection) is None and (job is None or job.stopped):
        request_pdf(session, inspection)
