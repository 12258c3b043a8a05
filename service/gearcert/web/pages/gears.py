"""A gear's page, with its traces and its source files."""

from fastapi import APIRouter, HTTPException
from fastapi.responses import JSONResponse, Response

from gearcert.domain.traces import VALUE_KIND, MachineResults
from gearcert.pipeline.certificates.candidates import candidate_of
from gearcert.pipeline.certificates.pdf_requests import stored_document
from gearcert.pipeline.certificates.withdrawing import may_withdraw
from gearcert.pipeline.inspections.corrections import CORRECTABLE
from gearcert.pipeline.measurements.amending import supplied_files
from gearcert.quality.audit import timeline
from gearcert.rendering.size_rows import english_size_rows
from gearcert.store import history, release_queue
from gearcert.store.certificate_status import has_active_release, status_of_certificate
from gearcert.store.certificates import certificates_listing
from gearcert.store.search import Search
from gearcert.web.parameters import Id
from gearcert.web.plots import plots
from gearcert.web.request_context import Viewer, download
from gearcert.web.tolerance_usage import leading_lines, share_of

router = APIRouter()


@router.get("/gears/{inspection_id}")
def gear(context: Viewer, inspection_id: Id) -> Response:
    with context.database.reading() as session:
        inspection = history.inspection_with_id(session, inspection_id)
        same_gear = Search(serial=inspection.serial, part=inspection.part, replaced_too=True)
        inspections = list(history.find(session, same_gear))[::-1]
        ids = [other.inspection.id for other in inspections]
        view = inspections[ids.index(inspection_id)]
        certificates = certificates_listing(session, ids)
        candidate = candidate_of(session, context.site, inspection)
        kinds = [kind for own in history.used_inputs_of(inspection).values() for kind in own]
        return context.page(
            "gear.html",
            found=view,
            inspections=inspections,
            current=next(
                (
                    other
                    for other in inspections
                    if other.replaced_by is None and not other.stage.contradicts(view.stage)
                ),
                None,
            ),
            certificates=[(certificate, status_of_certificate(session, certificate)) for certificate in certificates],
            document=stored_document(session, inspection),
            waiting=release_queue.entry_of(session, inspection_id),
            candidate=candidate,
            supplied_files=supplied_files(session, inspection.gear_id),
            is_released=has_active_release(session, inspection.gear_id),
            may_withdraw=may_withdraw(session, inspection),
            sources=history.files_used(session, inspection),
            story=timeline.trace(session, context.site, inspection.serial, inspection.part),
            correctable=CORRECTABLE,
            leading=leading_lines(view.evaluation.characteristics),
            sizes=english_size_rows(view.evaluation),
            has_traces=any(not kind.startswith((VALUE_KIND, MachineResults.kind)) for kind in kinds),
            share_of=share_of,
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
