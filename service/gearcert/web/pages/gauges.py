"""Testers and master gears, and their calibrations."""

from dataclasses import astuple, dataclass
from typing import Annotated, Any, Literal
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Form, UploadFile
from fastapi.responses import Response

from gearcert.common.errors import InputError
from gearcert.pipeline.intake.uploads import file_name
from gearcert.quality.registers import gauges
from gearcert.quality.registers.calibration_gaps import uncovered
from gearcert.quality.registers.gauge_lists import (
    GaugeImportResult,
    day_from,
    import_calibrations,
    kind_from,
    uncertainty_from,
)
from gearcert.store.days import today
from gearcert.store.gauges import gauge_of_calibration
from gearcert.web.previews import Field, check_previewed, fingerprint, problems_of
from gearcert.web.request_context import Admin, Id, RequestContext, Viewer

router = APIRouter()


@dataclass(frozen=True)
class GaugeImportForm:
    encoding: Field = ""
    date_order: Annotated[Literal["", "dmy", "mdy", "ymd"], Form()] = ""
    sheet: Field = ""


Chosen = Annotated[GaugeImportForm, Depends()]


def _register(visit: RequestContext, **values: Any) -> Response:
    with visit.database.reading() as session:
        found = gauges.list_gauges(session, visit.site)
    found.sort(key=lambda gauge: (gauge.due is not None, gauge.due))
    values = {"options": GaugeImportForm(), "problems": [], "planned": None} | values
    status = 400 if values["problems"] else 200
    return visit.page("gauges.html", status, gauges=found, today=today(visit.site.zone), **values)


def _said(done: str, consequences: gauges.Consequences) -> str:
    said = [done]
    if consequences.released:
        said.append(f"Waiting gears that are now released: {consequences.released}.")
    if gears := sum(gap.gears for gap in consequences.uncovered):
        said.append(f"Released gears with no calibration in force: {gears}. The gauge's page lists them.")
    return " ".join(said)


def _address(gauge: str) -> str:
    return f"/gauges/view?{urlencode({'gauge': gauge})}"


def _import(
    visit: RequestContext, content: bytes, file: UploadFile, options: GaugeImportForm, *, dry_run: bool
) -> GaugeImportResult:
    return import_calibrations(
        visit.database,
        visit.site,
        content,
        actor=visit.who.actor,
        reason=f"imported from {file_name(file.filename or '')}",
        dry_run=dry_run,
        encoding=options.encoding.strip() or None,
        date_order=options.date_order or None,
        sheets=[options.sheet] if options.sheet else (),
    )


@router.get("/gauges")
def overview(visit: Viewer) -> Response:
    return _register(visit)


@router.get("/gauges/view")
def gauge(visit: Viewer, gauge: str = "") -> Response:
    with visit.database.reading() as session:
        found = gauges.gauge_named(session, visit.site, gauge)
        gaps = list(uncovered(session, visit.site, found.name))
    return visit.page("gauge.html", gauge=found, gaps=gaps, today=today(visit.site.zone))


@router.post("/gauges")
def add(
    visit: Admin,
    gauge: Field = "",
    kind: Field = "",
    certificate: Field = "",
    calibrated_on: Field = "",
    valid_until: Field = "",
    uncertainty: Field = "",
    laboratory: Field = "",
) -> Response:
    with visit.database.writing() as session:
        changed = gauges.add_calibration(
            session,
            visit.site,
            gauge=gauge,
            kind=kind_from(kind),
            certificate=certificate,
            calibrated_on=day_from(calibrated_on),
            valid_until=day_from(valid_until),
            uncertainty_um=uncertainty_from(uncertainty) if uncertainty.strip() else None,
            laboratory=laboratory.strip() or None,
            actor=visit.who.actor,
        )
    done = "The calibration is recorded." if changed.is_new else "The calibration was on record already."
    return visit.redirect(_address(gauge), _said(done, changed.consequences))


@router.post("/gauges/{calibration_id}/void")
def void(visit: Admin, calibration_id: Id, reason: Field = "") -> Response:
    with visit.database.writing() as session:
        changed = gauges.void_calibration(session, visit.site, calibration_id, actor=visit.who.actor, reason=reason)
        name = gauge_of_calibration(session, calibration_id)
    return visit.redirect(_address(name), _said("The calibration is void.", changed.consequences))


@router.post("/gauges/preview")
def preview(visit: Admin, file: UploadFile, options: Chosen) -> Response:
    content = file.file.read()
    try:
        planned = _import(visit, content, file, options, dry_run=True)
    except InputError as error:
        return _register(visit, options=options, problems=problems_of(error))
    return _register(visit, options=options, planned=planned, previewed=fingerprint(content, astuple(options)))


@router.post("/gauges/import")
def import_list(visit: Admin, file: UploadFile, options: Chosen, previewed: Field = "") -> Response:
    content = file.file.read()
    check_previewed(previewed, fingerprint(content, astuple(options)))
    result = _import(visit, content, file, options, dry_run=False)
    done = f"New calibrations: {sum(line.is_new for line in result.lines)} of {len(result.lines)}."
    return visit.redirect("/gauges", _said(done, result.consequences))
