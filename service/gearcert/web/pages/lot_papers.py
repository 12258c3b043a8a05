"""One lot's page: its sampling, its heat and quantity, and the documents that travel with it."""

from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Form, UploadFile
from fastapi.responses import Response

from gearcert.pipeline.certificates import lots
from gearcert.pipeline.certificates.sampling import decide_lot
from gearcert.pipeline.gate.lot_state import LotDecisionKind
from gearcert.pipeline.measurements import lot_papers
from gearcert.web.parameters import Field, Id
from gearcert.web.request_context import Inspector, Releaser, RequestContext, Viewer, download

router = APIRouter()


def _back_to(context: RequestContext, lot: str, part: str | None, message: str) -> Response:
    return context.redirect(f"/lot?{urlencode({'lot': lot, 'part': part or ''})}", message)


@router.get("/lot")
def lot_page(context: Viewer, lot: str = "", part: str = "") -> Response:
    with context.database.reading() as session:
        details = lots.lot_details(session, lot_papers.known_lot(session, lot.strip(), part.strip() or None))
    return context.page("lot_papers.html", lot=details)


@router.get("/lot/documents/{document_id}")
def document(context: Viewer, document_id: Id) -> Response:
    with context.database.reading() as session:
        name, content = lots.document_content(session, document_id)
    return download(content, name)


@router.post("/lot/facts")
def state_facts(
    context: Releaser, lot: Field = "", part: Field = "", heat: Field = "", quantity: Field = "", reason: Field = ""
) -> Response:
    with context.database.writing() as session:
        lot_papers.state_facts(
            session, lot, part or None, heat=heat, quantity=quantity, actor=context.who.actor, reason=reason
        )
    return _back_to(context, lot, part, "Recorded. Certificates that are issued already stay as they are.")


@router.post("/lot/documents")
def attach(context: Inspector, file: UploadFile, lot: Field = "", part: Field = "") -> Response:
    content = file.file.read()
    with context.database.writing() as session:
        added = lot_papers.attach(session, lot, part or None, file.filename or "", content, actor=context.who.actor)
    return _back_to(context, lot, part, f"{added.name} travels with the lot's new certificates.")


@router.post("/lot/documents/{document_id}/remove")
def remove(context: Releaser, document_id: Id, reason: Field = "") -> Response:
    with context.database.writing() as session:
        removed = lot_papers.remove(session, document_id, actor=context.who.actor, reason=reason)
    return _back_to(context, removed.lot, removed.part, f"{removed.name} is no longer delivered.")


@router.post("/lot/decide")
def decide(
    context: Releaser,
    decision: Annotated[LotDecisionKind, Form()],
    lot: Field = "",
    part: Field = "",
    reason: Field = "",
) -> Response:
    with context.database.writing() as session:
        found = decide_lot(
            session, lot_papers.known_lot(session, lot, part or None), decision, context.who.person, reason
        )
    return _back_to(context, lot, part, f"The decision is recorded. The lot is {found.state}.")
