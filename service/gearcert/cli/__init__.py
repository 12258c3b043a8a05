"""The command line. Each command imports what it needs when it runs, which keeps the start quick."""

import io
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from gearcert import __version__
from gearcert.cli import (
    access,
    audit,
    backup,
    customers,
    deliveries,
    doctor,
    evaluate,
    gauges,
    held,
    inspections,
    lots,
    parts,
    release,
    run,
    selftest,
    templates,
    testers,
    tolerance,
    trace,
    trends,
    verify,
)
from gearcert.errors import GearcertError, InputError

app = typer.Typer(
    help="Grade gears to ISO 1328 from testers' exports, and certify them. GEARCERT_HOME names the site's folder.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
audit.app.command()(trace.pack)
audit.app.command()(trace.replay)
_PANELS: dict[str, list[Callable[..., None] | tuple[str, typer.Typer]]] = {
    "Run": [run.run, run.demo, doctor.doctor, backup.backup, backup.restore],
    "Without a database": [evaluate.evaluate, tolerance.tolerance, verify.verify, selftest.selftest],
    "Gears": [inspections.inspections, inspections.pdf, trace.trace, trends.trends, ("held", held.app)],
    "Certificates": [release.release, release.correct, release.withdraw, release.concede, ("lots", lots.app)],
    "Delivery": [deliveries.deliver, ("deliveries", deliveries.app), ("templates", templates.app)],
    "Web app": [("users", access.users_app), ("tokens", access.tokens_app)],
    "Registers": [
        ("testers", testers.app),
        ("parts", parts.app),
        ("customers", customers.app),
        ("gauges", gauges.app),
        ("representatives", release.representatives_app),
    ],
    "Audit": [("audit", audit.app), gauges.recall, ("keys", verify.keys_app)],
}
for panel, entries in _PANELS.items():
    for entry in entries:
        if isinstance(entry, tuple):
            app.add_typer(entry[1], name=entry[0], rich_help_panel=panel)
        else:
            app.command(rich_help_panel=panel)(entry)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"gearcert {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Exits with 2 for input that cannot be used, and with 3 where the site or the machine needs mending."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console without ″ or µ still gets the numbers
    try:
        app(prog_name="gearcert")
    except GearcertError as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
