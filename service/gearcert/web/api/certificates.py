"""Certificates, and all PDFs."""

from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import JSONResponse, Response
from sqlalchemy import and_, or_, select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.grading.summary import Json, instant
from gearcert.pipeline.certificates.pdf_requests import request_pdf, stored_document
from gearcert.pipeline.delivery.portal import newest_of_customer
from gearcert.store.certificate_status import Status, standing_of
from gearcert.store.job_queue import Step
from gearcert.store.models import Certificate, Document, Inspection, Job, LotEntry, Release
from gearcert.web.api import schemas
from gearcert.web.api.callers import Before, Reader, Size, problems
from gearcert.web.request_context import Id, download

router = APIRouter(tags=["certificates"])

AnyStatus = Annotated[bool, Query(description="Also give a certificate that is no longer valid.")]
_PDF: dict[int | str, dict[str, Any]] = {
    200: {"description": "The stored PDF.", "content": {"application/pdf": {}}},
    202: {"model": schemas.Problem, "description": "The PDF is being made. Ask again after Retry-After."},
    **problems(404, 409, 410),
}


def _numbered(session: Session, number: str) -> Certificate:
    return session.scalars(select(Certificate).where(Certificate.number == number)).one()


def _summary(session: Session, certificate: Certificate) -> Json:
    standing, is_lot = standing_of(session, certificate), certificate.lot is not None
    entries = select(LotEntry.inspection_id).where(LotEntry.certificate_id == certificate.id).order_by(LotEntry.id)
    return {
        "number": certificate.number,
        "status": standing.status,
        "explanation": standing.explanation,
        "issued_at": instant(certificate.recorded_at),
        "customer": certificate.customer,
        "inspection_ids": list(session.scalars(entries)) if is_lot else [certificate.inspection_id],
        "is_lot": is_lot,
        "replaces": certificate.replaces_id and session.get_one(Certificate, certificate.replaces_id).number,
        "replaced_by": standing.replaced_by and standing.replaced_by.number,
        "sha256": session.scalar(select(Document.sha256).where(Document.certificate_id == certificate.id)),
    }


def _pdf(session: Session, document: Document, any_status: bool) -> Response:
    if document.certificate_id and not any_status:
        standing = standing_of(session, session.get_one(Certificate, document.certificate_id))
        if standing.status is not Status.VALID:
            raise HTTPException(410, f"{standing.explanation} Add ?any_status=true to get it all the same.")
    return download(document.pdf, document.file_name, "application/pdf")


def _being_made(job: Job | None = None) -> Response:
    if job and job.stopped:
        raise HTTPException(409, "The PDF is stopped until a person acts. `gearcert doctor` says why.")
    return JSONResponse({"detail": "The PDF is being made. Ask again."}, 202, {"Retry-After": "2"})


def _job_for(session: Session, inspection_id: int | None) -> Job | None:
    releases = select(Release.id).where(Release.inspection_id == inspection_id)
    report = and_(Job.kind == Step.REPORT, Job.subject_id == inspection_id)
    certificate = and_(Job.kind == Step.CERTIFY, Job.subject_id.in_(releases))
    return session.scalar(select(Job).where(or_(report, certificate)).order_by(Job.id.desc()).limit(1))


@router.get("/certificates", response_model=schemas.Page[schemas.Certificate])
def list_certificates(visit: Reader, customer: str | None = None, before: Before = None, size: Size = 50) -> Json:
    """Of gears and lots, whatever became of them."""
    query = select(Certificate).order_by(Certificate.id.desc()).limit(size + 1)
    with visit.database.reading() as session:
        if customer is not None:
            query = query.where(Certificate.id.in_(newest_of_customer(session, customer, before, size + 1)))
        found = session.scalars(query.where(Certificate.id < before) if before else query).all()
        items = [_summary(session, certificate) for certificate in found[:size]]
    return {"items": items, "next": found[size - 1].id if len(found) > size else None}


@router.get("/certificates/{number}", response_model=schemas.Certificate, responses=problems(404))
def read_certificate(visit: Reader, number: str) -> Json:
    with visit.database.reading() as session:
        return _summary(session, _numbered(session, number))


@router.get("/certificates/{number}/pdf", response_class=Response, responses=_PDF)
def certificate_pdf(visit: Reader, number: str, any_status: AnyStatus = False) -> Response:
    with visit.database.reading() as session:
        certificate = _numbered(session, number)
        if document := session.scalar(select(Document).where(Document.certificate_id == certificate.id)):
            return _pdf(session, document, any_status)
        of_lot = select(Job).where(Job.kind == Step.LOT, Job.subject_id == certificate.id)
        job = session.scalar(of_lot) if certificate.lot else _job_for(session, certificate.inspection_id)
    if job is None:
        raise HTTPException(409, "This certificate has no PDF, and none is due.")
    return _being_made(job)


@router.get("/inspections/{inspection_id}/pdf", response_class=Response, responses=_PDF)
def inspection_pdf(visit: Reader, inspection_id: Id, any_status: AnyStatus = False) -> Response:
    """Its certificate, or for any other verdict its report. A conforming gear that is not released has neither."""
    with visit.database.reading() as session:
        inspection = session.get_one(Inspection, inspection_id)
        if document := stored_document(session, inspection):
            return _pdf(session, document, any_status)
        if job := _job_for(session, inspection_id):  # asking again must not send it to the back of the queue
            return _being_made(job)
    try:
        with visit.database.writing() as session:
            request_pdf(session, inspection)
    except InputError as error:
        raise HTTPException(409, str(error)) from None
    return _being_made()
