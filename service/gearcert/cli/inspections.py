"""The commands that list inspections and write out their PDFs."""

import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from gearcert.cli.options import Gearing, Operation, opened_site, write_output
from gearcert.cli.output import AsJson, plain, print_json_list, print_table

Filter = Annotated[str | None, typer.Option(metavar="TEXT")]
Day = Annotated[datetime | None, typer.Option(formats=["%Y-%m-%d"], help="Day of measuring, in the site's time zone.")]


def inspections(
    as_json: AsJson = False,
    replaced_too: Annotated[bool, typer.Option("--all", help="Include replaced inspections.")] = False,
    serial: Filter = None,
    part: Filter = None,
    lot: Filter = None,
    order: Filter = None,
    customer: Filter = None,
    verdict: Filter = None,
    certificate: Filter = None,
    gearing: Filter = None,
    operation: Filter = None,
    cavity: Filter = None,
    heat: Filter = None,
    since: Day = None,
    until: Day = None,
) -> None:
    """List each gear's current inspection, for each of its gearings and operations."""
    from gearcert.pipeline.gate.summaries import summaries, with_doubts
    from gearcert.store import history
    from gearcert.store.days import period
    from gearcert.store.search import Search

    with opened_site() as (site, database), database.reading() as session:
        first_day = since.date() if since else None
        last_day = until.date() if until else None
        start, end = period(first_day, last_day, site.zone)
        search = Search(
            serial,
            part,
            lot,
            order,
            customer,
            verdict,
            certificate,
            start,
            end,
            replaced_too,
            gearing=gearing,
            operation=operation,
            cavity=cavity,
            heat=heat,
        )
        if history.hides_replaced_certificate(session, search):
            print("That certificate's inspection was replaced. Add --all to list it.", file=sys.stderr)
        views = history.find(session, search)
        if as_json:
            print_json_list(summaries(session, views))
            return
        print_table(
            ["Id", "Measured", "Part", "Serial", "Lot", "Attempt", "Verdict", "Certificate", ""],
            (
                [
                    view.inspection.id,
                    f"{view.inspection.measured_at.astimezone(site.zone):%Y-%m-%d %H:%M}",
                    view.inspection.part,
                    view.inspection.serial,
                    view.inspection.lot,
                    view.attempt,
                    view.inspection.verdict,
                    view.certificate,
                    ", ".join(filter(None, [str(view.stage), view.remark])),
                ]
                for view in with_doubts(session, views)
            ),
            right=(0, 5),
        )


def pdf(
    which: Annotated[str, typer.Argument(metavar="NUMBER", help="A certificate's number, or a gear's serial.")],
    part: Filter = None,
    gearing: Gearing = None,
    operation: Operation = None,
    out: Annotated[
        Path | None, typer.Option(help="The file to write; by default the PDF's own name, in the current folder.")
    ] = None,
) -> None:
    """Write out a stored certificate or report, byte for byte. If the gear has no PDF yet, it is made now."""
    from gearcert.domain.stage import Stage
    from gearcert.runtime.documents import fetch_pdf

    with opened_site() as (site, database):
        document = fetch_pdf(site, database, which, part, Stage(gearing, operation))
    if document.warning:
        print(plain(document.warning), file=sys.stderr)
    write_output(out or Path(document.file_name), document.content)
    print(out or document.file_name)
