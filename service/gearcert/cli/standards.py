"""The commands for a shop's own tolerance tables."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from gearcert.cli.options import By, Reason, actor, opened_site
from gearcert.cli.output import AsJson, plain, print_json, print_json_list, print_table
from gearcert.common.errors import InputError

app = typer.Typer()

_MAX_DIFFERENCES = 40


@app.callback(invoke_without_command=True)
def standards(context: typer.Context, as_json: AsJson = False) -> None:
    """Manage your own tolerance tables, such as DIN's or AGMA's. With no command, list them."""
    if context.invoked_subcommand:
        return
    from gearcert.quality.registers.tolerance_tables import list_tables

    with opened_site() as (_, database), database.reading() as session:
        tables = list_tables(session)
    if as_json:
        print_json_list(tables)
    elif not tables:
        print("No table is registered. `gearcert standards template` prints a list to fill in and import.")
    else:
        print_table(
            ["Standard", "Version", "Finest to coarsest", "Required", "Optional", "Cells"],
            (
                [
                    table["standard"],
                    table["version"],
                    _grade_range(table),
                    _symbols(table["required"]),
                    _symbols(table["optional"]),
                    table["cell_count"],
                ]
                for table in tables
            ),
            right=(1, 5),
        )


@app.command("import")
def import_list(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A list of limits, as CSV or .xlsx.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would happen, and change nothing.")] = False,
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
    """Add tables from a list, or replace them by new versions. If any row is wrong, nothing is imported."""
    from gearcert.cli.loose_files import read_bytes
    from gearcert.cli.parts import problems_as_json
    from gearcert.quality.registers.part_import import Effect
    from gearcert.quality.registers.table_lists import read_tables
    from gearcert.quality.registers.tolerance_tables import import_tables

    content, _ = read_bytes(file)
    try:
        tables = read_tables(
            content, encoding=encoding, decimal=decimal, ignored_columns=ignore or (), sheets=sheet or ()
        )
    except InputError as error:
        if as_json:
            print_json({"imported": False, "standards": [], "notes": [], "errors": problems_as_json(error)})
        raise error.at(plain(file)) from None
    with opened_site() as (_, database):
        reason = reason.strip() or f"imported from {file.name}"
        result = import_tables(database, tables, actor=actor(by), reason=reason, dry_run=dry_run)
    changes = [change.summary() for change in result.changes]
    if as_json:
        print_json({"imported": not dry_run, "standards": changes, "notes": result.notes, "errors": []})
        return
    for change in changes:
        print(plain(f"{change['effect']:<9}  {change['standard']}, version {change['version']}"))
        print(f"{'':<11}{_description(change)}")
        _print_differences(change["differences"], " " * 11)
    for note in result.notes:
        print(f"Note: {plain(note)}")
    counts = Counter(change.effect for change in result.changes)
    print(", ".join(f"{counts[effect]} {effect}" for effect in Effect), end=". ")
    print("This was a dry run: nothing was imported." if dry_run else "Earlier inspections keep their versions.")


@app.command()
def show(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The table's name.")], as_json: AsJson = False
) -> None:
    """Show a table's versions, with the limits in µm of the one in force."""
    from datetime import datetime

    from gearcert.quality.registers.tolerance_tables import table_history

    with opened_site() as (site, database), database.reading() as session:
        history = table_history(session, plain(name))
    if as_json:
        print_json(history)
        return
    for version in history:
        when = datetime.fromisoformat(version["recorded_at"]).astimezone(site.zone)
        state = "in force" if version["in_force"] else "replaced"
        print(plain(f"{version['standard']}, version {version['version']}: {state}"))
        print(plain(f"  {when:%Y-%m-%d %H:%M}, {version['by']}: {version['reason']}"))
        _print_differences(version["differences"], "  ")
        print()
    table = history[-1]
    rows: dict[tuple[str, str], dict[int, str]] = {}
    for cell in table["cells"]:
        rows.setdefault((_symbols([cell["quantity"]]), cell["range"]), {})[cell["grade"]] = f"{cell['limit_um']:g}"
    grades = table["grades"]
    print(_description(table), "Limits are in µm.", end="\n\n")
    print_table(
        ["", "Step", *(f"{table['grade_prefix']}{grade}" for grade in grades)],
        ([*row, *(limits.get(grade, "–") for grade in grades)] for row, limits in rows.items()),
        right=range(2, 2 + len(grades)),
    )


@app.command()
def template(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help='"DIN 3963" or "AGMA 2000".')] = None,
) -> None:
    """Print a CSV list to fill in from your copy of a standard. It holds no figures."""
    from gearcert.quality.registers.table_columns import template

    print(template(name), end="")


def _symbols(quantities: Iterable[str]) -> str:
    from gearcert.domain.quantities import Quantity

    return ", ".join(Quantity(quantity).symbol for quantity in quantities)


def _grade_range(table: dict[str, Any]) -> str:
    ends = dict.fromkeys((table["grades"][0], table["grades"][-1]))
    return " to ".join(f"{table['grade_prefix']}{grade}" for grade in ends)


def _description(table: dict[str, Any]) -> str:
    optional = f" Optional: {_symbols(table['optional'])}." if table["optional"] else ""
    return (
        f"Cells: {table['cell_count']}. Grades, from the finest: {_grade_range(table)}. "
        f"A bare grade requires {_symbols(table['required']) or 'nothing'}.{optional}"
    )


def _print_differences(differences: Sequence[str], indent: str) -> None:
    for difference in differences[:_MAX_DIFFERENCES]:
        print(f"{indent}{difference}")
    if len(differences) > _MAX_DIFFERENCES:
        print(f"{indent}{len(differences) - _MAX_DIFFERENCES} more, which --json lists")
