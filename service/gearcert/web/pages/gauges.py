"""The pages of the gauge register: testers, master gears and their calibrations."""

from dataclasses import astuple, dataclass
from typing import Annotated, Any, Literal
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Form, UploadFile
from fastapi.responses import Response

from gearcert.common.errors import InputError
from gearcert.pipeline.intake.uploads import clean_file_name
from gearcert.quality.registers import gauges
from gearcert.quality.registers.calibration_gaps import find_calibration_gaps
from gearcert.quality.registers.gauge_lists import (
    GaugeImportResult,
    import_calibrations,
    parse_date,
    parse_gauge_kind,
    parse_uncertainty,
)
from gearcert.quality.registers.master_figures import parse_master
from gearcert.store.days import today
from gearcert.store.gauges import gauge_of_calibration
from gearcert.web.parameters import Field, Id
from gearcert.web.previews import check_previewed, fingerprint, problems_of
from gearcert.web.request_context import Admin, RequestContext, Viewer

router = APIRouter()


@dataclass(frozen=True)
class GaugeImportForm:
    """The options for reading an uploaded list of calibrations."""

    encoding: Field = ""
    date_order: Annotated[Literal["", "dmy", "mdy", "ymd"], Form()] = ""
    sheet: Field = ""


ImportOptions = Annotated[GaugeImportForm, Depends()]


def _render_register(context: RequestContext, **values: Any) -> Response:
    with context.database.reading() as session:
        statuses = gauges.list_gauges(session, context.site)
    statuses.sort(key=lambda gauge: (gauge.due is not None, gauge.due))
    values = {"options": GaugeImportForm(), "problems": [], "planned": None} | values
    status = 400 if values["problems"] else 200
    return context.page("gauges.html", status, gauges=statuses, today=today(context.site.zone), **values)


def _result_message(summary: str, consequences: gauges.Consequences) -> str:
    """Return `summary`, followed by a sentence for each consequence that the change has for gears."""
    sentences = [summary]
    if consequences.released:
        sentences.append(f"Waiting gears that are now released: {consequences.released}.")
    gears = sum(gap.gears for gap in consequences.uncovered)
    if gears:
        sentences.append(f"Released gears with no calibration in force: {gears}. The gauge's page lists them.")
    if parts := ", ".join(consequences.parts_to_reassess):
        sentences.append(f"Gears whose size rests on other figures may not ship. Judge these parts again: {parts}.")
    return " ".join(sentences)


def _gauge_url(gauge: str) -> str:
    return f"/gauges/view?{urlencode({'gauge': gauge})}"


def _run_import(
    context: RequestContext, content: bytes, file: UploadFile, options: GaugeImportForm, *, dry_run: bool
) -> GaugeImportResult:
    return import_calibrations(
        context.database,
        context.site,
        content,
        actor=context.who.actor,
        reason=f"imported from {clean_file_name(file.filename or '')}",
        dry_run=dry_run,
        encoding=options.encoding.strip() or None,
        date_order=options.date_order or None,
        sheets=[options.sheet] if options.sheet else (),
    )


@router.get("/gauges")
def overview(context: Viewer) -> Response:
    return _render_register(context)


@router.get("/gauges/view")
def gauge(context: Viewer, gauge: str = "") -> Response:
    with context.database.reading() as session:
        status = gauges.gauge_named(session, context.site, gauge)
        gaps = list(find_calibration_gaps(session, context.site, status.name))
    return context.page("gauge.html", gauge=status, gaps=gaps, today=today(context.site.zone))


@router.post("/gauges")
def add(
    context: Admin,
    gauge: Field = "",
    kind: Field = "",
    certificate: Field = "",
    calibrated_on: Field = "",
    valid_until: Field = "",
    uncertainty: Field = "",
    laboratory: Field = "",
    teeth: Field = "",
    profile_shift: Field = "",
    thickness_allowance: Field = "",
    test_radius: Field = "",
) -> Response:
    with context.database.writing() as session:
        result = gauges.add_calibration(
            session,
            context.site,
            gauge=gauge,
            kind=parse_gauge_kind(kind),
            certificate=certificate,
            calibrated_on=parse_date(calibrated_on),
            valid_until=parse_date(valid_until),
            uncertainty_um=parse_uncertainty(uncertainty) if uncertainty.strip() else None,
            laboratory=laboratory.strip() or None,
            master=parse_master(
                teeth=teeth,
                profile_shift=profile_shift,
                thickness_allowance=thickness_allowance,
                test_radius=test_radius,
            ),
            actor=context.who.actor,
        )
    summary = "The calibration is recorded." if result.is_new else "The calibration was on record already."
    return context.redirect(_gauge_url(gauge), _result_message(summary, result.consequences))


@router.post("/gauges/{calibration_id}/void")
def void(context: Admin, calibration_id: Id, reason: Field = "") -> Response:
    with context.database.writing() as session:
        result = gauges.void_calibration(session, context.site, calibration_id, actor=context.who.actor, reason=reason)
        name = gauge_of_calibration(session, calibration_id)
    return context.redirect(_gauge_url(name), _result_message("The calibration is void.", result.consequences))


@router.post("/gauges/preview")
def preview(context: Admin, file: UploadFile, options: ImportOptions) -> Response:
    content = file.file.read()
    try:
        planned = _run_import(context, content, file, options, dry_run=True)
    except InputError as error:
        return _render_register(context, options=options, problems=problems_of(error))
    return _render_register(context, options=options, planned=planned, previewed=fingerprint(content, astuple(options)))


@router.post("/gauges/import")
def import_list(context: Admin, file: UploadFile, options: ImportOptions, previewed: Field = "") -> Response:
    content = file.file.read()
    check_previewed(previewed, fingerprint(content, astuple(options)))
    result = _run_import(context, content, file, options, dry_run=False)
    summary = f"New calibrations: {sum(line.is_new for line in result.lines)} of {len(result.lines)}."
    return context.redirect("/gauges", _result_message(summary, result.consequences))
