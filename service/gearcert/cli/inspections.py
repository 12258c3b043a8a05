"""Looking into the history."""

import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from gearcert.cli.options import opened_site, write_output
from gearcert.cli.output import AsJson, plain, print_json_list, print_table
from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted

Filter = Annotated[str | None, typer.Option(metavar="TEXT")]
Day = Annotated[datetime | None, typer.Option(formats=["%Y-%m-%d"], help="Day of measuring, in the site's zone.")]


def inspections(
    as_json: AsJson = False,
    replaced_too: Annotated[bool, typer.Option("--all", help="Add the replaced inspections.")] = False,
    serial: Filter = None,
    part: Filter = None,
    lot: Filter = None,
    order: Filter = None,
    customer: Filter = None,
    verdict: Filter = None,
    certificate: Filter = None,
    since: Day = None,
    until: Day = None,
) -> None:
    """List each gear's current inspection."""
    from datetime import timedelta

    from gearcert.grading.characteristics import Verdict
    from gearcert.store.history import Search, find

    if verdict is not None and verdict not in list(Verdict):
        raise InputError(f"{quoted(verdict)} is no verdict", f"Use {listed(Verdict)}.", place="--verdict")
    with opened_site() as (site, database), database.reading() as session:
        start = since and since.replace(tzinfo=site.zone)
        end = until and until.replace(tzinfo=site.zone) + timedelta(days=1)
        found = find(
            session, Search(serial, part, lot, order, customer, verdict, certificate, start, end, replaced_too)
        )
        if as_json:
            print_json_list(each.summary() for each in found)
            return
        print_table(
            ["Id", "Measured", "Part", "Serial", "Lot", "Attempt", "Verdict", "Certificate", ""],
            (
                [
                    each.inspection.id,
                    f"{each.inspection.measured_at.astimezone(site.zone):%Y-%m-%d %H:%M}",
                    each.inspection.part,
                    each.inspection.serial,
                    each.inspection.lot,
                    each.attempt,
                    each.inspection.verdict,
                    each.certificate,
                    each.remark,
                ]
                for each in found
            ),
            right=(0, 5),
        )


def pdf(
    which: Annotated[str, typer.Argument(metavar="NUMBER", help="A certificate's number, or a gear's serial.")],
    part: Filter = None,
    out: Annotated[Path | None, typer.Option(help="By default the PDF's own name, in the current folder.")] = None,
) -> None:
    """Write a stored certificate or report out, byte for byte. A gear that has none yet gets it now."""
    from sqlalchemy import select

    from gearcert.runtime.documents import document_named
    from gearcert.store.certificate_status import standing_of
    from gearcert.store.models import Certificate, Document

    with opened_site() as (site, database):
        name, content = document_named(site, database, which, part)
        with database.reading() as session:
            certificate = session.scalar(select(Certificate).join(Document).where(Document.file_name == name))
            if certificate and (explanation := standing_of(session, certificate).explanation):
                print(plain(f"Certificate {certificate.number} is not valid. {explanation}"), file=sys.stderr)
    write_output(out or Path(name), content)
    print(out or name)
