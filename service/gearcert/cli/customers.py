"""The commands for the customer register."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gearcert.cli.deliveries import send_now
from gearcert.cli.options import By, Reason, actor, opened_site
from gearcert.cli.output import AsJson, plain, print_json_list, print_table
from gearcert.common.errors import InputError
from gearcert.common.text import quoted

if TYPE_CHECKING:
    from gearcert.quality.registers.customers import CustomerChange
    from gearcert.site import Site
    from gearcert.store.database import Session

app = typer.Typer()


@app.callback(invoke_without_command=True)
def customers(context: typer.Context, as_json: AsJson = False) -> None:
    """Manage the customer register. With no command, list the customers."""
    if context.invoked_subcommand:
        return
    from gearcert.quality.registers.customers import all_customers

    with opened_site() as (_, database), database.reading() as session:
        registered = [customer.texts() for customer in all_customers(session)]
    if as_json:
        print_json_list(registered)
    else:
        columns = ("code", "name", "email", "delivery", "channels", "release", "certificate_type")
        print_table(
            [key.replace("_", " ").capitalize() for key in columns],
            ([customer[key] for key in columns] for customer in registered),
        )


@app.command("import")
def import_list(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV or .xlsx, with code, name, email and delivery.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would happen, and change nothing.")] = False,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="The code page, such as cp1250.")] = None,
    by: By = None,
    reason: Reason = "",
) -> None:
    """Add and change customers from a list. If any row is wrong, nothing is imported."""
    from gearcert.cli.loose_files import read_bytes
    from gearcert.quality.registers.customers import plan_customer_changes, read_customers, save_customers

    content, _ = read_bytes(file)
    with _register_session(dry_run=dry_run) as (site, session):
        try:
            listed, notes = read_customers(session, content, encoding)
        except InputError as error:
            raise error.at(plain(file)) from None
        if dry_run:
            changes = plan_customer_changes(session, listed)
        else:
            reason = reason or f"imported from {file.name}"
            changes = save_customers(session, site, listed, actor=actor(by), reason=reason)
    _print_changes(changes)
    for note in notes:
        print(plain(note))
    if dry_run:
        print("A dry run: nothing was changed.")


@app.command("set")
def set_fields(
    code: str,
    fields: Annotated[
        list[str], typer.Argument(metavar="FIELD=VALUE...", help="The fields to set, such as release=manual.")
    ],
    by: By = None,
    reason: Reason = "",
) -> None:
    """Add a customer, or change some of its fields."""
    from gearcert.quality.registers.customers import customer_with_fields, save_customers

    malformed = next((field for field in fields if "=" not in field), None)
    if malformed:
        raise InputError(
            f"{quoted(malformed)} is not of the form FIELD=VALUE", "Write it like email=quality@example.com."
        )
    values = {key.strip(): text for key, _, text in (field.partition("=") for field in fields)}
    with _register_session() as (site, session):
        changes = save_customers(
            session, site, [customer_with_fields(session, values | {"code": code})], actor=actor(by), reason=reason
        )
    _print_changes(changes)


@contextmanager
def _register_session(*, dry_run: bool = False) -> Iterator[tuple["Site", "Session"]]:
    """Open a session for changing customers, and afterwards send the deliveries that are due.

    A change may free certificates that waited for that customer. A dry run only reads, and sends nothing.
    """
    with opened_site() as (site, database):
        with database.reading() if dry_run else database.writing() as session:
            yield site, session
        if not dry_run:
            send_now(site, database)


def _print_changes(changes: list["CustomerChange"]) -> None:
    for change in changes:
        print(plain(f"{change.customer.code}: {change.effect}"))
        for key, (old, new) in change.differences.items():
            if change.effect == "changed":
                print(plain(f"    {key}: {old or '(none)'} → {new or '(none)'}"))
            else:
                print(plain(f"    {key}: {new}"))
