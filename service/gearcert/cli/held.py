"""The commands for held files, which need a person's attention."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gearcert.cli.options import By, Reason, actor, fields_from, opened_site, write_output
from gearcert.cli.output import AsJson, plain, print_json_list
from gearcert.cli.release import Part, run_due_work
from gearcert.common.errors import InputError

if TYPE_CHECKING:
    from gearcert.pipeline.measurements.results import ReadResult

app = typer.Typer()

Id = Annotated[int, typer.Argument(metavar="ID", help="The id that `gearcert held` lists.")]
SameGear = Annotated[
    bool, typer.Option("--same-gear", help="Confirm that the file is of the measured gear whose serial you give.")
]


@app.callback(invoke_without_command=True)
def held(context: typer.Context, as_json: AsJson = False) -> None:
    """List the held files, each with its reason and remedy."""
    if context.invoked_subcommand:
        return
    from gearcert.store.holds import held_files

    with opened_site() as (_, database), database.reading() as session:
        files = held_files(session)
    if as_json:
        print_json_list(file.summary() for file in files)
        return
    for file in files:
        print(f"{file.hold.id}  {plain(file.arrival.name)}  (tester {file.arrival.tester})")
        print(f"    {plain(file.hold.reason)}\n    {plain(file.hold.remedy)}")
        if file.hold.known_serial:
            print(f"    Answer with: gearcert held same-gear {file.hold.id}, or other-gear {file.hold.id}")
    print("\nThen: gearcert held retry ID, supply ID FIELD=VALUE, or dismiss ID." if files else "No file is held.")


@app.command()
def retry(
    ids: Annotated[list[int] | None, typer.Argument(metavar="[ID]...")] = None,
    all_files: Annotated[bool, typer.Option("--all", help="Retry all held files.")] = False,
    reason: Reason = "read again on request",
    by: By = None,
) -> None:
    """Read held files again, such as after a profile or a part was corrected."""
    from gearcert.pipeline.measurements import held_files
    from gearcert.pipeline.measurements.reading import read_arrival

    if not ids and not all_files:
        raise InputError("no file is named", "Give ids, or --all.")
    with opened_site() as (site, database):
        if ids:
            for hold_id in ids:
                _print_result(held_files.retry(site, database, hold_id, actor=actor(by), reason=reason))
        else:
            for task in held_files.queue_all_for_retry(database, actor=actor(by), reason=reason):
                _print_result(read_arrival(site, database, task.job_id, task.subject_id))


@app.command()
def supply(
    hold_id: Id,
    fields: Annotated[
        list[str], typer.Argument(metavar="FIELD=VALUE...", help="The fields to supply, such as serial=SN-17 teeth=37.")
    ],
    reason: Reason = "the file lacks it",
    by: By = None,
    same_gear: SameGear = False,
) -> None:
    """Supply header fields that are missing or wrong in a held file, and read it again."""
    from gearcert.pipeline.measurements import held_files

    with opened_site() as (site, database):
        _print_result(
            held_files.retry(
                site,
                database,
                hold_id,
                actor=actor(by),
                reason=reason,
                supplied=fields_from(fields),
                is_same_gear=same_gear,
            )
        )


@app.command("same-gear")
def same_gear(hold_id: Id, reason: Reason, by: By = None) -> None:
    """Say that a held file is another test of the known gear. It joins or replaces that gear's earlier tests."""
    from gearcert.pipeline.measurements import held_files

    with opened_site() as (site, database):
        _print_result(held_files.say_which_gear(site, database, hold_id, is_same=True, actor=actor(by), reason=reason))
        run_due_work(site, database)


@app.command("other-gear")
def other_gear(
    hold_id: Id,
    reason: Reason,
    serial: Annotated[
        str, typer.Option(metavar="TEXT", help="Its own serial. By default the lot or the cavity is added.")
    ] = "",
    by: By = None,
) -> None:
    """Say that a held file is of another gear than the known one with its serial."""
    from gearcert.pipeline.measurements import held_files

    with opened_site() as (site, database):
        _print_result(
            held_files.say_which_gear(
                site, database, hold_id, is_same=False, serial=serial, actor=actor(by), reason=reason
            )
        )
        run_due_work(site, database)


@app.command()
def attach(
    hold_id: Id,
    lot: Annotated[str, typer.Argument(metavar="LOT")],
    part: Part = None,
    reason: Reason = "",
    by: By = None,
) -> None:
    """Let a held document, such as a mill certificate, travel with a lot."""
    from gearcert.pipeline.measurements import held_files

    with opened_site() as (site, database):
        with database.writing() as session:
            document = held_files.attach_to_lot(session, hold_id, lot, part, actor=actor(by), reason=reason)
        print(plain(f"{document.name} travels with the lot {document.lot}."))
        run_due_work(site, database)


@app.command()
def dismiss(ids: Annotated[list[int], typer.Argument(metavar="ID...")], reason: Reason, by: By = None) -> None:
    """Remove files from the list of held files. Their bytes stay in the history."""
    from gearcert.pipeline.measurements import held_files

    with opened_site() as (site, database):
        held_files.dismiss(database, ids, actor=actor(by), reason=reason)
        print(f"Dismissed: {len(set(ids))}.")
        run_due_work(site, database)


@app.command()
def save(hold_id: Id, out: Path) -> None:
    """Write a copy of a held file, so that you can look at it."""
    from gearcert.pipeline.measurements import held_files

    with opened_site() as (_, database), database.reading() as session:
        write_output(out, held_files.content_of(held_files.held_file(session, hold_id)))


def _print_result(result: "ReadResult") -> None:
    from gearcert.runtime.step_reports import describe

    print(plain(describe(result) or "The file was read again."))
