"""The PDFs of gears and certificates, for the staff. The service makes them, and never this process."""

from urllib.parse import quote

from fastapi import APIRouter, HTTPException
from fastapi.responses import Response

from gearcert.common.text import quoted
from gearcert.pipeline.certificates.pdf_requests import ensure_pdf, job_for_inspection, stored_document
from gearcert.store import history
from gearcert.store.certificate_status import Status, status_of_document
from gearcert.store.certificates import document_of, find_certificate
from gearcert.store.database import Session
from gearcert.store.models import Certificate, Document
from gearcert.web.request_context import Id, Viewer, download

router = APIRouter()


def _pdf(session: Session, document: Document) -> Response:
    """The bytes are as issued, so only the name can say that a certificate is out of force."""
    name = document.file_name
    standing = status_of_document(session, document)
    if standing and standing.status is not Status.VALID:
        name = f"{standing.status.upper()}_{name}"
    return download(document.pdf, name, "application/pdf")


def _certificate(session: Session, number: str) -> Certificate:
    certificate = find_certificate(session, number)
    if certificate is None:
        raise HTTPException(404, f"There is no certificate {quoted(number)}.")
    return certificate


@router.get("/gears/{inspection_id}/pdf")
def gear_pdf(visit: Viewer, inspection_id: Id) -> Response:
    """Without a PDF, a page that waits for it or offers to make it."""
    with visit.database.reading() as session:
        inspection = history.inspection_with_id(session, inspection_id)
        if document := stored_document(session, inspection):
            return _pdf(session, document)
        job = job_for_inspection(session, inspection)
        coming = job is not None and not job.stopped
        return visit.page("gear_pdf.html", 202 if coming else 404, it=inspection, job=job, coming=coming)


@router.post("/gears/{inspection_id}/pdf")
def ask_for_pdf(visit: Viewer, inspection_id: Id) -> Response:
    with visit.database.writing() as session:
        ensure_pdf(session, history.inspection_with_id(session, inspection_id))
    return visit.redirect(f"/gears/{inspection_id}/pdf")


@router.get("/certificates/{number:path}/pdf")
def certificate_pdf(visit: Viewer, number: str) -> Response:
    with visit.database.reading() as session:
        document = document_of(session, _certificate(session, number))
        if document is None:
            raise HTTPException(404, f"The PDF of {number} is not made yet. The board says if it is stopped.")
        return _pdf(session, document)


@router.get("/certificates/{number:path}")
def certificate_page(visit: Viewer, number: str) -> Response:
    with visit.database.reading() as session:
        inspection_id = _certificate(session, number).inspection_id
    return visit.redirect(f"/gears/{inspection_id}" if inspection_id else f"/lots/{quote(number)}")
