"""The queue of conforming gears that wait for a person."""

from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Form
from fastapi.responses import Response
from pydantic import Field as Bounds

from gearcert.common.errors import InputError
from gearcert.pipeline.certificates import releasing
from gearcert.pipeline.certificates.shipping import with_newer_held_files
from gearcert.store import history, release_queue
from gearcert.web.previews import Before, Field
from gearcert.web.request_context import Releaser, Viewer
from gearcert.web.tolerance_usage import worst_share

router = APIRouter()

PAGE = 200
Ticked = Annotated[list[Annotated[int, Bounds(ge=1, lt=2**63)]] | None, Form()]


@router.get("/release")
def queue(visit: Viewer, lot: str = "", before: Before = None) -> Response:
    with visit.database.reading() as session:
        found = history.page(session, history.Search(lot=lot.strip() or None, waiting=True), before, PAGE + 1)
        ids = [each.inspection.id for each in found[:PAGE]]
        held = with_newer_held_files(session, [each.inspection for each in found[:PAGE]])
        return visit.page(
            "release.html",
            rows=[(each, worst_share(each)) for each in found[:PAGE]],
            blocked=release_queue.blocked_among(session, ids) | held.keys(),
            held=held,
            lot=lot,
            lots=sorted({each.inspection.lot for each in found if each.inspection.lot}),
            older=ids[-1] if len(found) > PAGE else None,
        )


@router.post("/release")
def release(visit: Releaser, inspection: Ticked = None, reason: Field = "", lot: Field = "") -> Response:
    """All or none."""
    if not inspection:
        raise InputError("no gear is ticked", "Tick those that you release.")
    ids = sorted(set(inspection))
    site = visit.site
    with visit.database.writing() as session:
        inspections = [history.inspection_with_id(session, inspection_id) for inspection_id in ids]
        releasing.release_all(session, site, inspections, visit.who.person, reason)
    back = f"/release?{urlencode({'lot': lot})}" if lot else "/release"
    return visit.redirect(back, f"Released by {visit.who.name}: {len(ids)} {'gear' if len(ids) == 1 else 'gears'}.")
