"""The command line. Each command imports what it needs when it runs, which keeps the start quick."""

import io
import os
import sys
from typing import Annotated

import typer

from gearcert import __version__
from gearcert.cli.commands import Commands
from gearcert.common.errors import GearcertError, InputError

app = typer.Typer(
    cls=Commands,
    help="Grade gears to ISO 1328 from testers' exports, and certify them. GEARCERT_HOME names the site's folder.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _print_version(requested: bool) -> None:
    if requested:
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
    """Run the command line.

    The exit code is 2 for input that cannot be used, and 3 for a fault of the site or the machine.
    """
    # No array here is large enough to gain from threads, yet NumPy's BLAS would start one for each core, in every
    # worker too. Of the variables that BLAS reads, this one has the lowest priority, so a user's setting still wins.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A console without ″ or µ still gets the numbers.
    try:
        app(prog_name="gearcert")
    except GearcertError as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
