"""The API's routes for verdicts and for searching inspections."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query

from gearcert.common.text import listed, quoted
from gearcert.grading.characteristics import Verdict
from gearcert.grading.summary import Json
from gearcert.pipeline.gate.decision import decide
from gearcert.pipeline.gate.summaries import summaries, summary_of, verdict_of_gear
from gearcert.store import history
from gearcert.store.days import period
from gearcert.store.search import Search
from gearcert.web.api import schemas
from gearcert.web.api.callers import Before, Reader, Size, error_responses
from gearcert.web.parameters import Id

router = APIRouter(tags=["inspections"])

Day = Annotated[
    date | None, Query(ge=date(1900, 1, 1), le=date(9000, 1, 1), description="A day in the site's time zone.")
]


@router.get(
    "/verdicts/{serial:path}",
    response_model=schemas.GearVerdict,
    response_model_exclude_unset=True,
    responses=error_responses(404, 409),
)
def gear_verdict(context: Reader, serial: str, part: str | None = None) -> Json:
    """Say whether a gear may ship.

    If two parts share the serial, the answer is 409 unless `part` names one of them.
    """
    with context.database.reading() as session:
        current = [view.inspection for view in history.find(session, Search(serial=serial, part=part))]
        leading = history.leading_inspection(current)
        if leading is None:
            raise HTTPException(404, f"No gear with the serial {quoted(serial)} has been inspected.")
        if len(names := dict.fromkeys(inspection.part for inspection in current)) > 1:
            parts = listed(map(quoted, names), "and")
            raise HTTPException(409, f"The parts {parts} each have a serial {quoted(serial)}. Name one with ?part=.")
        return verdict_of_gear(session, leading)


@router.get(
    "/inspections",
    response_model=schemas.Page[schemas.Inspection],
    response_model_exclude_unset=True,
    responses=error_responses(400),
)
def search_inspections(
    context: Reader,
    serial: str | None = None,
    part: str | None = None,
    lot: str | None = None,
    order: str | None = None,
    customer: str | None = None,
    verdict: Verdict | None = None,
    certificate: str | None = None,
    gearing: str | None = None,
    operation: str | None = None,
    cavity: str | None = None,
    heat: str | None = None,
    since: Day = None,
    until: Day = None,
    replaced_too: Annotated[bool, Query(alias="all", description="Include replaced inspections.")] = False,
    before: Before = None,
    size: Size = 50,
) -> Json:
    """List the current inspection of each gear's gearings and operations, newest first.

    Every filter that is given must match exactly. `since` and `until` are days of measuring, and both are included.
    """
    start, end = period(since, until, context.site.zone)
    search = Search(
        serial,
        part,
        lot,
        order,
        customer,
        verdict,
        certificate,
        start,
        end,
        replaced_too,
        gearing=gearing,
        operation=operation,
        cavity=cavity,
        heat=heat,
    )
    with context.database.reading() as session:
        views = history.find_page(session, search, before, size + 1)
        items = list(summaries(session, views[:size]))
    return {"items": items, "next": items[-1]["id"] if len(views) > size else None}


@router.get(
    "/inspections/{inspection_id}",
    response_model=schemas.Inspection,
    response_model_exclude_unset=True,
    responses=error_responses(404),
)
def read_inspection(context: Reader, inspection_id: Id) -> Json:
    """Return one inspection by its id."""
    with context.database.reading() as session:
        inspection = history.inspection_with_id(session, inspection_id)
        return summary_of(history.view_of(session, inspection), decide(session, inspection))
