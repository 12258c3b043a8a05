"""The pages of the part register."""

from collections import Counter
from dataclasses import astuple, dataclass, field, replace
from datetime import datetime
from typing import Annotated, Any, Literal
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Form, Request, UploadFile
from fastapi.responses import Response

from gearcert.common.errors import InputError
from gearcert.domain.quantities import Quantity
from gearcert.domain.stage import Stage
from gearcert.pipeline.inspections.regrading import regrade_part
from gearcert.pipeline.intake.uploads import clean_file_name
from gearcert.quality.registers.characteristic_rows import CharacteristicTexts
from gearcert.quality.registers.characteristics import characteristics_of, remove_characteristic, save_characteristic
from gearcert.quality.registers.part_import import Effect, PartChange, PartImportResult, import_parts
from gearcert.quality.registers.part_list_rows import PartListOptions, read_parts
from gearcert.quality.registers.part_list_template import template
from gearcert.quality.registers.part_lookup import list_parts, numbers_matching, part_history
from gearcert.standards import edition_for
from gearcert.store.tolerance_tables import tables_in_force
from gearcert.web.parameters import Field
from gearcert.web.previews import check_previewed, fingerprint, problems_of
from gearcert.web.request_context import Admin, RequestContext, Viewer, download

router = APIRouter()

PAGE = 100


@dataclass(frozen=True)
class PartImportForm:
    """The options for importing a part list, which the list itself cannot state."""

    encoding: Field = ""
    decimal: Annotated[Literal["", ".", ","], Form()] = ""
    ignore: Field = ""
    sheet: Field = ""
    reason: Field = ""

    def list_options(self) -> PartListOptions:
        ignored = [title.strip() for title in self.ignore.split(";") if title.strip()]
        return PartListOptions(
            self.encoding.strip() or None, self.decimal or None, ignored, [self.sheet] if self.sheet else ()
        )


ImportOptions = Annotated[PartImportForm, Depends()]


@dataclass(frozen=True)
class _Editing:
    """The content of the form for one further characteristic."""

    revision: str | None
    """This is empty for the version that has no revision, and None while no form is open."""
    texts: CharacteristicTexts
    replaces: str = ""
    reason: str = ""
    error: InputError | None = None
    stage: Stage = field(default_factory=Stage)


def _render_register(context: RequestContext, find: str = "", after: str = "", **values: Any) -> Response:
    with context.database.reading() as session:
        parts = [entry for entry in list_parts(session) if entry["part"] > after]
    numbers = numbers_matching(parts, find)
    shown = set(numbers[:PAGE])
    values = {"options": PartImportForm(), "problems": [], "planned": None} | values
    return context.page(
        "parts.html",
        400 if values["problems"] else 200,
        parts=[entry for entry in parts if entry["part"] in shown],
        later=numbers[PAGE - 1] if len(numbers) > PAGE else None,
        find=find,
        **values,
    )


def _run_import(
    context: RequestContext, content: bytes, file: UploadFile, options: PartImportForm, *, dry_run: bool
) -> PartImportResult:
    reason = options.reason.strip() or f"imported from {clean_file_name(file.filename or '')}"
    with context.database.reading() as session:
        tables = tables_in_force(session)
    part_list = read_parts(
        content, replace(options.list_options(), default_standard=context.site.settings.default_standard, tables=tables)
    )
    return import_parts(context.database, part_list, actor=context.who.actor, reason=reason, dry_run=dry_run)


def _summarize_effects(result: PartImportResult) -> str:
    counts = Counter(change.effect for change in result.changes)
    return ", ".join(f"{counts[effect]} {effect}" for effect in Effect)


@router.get("/parts")
def parts(context: Viewer, find: str = "", after: str = "") -> Response:
    return _render_register(context, find, after)


@router.get("/parts/template")
def download_template(context: Viewer) -> Response:
    return download(template().encode(), "parts.csv", "text/csv")


@router.get("/parts/view")
def part_page(
    context: Viewer, part: str = "", revision: str = "", edit: str = "", gearing: str = "", operation: str = ""
) -> Response:
    """Show a part. `edit` names a characteristic of the revision, to be put into the form."""
    with context.database.reading() as session:
        for version, stage, others in characteristics_of(session, part) if edit else ():
            for each in others:
                if (version.revision or "", each.label, stage.key) == (revision, edit, Stage(gearing, operation).key):
                    return _render_part(
                        context, part, _Editing(revision, CharacteristicTexts.of(each), edit, stage=stage)
                    )
    return _render_part(context, part)


