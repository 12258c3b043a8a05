"""The form at which a person types in a gear's values."""

import secrets
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Query, Request
from fastapi.responses import Response

from gearcert.common.errors import InputError
from gearcert.pipeline.gate.summaries import with_decisions
from gearcert.pipeline.intake.entries import EntryHeader, enter_values, entry_sheet
from gearcert.pipeline.intake.entry_fields import fields_of
from gearcert.store import history
from gearcert.store.gauges import registered_gauge_names
from gearcert.store.parts import by_revision, part_numbers, plan_of, registered_versions
from gearcert.web.parameters import Field
from gearcert.web.request_context import Inspector, RequestContext

router = APIRouter()

_VALUE = "value:"
"""The name of a value's input is its label after this prefix."""

Typed = Sequence[tuple[str, str]]


async def _read_form(request: Request) -> tuple[EntryHeader, Typed]:
    form = await request.form()
    header = EntryHeader(**{key: str(form.get(key, "")) for key in vars(EntryHeader())})
    return header, [(key.removeprefix(_VALUE), str(text)) for key, text in form.multi_items() if key.startswith(_VALUE)]


def _url_for_next_gear(header: EntryHeader, **more: Any) -> str:
    kept = {key: text for key, text in vars(replace(header, serial="")).items() if text}
    return f"/enter?{urlencode(kept | more)}"


def _render_page(
    context: RequestContext,
    header: EntryHeader,
    *,
    last: int | None = None,
    typed: Typed = (),
    error: InputError | None = None,
) -> Response:
    """Show the gear's fields if the header names one, and else ask for the part and the serial."""
    values: dict[str, Any] = {"sheet": None, "last": None, "revisions": [], "stages": [], "parts": [], "gauges": []}
    with context.database.reading() as session:
        try:
            if header.part.strip():
                in_force = by_revision(registered_versions(session, " ".join(header.part.split()))).values()
                values["revisions"] = [version.revision or "" for version in in_force]
                values["stages"] = [stage for version in in_force for stage in plan_of(version).stages]
            if values["revisions"] and header.serial.strip():
                values["sheet"] = entry_sheet(session, header)
        except InputError as refusal:
            error = error or refusal
        if values["sheet"] is None:
            values |= {"parts": part_numbers(session), "gauges": registered_gauge_names(session)}
        for view, decision in with_decisions(session, history.views_with_ids(session, [last] if last else [])):
            values["last"] = {"view": view, "decision": decision, "fields": fields_of(view.evaluation)}
        return context.page(
            "entry.html",
            400 if error else 200,
            header=header,
            typed={label: text for label, text in typed if text},
            error=error,
            token=secrets.token_urlsafe(16),
            other_gear=_url_for_next_gear(header),
            **values,
        )


@router.get("/enter")
def entry_form(
    context: Inspector,
    header: Annotated[EntryHeader, Depends()],
    last: Annotated[int | None, Query(ge=1, lt=2**63)] = None,
) -> Response:
    return _render_page(context, header, last=last)


@router.post("/enter")
def submit(
    context: Inspector, form: Annotated[tuple[EntryHeader, Typed], Depends(_read_form)], token: Field = ""
) -> Response:
    header, typed = form
    try:
        result = enter_values(context.site, context.database, header, typed, context.who.person, token=token)
    except InputError as error:
        return _render_page(context, header, typed=typed, error=error)
    if result.inspection_id is None:
        state = f"held. {result.reason}" if result.hold_id else "not graded yet. The board will show the gear."
        return context.redirect(_url_for_next_gear(header), f"The values are kept, and are {state}")
    message = "These values were on record already." if result.known else ""
    return context.redirect(_url_for_next_gear(header, last=result.inspection_id), message)
