"""The pages of the customer register."""

import base64
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request, UploadFile
from fastapi.responses import Response

from gearcert.common.errors import InputError
from gearcert.pipeline.delivery.overview import unknown_customers
from gearcert.pipeline.delivery.planning import find_customer
from gearcert.quality.registers.customers import (
    all_customers,
    customer_with_fields,
    plan_customer_changes,
    read_customers,
    require_unregistered,
    save_customers,
)
from gearcert.readers.limits import FILE_BYTES, check_file_size
from gearcert.readers.lists.listing import ListError
from gearcert.store.customer_terms import FIELDS, Customer
from gearcert.web.parameters import Field
from gearcert.web.request_context import Admin, RequestContext, Viewer

router = APIRouter()

MAX_EMBEDDED_BYTES = 500_000
"""The largest list that a dry run's page embeds for the import. It must fit the size limit of a form's field."""


async def _read_customer_fields(request: Request) -> dict[str, str]:
    """Return the customer's fields that the form sent, joining the values of a group of checkboxes.

    Each group has a hidden empty field beside it, so that the group is sent even when no box is ticked.
    """
    form = await request.form()
    return {key: ", ".join(filter(None, map(str, form.getlist(key)))) for key in FIELDS if key in form}


def _render_register(context: RequestContext, status: int = 200, **values: Any) -> Response:
    with context.database.reading() as session:
        registered = [customer.texts() for customer in all_customers(session)]
        unknown = unknown_customers(session)
    values = {"problems": [], "trial": None} | values
    return context.page("customers.html", status, customers=registered, unknown=unknown, **values)


@router.get("/customers")
def customers(context: Viewer) -> Response:
    return _render_register(context)


@router.get("/customers/edit")
def customer_page(context: Viewer, code: str = "") -> Response:
    with context.database.reading() as session:
        registered = find_customer(session, code.replace("\0", ""))
    shown = Customer(code, "") if registered is None else registered
    return context.page("customer.html", fields=shown.texts(), new=registered is None, error=None)


@router.post("/customers")
def save(
    context: Admin, fields: Annotated[dict[str, str], Depends(_read_customer_fields)], new: Field = ""
) -> Response:
    try:
        with context.database.writing() as session:
            customer = customer_with_fields(session, {key: text.replace("\0", "") for key, text in fields.items()})
            if new:
                require_unregistered(session, customer.code)
            save_customers(session, context.site, [customer], actor=context.who.actor)
    except InputError as error:
        return context.page("customer.html", 400, fields=Customer("", "").texts() | fields, new=bool(new), error=error)
    return context.redirect("/customers", f"{customer.code} is saved.")


@router.post("/customers/import")
def import_list(context: Admin, file: UploadFile | None = None, kept: Field = "", dry_run: Field = "") -> Response:
    """Import a list of customers, or preview it in a dry run.

    The list is the uploaded `file`, or `kept`, the Base64 copy that a dry run's page sends back.
    """
    try:
        content = file.file.read(FILE_BYTES + 1) if file else base64.b64decode(kept)
    except ValueError:
        content = b""
    if not content:
        raise InputError("no list was sent", "Choose a CSV or .xlsx file.")
    check_file_size(len(content))
    try:
        with context.database.reading() if dry_run else context.database.writing() as session:
            listed, notes = read_customers(session, content)
            if dry_run:
                changes = plan_customer_changes(session, listed)
            else:
                changes = save_customers(session, context.site, listed, actor=context.who.actor, reason="imported")
    except ListError as error:
        return _render_register(context, 400, problems=error.problems)
    if dry_run:
        kept = base64.b64encode(content).decode() if len(content) <= MAX_EMBEDDED_BYTES else ""
        return _render_register(context, trial={"changes": changes, "notes": notes, "kept": kept})
    return context.redirect("/customers", " ".join([f"Customers imported: {len(changes)}.", *notes]))
