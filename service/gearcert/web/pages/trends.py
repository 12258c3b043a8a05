"""The trend pages: an overview of all parts, and one part's charts and figures."""

from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import Response

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.domain.stage import Stage
from gearcert.quality.registers.gauge_lists import parse_date
from gearcert.quality.trends.charts import TrendChart
from gearcert.quality.trends.drift import WINDOW
from gearcert.quality.trends.drift_warnings import latest_trends
from gearcert.quality.trends.first_tests import parts_tested, scope_named, scopes_of
from gearcert.quality.trends.part_trends import MAX_GEARS, compute_trends
from gearcert.store.days import period
from gearcert.web.request_context import RequestContext, Viewer

router = APIRouter()

Text = Annotated[str, Query(max_length=500, pattern=r"^[^\x00]*$")]

_PARTS_PER_PAGE = 15


def _render_overview(context: RequestContext, after: str) -> Response:
    with context.database.reading() as session:
        names = list(islice(parts_tested(session, after), _PARTS_PER_PAGE + 1))
        all_trends = [
            latest_trends(session, context.site, scope)
            for name in names[:_PARTS_PER_PAGE]
            for scope in scopes_of(session, name)
        ]
    more = len(names) > _PARTS_PER_PAGE
    return context.page(
        "trends.html", all_trends=all_trends, more=more, after=after, window=WINDOW, chart_of=TrendChart
    )


@router.get("/trends")
def trends(
    context: Viewer,
    part: Text = "",
    quantity: Text = "",
    tester: Text = "",
    last: Text = "",
    since: Text = "",
    until: Text = "",
    after: Text = "",
    gearing: Text = "",
    operation: Text = "",
    cavity: Text = "",
) -> Response:
    if not part:
        return _render_overview(context, after)
    if last and not last.isdecimal():
        raise InputError(f"{quoted(last)} is no number of gears", f"Give a number from 1 to {MAX_GEARS}.")
    site = context.site
    first_day = parse_date(since) if since else None
    last_day = parse_date(until) if until else None
    start, end = period(first_day, last_day, site.zone)
    with context.database.reading() as session:
        scopes = scopes_of(session, part)
        scope = scope_named(session, part, Stage(gearing, operation), cavity or None)
        if last or start or end:
            part_trends = compute_trends(session, scope, int(last) if last else None, start, end)
        else:
            part_trends = latest_trends(session, site, scope)
    choice = {key: value for key, value in (("quantity", quantity), ("tester", tester)) if value}
    matching = [series for series in part_trends.by_concern if choice.items() <= series.choice.items()]
    return context.page(
        "trend.html",
        trends=part_trends,
        scopes=scopes,
        chart=TrendChart(matching[0]) if matching else None,
        chart_of=TrendChart,
        asked={"quantity": quantity, "tester": tester, "last": last, "since": since, "until": until},
        window=WINDOW,
        most=MAX_GEARS,
    )
