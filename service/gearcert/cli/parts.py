"""The commands for the part register."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from gearcert.cli import characteristics
from gearcert.cli.options import By, Reason, actor, opened_site
from gearcert.cli.output import AsJson, plain, print_json, print_json_list, print_table
from gearcert.common.errors import InputError

app = typer.Typer()
app.add_typer(characteristics.app, name="characteristics")

PartNumber = Annotated[str, typer.Argument(metavar="PART", help="The part number.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would happen, and change nothing.")]


@app.callback(invoke_without_command=True)
def parts(context: typer.Context, as_json: AsJson = False) -> None:
    """Manage the part register. With no command, list the parts."""
    if context.invoked_subcommand:
        return
    from gearcert.quality.registers.part_lookup import list_parts

    with opened_site() as (_, database), database.reading() as session:
        registered = list_parts(session)
    if as_json:
        print_json_list(registered)
    elif not registered:
        print("No part is registered. `gearcert parts template` prints a list to fill in and import.")
    else:
        fact_names = ("name", "customer", "teeth", "module", "standard", "grade")
        print_table(
            ["Part", "Revision", "Version", *map(str.capitalize, fact_names)],
            (
                [
                    ", ".join(filter(None, [part["part"], stage["name"]])),
                    part["revision"],
                    part["version"],
                    *(_format_value((part["facts"] | stage["facts"]).get(name), "") for name in fact_names),
                ]
                for part in registered
                for stage in part["stages"] or [{"name": "", "facts": {}}]
            ),
            right=(2, 5, 6, 8),
        )


@app.command("import")
def import_list(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A part list, as CSV or .xlsx.")],
    dry_run: DryRun = False,
    by: By = None,
    reason: Reason = "",
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="The code page, such as cp1250.")] = None,
    decimal: Annotated[
        Literal[".", ","] | None, typer.Option(help="The decimal mark, for an ambiguous number such as 1,125.")
    ] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="TITLE", help="Leave a column out. May be repeated.")
    ] = None,
    sheet: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Read this sheet only. May be repeated.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Add and change parts from a list. If any row is wrong, nothing is imported."""
    from gearcert.cli.loose_files import read_bytes
    from gearcert.quality.registers.part_import import Effect, import_parts
    from gearcert.quality.registers.part_list_rows import PartListOptions, read_parts
    from gearcert.runtime.site_tables import tables_of
    from gearcert.site import Site

    content, _ = read_bytes(file)
    site = Site.read()
    options = PartListOptions(
        encoding, decimal, ignore or (), sheet or (), site.settings.default_standard, tables=tables_of(site)
    )
    try:
        part_list = read_parts(content, options)
    except InputError as error:
        if as_json:
            print_json({"imported": False, "parts": [], "notes": [], "errors": problems_as_json(error)})
        raise error.at(plain(file)) from None
    with opened_site() as (_, database):
        reason = reason.strip() or f"imported from {file.name}"
        result = import_parts(database, part_list, actor=actor(by), reason=reason, dry_run=dry_run)
    if as_json:
        changes = [change.summary() for change in result.changes]
        print_json({"imported": not dry_run, "parts": changes, "notes": result.notes, "errors": []})
        return
    for change in result.changes:
        print(f"{change.effect:<9}  {_title(change.part.number, change.part.revision, change.version)}")
        _print_differences(map(asdict, change.differences), " " * 11, first=change.version == 1)
    for note in result.notes:
        print(f"Note: {plain(note)}")
    counts = Counter(change.effect for change in result.changes)
    print(", ".join(f"{counts[effect]} {effect}" for effect in Effect), end=". ")
    print("This was a dry run: nothing was imported." if dry_run else "Earlier inspections keep their versions.")


@app.command()
def show(part: PartNumber, as_json: AsJson = False) -> None:
    """Show a part's versions, with the limits in µm of each version that is in force."""
    from datetime import datetime

    from gearcert.quality.registers.part_lookup import part_history

    with opened_site() as (site, database), database.reading() as session:
        history = part_history(session, plain(part))
    if as_json:
        print_json(history)
        return
    for version in history:
        state = "in force" if version["in_force"] else "replaced"
        if version["default"] and version["revision"]:
            state += ", also for files that name no revision"
        when = datetime.fromisoformat(version["recorded_at"]).astimezone(site.zone)
        print(f"{_title(version['part'], version['revision'], version['version'])}: {state}")
        print(plain(f"  {when:%Y-%m-%d %H:%M}, {version['by']}: {version['reason']}"))
        _print_differences(version["differences"], "  ")
        print()
        if version["in_force"]:
            print_table(["Field", "Value"], ([name, _format_value(value)] for name, value in version["facts"].items()))
            print()
            rows = list(map(_requirement_row, version["requirements"]))
            if rows:
                print_table(["Quantity", "", "Grade", "Limit µm", "From"], rows, right=(2, 3))
                print()
            elif "problem" in version:
                print(plain(f"Its gears cannot be graded. {version['problem']}"), end="\n\n")
            else:
                print("It requires nothing: the files' own grades apply.\n")


