"""The search page, and the export of its results as a file."""

from collections.abc import Mapping
from datetime import date, tzinfo
from urllib.parse import quote, urlencode

from fastapi import APIRouter, HTTPException
from fastapi.responses import Response

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.grading.characteristics import Verdict
from gearcert.pipeline.delivery.result_files import FORMATS
from gearcert.pipeline.delivery.search_export import MAX_EXPORTED, export_results
from gearcert.pipeline.gate.summaries import with_doubts
from gearcert.store import days, history
from gearcert.store.certificates import find_lot_certificate
from gearcert.store.search import Search
from gearcert.web.parameters import Before
from gearcert.web.request_context import RequestContext, Viewer, download
from gearcert.web.tolerance_usage import worst_share

router = APIRouter()

PAGE = 50
_FILTER_KEYS = (
    "serial",
    "exact",
    "lot",
    "order",
    "part",
    "customer",
    "certificate",
    "from",
    "to",
    "verdict",
    "replaced",
    *("gearing", "operation", "cavity", "heat"),
)


def _read_filters(context: RequestContext) -> dict[str, str]:
    return {key: context.request.query_params.get(key, "").strip() for key in _FILTER_KEYS}


def _parse_day(text: str) -> date | None:
    try:
        return date.fromisoformat(text) if text else None
    except ValueError:
        raise InputError(f"{quoted(text)} is not a valid date", "Write it like 2026-12-01.") from None


def _build_search(filters: Mapping[str, str], zone: tzinfo) -> Search:
    given = {key: value or None for key, value in filters.items()}
    since, before = days.period(_parse_day(filters["from"]), _parse_day(filters["to"]), zone)
    return Search(
        serial=given["serial"] if given["exact"] else None,
        serial_prefix=None if given["exact"] else given["serial"],
        part=given["part"],
        lot=given["lot"],
        order=given["order"],
        customer=given["customer"],
        verdict=given["verdict"],
        certificate=given["certificate"],
        gearing=given["gearing"],
        operation=given["operation"],
        cavity=given["cavity"],
        heat=given["heat"],
        since=since,
        before=before,
        replaced_too=bool(given["replaced"]),
    )


@router.get("/search")
def search_page(context: Viewer, before: Before = None) -> Response:
    filters = _read_filters(context)
    views = []
    error = None
    with context.database.reading() as session:
        if find_lot_certificate(session, filters["certificate"]):
            return context.redirect(f"/lots/{quote(filters['certificate'])}")
        try:
            search = _build_search(filters, context.site.zone)
            if history.hides_replaced_certificate(session, search):
                return context.redirect(f"/search?{urlencode(filters | {'replaced': 'on'})}")
            views = history.find_page(session, search, before, PAGE + 1)
        except InputError as refusal:
            error = refusal
        return context.page(
            "search.html",
            400 if error else 200,
            asked=filters,
            error=error,
            rows=[(view, worst_share(view)) for view in with_doubts(session, views[:PAGE])],
            before=before,
            older=views[PAGE - 1].inspection.id if len(views) > PAGE else None,
            verdicts=[(verdict.value, verdict.replace("-", " ").capitalize()) for verdict in Verdict],
            formats=list(FORMATS),
            most=MAX_EXPORTED,
        )


@router.get("/search/export.{ending}")
def export(context: Viewer, ending: str) -> Response:
    if ending not in FORMATS:
        raise HTTPException(404, f"Results are exported as {listed(FORMATS)}.")
    zone = context.site.zone
    with context.database.reading() as session:
        content = export_results(session, _build_search(_read_filters(context), zone), ending, zone)
    return download(content, f"results-{days.today(zone)}.{ending}", FORMATS[ending].media_type)
