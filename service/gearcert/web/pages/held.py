"""The page of held files, and the actions that resolve them."""

import re
from typing import Annotated, Literal

from fastapi import APIRouter, Form
from fastapi.responses import Response

from gearcert.common.errors import InputError
from gearcert.pipeline.measurements import held_files
from gearcert.readers import decode
from gearcert.readers.formats.foreign import is_document
from gearcert.runtime.step_reports import describe
from gearcert.store import holds
from gearcert.store.models import SourceFile
from gearcert.web.parameters import Before, Field, Id
from gearcert.web.request_context import Inspector, Releaser, Viewer, download

router = APIRouter()

PAGE = 20
FIRST_LINES = 30
RepeatedField = Annotated[list[str] | None, Form()]


def _first_lines(source: SourceFile | None) -> str | None:
    """Return the first lines of a file for display, or None if it is not text."""
    start = source.beginning(4096) if source else b""
    if is_document(start):
        return None
    text = start.decode("utf-8", "replace")
    for cut in range(4):  # The excerpt may end in the middle of a character.
        try:
            text = decode(start[: len(start) - cut])[0]
            break
        except InputError:
            continue
    if "\x00" in text.rstrip("\x00"):
        return None
    return "\n".join(re.sub(r"[\x00-\x08\x0b-\x1f]", "·", line[:300]) for line in text.splitlines()[:FIRST_LINES])


@router.get("/held")
def held(context: Viewer, before: Before = None) -> Response:
    with context.database.reading() as session:
        newest = holds.newest_held_files(session, before, PAGE + 1)
        files = [(file, _first_lines(file.source)) for file in newest[:PAGE]]
        return context.page("held.html", files=files, older=newest[PAGE - 1].hold.id if len(newest) > PAGE else None)


@router.get("/held/{hold_id}/file")
def download_held_file(context: Viewer, hold_id: Id) -> Response:
    with context.database.reading() as session:
        file = held_files.held_file(session, hold_id)
        return download(held_files.content_of(file), file.name)


@router.post("/held/retry")
def retry_all(context: Inspector) -> Response:
    """Queue all held files to be read again. The service reads them, since there may be thousands."""
    files = held_files.queue_all_for_retry(context.database, actor=context.who.actor)
    return context.redirect(
        "/held", f"Files being read again: {len(files)}. Any that still cannot be used come back here."
    )


@router.post("/held/{hold_id}/retry")
def retry(context: Inspector, hold_id: Id) -> Response:
    result = held_files.retry(context.site, context.database, hold_id, actor=context.who.actor)
    return context.redirect("/held", describe(result) or "The file was read again.")


@router.post("/held/{hold_id}/supply")
def supply(
    context: Inspector,
    hold_id: Id,
    field: RepeatedField = None,
    value: RepeatedField = None,
    reason: Field = "",
    same_gear: Field = "",
) -> Response:
    """Read a held file again with the header fields that the form supplies."""
    pairs = [(label.strip(), text.strip()) for label, text in zip(field or (), value or (), strict=False)]
    supplied = {label: text for label, text in pairs if text}
    if not supplied:
        raise InputError("no value is given", "Name a field, and give its value.")
    if len(supplied) != sum(bool(text) for _, text in pairs):
        raise InputError("a field is named twice", "Give each field once.")
    result = held_files.retry(
        context.site,
        context.database,
        hold_id,
        actor=context.who.actor,
        reason=reason,
        supplied=supplied,
        is_same_gear=bool(same_gear),
    )
    return context.redirect("/held", describe(result) or "The file was read again.")


@router.post("/held/{hold_id}/which-gear")
def which_gear(
    context: Releaser,
    hold_id: Id,
    reply: Annotated[Literal["same", "other"], Form()],
    serial: Field = "",
    reason: Field = "",
) -> Response:
    result = held_files.say_which_gear(
        context.site,
        context.database,
        hold_id,
        is_same=reply == "same",
        serial=serial,
        actor=context.who.actor,
        reason=reason,
    )
    return context.redirect("/held", describe(result) or "The file was read again.")


@router.post("/held/{hold_id}/attach")
def attach(context: Inspector, hold_id: Id, lot: Field = "", part: Field = "") -> Response:
    with context.database.writing() as session:
        document = held_files.attach_to_lot(session, hold_id, lot, part.strip() or None, actor=context.who.actor)
    return context.redirect("/held", f"{document.name} travels with the lot {document.lot}.")


@router.post("/held/{hold_id}/dismiss")
def dismiss(context: Inspector, hold_id: Id, reason: Field = "") -> Response:
    held_files.dismiss(context.database, [hold_id], actor=context.who.actor, reason=reason)
    return context.redirect("/held", "The file is dismissed. Its bytes stay in the history.")
