"""The commands for the outbox, and for sending certificates on request."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from gearcert.cli.options import By, Reason, actor, opened_site, printable_option
from gearcert.cli.output import AsJson, plain, print_json, print_table
from gearcert.common.errors import InputError
from gearcert.common.text import quoted

if TYPE_CHECKING:
    from gearcert.site import Site
    from gearcert.store.database import Database

app = typer.Typer()

Ids = Annotated[list[int], typer.Argument(metavar="ID...", help="The ids that `gearcert deliveries` lists.")]


@app.callback(invoke_without_command=True)
def deliveries(
    context: typer.Context,
    over_too: Annotated[bool, typer.Option("--all", help="Include sent and cancelled deliveries.")] = False,
    as_json: AsJson = False,
) -> None:
    """Manage the outbox. With no command, list it and the certificates that are not sent yet."""
    if context.invoked_subcommand:
        return
    from gearcert.cli.days import as_json_value
    from gearcert.pipeline.delivery import overview

    with opened_site() as (site, database), database.reading() as session:
        entries = list(overview.list_deliveries(session, site, over_too=over_too))
        unsent = list(overview.list_unsent(session))
    if as_json:
        print_json({"deliveries": list(map(as_json_value, entries)), "unsent": list(map(as_json_value, unsent))})
        return
    rows = [
        [
            entry.id,
            f"{entry.planned_at.astimezone(site.zone):%Y-%m-%d %H:%M}",
            entry.customer,
            entry.recipient,
            f"{entry.kind} by {entry.channel}",
            _abbreviate(entry.certificates),
            f"{entry.state}, link {entry.link}" if entry.link else entry.state,
            entry.problem,
        ]
        for entry in entries
    ]
    if rows:
        print_table(["Id", "Planned", "Customer", "To", "What", "Certificates", "State", "Problem"], rows, (0,))
    else:
        print("The outbox is empty.")
    if unsent:
        print("\nNot sent yet. `gearcert deliver` sends them, and `gearcert customers set` registers a customer.")
        lines = (
            [item.number, item.customer, item.part, item.serial or "(lot certificate)", item.lot, item.why]
            for item in unsent
        )
        print_table(["Certificate", "Customer", "Part", "Serial", "Lot", "Why"], lines)


def _abbreviate(numbers: Sequence[str]) -> str:
    """Return the first certificate number, and say how many more there are."""
    if len(numbers) > 1:
        return f"{numbers[0]} and {len(numbers) - 1} more"
    return "".join(numbers)


@app.command()
def retry(ids: Ids, by: By = None) -> None:
    """Try waiting or refused deliveries again now."""
    from gearcert.pipeline.delivery import outbox

    with opened_site() as (site, database):
        with database.writing() as session:
            for delivery_id in dict.fromkeys(ids):
                outbox.retry(session, delivery_id, actor=actor(by))
        send_now(site, database)


@app.command()
def cancel(ids: Ids, by: By = None, reason: Reason = "") -> None:
    """Take deliveries out of the outbox. Their certificates stay issued."""
    from gearcert.pipeline.delivery import outbox

    with opened_site() as (_, database), database.writing() as session:
        for delivery_id in dict.fromkeys(ids):
            outbox.cancel(session, delivery_id, actor=actor(by), reason=reason)
    print(f"Cancelled: {len(set(ids))}.")


@app.command()
def revoke(ids: Ids, by: By = None, reason: Reason = "") -> None:
    """Revoke the download links of deliveries."""
    from gearcert.pipeline.delivery.links import revoke_links

    with opened_site() as (_, database), database.writing() as session:
        for delivery_id in dict.fromkeys(ids):
            revoke_links(session, delivery_id, actor=actor(by), reason=reason)
    print(f"Revoked: {len(set(ids))}.")


@app.command()
def resume(by: By = None) -> None:
    """Let deliveries go out again after a restore."""
    from gearcert.pipeline.delivery import pause

    with opened_site() as (site, database):
        with database.writing() as session:
            pause.resume(session, actor=actor(by))
        print("Resumed.")
        send_now(site, database)


@app.command("test")
def send_test_mail(address: str) -> None:
    """Send a test mail, which contains no certificate."""
    from gearcert.pipeline.delivery import test_mail
    from gearcert.site import Site

    sent = test_mail.send_test_mail(Site.open(), address)
    print(plain(f"{sent.server}. It took a mail from {sent.sender} to {sent.recipient}."))


def deliver(
    numbers: Annotated[
        list[str] | None, typer.Argument(metavar="[NUMBER]...", help="Certificates, even if they were sent before.")
    ] = None,
    lot: Annotated[str | None, typer.Option(metavar="TEXT", help="The unsent certificates of this lot.")] = None,
    customer: Annotated[
        str | None, typer.Option(metavar="CODE", help="The unsent certificates of this customer.")
    ] = None,
    by: By = None,
) -> None:
    """Send certificates to the customers that they name. If one of them cannot be sent, none is."""
    from gearcert.pipeline.delivery import planning
    from gearcert.store.certificates import certificate_numbered

    if bool(numbers) == bool(lot or customer):
        raise InputError(
            "the certificates must be chosen in exactly one way", "Give either numbers, or --lot or --customer."
        )
    with opened_site() as (site, database):
        with database.writing() as session:
            if numbers:
                certificates = [certificate_numbered(session, plain(number)) for number in numbers]
            else:
                certificates = planning.find_unsent_certificates(
                    session, printable_option(lot), printable_option(customer)
                )
            if not certificates:
                cause = f"no certificate of {quoted(lot or customer or '')} is unsent"
                raise InputError(cause, "To send one again, give its number.")
            print(f"Deliveries planned: {planning.deliver(session, certificates, actor=actor(by))}.")
        send_now(site, database)


def send_now(site: "Site", database: "Database") -> None:
    """Send the deliveries that are due, unless a running service does so, and print what still waits."""
    from gearcert.runtime.direct_sending import Sender, send_unless_service_does

    result = send_unless_service_does(site, database)
    if result.sender is Sender.REMOTE_SERVICE:
        print("The service sends the deliveries.")
    elif result.sender is Sender.LOCAL_SERVICE:
        print("The running service sends the deliveries.")
    elif result.sender is Sender.THIS_PROCESS:
        if result.sent:
            print(f"Deliveries sent: {result.sent}.")
        print_backlog(site, database)


def print_backlog(site: "Site", database: "Database") -> None:
    """Print a summary of the deliveries that have not gone out, if there are any."""
    from gearcert.pipeline.delivery.overview import backlog

    with database.reading() as session:
        sentences = backlog(session, site).sentences()
    if sentences:
        print(*map(plain, sentences), "`gearcert deliveries` lists them.", sep="\n")
