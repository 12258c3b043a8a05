"""The live board: the latest gears, today's counts and everything that needs attention."""

from fastapi import APIRouter
from fastapi.responses import Response

from gearcert.admin.health.status import status
from gearcert.pipeline.gate.summaries import with_doubts
from gearcert.store import days, history
from gearcert.store.models import now
from gearcert.store.search import Search
from gearcert.web.action_items import action_items
from gearcert.web.request_context import RequestContext, Viewer
from gearcert.web.tolerance_usage import worst_share

router = APIRouter()

LATEST_GEARS = 10


def _render_board(context: RequestContext, template: str) -> Response:
    site = context.site
    findings = status(site, context.database)
    today = days.today(site.zone)
    since, before = days.period(today, today, site.zone)
    with context.database.reading() as session:
        latest = with_doubts(session, history.find_page(session, Search(), None, LATEST_GEARS))
        return context.page(
            template,
            counts=dict(history.count_verdicts(session, Search(since=since, before=before))),
            latest=[(view, worst_share(view)) for view in latest],
            needs=action_items(session, site, findings),
            today=today.isoformat(),
            now=now(),
        )


@router.get("/")
def board(context: Viewer) -> Response:
    return _render_board(context, "board.html")


@router.get("/board/live")
def live_board(context: Viewer) -> Response:
    """Return the part of the board that the browser refreshes."""
    response = _render_board(context, "board_live.html")
    del response.headers["set-cookie"]  # A refresh must not clear a message that waits for another tab.
    return response
