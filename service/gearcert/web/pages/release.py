"""The page of the release queue, where conforming gears wait for a person."""

from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Form
from fastapi.responses import Response
from pydantic import Field as Bounds

from gearcert.common.errors import InputError
from gearcert.pipeline.certificates import releasing
from gearcert.pipeline.certificates.candidates import candidates_of
from gearcert.store import history
from gearcert.store.search import Search
from gearcert.web.parameters import Before, Field
from gearcert.web.request_context import Releaser, Viewer
from gearcert.web.tolerance_usage import worst_share

router = APIRouter()

PAGE = 200
InspectionIds = Annotated[list[Annotated[int, Bounds(ge=1, lt=2**63)]] | None, Form()]


@router.get("/release")
def queue(context: Viewer, lot: str = "", before: Before = None) -> Response:
    with context.database.reading() as session:
        views = history.find_page(session, Search(lot=lot.strip() or None, waiting=True), before, PAGE + 1)
        ids = [view.inspection.id for view in views[:PAGE]]
        candidates = candidates_of(session, context.site, [view.inspection for view in views[:PAGE]])
        return context.page(
            "release.html",
            rows=[(view, candidate, worst_share(view)) for view, candidate in zip(views, candidates, strict=False)],
            lot=lot,
            lots=sorted({view.inspection.lot for view in views if view.inspection.lot}),
            older=ids[-1] if len(views) > PAGE else None,
        )


@router.post("/release")
def release(context: Releaser, inspection: InspectionIds = None, reason: Field = "", lot: Field = "") -> Response:
    """Release the ticked gears. If one of them cannot be released, none is."""
    if not inspection:
        raise InputError("no gear is ticked", "Tick those that you release.")
    ids = sorted(set(inspection))
    site = context.site
    with context.database.writing() as session:
        inspections = [history.inspection_with_id(session, inspection_id) for inspection_id in ids]
        result = releasing.release_all(session, site, inspections, context.who.person, reason)
    return_to = f"/release?{urlencode({'lot': lot})}" if lot else "/release"
    done = f"Released by {context.who.name}: {len(ids)} {'gear' if len(ids) == 1 else 'gears'}."
    return context.redirect(return_to, " ".join([done, *result.notes]))
