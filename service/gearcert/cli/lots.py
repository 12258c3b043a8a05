"""The commands for lots, and for the certificates of a lot or a shipment."""

from pathlib import Path
from typing import Annotated

import typer

from gearcert.cli.options import actor, opened_site, person
from gearcert.cli.output import AsJson, plain, print_json_list, print_table
from gearcert.cli.release import run_due_work
from gearcert.common.errors import InputError

app = typer.Typer()

Part = Annotated[str | None, typer.Option(metavar="NUMBER", help="Only this part.")]
Customer = Annotated[str | None, typer.Option(metavar="CODE", help="Only this customer's gears.")]
_MAX_BYTES = 2_000_000


@app.callback(invoke_without_command=True)
def lots(context: typer.Context, part: Part = None, customer: Customer = None, as_json: AsJson = False) -> None:
    """List lots with their counts, and issue lot certificates."""
    if context.invoked_subcommand is not None:
        return
    from gearcert.pipeline.certificates.lots import list_lots

    with opened_site() as (_, database), database.reading() as session:
        summaries = list_lots(session, part, customer)
        if as_json:
            print_json_list(summaries)
            return
        keys = ("lot", "part", "customer", "tested", "released", "waiting", "rejected", "conceded", "other")
        print_table([key.capitalize() for key in keys], ([lot[key] for key in keys] for lot in summaries), range(3, 9))


@app.command()
def certificates(as_json: AsJson = False) -> None:
    """List the lot certificates, and whether each is still valid."""
    from gearcert.pipeline.certificates.lots import list_certificates

    with opened_site() as (_, database), database.reading() as session:
        summaries = list_certificates(session)
        if as_json:
            print_json_list(summaries)
            return
        keys = ("number", "lot", "order", "customer", "listed", "tested", "status", "explanation")
        print_table(
            [key.capitalize() for key in keys], ([summary[key] for key in keys] for summary in summaries), (4, 5)
        )


@app.command()
def certify(
    lot: Annotated[str | None, typer.Option(metavar="TEXT", help="The released gears of this lot.")] = None,
    order: Annotated[str | None, typer.Option(metavar="TEXT", help="The released gears of this order.")] = None,
    serials_from: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Exactly these gears: one serial on each line.")
    ] = None,
    part: Part = None,
    customer: Customer = None,
    by: Annotated[str | None, typer.Option(metavar="NAME", help="Who issues it. The name is printed on it.")] = None,
    replaces: Annotated[str | None, typer.Option(metavar="NUMBER", help="The lot certificate it replaces.")] = None,
    reason: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The reason for the replacement, which is printed on it.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what it would list, and issue nothing.")] = False,
) -> None:
    """Issue one certificate for a lot, an order or a shipment."""
    from gearcert.pipeline.certificates import lot_issuing
    from gearcert.pipeline.certificates.lot_selection import LotSelection

    selection = LotSelection(lot, order, _read_serials(serials_from) if serials_from else None, part, customer)
    signer = None if by is None else person(by)
    with opened_site() as (site, database):
        if dry_run:
            with database.reading() as session:
                drafted = lot_issuing.draft(session, site, selection, signer, replaces, reason)
            opening = "It would list"
        else:
            with database.writing() as session:
                issued, drafted = lot_issuing.certify(
                    session, site, selection, signer, replaces, reason, actor=actor(None)
                )
            opening = f"Certificate {issued.number} lists"
        counts = drafted.lot.counts
        print(
            f"{opening} {counts.listed} of {counts.tested} gears tested. Rejected: {counts.rejected}. "
            f"Under concession: {counts.conceded}. Otherwise left out: {counts.left_out}."
        )
        for inspection, cause in drafted.choice.left_out:
            print(plain(f"  {inspection.gear_id} {cause}."))
        if not dry_run:
            run_due_work(site, database)


def _read_serials(path: Path) -> tuple[str, ...]:
    """Read a UTF-8 or UTF-16 text file that has one serial on each line."""
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror})", "Check the name.", place=str(path)) from None
    except UnicodeDecodeError:
        text = ""
    serials = tuple(filter(None, map(str.strip, text.splitlines())))
    if not serials or len(content) > _MAX_BYTES:
        raise InputError(
            "it is not a list of serials", "Save it as UTF-8 text, one serial on each line.", place=str(path)
        )
    return serials
