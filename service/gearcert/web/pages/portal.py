"""The pages for people outside the plant: a customer's portal, download links and a certificate's status."""

from collections.abc import Iterable
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import Response

from gearcert.pipeline.delivery import downloads
from gearcert.pipeline.delivery.messages import DeliveryFile, template_values_of
from gearcert.pipeline.delivery.planning import find_customer
from gearcert.pipeline.delivery.portal import RECENT, search_customer_certificates
from gearcert.pipeline.gate.decision import first_stopped_gear
from gearcert.store.certificate_status import Status, status_of_certificate
from gearcert.store.certificates import find_by_status_token, sha256_of
from gearcert.store.database import Session
from gearcert.store.models import Certificate
from gearcert.web.parameters import Id
from gearcert.web.request_context import Anyone, Customer, RequestContext, download

router = APIRouter()

PAGE = 50
_NO_CERTIFICATE = "There is no valid certificate at this address."
_NO_LINK = "This link has expired, was revoked, or is incomplete. Ask the sender for a new one."


def _certificate_rows(session: Session, certificates: Iterable[Certificate]) -> list[dict[str, Any]]:
    """Return the table rows that show the certificates to a customer.

    They name no successor and no reason, because a correction may have given the gear to another customer.
    """
    rows = []
    for certificate in certificates:
        standing = status_of_certificate(session, certificate)
        flagged = [flag.serial for flag in standing.flags] if standing.status is Status.FLAGGED else []
        current = {"issued_at": certificate.recorded_at, "status": standing.status.value, "flagged": flagged}
        rows.append(template_values_of(session, certificate) | current)
    return rows


@router.get("/portal")
def portal(
    context: Customer, q: Annotated[str, Query(max_length=200)] = "", before: str = "", thorough: bool = False
) -> Response:
    code = context.who.customer or ""
    with context.database.reading() as session:
        result = search_customer_certificates(session, code, q.strip(), before, PAGE + 1, thorough=thorough)
        customer = find_customer(session, code)
        rows = _certificate_rows(session, result.certificates[:PAGE])
    return context.page(
        "portal.html",
        customer=customer.name if customer else code,
        rows=rows,
        q=q,
        before=before,
        older=rows[-1]["number"] if len(result.certificates) > PAGE else None,
        only_recent=None if result.complete else RECENT,
    )


@router.get("/portal/{number}/pdf")
def portal_pdf(context: Customer, number: str) -> Response:
    return _download_or_404(
        downloads.portal_pdf(context.database, context.who.customer or "", number, context.who.actor)
    )


@router.get("/portal/{number}/documents/{document_id}")
def portal_document(context: Customer, number: str, document_id: Id) -> Response:
    return _download_or_404(
        downloads.portal_document(context.database, context.who.customer or "", number, document_id)
    )


def _download_or_404(file: DeliveryFile | None) -> Response:
    if file is None:
        raise HTTPException(404, _NO_CERTIFICATE)
    return download(file.content, file.name, file.media_type)


def _link_or_404(context: RequestContext, secret: str) -> downloads.OpenedLink:
    with context.database.reading() as session:
        link = downloads.open_link(session, secret)
    if link is None:
        raise HTTPException(404, _NO_LINK)
    return link


@router.get("/download/{secret}")
def download_page(context: Anyone, secret: str) -> Response:
    link = _link_or_404(context, secret)
    with context.database.reading() as session:
        customer = find_customer(session, link.delivery.customer)
        rows = _certificate_rows(session, link.certificates)
    has_valid_certificate = any(row["status"] == Status.VALID for row in rows)
    formats = customer.delivery.attach if customer and has_valid_certificate else ()
    return context.page("download.html", secret=secret, rows=rows, formats=formats, expires_at=link.expires_at)


@router.get("/download/{secret}/results.{kind}")
def linked_results(context: Anyone, secret: str, kind: str) -> Response:
    return _download_or_404(
        downloads.linked_results(context.site, context.database, _link_or_404(context, secret), kind)
    )


@router.get("/download/{secret}/{number}/pdf")
def linked_pdf(context: Anyone, secret: str, number: str) -> Response:
    return _download_or_404(downloads.linked_pdf(context.database, _link_or_404(context, secret), number))


@router.get("/download/{secret}/{number}/documents/{document_id}")
def linked_document(context: Anyone, secret: str, number: str, document_id: Id) -> Response:
    return _download_or_404(
        downloads.linked_document(context.database, _link_or_404(context, secret), number, document_id)
    )


@router.get("/status/{token}")
def status(context: Anyone, token: str) -> Response:
    with context.database.reading() as session:
        certificate = find_by_status_token(session, token)
        if certificate is None:
            raise HTTPException(404, "No certificate has this address. Ask its issuer before you rely on it.")
        state = status_of_certificate(session, certificate).status.value
        sha256 = sha256_of(session, certificate)
        if state == Status.VALID and first_stopped_gear(session, [certificate]):
            state = "under-review"
    return context.page("status.html", number=certificate.number, state=state, sha256=sha256)
