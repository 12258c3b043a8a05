"""The part register."""

from collections import Counter
from dataclasses import astuple, dataclass
from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Form, UploadFile
from fastapi.responses import Response

from gearcert.common.errors import InputError
from gearcert.domain.quantities import Quantity
from gearcert.pipeline.inspections.regrading import reassess
from gearcert.pipeline.intake.uploads import file_name
from gearcert.quality.registers.part_import import Effect, PartImportResult, import_parts
from gearcert.quality.registers.part_list_rows import PartListOptions, read_parts
from gearcert.quality.registers.part_list_template import template
from gearcert.quality.registers.part_lookup import list_parts, numbers_matching, part_history
from gearcert.standards import edition_for
from gearcert.web.previews import Field, check_previewed, fingerprint, problems_of
from gearcert.web.request_context import Admin, RequestContext, Viewer, download

router = APIRouter()

PAGE = 100


@dataclass(frozen=True)
class PartImportForm:
    """What a list cannot say for itself."""

    encoding: Field = ""
    decimal: Annotated[Literal["", ".", ","], Form()] = ""
    ignore: Field = ""
    sheet: Field = ""
    reason: Field = ""

    def reading(self) -> PartListOptions:
        ignored = [title.strip() for title in self.ignore.split(";") if title.strip()]
        return PartListOptions(
            self.encoding.strip() or None, self.decimal or None, ignored, [self.sheet] if self.sheet else ()
        )


Chosen = Annotated[PartImportForm, Depends()]


def _register(visit: RequestContext, find: str = "", after: str = "", **values: Any) -> Response:
    with visit.database.reading() as session:
        parts = [each for each in list_parts(session) if each["part"] > after]
    numbers = numbers_matching(parts, find)
    shown = set(numbers[:PAGE])
    return visit.page(
        "parts.html",
        400 if values.get("problems") else 200,
        parts=[each for each in parts if each["part"] in shown],
        later=numbers[PAGE - 1] if len(numbers) > PAGE else None,
        find=find,
        **{"options": PartImportForm(), "problems": [], "planned": None} | values,
    )


def _import(
    visit: RequestContext, content: bytes, file: UploadFile, options: PartImportForm, *, dry_run: bool
) -> PartImportResult:
    why = options.reason.strip() or f"imported from {file_name(file.filename or '')}"
    found = read_parts(content, options.reading())
    return import_parts(visit.database, found, actor=visit.who.actor, reason=why, dry_run=dry_run)


def _counted(result: PartImportResult) -> str:
    counts = Counter(change.effect for change in result.changes)
    return ", ".join(f"{counts[effect]} {effect}" for effect in Effect)


@router.get("/parts")
def parts(visit: Viewer, find: str = "", after: str = "") -> Response:
    return _register(visit, find, after)


@router.get("/parts/template")
def list_to_fill_in(visit: Viewer) -> Response:
    return download(template().encode(), "parts.csv", "text/csv")


@router.get("/parts/view")
def part(visit: Viewer, part: str = "") -> Response:
    return _part(visit, part)


def _part(visit: RequestContext, part: str, **values: Any) -> Response:
    with visit.database.reading() as session:
        versions = part_history(session, part)
    for version in versions:
        version["recorded_at"] = datetime.fromisoformat(version["recorded_at"])
        for line in version["requirements"]:
            line["quantity"], grade = Quantity(line["quantity"]), line["required_grade"]
            line["grade"] = "" if grade is None else f"{edition_for(line['standard']).grade_prefix}{grade}"
    return visit.page("part.html", part=part, versions=versions[::-1], **{"gears": None, "asked": {}} | values)


@router.post("/parts/preview")
def preview(visit: Admin, file: UploadFile, options: Chosen) -> Response:
    content = file.file.read()
    try:
        planned = _import(visit, content, file, options, dry_run=True)
    except InputError as error:
        return _register(visit, options=options, problems=problems_of(error))
    previewed = fingerprint(content, astuple(options))
    return _register(visit, options=options, planned=planned, counted=_counted(planned), previewed=previewed)


@router.post("/parts")
def import_list(visit: Admin, file: UploadFile, options: Chosen, previewed: Field = "") -> Response:
    content = file.file.read()
    check_previewed(previewed, fingerprint(content, astuple(options)))
    result = _import(visit, content, file, options, dry_run=False)
    return visit.redirect("/parts", f"Imported: {_counted(result)}. Earlier inspections keep their versions.")


@router.post("/parts/reassess")
def judge_again(
    visit: Admin, part: Field = "", reason: Field = "", serial: Field = "", lot: Field = "", confirmed: Field = ""
) -> Response:
    """A dry run, until it is confirmed."""
    gears = reassess(
        visit.site,
        visit.database,
        part,
        reason=reason,
        actor=visit.who.actor,
        serial=serial.strip() or None,
        lot=lot.strip() or None,
        dry_run=not confirmed,
    )
    # What needs a look comes first, since the page shows only so many.
    results = sorted(gears, key=lambda gear: (not gear.problem, gear.new_verdict == gear.old_verdict))
    return _part(
        visit, part, gears=results, done=bool(confirmed), asked={"reason": reason, "serial": serial, "lot": lot}
    )
