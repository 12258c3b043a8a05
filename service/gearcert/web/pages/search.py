"""Finding gears, and taking their results away as a file."""

from collections.abc import Mapping
from datetime import date, tzinfo
from typing import Annotated
from urllib.parse import quote, urlencode

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import Response

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.grading.characteristics import Verdict
from gearcert.pipeline.delivery.result_files import FORMATS
from gearcert.pipeline.delivery.search_export import MOST_EXPORTED, export_results
from gearcert.store import days, history
from gearcert.store.certificates import find_lot_certificate
from gearcert.web.request_context import RequestContext, Viewer, download
from gearcert.web.tolerance_usage import worst_share

router = APIRouter()

PAGE = 50
_KEYS = ("serial", "exact", "lot", "order", "part", "customer", "certificate", "from", "to", "verdict", "replaced")


def _asked(visit: RequestContext) -> dict[str, str]:
    return {key: visit.request.query_params.get(key, "").strip() for key in _KEYS}


def _day(text: str) -> date | None:
    try:
        return date.fromisoformat(text) if text else None
    except ValueError:
        raise InputError(f"{quoted(text)} is not a valid date", "Write it like 2026-12-01.") from None


def _search(asked: Mapping[str, str], zone: tzinfo) -> history.Search:
    given = {key: value or None for key, value in asked.items()}
    since, before = days.period(_day(asked["from"]), _day(asked["to"]), zone)
    return history.Search(
        serial=given["serial"] if given["exact"] else None,
        serial_prefix=None if given["exact"] else given["serial"],
        part=given["part"],
        lot=given["lot"],
        order=given["order"],
        customer=given["customer"],
        verdict=given["verdict"],
        certificate=given["certificate"],
        since=since,
        before=before,
        replaced_too=bool(given["replaced"]),
    )


@router.get("/search")
def search(visit: Viewer, before: Annotated[int | None, Query(ge=1, lt=2**63)] = None) -> Response:
    asked, found, error = _asked(visit), [], None
    with visit.database.reading() as session:
        if find_lot_certificate(session, asked["certificate"]):
            return visit.redirect(f"/lots/{quote(asked['certificate'])}")
        try:
            search = _search(asked, visit.site.zone)
            if history.leaves_out_its_certificate(session, search):
                return visit.redirect(f"/search?{urlencode(asked | {'replaced': 'on'})}")
            found = history.page(session, search, before, PAGE + 1)
        except InputError as refusal:
            error = refusal
        return visit.page(
            "search.html",
            400 if error else 200,
            asked=asked,
            error=error,
            rows=[(each, worst_share(each)) for each in found[:PAGE]],
            before=before,
            older=found[PAGE - 1].inspection.id if len(found) > PAGE else None,
            verdicts=[(verdict.value, verdict.replace("-", " ").capitalize()) for verdict in Verdict],
            formats=list(FORMATS),
            most=MOST_EXPORTED,
        )


@router.get("/search/export.{ending}")
def export(visit: Viewer, ending: str) -> Response:
    if ending not in FORMATS:
        raise HTTPException(404, f"Results are exported as {listed(FORMATS)}.")
    zone = visit.site.zone
    with visit.database.reading() as session:
        content = export_results(session, _search(_asked(visit), zone), ending, zone)
    return download(content, f"results-{days.today(zone)}.{ending}", FORMATS[ending].media_type)
