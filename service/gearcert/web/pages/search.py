"""Finding gears, and taking their results away as a file."""

from collections.abc import Mapping
from datetime import date, tzinfo
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import Response
from sqlalchemy import select

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.grading.characteristics import Verdict
from gearcert.pipeline.delivery.result_files import FORMATS
from gearcert.store import days, history
from gearcert.store.models import Certificate
from gearcert.web.request_context import RequestContext, Viewer, download
from gearcert.web.tolerance_usage import worst_share

router = APIRouter()

PAGE = 50
MOST_EXPORTED = 10_000
_BATCH = 250
_KEYS = ("serial", "exact", "lot", "order", "part", "customer", "certificate", "from", "to", "verdict", "replaced")


def _asked(visit: RequestContext) -> dict[str, str]:
    return {key: visit.request.query_params.get(key, "").strip() for key in _KEYS}


def _day(text: str) -> date | None:
    try:
        day = date.fromisoformat(text) if text else None
    except ValueError:
        raise InputError(f"{quoted(text)} is no day", "Write it like 2026-12-01.") from None
    if day and not 1900 <= day.year <= 9000:
        raise InputError(f"{day} is no day of measuring", "Check the year.")
    return day


def _search(asked: Mapping[str, str], zone: tzinfo) -> history.Search:
    given = {key: value or None for key, value in asked.items()}
    if given["verdict"] not in (None, *Verdict):
        raise InputError(f"{quoted(asked['verdict'])} is no verdict", f"Use {listed(Verdict)}.")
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
        replaced_too=bool(given["replaced"] or given["certificate"]),
    )


@router.get("/search")
def search(visit: Viewer, before: Annotated[int | None, Query(ge=1, lt=2**63)] = None) -> Response:
    asked, found, error = _asked(visit), [], None
    with visit.database.reading() as session:
        of_lot = select(Certificate.id).where(Certificate.number == asked["certificate"], Certificate.lot.is_not(None))
        if session.scalar(of_lot):
            return visit.redirect(f"/lots/{quote(asked['certificate'])}")
        try:
            found = history.page(session, _search(asked, visit.site.zone), before, PAGE + 1)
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
    """All matches or none: a file that silently lacks gears would mislead."""
    if ending not in FORMATS:
        raise HTTPException(404, f"Results are exported as {listed(FORMATS)}.")
    zone = visit.site.zone
    with visit.database.reading() as session:
        ids = history.newest_ids(session, _search(_asked(visit), zone), None, MOST_EXPORTED + 1)[::-1]
        if len(ids) > MOST_EXPORTED:
            raise InputError(
                f"more than {MOST_EXPORTED:,} inspections match, which is the limit of one export",
                "Narrow the search, such as to one part or one month.",
            )
        if not ids:
            raise InputError("no inspection matches, so there is nothing to export", "Widen the search.")
        batches = (history.with_ids(session, ids[at : at + _BATCH]) for at in range(0, len(ids), _BATCH))
        content = FORMATS[ending].write((found for batch in batches for found in reversed(batch)), zone)
    return download(content, f"results-{days.today(zone)}.{ending}", FORMATS[ending].media_type)