@app.command()
def template() -> None:
    """Print a CSV part list to fill in and import."""
    from gearcert.quality.registers.part_list_template import template

    print(template(), end="")


@app.command()
def reassess(
    part: PartNumber,
    reason: Reason,
    serial: Annotated[str | None, typer.Option(metavar="TEXT", help="This gear only.")] = None,
    lot: Annotated[str | None, typer.Option(metavar="TEXT", help="This lot only.")] = None,
    by: By = None,
    dry_run: DryRun = False,
    as_json: AsJson = False,
) -> None:
    """Grade a part's gears again, against the version now in force. Exits with 1 if a gear cannot be graded."""
    from gearcert.pipeline.inspections.regrading import regrade_part

    results = []
    with opened_site() as (site, database):
        gears = regrade_part(
            site,
            database,
            plain(part),
            reason=plain(reason),
            actor=actor(by),
            serial=serial,
            lot=lot,
            dry_run=dry_run,
        )
        for gear in gears:
            results.append(gear)
            if not as_json and (gear.new_verdict or gear.problem):
                before = str(gear.old_verdict)
                if gear.old_certificate:
                    before += f" (certificate {gear.old_certificate})"
                outcome = f"stays {before}. {gear.problem}" if gear.problem else f"{before} -> {gear.new_verdict}"
                print(plain(f"{gear.serial}: {outcome}"))
                for sentence in gear.consequences:
                    print(plain(f"    {sentence}"))
    regraded = sum(bool(gear.new_verdict) for gear in results)
    refused = sum(bool(gear.problem) for gear in results)
    if as_json:
        print_json_list(map(asdict, results))
    else:
        print(f"{regraded} judged again, {len(results) - regraded - refused} up to date, {refused} refused.")
        if dry_run:
            print("This was a dry run: nothing was changed.")
        elif regraded:
            print("`gearcert run` makes the new PDFs.")
    if refused:
        raise typer.Exit(1)


def problems_as_json(error: InputError) -> list[dict[str, Any]]:
    """Return the problems of a refused import, as the `errors` of its JSON output."""
    from gearcert.readers.lists.listing import ListError, ListProblem

    if isinstance(error, ListError):
        return [asdict(problem) for problem in error.problems]
    cause = error.reason[:-1]  # The cause has no final full stop.
    return [asdict(ListProblem(cause, error.remedy))]


def _requirement_row(line: dict[str, Any]) -> list[str]:
    from gearcert.domain.quantities import Quantity
    from gearcert.domain.stage import Stage
    from gearcert.standards import edition_for

    quantity = Quantity(line["quantity"])
    grade = line["required_grade"]
    labels = [*filter(None, [str(Stage(line.get("gearing"), line.get("operation")))]), quantity.label]
    if line["sector"]:
        labels.append(f"k = {line['sector']}")
    if line["flank"]:
        labels.append(line["flank"])
    if line["any_of"]:
        labels.append("one of a choice")
    elif line["where_measured"]:
        labels.append("if measured")
    prefix = line.get("grade_prefix", edition_for(line["standard"]).grade_prefix)
    basis = f"own table, version {line['table_version']}" if "table_version" in line else line["basis"]
    return [
        ", ".join(labels),
        quantity.symbol,
        "" if grade is None else f"{prefix}{grade}",
        "none" if line["limit_um"] is None else f"{line['limit_um']:.3f}",
        "stated" if grade is None else f"{line['standard']}, {basis}",
    ]


def _title(part: str, revision: str | None, version: int) -> str:
    name = f"{part} revision {revision}" if revision else part
    return plain(f"{name}, version {version}")


def _format_value(value: object, if_missing: str = "not stated") -> str:
    if value is None:
        return if_missing
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.10g}"
    return plain(value)


def _print_differences(differences: Iterable[dict[str, Any]], indent: str, *, first: bool = False) -> None:
    """Print each changed field with its old and new value, or for a `first` version only the values."""
    if first:
        print(
            indent
            + ", ".join(f"{difference['field']} {_format_value(difference['new'])}" for difference in differences)
        )
        return
    for difference in differences:
        print(
            f"{indent}{difference['field']}: {_format_value(difference['old'])} -> {_format_value(difference['new'])}"
        )
