"""The command that verifies the installed software."""

from pathlib import Path
from typing import Annotated

import typer

from gearcert.cli.options import write_output
from gearcert.cli.output import AsJson, plain, print_json, print_table


def selftest(
    as_json: AsJson = False,
    pdf: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Write the results as a PDF for a person to sign.")
    ] = None,
) -> None:
    """Run reference cases with known answers, and print expected and computed values. Exits with 1 if one fails."""
    from gearcert.admin.selftest.record import run_selftest, written

    record = run_selftest()
    if as_json:
        print_json(record.as_json())
    else:
        print_table(
            ["Case", "Check", "Expected", "Computed", "Allowed", "Outcome"],
            (
                [
                    "" if index else result.title,
                    check.name,
                    written(check.expected),
                    written(check.computed),
                    written(check.allowed_um, "exact"),
                    "pass" if check.passed else "MISS",
                ]
                for result in record.results
                for index, check in enumerate(result.checks)
            ),
            right=(2, 3, 4),
        )
        for result in record.results:
            if result.error:
                print(f"{result.title}: {plain(result.error)}")
        count = len(record.checks)
        print(f"\nFigures are µm. {count - record.misses} of {count} checks pass.")
    if pdf:
        from gearcert.rendering.renderer import Renderer
        from gearcert.site import Site

        renderer = Renderer(Site.read().letterhead())
        write_output(pdf, renderer.render_template("verification.html", {"record": record, "written": written}))
    raise typer.Exit(1 if record.misses else 0)
