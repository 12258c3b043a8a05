"""The live board: the latest gears, today's counts and all that needs a person."""

from fastapi import APIRouter
from fastapi.responses import Response

from gearcert.admin.health.status import status
from gearcert.store import days, history
from gearcert.store.models import now
from gearcert.web.action_items import needs
from gearcert.web.request_context import RequestContext, Viewer
from gearcert.web.tolerance_usage import worst_share

router = APIRouter()

LATEST = 10


def _board(visit: RequestContext, template: str) -> Response:
    site = visit.site
    findings, today = status(site, visit.database), days.today(site.zone)
    since, before = days.period(today, today, site.zone)
    with visit.database.reading() as session:
        return visit.page(
            template,
            counts=dict(history.count_verdicts(session, history.Search(since=since, before=before))),
            latest=[(found, worst_share(found)) for found in history.page(session, history.Search(), None, LATEST)],
            needs=needs(session, site, findings),
            today=today.isoformat(),
            now=now(),
        )


@router.get("/")
def board(visit: Viewer) -> Response:
    return _board(visit, "board.html")


@router.get("/board/live")
def live(visit: Viewer) -> Response:
    """The part of the board that changes."""
    response = _board(visit, "board_live.html")
    del response.headers["set-cookie"]  # a message that waits for another tab is not this one's to clear
    return response
