"""What a releaser does on a gear's page."""

from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Form, Request
from fastapi.responses import Response

from gearcert.pipeline.certificates import releasing
from gearcert.pipeline.certificates.concessions import concede
from gearcert.pipeline.certificates.withdrawing import withdraw_release
from gearcert.pipeline.inspections.corrections import CORRECTABLE, correct
from gearcert.pipeline.inspections.revoking import revoke_concession
from gearcert.pipeline.measurements import amending, answering
from gearcert.store import history
from gearcert.web.parameters import Field, Id
from gearcert.web.request_context import Releaser, RequestContext

router = APIRouter()


async def _read_form(request: Request) -> dict[str, str]:
    """Return the form's text fields, including those that were emptied."""
    return {name: value.strip() for name, value in (await request.form()).items() if isinstance(value, str)}


WholeForm = Annotated[dict[str, str], Depends(_read_form)]


def _back_to(context: RequestContext, inspection_id: int, *sentences: str) -> Response:
    return context.redirect(f"/gears/{inspection_id}", " ".join(sentences))


@router.post("/gears/{inspection_id}/release")
def release(context: Releaser, inspection_id: Id, reason: Field = "") -> Response:
    with context.database.writing() as session:
        inspection = history.inspection_with_id(session, inspection_id)
        result = releasing.release(session, context.site, inspection, context.who.person, reason)
    return _back_to(context, inspection_id, f"Released by {context.who.name}.", *result.notes)


@router.post("/gears/{inspection_id}/answer")
def answer(
    context: Releaser,
    inspection_id: Id,
    reply: Annotated[Literal["yes", "no"], Form()],
    question: Field = "",
    reason: Field = "",
) -> Response:
    with context.database.writing() as session:
        inspection = history.inspection_with_id(session, inspection_id)
        result = answering.answer(
            session, context.site, inspection, question, is_yes=reply == "yes", person=context.who.person, reason=reason
        )
    return _back_to(context, result.decision.inspection.id, "The answer is recorded.", *result.consequences)


@router.post("/gears/{inspection_id}/correct")
def correct_header(
    context: Releaser, inspection_id: Id, form: WholeForm, reason: Field = "", weaker_terms: Field = ""
) -> Response:
    fields = {name: form[name] for name in CORRECTABLE if name in form}
    with context.database.writing() as session:
        inspection = history.inspection_with_id(session, inspection_id)
        result = correct(
            session, context.site, inspection, fields, context.who.person, reason, allow_weaker_terms=bool(weaker_terms)
        )
    if result.changed:
        message = f"Corrected: {', '.join(result.changed).replace('_', ' ')}."
    elif result.is_recorded:
        message = "No field changed: it is issued anew."
    else:
        message = "No field changed, so nothing was corrected."
    return _back_to(context, result.inspection.id, message, *result.consequences)


@router.post("/gears/{inspection_id}/amend")
def amend(
    context: Releaser, inspection_id: Id, form: WholeForm, file: Field = "", reason: Field = "", same_gear: Field = ""
) -> Response:
    """Put supplied fields right. The form names each field as `supplied:LABEL`."""
    fields = {name.partition(":")[2]: value for name, value in form.items() if name.startswith("supplied:")}
    with context.database.writing() as session:
        gear = history.inspection_with_id(session, inspection_id).gear_id
        measurement = amending.supplied_file(session, gear, file).measurement
        result = amending.amend(
            session, context.site, measurement, fields, context.who.person, reason, is_same_gear=bool(same_gear)
        )
    return _back_to(context, result.inspection.id, "The file was read again.", *result.consequences)


@router.post("/gears/{inspection_id}/withdraw")
def withdraw(context: Releaser, inspection_id: Id, reason: Field = "") -> Response:
    with context.database.writing() as session:
        inspection = history.inspection_with_id(session, inspection_id)
        withdraw_release(session, context.site, inspection, context.who.person, reason)
    return context.redirect(f"/gears/{inspection_id}", "The release is withdrawn.")


@router.post("/gears/{inspection_id}/concede")
def record_concession(context: Releaser, inspection_id: Id, reason: Field = "", reference: Field = "") -> Response:
    with context.database.writing() as session:
        concede(
            session,
            history.inspection_with_id(session, inspection_id),
            context.who.person,
            reason,
            reference.strip() or None,
        )
    return context.redirect(f"/gears/{inspection_id}", "The concession is recorded. The verdict stays as it is.")


@router.post("/gears/{inspection_id}/revoke")
def revoke(context: Releaser, inspection_id: Id, reason: Field = "") -> Response:
    with context.database.writing() as session:
        inspection = history.inspection_with_id(session, inspection_id)
        new = revoke_concession(session, inspection, context.who.person, reason)
    return _back_to(context, new.id, "The concession is revoked.")
