"""Exports by hand: a preview of each, then a confirmation."""

from collections import Counter
from typing import Annotated, Any

from fastapi import APIRouter, File, UploadFile
from fastapi.responses import Response

from gearcert.common.errors import InputError
from gearcert.pipeline.intake import uploads
from gearcert.readers.limits import FILE_BYTES
from gearcert.store import history
from gearcert.web.previews import Field, check_previewed, fingerprint
from gearcert.web.request_context import Inspector, RequestContext

router = APIRouter()

MOST_FILES = 100
Files = Annotated[list[UploadFile], File()]


def _page(visit: RequestContext, tester: str, **values: Any) -> Response:
    limits = {"most_files": MOST_FILES, "megabytes": FILE_BYTES // 2**20}
    return visit.page("upload.html", tester=tester, **limits, **{"previews": [], "submitted": []} | values)


def _received(files: list[UploadFile], tester: str) -> tuple[list[tuple[bytes, str]], str]:
    """Content and name of each, and the fingerprint of all."""
    if len(files) > MOST_FILES:
        raise InputError(f"an upload takes at most {MOST_FILES} files", "Copy them to the tester's inbox instead.")
    received = [(file.file.read(), file.filename) for file in files if file.filename]
    if not received:
        raise InputError("no file is chosen", "Choose one or several exports.")
    return received, fingerprint(tester, sorted(fingerprint(*each) for each in received))


@router.get("/upload")
def upload(visit: Inspector) -> Response:
    return _page(visit, visit.site.testers[0])


@router.post("/upload/preview")
def preview(visit: Inspector, files: Files, tester: Field = "") -> Response:
    received, previewed = _received(files, tester)
    previews = [uploads.preview(visit.site, visit.database, *file, tester) for file in received]
    gears = Counter(each.findings.header.gear_id for each in previews if each.findings)
    joined = [gear.serial for gear, count in gears.items() if gear and count > 1]
    return _page(visit, tester, previews=previews, previewed=previewed, joined=joined)


@router.post("/upload")
def submit(visit: Inspector, files: Files, tester: Field = "", previewed: Field = "") -> Response:
    received, current = _received(files, tester)
    check_previewed(previewed, current)
    kept = [uploads.submit(visit.site, visit.database, *file, tester, actor=visit.who.actor) for file in received]
    submitted = [uploads.refreshed(visit.database, each) for each in kept]
    with visit.database.reading() as session:
        found = history.with_ids(session, [each.inspection_id for each in submitted if each.inspection_id])
        return _page(visit, tester, submitted=submitted, gears={each.inspection.id: each for each in found})
