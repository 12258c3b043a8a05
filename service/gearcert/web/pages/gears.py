"""A gear's page, with its traces, its source files and a releaser's actions."""

from typing import Annotated

from fastapi import APIRouter, Form, HTTPException
from fastapi.responses import JSONResponse, Response

from gearcert.pipeline.certificates.concessions import concede
from gearcert.pipeline.certificates.pdf_requests import stored_document
from gearcert.pipeline.certificates.shipping import newer_held_files
from gearcert.pipeline.certificates.withdrawing import withdraw_release
from gearcert.pipeline.inspections.corrections import CORRECTABLE, correct
from gearcert.quality.audit import timeline
from gearcert.standards import edition_for
from gearcert.store import history, release_queue
from gearcert.store.certificate_status import has_active_release, status_of_certificate
from gearcert.store.certificates import certificates_listing
from gearcert.store.search import Search
from gearcert.web.parameters import Field, Id
from gearcert.web.plots import plots
from gearcert.web.request_context import Releaser, Viewer, download
from gearcert.web.tolerance_usage import leading_lines, share_of

router = APIRouter()

OptionalField = Annotated[str | None, Form()]


@router.get("/gears/{inspection_id}")
def gear(context: Viewer, inspection_id: Id) -> Response:
    with context.database.reading() as session:
        inspection = history.inspection_with_id(session, inspection_id)
        same_gear = Search(serial=inspection.serial, part=inspection.part, replaced_too=True)
        inspections = list(history.find(session, same_gear))[::-1]
        ids = [other.inspection.id for other in inspections]
        view = inspections[ids.index(inspection_id)]
        certificates = certificates_listing(session, ids)
        return context.page(
            "gear.html",
            found=view,
            inspections=inspections,
            current=next(other for other in inspections if other.replaced_by is None),
            certificates=[(certificate, status_of_certificate(session, certificate)) for certificate in certificates],
            document=stored_document(session, inspection),
            waiting=release_queue.entry_of(session, inspection_id),
            held=[] if view.replaced_by else newer_held_files(session, inspection),
            is_released=has_active_release(session, inspection.gear_id),
            sources=history.files_used(session, inspection),
            story=timeline.trace(session, context.site, inspection.serial, inspection.part),
            correctable=CORRECTABLE,
            leading=leading_lines(view.evaluation.characteristics),
            share_of=share_of,
            edition_for=edition_for,
        )


@router.get("/gears/{inspection_id}/traces")
def traces(context: Viewer, inspection_id: Id) -> Response:
    with context.database.reading() as session:
        inspection = history.inspection_with_id(session, inspection_id)
        evaluation = history.view_of(session, inspection).evaluation
        used_traces = history.traces_used(session, inspection)
    return JSONResponse(list(plots(evaluation, used_traces)))


@router.get("/gears/{inspection_id}/files/{source_id}")
def source_file(context: Viewer, inspection_id: Id, source_id: Id) -> Response:
    with context.database.reading() as session:
        for file in history.files_used(session, history.inspection_with_id(session, inspection_id)):
            if file.source.id == source_id:
                return download(timeline.stored_bytes(file.source), file.arrival.path.rpartition("/")[2])
    raise HTTPException(404, "This inspection rests on no such file.")


@router.post("/gears/{inspection_id}/correct")
def correct_header(
    context: Releaser,
    inspection_id: Id,
    reason: Field = "",
    customer: OptionalField = None,
    order: OptionalField = None,
    lot: OptionalField = None,
    part_name: OptionalField = None,
    operator: OptionalField = None,
) -> Response:
    """Correct the gear's header. A field that is left empty keeps its value."""
    submitted = {"customer": customer, "order": order, "lot": lot, "part_name": part_name, "operator": operator}
    fields = {key: value.strip() for key, value in submitted.items() if value}
    with context.database.writing() as session:
        inspection = history.inspection_with_id(session, inspection_id)
        result = correct(session, context.site, inspection, fields, context.who.person, reason)
    if result.changed:
        message = f"Corrected: {', '.join(result.changed).replace('_', ' ')}."
    elif result.is_recorded:
        message = "No field changed: it is issued anew."
    else:
        message = "No field changed, so nothing was corrected. A field cannot be emptied."
    return context.redirect(f"/gears/{result.inspection.id}", message)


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
