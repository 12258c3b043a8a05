"""The API's routes for submitting exports and listing held files."""

from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from starlette.datastructures import UploadFile

from gearcert.grading.summary import Json
from gearcert.pipeline.gate.summaries import summaries
from gearcert.pipeline.intake import uploads
from gearcert.site.settings import DEFAULT_TESTER
from gearcert.store import history, holds
from gearcert.web.api import schemas
from gearcert.web.api.callers import Reader, Submitter, error_responses

router = APIRouter(tags=["exports"])

_FILE = {"type": "string", "format": "binary"}
_FORM = {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}
_BODY = {"application/octet-stream": {"schema": _FILE}, "multipart/form-data": {"schema": _FORM}}


async def _read_upload(request: Request, _: Submitter) -> tuple[bytes, str]:
    """Return the content and name of the submitted file. A file that is sent as the whole body has an empty name."""
    if not request.headers.get("content-type", "").lower().startswith("multipart/"):
        return await request.body(), ""
    async with request.form(max_files=1) as form:
        file = form.get("file")
        if not isinstance(file, UploadFile):
            raise HTTPException(400, 'Send the export as the file field "file", or as the whole body.')
        # If a `tester` field were ignored silently, the file would be read with the wrong profile.
        extra_fields = sorted(form.keys() - {"file"})
        if extra_fields:
            raise HTTPException(400, f"Give {extra_fields[0]:.40} in the query. The form takes only the file.")
        return await file.read(), file.filename or ""


@router.post(
    "/exports",
    response_model=schemas.Submission,
    response_model_exclude_unset=True,
    status_code=201,
    response_description="The file is measured.",
    responses={
        200: {"model": schemas.Submission, "description": "These bytes were measured before."},
        202: {
            "model": schemas.Submission,
            "description": "The file is stored, but has no verdict: it is held, or waits to be read.",
        },
        **error_responses(400, 403, 413),
    },
    openapi_extra={"requestBody": {"required": True, "content": _BODY}},
)
def submit_export(
    context: Submitter,
    response: Response,
    file: Annotated[tuple[bytes, str], Depends(_read_upload)],
    name: Annotated[str, Query(description="The file's name, for the history and the profile's path_pattern.")] = "",
    tester: Annotated[str, Query(description="The tester whose profile reads the file.")] = DEFAULT_TESTER,
) -> Json:
    """Store an export and grade it at once. Sending the same file again adds nothing."""
    content, uploaded_name = file
    if not content:
        raise HTTPException(400, "The file is empty. Send the export as the body, or as a multipart file.")
    upload = uploads.submit(
        context.site, context.database, content, name or uploaded_name, tester, actor=context.who.actor
    )
    with context.database.reading() as session:
        inspection = None
        if upload.inspection_id:
            inspection = next(summaries(session, history.views_with_ids(session, [upload.inspection_id])))
        held_file = holds.find_held_file(session, upload.hold_id) if upload.hold_id else None
        held = held_file.summary() if held_file else None
    if inspection is None:
        response.status_code = 202
    elif upload.known:
        response.status_code = 200
    return {
        "name": upload.name,
        "sha256": upload.sha256,
        "known": upload.known,
        "inspection": inspection,
        "held": held,
    } | ({} if upload.gears is None else {"gears": upload.gears})


@router.get("/held", response_model=list[schemas.HeldFile])
def held_files(context: Reader) -> list[Json]:
    """List the files that wait for a person, oldest first."""
    with context.database.reading() as session:
        return [file.summary() for file in holds.held_files(session)]
