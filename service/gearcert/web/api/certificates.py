"""The API's routes for certificates and PDFs."""

from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import JSONResponse, Response

from gearcert.common.errors import InputError
from gearcert.grading.summary import Json, instant
from gearcert.pipeline.certificates.pdf_requests import (
    ensure_pdf,
    job_for_certificate,
    job_for_inspection,
    stored_document,
)
from gearcert.pipeline.delivery.portal import newest_of_customer
from gearcert.pipeline.gate.decision import first_stopped_gear
from gearcert.store import certificates, history
from gearcert.store.certificate_status import Status, status_of_certificate, status_of_document
from gearcert.store.database import Session
from gearcert.store.models import Certificate, Document, Job
from gearcert.web.api import schemas
from gearcert.web.api.callers import Before, Reader, Size, error_responses
from gearcert.web.parameters import Id
from gearcert.web.request_context import download

router = APIRouter(tags=["certificates"])

AnyStatus = Annotated[bool, Query(description="Return the PDF even if the certificate is no longer valid.")]
_PDF_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"description": "The stored PDF.", "content": {"application/pdf": {}}},
    202: {"model": schemas.Problem, "description": "The PDF is being made. Ask again after Retry-After."},
    **error_responses(404, 409, 410),
}


def _certificate_or_404(session: Session, number: str) -> Certificate:
    certificate = certificates.find_certificate(session, number)
    if certificate is None:
        raise HTTPException(404, "There is no such record.")
    return certificate


def _summary(session: Session, certificate: Certificate) -> Json:
    standing = status_of_certificate(session, certificate)
    predecessor = certificates.predecessor_of(session, certificate)
    return {
        "number": certificate.number,
        "status": standing.status,
        "explanation": standing.explanation,
        "issued_at": instant(certificate.recorded_at),
        "customer": certificate.customer,
        "inspection_ids": certificates.inspection_ids_on(session, certificate),
        "is_lot": certificate.lot is not None,
        "replaces": predecessor.number if predecessor else None,
        "replaced_by": standing.replaced_by.number if standing.replaced_by else None,
        "sha256": certificates.sha256_of(session, certificate),
    }


def _pdf_response(session: Session, document: Document, any_status: bool) -> Response:
    """Return the PDF. Without `any_status`, refuse a certificate that is not valid or whose gear may not ship."""
    standing = status_of_document(session, document)
    if standing and standing.status is not Status.VALID and not any_status:
        raise HTTPException(410, f"{standing.explanation} Add ?any_status=true to get it all the same.")
    certificate = certificates.certificate_of_document(session, document)
    if certificate and not any_status and (stopped := first_stopped_gear(session, [certificate])):
        reason = stopped.stops[0].error(stopped.inspection.gear_id).reason
        raise HTTPException(409, f"{reason} Add ?any_status=true to get it all the same.")
    return download(document.pdf, document.file_name, "application/pdf")


def _pending_response(job: Job | None = None) -> Response:
    """Answer with 202 for a PDF that is being made, or with 409 if its job is stopped."""
    if job and job.stopped:
        raise HTTPException(409, "The PDF is stopped until a person acts. `gearcert doctor` says why.")
    return JSONResponse({"detail": "The PDF is being made. Ask again."}, 202, {"Retry-After": "2"})


@router.get("/certificates", response_model=schemas.Page[schemas.Certificate])
def list_certificates(context: Reader, customer: str | None = None, before: Before = None, size: Size = 50) -> Json:
    """List the certificates of gears and lots, newest first, including those that are no longer valid."""
    with context.database.reading() as session:
        if customer is None:
            newest = certificates.newest_certificates(session, before, size + 1)
        else:
            newest = certificates.certificates_with_ids(
                session, newest_of_customer(session, customer, before, size + 1)
            )
        items = [_summary(session, certificate) for certificate in newest[:size]]
    return {"items": items, "next": newest[size - 1].id if len(newest) > size else None}


@router.get("/certificates/{number}", response_model=schemas.Certificate, responses=error_responses(404))
def read_certificate(context: Reader, number: str) -> Json:
    """Return a certificate's details and its current status."""
    with context.database.reading() as session:
        return _summary(session, _certificate_or_404(session, number))


@router.get("/certificates/{number}/pdf", response_class=Response, responses=_PDF_RESPONSES)
def certificate_pdf(context: Reader, number: str, any_status: AnyStatus = False) -> Response:
    """Return a certificate's PDF."""
    with context.database.reading() as session:
        certificate = _certificate_or_404(session, number)
        if document := certificates.document_of(session, certificate):
            return _pdf_response(session, document, any_status)
        job = job_for_certificate(session, certificate)
    if job is None:
        raise HTTPException(409, "This certificate has no PDF, and none is due.")
    return _pending_response(job)


@router.get("/inspections/{inspection_id}/pdf", response_class=Response, responses=_PDF_RESPONSES)
def inspection_pdf(context: Reader, inspection_id: Id, any_status: AnyStatus = False) -> Response:
    """Return the PDF of an inspection: its certificate, or its report if the verdict is not "conforming".

    A conforming gear that is not released has neither.
    """
    with context.database.reading() as session:
        inspection = history.inspection_with_id(session, inspection_id)
        if document := stored_document(session, inspection):
            return _pdf_response(session, document, any_status)
        if job := job_for_inspection(session, inspection):
            return _pending_response(job)
    try:
        with context.database.writing() as session:
            ensure_pdf(session, inspection)
    except InputError as error:
        raise HTTPException(409, str(error)) from None
    return _pending_response()
