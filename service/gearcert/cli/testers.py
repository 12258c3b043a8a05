"""Connecting testers."""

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
        print_table(["Tester", "Zone", "Inbox"], ([n, site.tester(n).timezone, site.inbox(n)] for n in site.testers))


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
    from gearcert.grading.inspection import grade_exports
    from gearcert.grading.summary import summary
    from gearcert.readers import Profile, read_export, suggestion
    from gearcert.site import Site

    site, name, path = Site.read(), tester or "new-tester", file.absolute()
    known = name in site.testers
    profile = site.tester(name) if known else Profile(timezone=site.settings.timezone)
    inside = known and path.is_relative_to(site.inbox(name))
    below_inbox = path.relative_to(site.inbox(name) if inside else path.parent.parent).as_posix()
    content, written_at = read_bytes(file)
    try:
        found = suggestion.suggest(content, below_inbox, profile)
    except InputError as error:
        raise error.at(str(file)) from None

    findings = obstacle = None
    try:
        findings = grade_exports([read_export(content, found.applied_to(profile), below_inbox, written_at=written_at)])
    except InputError as error:
        obstacle = str(error)
    if as_json:
        result = findings and summary(findings.header, findings.evaluation)
        print_json(asdict(found) | {"profile": found.toml(name), "inspection": result, "obstacle": obstacle})
        return
    _print_understanding(found)
    print("\nWith the settings below, and before any registered part:")
    if findings:
        print_evaluation(findings.header, findings.evaluation)
    else:
        print(plain(obstacle))
    if found.questions:
        print(
            '\nStill missing: what the lines with "#" ask for. Check each value, and remove the "#" where it applies.'
        )
    if known and not found.settings and not found.questions:
        print(f"\nThe profile of {name} needs nothing more.")
    else:
        print(f"\n{'Add to its section in' if known else 'Paste into'} {site.home / 'gearcert.toml'}:\n")
        print(found.toml(name))


def _print_understanding(found: "Suggestion") -> None:
    separators = {"\t": "tab", " ": "blanks", None: None}
    facts = {
        "Format": found.format,
        "Encoding": found.encoding,
        "Separator": separators.get(found.separator, found.separator),
        "Decimal mark": found.decimal,
    }
    print("\n".join(f"{label:13}{value}" for label, value in facts.items() if value))
    if found.fields:
        print()
        rows = ([label[:40], value[:50], key or "(kept, not used)"] for label, value, key in found.fields)
        print_table(["Header", "Value", "Taken as"], rows)
    for table in found.tables:
        print(f"\nTable at {plain(table.place)}, {table.rows} rows")
        print_table(
            ["Column", "Title", "Unit", "From", "To", "Taken as"],
            (
                [
                    c.position,
                    c.title[:40],
                    c.unit,
                    *(v if v is None else f"{v:g}" for v in (c.least, c.greatest)),
                    c.holds,
                ]
                for c in table.columns
            ),
            right=(0, 3, 4),
        )
