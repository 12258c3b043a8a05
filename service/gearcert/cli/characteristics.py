"""The commands for a part's further characteristics."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from gearcert.cli.options import By, Gearing, Operation, Reason, actor, opened_site
from gearcert.cli.output import AsJson, plain, print_json, print_json_list, print_table
from gearcert.common.errors import InputError

if TYPE_CHECKING:
    from gearcert.quality.registers.part_import import PartChange


class _ListByDefault(TyperGroup):
    """A group in which a part number alone stands for `list PART`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if args and args[0] not in (*self.commands, *ctx.help_option_names):
            args = ["list", *args]
        return super().parse_args(ctx, args)


app = typer.Typer(
    cls=_ListByDefault, help="Manage further characteristics, such as a bore. With a part number, list that part's."
)

PartNumber = Annotated[str, typer.Argument(metavar="PART", help="The part number.")]


@app.command("list")
def list_characteristics(part: PartNumber, as_json: AsJson = False) -> None:
    """List the characteristics of each of a part's revisions."""
    from gearcert.quality.registers.characteristic_rows import CharacteristicTexts
    from gearcert.quality.registers.characteristics import characteristic_summary, characteristics_of

    with opened_site() as (_, database), database.reading() as session:
        stated = [
            (version, stage, each)
            for version, stage, others in characteristics_of(session, plain(part))
            for each in others
        ]
    if as_json:
        print_json_list(characteristic_summary(*each) for each in stated)
    elif not stated:
        print("The part has no further characteristic. `gearcert parts characteristics import` adds them.")
    else:
        columns = ("number", "name", "nominal", "lower", "upper", "unit", "type", "gauge", "uncertainty")
        print_table(
            ["Revision", *map(str.capitalize, columns), ""],
            (
                [version.revision, *(getattr(CharacteristicTexts.of(each), key) for key in columns), str(stage)]
                for version, stage, each in stated
            ),
            right=(3, 4, 5, 9),
        )


@app.command("import")
def import_list(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A list of characteristics, as CSV or .xlsx.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would happen, and change nothing.")] = False,
    by: By = None,
    reason: Reason = "",
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="The code page, such as cp1250.")] = None,
    sheet: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Read this sheet only. May be repeated.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Add and change characteristics from a list. If any row is wrong, nothing is imported.

    The columns are Part number, Characteristic, Lower, Upper and Unit. Optional ones are Revision, Gearing,
    Operation, Number, Nominal, Limits, Type (pass/fail), Gauge and Uncertainty.
    """
    from gearcert.cli.loose_files import read_bytes
    from gearcert.cli.parts import problems_as_json
    from gearcert.quality.registers.characteristic_lists import import_characteristics

    content, _ = read_bytes(file)
    with opened_site() as (_, database):
        try:
            result = import_characteristics(
                database,
                content,
                actor=actor(by),
                reason=reason.strip() or f"imported from {file.name}",
                dry_run=dry_run,
                encoding=encoding,
                sheets=sheet or (),
            )
        except InputError as error:
            if as_json:
                print_json({"imported": False, "parts": [], "notes": [], "errors": problems_as_json(error)})
            raise error.at(plain(file)) from None
    if as_json:
        changes = [change.summary() for change in result.changes]
        print_json({"imported": not dry_run, "parts": changes, "notes": result.notes, "errors": []})
        return
    for change in result.changes:
        _print_change(change)
    for note in result.notes:
        print(f"Note: {plain(note)}")
    counts = Counter(change.effect.value for change in result.changes)
    print(f"Parts: {counts['changed']} changed, {counts['unchanged']} unchanged.", end=" ")
    print("This was a dry run: nothing was imported." if dry_run else "Earlier inspections keep their versions.")


@app.command()
def remove(
    part: PartNumber,
    name: Annotated[str, typer.Argument(metavar="NAME", help="The characteristic.")],
    reason: Reason,
    revision: Annotated[str | None, typer.Option(metavar="TEXT", help="By default the latest.")] = None,
    gearing: Gearing = None,
    operation: Operation = None,
    by: By = None,
) -> None:
    """Remove a characteristic from one revision of a part."""
    from gearcert.domain.stage import Stage
    from gearcert.quality.registers.characteristics import remove_characteristic

    with opened_site() as (_, database), database.writing() as session:
        change = remove_characteristic(
            session, plain(part), revision, name, stage=Stage(gearing, operation), actor=actor(by), reason=reason
        )
    _print_change(change)


def _print_change(change: "PartChange") -> None:
    part = change.part
    revision = f" revision {part.revision}" if part.revision else ""
    print(plain(f"{change.effect:<9}  {part.number}{revision}, version {change.version}"))
    for difference in change.differences:
        old, new = (_format_fact(fact) for fact in (difference.old, difference.new))
        print(plain(f"{'':11}{difference.field}: {old} -> {new}"))


def _format_fact(fact: object) -> str:
    if fact is None:
        return "not stated"
    return f"{fact:.10g}" if isinstance(fact, float) else str(fact) or "none"
