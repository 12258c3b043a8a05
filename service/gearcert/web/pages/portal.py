"""What people outside the plant see: a customer's portal, a download link, and a certificate's status."""

from collections.abc import Iterable
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import Response

from gearcert.pipeline.delivery import downloads
from gearcert.pipeline.delivery.messages import DeliveryFile, facts_of
from gearcert.pipeline.delivery.planning import customer_named
from gearcert.pipeline.delivery.portal import RECENT, own_certificates
from gearcert.store.certificate_status import Status, standing_of
from gearcert.store.certificates import find_by_status_token, sha256_of
from gearcert.store.database import Session
from gearcert.store.models import Certificate
from gearcert.web.request_context import Anyone, Customer, RequestContext, download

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
    return _download(downloads.portal_pdf(visit.database, visit.who.customer or "", number, visit.who.actor))


def _download(file: DeliveryFile | None) -> Response:
    if file is None:
        raise HTTPException(404, _NO_CERTIFICATE)
    return download(file.content, file.name, file.media_type)


def _open_link(visit: RequestContext, secret: str) -> downloads.OpenedLink:
    with visit.database.reading() as session:
        link = downloads.open_link(session, secret)
    if link is None:
        raise HTTPException(404, _NO_LINK)
    return link


@router.get("/download/{secret}")
def linked(visit: Anyone, secret: str) -> Response:
    link = _open_link(visit, secret)
    with visit.database.reading() as session:
        customer = customer_named(session, link.delivery.customer)
        rows = _rows(session, link.certificates)
    formats = customer.delivery.attach if customer and any(row["status"] == Status.VALID for row in rows) else ()
    return visit.page("download.html", secret=secret, rows=rows, formats=formats, expires_at=link.expires_at)


@router.get("/download/{secret}/results.{kind}")
def linked_results(visit: Anyone, secret: str, kind: str) -> Response:
    return _download(downloads.linked_results(visit.site, visit.database, _open_link(visit, secret), kind))


@router.get("/download/{secret}/{number}/pdf")
def linked_pdf(visit: Anyone, secret: str, number: str) -> Response:
    return _download(downloads.linked_pdf(visit.database, _open_link(visit, secret), number))


@router.get("/status/{token}")
def status(visit: Anyone, token: str) -> Response:
    with visit.database.reading() as session:
        certificate = find_by_status_token(session, token)
        if certificate is None:
            raise HTTPException(404, "No certificate has this address. Ask its issuer before you rely on it.")
        state = standing_of(session, certificate).status.value
        sha256 = sha256_of(session, certificate)
    return visit.page("status.html", number=certificate.number, state=state, sha256=sha256)
