"""The PDFs of gears and certificates, for the staff. The service makes them, and never this process."""

from urllib.parse import quote

from fastapi import APIRouter, HTTPException
from fastapi.responses import Response
from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.text import quoted
from gearcert.grading.characteristics import Verdict
from gearcert.pipeline.certificates.pdf_requests import request_pdf, stored_document
from gearcert.store.certificate_status import Status, standing_of, standing_release
from gearcert.store.job_queue import Step
from gearcert.store.models import Certificate, Document, Inspection, Job
from gearcert.web.request_context import Id, Viewer, download

router = APIRouter()


def _pdf(session: Session, document: Document) -> Response:
    """The bytes are as issued, so only the name can say that a certificate is out of force."""
    name = document.file_name
    if document.certificate_id:
        status = standing_of(session, session.get_one(Certificate, document.certificate_id)).status
        name = name if status is Status.VALID else f"{status.upper()}_{name}"
    return download(document.pdf, name, "application/pdf")


def _job(session: Session, inspection: Inspection) -> Job | None:
    step, subject_id = Step.REPORT, inspection.id
    if inspection.verdict == Verdict.CONFORMING:
        release = standing_release(session, inspection.id)
        if release is None:
            return None
        step, subject_id = Step.CERTIFY, release.id
    return session.scalar(select(Job).where(Job.kind == step, Job.subject_id == subject_id))


def _certificate(session: Session, number: str) -> Certificate:
    certificate = session.scalar(select(Certificate).where(Certificate.number == number))
    if certificate is None:
        raise HTTPException(404, f"There is no certificate {quoted(number)}.")
    return certificate


@router.get("/gears/{inspection_id}/pdf")
def gear_pdf(visit: Viewer, inspection_id: Id) -> Response:
    """Without a PDF, a page that waits for it or offers to make it."""
    with visit.database.reading() as session:
        inspection = session.get_one(Inspection, inspection_id)
        if document := stored_document(session, inspection):
            return _pdf(session, document)
        job = _job(session, inspection)
        coming = job is not None and not job.stopped
        return visit.page("gear_pdf.html", 202 if coming else 404, it=inspection, job=job, coming=coming)


@router.post("/gears/{inspection_id}/pdf")
def ask_for_pdf(visit: Viewer, inspection_id: Id) -> Response:
    with visit.database.writing() as session:
        inspection = session.get_one(Inspection, inspection_id)
        job = _job(session, inspection)
        if stored_document(session, inspection) is None and (job is None or job.stopped):
            request_pdf(session, inspection)
    return visit.redirect(f"/gears/{inspection_id}/pdf")


@router.get("/certificates/{number:path}/pdf")
def certificate_pdf(visit: Viewer, number: str) -> Response:
    with visit.database.reading() as session:
        document = session.scalar(select(Document).where(Document.certificate_id == _certificate(session, number).id))
        if document is None:
            raise HTTPException(404, f"The PDF of {number} is not made yet. The board says if it is stopped.")
        return _pdf(session, document)


@router.get("/certificates/{number:path}")
def certificate_page(visit: Viewer, number: str) -> Response:
    with visit.database.reading() as session:
        inspection_id = _certificate(session, number).inspection_id
    return visit.redirect(f"/gears/{inspection_id}" if inspection_id else f"/lots/{quote(number)}")
