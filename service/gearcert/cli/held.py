"""Files that need a person."""

import typer

from gearcert.cli.options import opened_site
from gearcert.cli.output import AsJson, plain, print_json_list

app = typer.Typer()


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
        print(f"{file.hold.id}  {plain(file.arrival.path)}  (tester {file.arrival.tester})")
        print(f"    {plain(file.hold.reason)}\n    {plain(file.hold.remedy)}")
    if not files:
        print("No file is held.")
