"""The commands that list testers and help to connect a new one."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gearcert.cli.output import AsJson, plain, print_evaluation, print_json, print_table
from gearcert.common.errors import InputError

if TYPE_CHECKING:
    from gearcert.readers.suggestion import Suggestion

app = typer.Typer()


@app.callback(invoke_without_command=True)
def testers(context: typer.Context) -> None:
    """List the testers, or connect a new one."""
    if context.invoked_subcommand is None:
        from gearcert.site import Site

        site = Site.open()
        print_table(
            ["Tester", "Zone", "Inbox"], ([name, site.tester(name).timezone, site.inbox(name)] for name in site.testers)
        )


@app.command()
def suggest(
    file: Path,
    tester: Annotated[
        str | None, typer.Option(metavar="NAME", help="The tester's name. If it has a profile, that is tried.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show how a file is understood, and print a profile to paste into gearcert.toml."""
    from dataclasses import asdict

    from gearcert.cli.loose_files import read_bytes
    from gearcert.cli.options import site_tables_for
    from gearcert.domain.tester_result import stated_rejection
    from gearcert.grading.characteristics import Verdict
    from gearcert.grading.inspection import grade_exports
    from gearcert.grading.summary import summary
    from gearcert.readers import Profile, read_export, suggestion
    from gearcert.site import Site

    site = Site.read()
    name = tester or "new-tester"
    path = file.absolute()
    is_known = name in site.testers
    profile = site.tester(name) if is_known else Profile(timezone=site.settings.timezone)
    is_in_inbox = is_known and path.is_relative_to(site.inbox(name))
    inbox = site.inbox(name) if is_in_inbox else path.parent.parent
    below_inbox = path.relative_to(inbox).as_posix()
    content, written_at = read_bytes(file)
    try:
        suggested = suggestion.suggest(content, below_inbox, profile)
    except InputError as error:
        raise error.at(str(file)) from None

    graded = None
    obstacle = None
    try:
        export = read_export(content, suggested.applied_to(profile), below_inbox, written_at=written_at)
        graded = grade_exports([export], tables=site_tables_for([export.drawing]))
    except InputError as error:
        obstacle = str(error)
    if suggested.doubts:
        graded = None
        obstacle = "\n".join(suggested.doubts)
    if as_json:
        result = summary(graded.header, graded.evaluation) if graded else None
        print_json(asdict(suggested) | {"profile": suggested.toml(name), "inspection": result, "obstacle": obstacle})
        return
    _print_interpretation(suggested)
    print("\nWith the settings below, and before any registered part:")
    if graded:
        print_evaluation(graded.header, graded.evaluation)
        if words := stated_rejection(graded.header.other):
            print(
                f'\nThe tester\'s own verdict is in doubt ("{plain(words)}"), so this gear would wait for a person. '
                "If that label says nothing about the gear, list it under ignore_labels."
            )
    else:
        print("\n".join(map(plain, str(obstacle).splitlines())))
    for assumption in suggested.assumptions:
        print(f"\n{assumption}")
    if suggested.questions:
        print(
            '\nStill missing: what the lines with "#" ask for. Check each value, and remove the "#" where it applies.'
        )
    has_lines = bool(suggested.settings or suggested.questions)
    if not has_lines and (graded is None or graded.evaluation.verdict in (Verdict.INCOMPLETE, Verdict.NOT_ASSESSED)):
        print("\nThis file cannot be graded in full yet, for the reason above. No setting can be suggested for that.")
    elif is_known and not has_lines:
        print(f"\nThe profile of {name} needs nothing more.")
    if has_lines or not is_known:
        print(f"\n{'Add to its section in' if is_known else 'Paste into'} {site.home / 'gearcert.toml'}:\n")
        print(suggested.toml(name))


def _print_interpretation(suggested: "Suggestion") -> None:
    separators = {"\t": "tab", " ": "blanks", None: None}
    facts = {
        "Format": suggested.format,
        "Encoding": suggested.encoding,
        "Separator": separators.get(suggested.separator, suggested.separator),
        "Decimal mark": suggested.decimal,
    }
    print("\n".join(f"{label:13}{value}" for label, value in facts.items() if value))
    if suggested.fields:
        print()
        rows = ([label[:40], value[:50], key or "(kept, not used)"] for label, value, key in suggested.fields)
        print_table(["Header", "Value", "Taken as"], rows)
    for table in suggested.tables:
        print(f"\nTable at {plain(table.place)}, {table.rows} rows")
        print_table(
            ["Column", "Title", "Unit", "From", "To", "Taken as"],
            (
                [
                    column.position,
                    column.title[:40],
                    column.unit,
                    *(None if value is None else f"{value:g}" for value in (column.least, column.greatest)),
                    column.holds,
                ]
                for column in table.columns
            ),
            right=(0, 3, 4),
        )
