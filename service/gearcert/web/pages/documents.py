"""The staff's routes to the PDFs of gears and certificates.

The service makes the PDFs. The web process never does.
"""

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
from gearcert.web.parameters import Id
from gearcert.web.request_context import Viewer, download

router = APIRouter()


def _pdf_response(session: Session, document: Document) -> Response:
    """Return the PDF, with the certificate's status in the file name if it is no longer valid.

    The bytes stay as they were issued, so only the name can show the status.
    """
    name = document.file_name
    standing = status_of_document(session, document)
    if standing and standing.status is not Status.VALID:
        name = f"{standing.status.upper()}_{name}"
    return download(document.pdf, name, "application/pdf")


def _certificate_or_404(session: Session, number: str) -> Certificate:
    certificate = find_certificate(session, number)
    if certificate is None:
        raise HTTPException(404, f"There is no certificate {quoted(number)}.")
    return certificate


@router.get("/gears/{inspection_id}/pdf")
def gear_pdf(context: Viewer, inspection_id: Id) -> Response:
    """Return the inspection's PDF or, if there is none, a page that waits for it or offers to make it."""
    with context.database.reading() as session:
        inspection = history.inspection_with_id(session, inspection_id)
        if document := stored_document(session, inspection):
            return _pdf_response(session, document)
        job = job_for_inspection(session, inspection)
        is_pending = job is not None and not job.stopped
        return context.page("gear_pdf.html", 202 if is_pending else 404, it=inspection, job=job, coming=is_pending)


@router.post("/gears/{inspection_id}/pdf")
def request_gear_pdf(context: Viewer, inspection_id: Id) -> Response:
    with context.database.writing() as session:
        ensure_pdf(session, history.inspection_with_id(session, inspection_id))
    return context.redirect(f"/gears/{inspection_id}/pdf")


@router.get("/certificates/{number:path}/pdf")
def certificate_pdf(context: Viewer, number: str) -> Response:
    with context.database.reading() as session:
        document = document_of(session, _certificate_or_404(session, number))
        if document is None:
            raise HTTPException(404, f"The PDF of {number} is not made yet. The board says if it is stopped.")
        return _pdf_response(session, document)


@router.get("/certificates/{number:path}")
def certificate_page(context: Viewer, number: str) -> Response:
    """Redirect to the page of the certificate's gear or lot."""
    with context.database.reading() as session:
        inspection_id = _certificate_or_404(session, number).inspection_id
    return context.redirect(f"/gears/{inspection_id}" if inspection_id else f"/lots/{quote(number)}")
