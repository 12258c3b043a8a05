"""The page for uploading exports by hand, with a preview of each file before it is confirmed."""

from collections import Counter
from typing import Annotated, Any

from fastapi import APIRouter, File, UploadFile
from fastapi.responses import Response

from gearcert.common.errors import InputError
from gearcert.pipeline.gate.summaries import with_doubts
from gearcert.pipeline.intake import uploads
from gearcert.readers.limits import FILE_BYTES
from gearcert.rendering.size_rows import english_size_rows
from gearcert.store import history
from gearcert.store.models import now
from gearcert.web.parameters import Field
from gearcert.web.previews import check_previewed, fingerprint
from gearcert.web.request_context import Inspector, RequestContext

router = APIRouter()

MAX_FILES = 100
Files = Annotated[list[UploadFile], File()]


def _render_page(context: RequestContext, tester: str, **values: Any) -> Response:
    limits = {"most_files": MAX_FILES, "megabytes": FILE_BYTES // 2**20}
    values = {"previews": [], "submitted": []} | values
    return context.page("upload.html", tester=tester, **limits, **values)


def _read_uploads(files: list[UploadFile], tester: str) -> tuple[list[tuple[bytes, str]], str]:
    """Return the content and name of each file, and the fingerprint of the whole upload."""
    if len(files) > MAX_FILES:
        raise InputError(f"an upload takes at most {MAX_FILES} files", "Copy them to the tester's inbox instead.")
    received = [(file.file.read(), file.filename) for file in files if file.filename]
    if not received:
        raise InputError("no file is chosen", "Choose one or several exports.")
    return received, fingerprint(tester, sorted(fingerprint(content, name) for content, name in received))


@router.get("/upload")
def upload(context: Inspector) -> Response:
    return _render_page(context, context.site.testers[0])


@router.post("/upload/preview")
def preview(context: Inspector, files: Files, tester: Field = "") -> Response:
    received, previewed = _read_uploads(files, tester)
    previews = [uploads.preview(context.site, context.database, content, name, tester) for content, name in received]
    gears = Counter(file.findings.header.gear_id for file in previews if file.findings)
    joined = [gear.serial for gear, count in gears.items() if gear and count > 1]
    return _render_page(
        context, tester, previews=previews, previewed=previewed, joined=joined, sizes_of=english_size_rows
    )


@router.post("/upload")
def submit(context: Inspector, files: Files, tester: Field = "", previewed: Field = "") -> Response:
    received, current = _read_uploads(files, tester)
    check_previewed(previewed, current)
    sent_at = now()
    stored = [
        uploads.submit(context.site, context.database, content, name, tester, actor=context.who.actor, sent_at=sent_at)
        for content, name in received
    ]
    submitted = [uploads.refresh_result(context.database, file) for file in stored]
    with context.database.reading() as session:
        views = with_doubts(
            session, history.views_with_ids(session, [file.inspection_id for file in submitted if file.inspection_id])
        )
        return _render_page(context, tester, submitted=submitted, gears={view.inspection.id: view for view in views})
