"""The commands for a named person's decisions: release, correction, withdrawal and concession."""

from typing import TYPE_CHECKING, Annotated

import typer

from gearcert.cli.deliveries import send_now
from gearcert.cli.options import By, Gearing, Operation, Reason, Signer, actor, fields_from, opened_site, person
from gearcert.cli.output import AsJson, plain, print_json_list, print_table
from gearcert.common.errors import InputError

if TYPE_CHECKING:
    from gearcert.site import Site
    from gearcert.store.database import Database

representatives_app = typer.Typer()

Gear = Annotated[str, typer.Argument(metavar="GEAR", help="A serial, or a certificate's number.")]
Part = Annotated[
    str | None, typer.Option(metavar="NUMBER", help="The part number, needed where two parts share a serial.")
]


def release(
    serials: Annotated[list[str] | None, typer.Argument(metavar="[SERIAL]...")] = None,
    part: Part = None,
    lot: Annotated[str | None, typer.Option(metavar="TEXT", help="All waiting gears of this lot.")] = None,
    order: Annotated[str | None, typer.Option(metavar="TEXT", help="All waiting gears of this order.")] = None,
    by: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Who releases the gears. The name is printed on the certificates."),
    ] = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="The reason, for the audit trail.")] = "",
    as_json: AsJson = False,
) -> None:
    """Release conforming gears. Without --by, list the gears that wait for release.

    If one of the gears cannot be released, none is.
    """
    from gearcert.pipeline.certificates import releasing
    from gearcert.pipeline.gate.summaries import summaries
    from gearcert.store import history
    from gearcert.store.search import Search

    with opened_site() as (site, database):
        search = Search(part=part, lot=lot, order=order, waiting=True)
        if by is None:
            with database.reading() as session:
                waiting = [
                    view for view in history.find(session, search) if not serials or view.inspection.serial in serials
                ]
                if as_json:
                    print_json_list(summaries(session, waiting))
            if not as_json:
                rows = (
                    [view.inspection.part, view.inspection.serial, view.inspection.lot, view.waiting]
                    for view in waiting
                )
                print_table(["Part", "Serial", "Lot", "Waits because"], rows)
            if serials:
                raise InputError("the person who releases is not named", "Give their name with --by NAME.")
            return
        if not (serials or part or lot or order):
            raise InputError("no gear is named", "Give serials, --lot, --order or --part.")
        with database.writing() as session:
            result = releasing.release_selected(session, site, serials or [], search, person(by), reason)
        print(f"Released: {len(result.releases)}.")
        for note in result.notes:
            print(plain(f"Warning: {note}"))
        run_due_work(site, database)


def correct(
    gear: Gear,
    by: Signer,
    reason: Reason,
    fields: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FIELD=VALUE]...", help="customer, order, lot, part_name or operator."),
    ] = None,
    part: Part = None,
    weaker_terms: Annotated[
        bool, typer.Option("--weaker-terms", help="Confirm that the new customer's terms may ask for less.")
    ] = False,
) -> None:
    """Correct a gear's header. Its certificate is replaced by one that cites it and the reason."""
    from gearcert.pipeline.inspections import corrections
    from gearcert.store import history

    with opened_site() as (site, database):
        with database.writing() as session:
            result = corrections.correct(
                session,
                site,
                history.resolve_gear(session, gear, part),
                fields_from(fields),
                person(by),
                reason,
                allow_weaker_terms=weaker_terms,
            )
        gear_id = result.inspection.gear_id
        if result.is_recorded:
            print(plain(f"{gear_id} is corrected, and {result.inspection.verdict}."))
        else:
            print(plain(f"{gear_id} needs no correction."))
        for sentence in result.consequences:
            print(plain(sentence))
        run_due_work(site, database)


def withdraw(gear: Gear, by: Signer, reason: Reason, part: Part = None) -> None:
    """Withdraw a certificate, or a gear's release. Lot certificates that list the gear are flagged."""
    from gearcert.pipeline.certificates import withdrawing

    with opened_site() as (site, database):
        with database.writing() as session:
            withdrawing.withdraw_by_number_or_serial(session, site, gear, part, person(by), reason)
        print("Withdrawn.")
        run_due_work(site, database)


def concede(
    gear: Gear,
    by: Signer,
    reason: Reason,
    reference: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The customer's reference for the concession.")
    ] = None,
    part: Part = None,
    gearing: Gearing = None,
    operation: Operation = None,
    revoke: Annotated[bool, typer.Option("--revoke", help="End the gear's concession instead.")] = False,
) -> None:
    """Record that a gear which does not conform may be used. Its verdict does not change."""
    from gearcert.domain.stage import Stage
    from gearcert.pipeline.certificates import concessions
    from gearcert.pipeline.inspections.revoking import revoke_concession
    from gearcert.store import history

    with opened_site() as (site, database):
        with database.writing() as session:
            inspection = history.resolve_inspection(session, gear, part, Stage(gearing, operation))
            if revoke:
                revoke_concession(session, inspection, person(by), reason)
            else:
                concessions.concede(session, inspection, person(by), reason, reference)
        state = "has no concession any more" if revoke else "has a concession"
        print(plain(f"{inspection.gear_id} {state}, and stays {inspection.verdict}."))
        run_due_work(site, database)


def run_due_work(site: "Site", database: "Database") -> None:
    """Make the PDFs and send the deliveries that are due, unless a running service does so."""
    from gearcert.runtime.step_reports import describe
    from gearcert.runtime.steps import StepRunner
    from gearcert.store import job_queue
    from gearcert.store.service_lock import is_running

    if is_running(site, database):
        with database.reading() as session:
            if any(count for step, count in job_queue.counts(session).items() if step.prints):
                print("The running service makes the PDFs.")
        return
    for report in StepRunner(site, database).run_all_printing():
        if sentence := describe(report):
            print(plain(sentence))
    send_now(site, database)


@representatives_app.callback(invoke_without_command=True)
def representatives(context: typer.Context) -> None:
    """List the inspection representatives, who may release EN 10204 3.1 certificates."""
    if context.invoked_subcommand is None:
        from gearcert.pipeline.certificates import representatives

        with opened_site() as (site, database), database.reading() as session:
            records = representatives.representatives(session).values()
            rows = (
                [record.name, record.position, f"{record.recorded_at.astimezone(site.zone):%Y-%m-%d}"]
                for record in records
            )
            print_table(["Name", "Position", "Since"], rows)


@representatives_app.command()
def add(name: str, position: str, by: By = None, reason: Reason = "") -> None:
    """Authorise an inspection representative."""
    from gearcert.pipeline.certificates import representatives

    with opened_site() as (_, database), database.writing() as session:
        representatives.authorise(session, name, position, actor=actor(by), reason=reason)


@representatives_app.command()
def revoke(name: str, by: By = None, reason: Reason = "") -> None:
    """Revoke a representative's authorisation. Their earlier releases stay valid."""
    from gearcert.pipeline.certificates import representatives

    with opened_site() as (_, database), database.writing() as session:
        representatives.revoke(session, name, actor=actor(by), reason=reason)
