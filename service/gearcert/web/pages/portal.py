"""What people outside the plant see: a customer's portal, a download link, and a certificate's status."""

from collections.abc import Iterable
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import Response
from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.pipeline.delivery.links import opened_by
from gearcert.pipeline.delivery.messages import facts_of, pdf_of, result_files
from gearcert.pipeline.delivery.notices import record_download
from gearcert.pipeline.delivery.outbox import certificates_of
from gearcert.pipeline.delivery.planning import customer_named
from gearcert.pipeline.delivery.portal import RECENT, own_certificate, own_certificates
from gearcert.store.audit import note
from gearcert.store.certificate_status import Status, standing_of
from gearcert.store.models import Certificate, Delivery, Document, DownloadLink
from gearcert.web.request_context import Anyone, Customer, download

router = APIRouter()

PAGE = 50
_NO_CERTIFICATE = "There is no valid certificate at this address."
_NO_LINK = "This link has expired, was revoked, or is incomplete. Ask the sender for a new one."


def _rows(session: Session, certificates: Iterable[Certificate]) -> list[dict[str, Any]]:
    """No successor and no reason is shown: a correction may have given the gear to another customer."""
    rows = []
    for certificate in certificates:
        standing = standing_of(session, certificate)
        flagged = [flag.serial for flag in standing.flags] if standing.status is Status.FLAGGED else []
        today = {"issued_at": certificate.recorded_at, "status": standing.status.value, "flagged": flagged}
        rows.append(facts_of(session, certificate) | today)
    return rows


def _is_valid(session: Session, certificate: Certificate) -> bool:
    return standing_of(session, certificate).status is Status.VALID


@router.get("/portal")
def portal(
    visit: Customer, q: Annotated[str, Query(max_length=200)] = "", before: str = "", thorough: bool = False
) -> Response:
    code = visit.who.customer or ""
    with visit.database.reading() as session:
        found = own_certificates(session, code, q.strip(), before, PAGE + 1, thorough=thorough)
        customer, rows = customer_named(session, code), _rows(session, found.certificates[:PAGE])
    return visit.page(
        "portal.html",
        customer=customer.name if customer else code,
        rows=rows,
        q=q,
        before=before,
        older=rows[-1]["number"] if len(found.certificates) > PAGE else None,
        only_recent=None if found.complete else RECENT,
    )


@router.get("/portal/{number}/pdf")
def portal_pdf(visit: Customer, number: str) -> Response:
    """Check and record share a transaction, so that a withdrawal either stops the download or is told."""
    with visit.database.writing() as session:
        certificate = own_certificate(session, visit.who.customer or "", number)
        if certificate is None or not _is_valid(session, certificate):
            raise HTTPException(404, _NO_CERTIFICATE)
        record_download(session, certificate, visit.who.actor)
        file = pdf_of(session, certificate)
    return download(file.content, file.name, file.media_type)


def _opened(session: Session, secret: str) -> tuple[DownloadLink, Delivery, list[Certificate]]:
    link = opened_by(session, secret)
    if link is None:
        raise HTTPException(404, _NO_LINK)
    delivery = session.get_one(Delivery, link.delivery_id)
    return link, delivery, certificates_of(session, delivery)


def _note_download(visit: Anyone, delivery: Delivery, certificates: Iterable[Certificate], name: str) -> None:
    with visit.database.writing() as session:
        for certificate in certificates:
            details = {"certificate": certificate.number, "delivery": delivery.id}
            note(session, "certificate downloaded", details, actor=f"link sent to {delivery.recipient}", reason=name)


@router.get("/download/{secret}")
def linked(visit: Anyone, secret: str) -> Response:
    with visit.database.reading() as session:
        link, delivery, certificates = _opened(session, secret)
        customer, rows = customer_named(session, delivery.customer), _rows(session, certificates)
    formats = customer.delivery.attach if customer and any(row["status"] == Status.VALID for row in rows) else ()
    return visit.page("download.html", secret=secret, rows=rows, formats=formats, expires_at=link.expires_at)


@router.get("/download/{secret}/results.{kind}")
def linked_results(visit: Anyone, secret: str, kind: str) -> Response:
    with visit.database.reading() as session:
        _, delivery, certificates = _opened(session, secret)
        valid = [certificate for certificate in certificates if _is_valid(session, certificate)]
        files = result_files(session, visit.site, delivery.customer, valid)
    file = next((file for file in files if file.name.rpartition(".")[2] == kind), None)
    if file is None:
        raise HTTPException(404, _NO_CERTIFICATE)
    _note_download(visit, delivery, valid, file.name)
    return download(file.content, file.name, file.media_type)


@router.get("/download/{secret}/{number}/pdf")
def linked_pdf(visit: Anyone, secret: str, number: str) -> Response:
    with visit.database.reading() as session:
        _, delivery, certificates = _opened(session, secret)
        certificate = next((each for each in certificates if each.number == number), None)
        if certificate is None or not _is_valid(session, certificate):
            raise HTTPException(404, _NO_CERTIFICATE)
        file = pdf_of(session, certificate)
    _note_download(visit, delivery, [certificate], file.name)
    return download(file.content, file.name, file.media_type)


@router.get("/status/{token}")
def status(visit: Anyone, token: str) -> Response:
    query = select(Certificate, Document.sha256).join(Document).where(Certificate.status_token == token)
    with visit.database.reading() as session:
        found = session.execute(query).first()
        if found is None:
            raise HTTPException(404, "No certificate has this address. Ask its issuer before you rely on it.")
        certificate, sha256 = found
        state = standing_of(session, certificate).status.value
    return visit.page("status.html", number=certificate.number, state=state, sha256=sha256)
