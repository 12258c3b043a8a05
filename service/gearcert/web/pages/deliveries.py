"""The page of the outbox and of the certificates that are not sent yet."""

from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Form
from fastapi.responses import Response

from gearcert.common.errors import InputError
from gearcert.common.text import one_line
from gearcert.pipeline.delivery import outbox, overview, pause, planning
from gearcert.pipeline.delivery.links import revoke_links
from gearcert.store.certificates import certificate_numbered
from gearcert.web.parameters import Before, Field, Id
from gearcert.web.request_context import Releaser, Viewer

router = APIRouter()


@router.get("/deliveries")
def deliveries(context: Viewer, show: str = "", before: Before = None, unsent_before: Before = None) -> Response:
    site = context.site
    with context.database.reading() as session:
        entries = overview.list_deliveries(session, site, over_too=show != "outbox", before=before)
        return context.page(
            "deliveries.html",
            deliveries=list(islice(entries, overview.PAGE + 1)),
            unsent=list(islice(overview.list_unsent(session, before=unsent_before), overview.PAGE + 1)),
            backlog=overview.backlog(session, site),
            counted=overview.format_count,
            paused=pause.is_paused(session),
            outbox_only=show == "outbox",
            size=overview.PAGE,
        )


@router.post("/deliveries")
def deliver(
    context: Releaser, number: Annotated[list[str] | None, Form()] = None, lot: Field = "", again: Field = ""
) -> Response:
    """Plan deliveries for the ticked certificates, for a lot, or for the one certificate that `again` names.

    A form that is sent twice delivers only once, unless it asks for a certificate `again`.
    """
    with context.database.writing() as session:
        if again:
            certificates = [certificate_numbered(session, one_line(again, "number"))]
        elif lot:
            certificates = planning.find_unsent_certificates(session, lot.replace("\0", ""))
        else:
            ticked = [certificate_numbered(session, one_line(text, "number")) for text in number or ()]
            certificates = [certificate for certificate in ticked if planning.is_unsent(session, certificate)]
        if not certificates:
            raise InputError("no unsent certificate is chosen", "Tick one, or name a lot that has one.")
        count = planning.deliver(session, certificates, actor=context.who.actor)
    return context.redirect("/deliveries", f"Deliveries planned: {count}. The service sends them.")


@router.post("/deliveries/resume")
def resume(context: Releaser) -> Response:
    with context.database.writing() as session:
        pause.resume(session, actor=context.who.actor)
    return context.redirect("/deliveries", "Deliveries go out again.")


@router.post("/deliveries/{delivery_id}/retry")
def retry(context: Releaser, delivery_id: Id) -> Response:
    with context.database.writing() as session:
        outbox.retry(session, delivery_id, actor=context.who.actor)
    return context.redirect("/deliveries", f"Delivery {delivery_id} is tried again.")


@router.post("/deliveries/{delivery_id}/cancel")
def cancel(context: Releaser, delivery_id: Id, reason: Field = "") -> Response:
    with context.database.writing() as session:
        outbox.cancel(session, delivery_id, actor=context.who.actor, reason=reason)
    return context.redirect("/deliveries", f"Delivery {delivery_id} is cancelled.")


@router.post("/deliveries/{delivery_id}/revoke")
def revoke(context: Releaser, delivery_id: Id) -> Response:
    with context.database.writing() as session:
        revoke_links(session, delivery_id, actor=context.who.actor)
    return context.redirect("/deliveries", f"The link of delivery {delivery_id} is revoked.")
