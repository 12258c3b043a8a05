"""The command that records values which a person types in."""

import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer

from gearcert.cli.options import Signer, opened_site, person
from gearcert.cli.output import AsJson, plain, print_evaluation, print_json
from gearcert.cli.release import run_due_work
from gearcert.common.errors import InputError
from gearcert.common.text import quoted

Text = Annotated[str, typer.Option(metavar="TEXT", show_default=False)]


def enter(
    part: Annotated[str, typer.Argument(metavar="PART", help="The number of a registered part.")],
    serial: Annotated[str, typer.Argument(metavar="SERIAL")],
    values: Annotated[
        list[str], typer.Argument(metavar="NAME=VALUE...", help='Such as Bore=20.012, TCE=30 or "Visual check=pass".')
    ],
    by: Signer,
    revision: Text = "",
    lot: Text = "",
    order: Text = "",
    customer: Text = "",
    gauge: Annotated[
        str, typer.Option(metavar="NAME", show_default=False, help="The gauge, so that its calibration applies.")
    ] = "",
    gearing: Text = "",
    operation: Text = "",
    cavity: Text = "",
    as_json: AsJson = False,
) -> None:
    """Record a gear's values that have no trace, and show its verdict. If any value is wrong, none is recorded."""
    from gearcert.pipeline.gate.summaries import summary_of, with_decisions
    from gearcert.pipeline.intake.entries import EntryHeader, enter_values
    from gearcert.store import history

    if malformed := [value for value in values if "=" not in value]:
        raise InputError(f"{quoted(malformed[0])} is not of the form NAME=VALUE", "Write it like Bore=20.012.")
    typed = [(name, text) for name, _, text in (value.rpartition("=") for value in values)]
    header = EntryHeader(part, serial, revision, lot, order, customer, gauge, gearing, operation, cavity)
    with opened_site() as (site, database):
        result = enter_values(site, database, header, typed, person(by))
        if result.inspection_id is None:
            cause = f"the values are kept as {result.name}, and are not graded yet"
            raise InputError(cause, result.reason or "`gearcert run` grades them.")
        with redirect_stdout(sys.stderr if as_json else sys.stdout):
            run_due_work(site, database)
        with database.reading() as session:
            ((view, decision),) = with_decisions(session, history.views_with_ids(session, [result.inspection_id]))
            if as_json:
                print_json(summary_of(view, decision) | {"known": result.known})
                return
            if result.known:
                print("These values were on record already.")
            print_evaluation(view.header, view.evaluation)
            if decision.doubt or view.waiting:
                print(plain(f"\nIt may not ship yet. {decision.doubt or view.waiting}"))
