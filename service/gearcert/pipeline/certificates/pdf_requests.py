"""A PDF that someone asks for now: the stored one, or else one made on the spot."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.grading.characteristics import Verdict
from gearcert.store import history, job_queue
from gearcert.store.certificate_status import standing_release
from gearcert.store.gauges import gauges_used
from gearcert.store.job_queue import Step, Task
from gearcert.store.models import Certificate, Concession, Document, Inspection, Job


def stored_document(session: Session, inspection: Inspection) -> Document | None:
    """The certificate of its release, or the last that it had if it was replaced; for other verdicts, its report."""
    if inspection.verdict != Verdict.CONFORMING:
        conceded = session.scalar(select(Concession.id).where(Concession.inspection_id == inspection.id))
        own = Document.concession_id == conceded if conceded else Document.inspection_id == inspection.id
        return session.scalar(select(Document).where(own))
    query = select(Document).join(Certificate).where(Certificate.inspection_id == inspection.id)
    if history.is_current(session, inspection):
        release = standing_release(session, inspection.id)
        return session.scalar(query.where(Certificate.release_id == release.id)) if release else None
    return session.scalar(query.order_by(Certificate.id.desc()).limit(1))


def request_pdf(session: Session, inspection: Inspection) -> Task:
    """Make the inspection's PDF due, as where per-gear PDFs are switched off."""
    place = str(inspection.gear_id)
    if inspection.verdict != Verdict.NONCONFORMING and not history.is_current(session, inspection):
        raise InputError("this inspection was replaced before it had a PDF", "Ask for the current one's.", place=place)
    step, subject_id = Step.REPORT, inspection.id
    if inspection.verdict == Verdict.CONFORMING:
        release = standing_release(session, inspection.id)
        if release is None:
            raise InputError(
                "it is not released, so it has no certificate", "`gearcert release` says why.", place=place
            )
        used = history.measurements_used(session, inspection)
        if lapsed := next((gauge for gauge in gauges_used(session, used) if gauge.certificate is None), None):
            raise InputError(
                f"no calibration of {quoted(lapsed.name)} covers its measurement any longer",
                "Record the calibration that covers that time, or measure the gear again.",
                place=place,
            )
        step, subject_id = Step.CERTIFY, release.id
    job_queue.add(session, step, subject_id)
    return Task(step, job_queue.job_of(session, step, subject_id), subject_id)


def job_for_inspection(session: Session, inspection: Inspection) -> Job | None:
    """Return the job that makes the inspection's certificate or report, if one is due or stopped."""
    if inspection.verdict != Verdict.CONFORMING:
        return job_queue.find_job(session, Step.REPORT, inspection.id)
    release = standing_release(session, inspection.id)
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
