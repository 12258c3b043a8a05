"""The commands for lots, and for the certificates of a lot or a shipment."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from gearcert.cli.options import By, Reason, Signer, actor, opened_site, person
from gearcert.cli.output import AsJson, plain, print_json, print_json_list, print_table
from gearcert.cli.release import run_due_work
from gearcert.common.errors import InputError

app = typer.Typer()

Part = Annotated[str | None, typer.Option(metavar="NUMBER", help="Only this part.")]
Customer = Annotated[str | None, typer.Option(metavar="CODE", help="Only this customer's gears.")]
LotName = Annotated[str, typer.Argument(metavar="LOT")]
_NOT_ON_OLD_ONES = "Certificates that are issued already stay as they are."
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
        rows = ([*(lot[key] for key in keys), _state_of(lot["sampling"])] for lot in summaries)
        print_table([*map(str.capitalize, keys), ""], rows, range(3, 9))


def _state_of(sampling: dict[str, Any] | None) -> str:
    return f"{sampling['state'].capitalize()}. {sampling['explanation']}" if sampling else ""


@app.command()
def show(lot: LotName, part: Part = None, as_json: AsJson = False) -> None:
    """Show a lot's heat, quantity and documents, and whether its samples accept it."""
    from gearcert.pipeline.certificates.lots import lot_details
    from gearcert.pipeline.measurements.lot_papers import known_lot

    with opened_site() as (_, database), database.reading() as session:
        details = lot_details(session, known_lot(session, plain(lot), part))
    if as_json:
        print_json(details)
        return
    heats = ", ".join(dict.fromkeys(filter(None, [details["heat"], *details["heats_in_files"]])))
    print(plain(f"Lot {details['lot']} of {details['part']}"))
    print(plain(f"Heat: {heats or 'not stated'}. Quantity: {details['quantity'] or 'not stated'}."))
    if sampling := details["sampling"]:
        print(plain(_state_of(sampling) + (f" Failed: {', '.join(sampling['failed'])}." if sampling["failed"] else "")))
    if details["documents"]:
        print_table(
            ["Id", "Document", "SHA-256"],
            ([each["id"], each["name"], each["sha256"]] for each in details["documents"]),
            (0,),
        )


@app.command("set")
def state(
    lot: LotName,
    heat: Annotated[str, typer.Option(metavar="TEXT", help="The heat or batch number of its material.")] = "",
    quantity: Annotated[str, typer.Option(metavar="N", help="Its number of gears. This overrules the files.")] = "",
    part: Part = None,
    reason: Reason = "",
    by: By = None,
) -> None:
    """State a lot's heat or quantity. Its gears need not be measured yet."""
    from gearcert.pipeline.measurements.lot_papers import state_facts

    with opened_site() as (site, database):
        with database.writing() as session:
            state_facts(session, lot, part, heat=heat, quantity=quantity, actor=actor(by), reason=reason)
        print(f"Recorded. {_NOT_ON_OLD_ONES}")
        run_due_work(site, database)


@app.command()
def attach(
    lot: LotName,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    part: Part = None,
    reason: Reason = "",
    by: By = None,
) -> None:
    """Let documents, such as a mill certificate, travel with a lot. Its gears need not be measured yet."""
    from gearcert.cli.loose_files import read_bytes
    from gearcert.pipeline.measurements import lot_papers

    contents = [(plain(file.name), read_bytes(file)[0]) for file in files]
    with opened_site() as (_, database), database.writing() as session:
        for name, content in contents:
            lot_papers.attach(session, lot, part, name, content, actor=actor(by), reason=reason)
    print(f"Attached: {len(contents)}. {_NOT_ON_OLD_ONES}")


@app.command()
def detach(
    document_id: Annotated[int, typer.Argument(metavar="ID", help="The id that `gearcert lots show` lists.")],
    reason: Reason,
    by: By = None,
) -> None:
    """Take a document from its lot. It is no longer delivered, and its bytes stay in the history."""
    from gearcert.pipeline.measurements import lot_papers

    with opened_site() as (_, database), database.writing() as session:
        document = lot_papers.remove(session, document_id, actor=actor(by), reason=reason)
    print(plain(f"{document.name} no longer travels with the lot {document.lot}. {_NOT_ON_OLD_ONES}"))


@app.command()
def decide(
    lot: LotName,
    decision: Annotated[Literal["count-retests", "sort"], typer.Argument(metavar="count-retests|sort")],
    by: Signer,
    reason: Reason,
    part: Part = None,
) -> None:
    """Decide about a sampled lot that is not accepted.

    With count-retests, a sample that has passed a retest no longer counts as failed. With sort, the plan is set aside:
    each measured gear ships on its own results, and no other does.
    """
    from gearcert.pipeline.certificates.sampling import decide_lot
    from gearcert.pipeline.gate.lot_state import LotDecisionKind
    from gearcert.pipeline.measurements.lot_papers import known_lot

    with opened_site() as (site, database):
        with database.writing() as session:
            found = decide_lot(
                session, known_lot(session, plain(lot), part), LotDecisionKind(decision), person(by), reason
            )
        print(plain(_state_of(found.summary())))
        run_due_work(site, database)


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
        if drafted.choice.sampled:
            print(plain(f"It covers the whole lot. {_state_of(drafted.choice.sampled.summary())}"))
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