def _render_part(context: RequestContext, part: str, editing: _Editing | None = None, **values: Any) -> Response:
    editing = editing or _Editing(None, CharacteristicTexts())
    with context.database.reading() as session:
        versions = part_history(session, part)
        characteristics = [
            (version.revision or "", stage, list(map(CharacteristicTexts.of, others)))
            for version, stage, others in characteristics_of(session, part)
        ]
    for version in versions:
        version["recorded_at"] = datetime.fromisoformat(version["recorded_at"])
        for line in version["requirements"]:
            line["quantity"] = Quantity(line["quantity"])
            grade = line["required_grade"]
            prefix = line.get("grade_prefix", edition_for(line["standard"]).grade_prefix)
            line["grade"] = "" if grade is None else f"{prefix}{grade}"
    values = {"gears": None, "asked": {}} | values
    values |= {"characteristics": characteristics, "editing": editing, "no_texts": CharacteristicTexts()}
    return context.page("part.html", 400 if editing.error else 200, part=part, versions=versions[::-1], **values)


async def _read_characteristic(request: Request) -> _Editing:
    form = {key: str(text) for key, text in (await request.form()).items()}
    texts = CharacteristicTexts(**{key: form.get(key, "") for key in vars(CharacteristicTexts())})
    stage = Stage(form.get("gearing") or None, form.get("operation") or None)
    return _Editing(form.get("revision", ""), texts, form.get("replaces", ""), form.get("reason", ""), stage=stage)


CharacteristicForm = Annotated[_Editing, Depends(_read_characteristic)]


@router.post("/parts/characteristics")
def save(context: Admin, form: CharacteristicForm, part: Field = "") -> Response:
    try:
        with context.database.writing() as session:
            change = save_characteristic(
                session,
                part,
                form.revision,
                form.texts,
                stage=form.stage,
                replaces=form.replaces,
                actor=context.who.actor,
                reason=form.reason,
            )
    except InputError as error:
        return _render_part(context, part, replace(form, error=error))
    return _after_change(context, change)


@router.post("/parts/characteristics/remove")
def remove(context: Admin, form: CharacteristicForm, part: Field = "") -> Response:
    try:
        with context.database.writing() as session:
            change = remove_characteristic(
                session,
                part,
                form.revision,
                form.replaces,
                stage=form.stage,
                actor=context.who.actor,
                reason=form.reason,
            )
    except InputError as error:
        return _render_part(context, part, replace(form, error=error))
    return _after_change(context, change)


def _after_change(context: RequestContext, change: PartChange) -> Response:
    message = f"Saved as version {change.version}. Earlier inspections keep their versions."
    return context.redirect(
        f"/parts/view?{urlencode({'part': change.part.number})}", message if change.differences else "Nothing changed."
    )


@router.post("/parts/preview")
def preview(context: Admin, file: UploadFile, options: ImportOptions) -> Response:
    content = file.file.read()
    try:
        planned = _run_import(context, content, file, options, dry_run=True)
    except InputError as error:
        return _render_register(context, options=options, problems=problems_of(error))
    previewed = fingerprint(content, astuple(options))
    return _render_register(
        context, options=options, planned=planned, counted=_summarize_effects(planned), previewed=previewed
    )


@router.post("/parts")
def import_list(context: Admin, file: UploadFile, options: ImportOptions, previewed: Field = "") -> Response:
    content = file.file.read()
    check_previewed(previewed, fingerprint(content, astuple(options)))
    result = _run_import(context, content, file, options, dry_run=False)
    return context.redirect(
        "/parts", f"Imported: {_summarize_effects(result)}. Earlier inspections keep their versions."
    )


@router.post("/parts/reassess")
def regrade(
    context: Admin, part: Field = "", reason: Field = "", serial: Field = "", lot: Field = "", confirmed: Field = ""
) -> Response:
    """Grade a part's gears again. This is a dry run unless the form is `confirmed`."""
    gears = regrade_part(
        context.site,
        context.database,
        part,
        reason=reason,
        actor=context.who.actor,
        serial=serial.strip() or None,
        lot=lot.strip() or None,
        dry_run=not confirmed,
    )
    # Problems and changed verdicts come first, since the page shows a limited number of gears.
    results = sorted(gears, key=lambda gear: (not gear.problem, gear.new_verdict == gear.old_verdict))
    return _render_part(
        context, part, gears=results, done=bool(confirmed), asked={"reason": reason, "serial": serial, "lot": lot}
    )
