"""The commands for gauges, their calibrations and recalls."""

import shlex
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gearcert.cli.days import as_json_value, parse_day
from gearcert.cli.options import By, Reason, actor, opened_site, write_output
from gearcert.cli.output import AsJson, plain, print_json, print_json_list, print_table
from gearcert.cli.parts import DryRun, problems_as_json
from gearcert.cli.release import run_due_work
from gearcert.common.errors import InputError

if TYPE_CHECKING:
    from gearcert.quality.registers.gauge_lists import GaugeImportResult
    from gearcert.quality.registers.gauges import CalibrationDetails, Consequences
    from gearcert.quality.registers.recall import Recall
    from gearcert.site import Site
    from gearcert.store.database import Database

app = typer.Typer()

GaugeName = Annotated[str, typer.Argument(metavar="GAUGE", help="A tester or master gear, as the files name it.")]


@app.callback(invoke_without_command=True)
def gauges(context: typer.Context, as_json: AsJson = False) -> None:
    """Manage testers and master gears. With no command, list them with their state and due date."""
    if context.invoked_subcommand:
        return
    from gearcert.quality.registers.gauges import list_gauges

    with opened_site() as (site, database), database.reading() as session:
        statuses = list_gauges(session, site)
    if as_json:
        print_json_list(map(as_json_value, statuses))
    elif not statuses:
        print("No gauge is registered. `gearcert gauges add` records a calibration.")
    else:
        rows = (
            [gauge.name, gauge.kind.replace("_", " "), gauge.state, gauge.due, gauge.certificate] for gauge in statuses
        )
        print_table(["Gauge", "Kind", "State", "Due", "Certificate"], rows)


@app.command()
def add(
    gauge: GaugeName,
    kind: Annotated[str, typer.Option(metavar="tester|master-gear")],
    certificate: Annotated[str, typer.Option(metavar="NUMBER", help="The number of the calibration certificate.")],
    calibrated_on: Annotated[str, typer.Option(metavar="DAY", help="The day of calibration, such as 2026-12-01.")],
    valid_until: Annotated[str, typer.Option(metavar="DAY", help="The last day on which the calibration is valid.")],
    uncertainty: Annotated[str | None, typer.Option(metavar="UM", help="The expanded uncertainty, in µm.")] = None,
    laboratory: Annotated[str | None, typer.Option(metavar="NAME")] = None,
    teeth: Annotated[str | None, typer.Option(metavar="N", help="A master gear's number of teeth.")] = None,
    profile_shift: Annotated[str | None, typer.Option(metavar="X", help="Its profile shift coefficient.")] = None,
    thickness_allowance: Annotated[
        str | None, typer.Option(metavar="MM", help="Its calibrated tooth thickness less the nominal one.")
    ] = None,
    test_radius: Annotated[str | None, typer.Option(metavar="MM", help="Its calibrated test radius.")] = None,
    by: By = None,
    reason: Reason = "",
) -> None:
    """Record a calibration. Once a gauge has one, it must be in calibration for its gears to be released."""
    from gearcert.quality.registers.gauge_lists import parse_gauge_kind, parse_uncertainty
    from gearcert.quality.registers.gauges import add_calibration
    from gearcert.quality.registers.master_figures import parse_master

    with opened_site() as (site, database):
        with database.writing() as session:
            result = add_calibration(
                session,
                site,
                gauge=gauge,
                kind=parse_gauge_kind(kind),
                certificate=certificate,
                calibrated_on=parse_day(calibrated_on, "--calibrated-on"),
                valid_until=parse_day(valid_until, "--valid-until"),
                uncertainty_um=None if uncertainty is None else parse_uncertainty(uncertainty),
                laboratory=laboratory,
                master=parse_master(
                    teeth=teeth,
                    profile_shift=profile_shift,
                    thickness_allowance=thickness_allowance,
                    test_radius=test_radius,
                ),
                actor=actor(by),
                reason=reason,
            )
        print(f"Calibration {result.id} {'is recorded' if result.is_new else 'was on record already'}.")
        _report_consequences(site, database, result.consequences)


@app.command("import")
def import_list(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A list of calibrations, as CSV or .xlsx.")],
    dry_run: DryRun = False,
    by: By = None,
    reason: Reason = "",
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="The code page, such as cp1250.")] = None,
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, typer.Option(help="How to read an ambiguous date such as 03/04/2026.")
    ] = None,
    sheet: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Read this sheet only. May be repeated.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Record calibrations from a list. If any row is wrong, nothing is imported."""
    from gearcert.cli.loose_files import read_bytes
    from gearcert.quality.registers.gauge_lists import import_calibrations

    content, _ = read_bytes(file)
    with opened_site() as (site, database):
        try:
            result = import_calibrations(
                database,
                site,
                content,
                actor=actor(by),
                reason=reason.strip() or plain(f"imported from {file.name}"),
                dry_run=dry_run,
                encoding=encoding,
                date_order=date_order,
                sheets=sheet or (),
            )
        except InputError as error:
            if as_json:
                print_json({"imported": False, "lines": [], "notes": [], "errors": problems_as_json(error)})
            raise error.at(plain(file)) from None
        if as_json:
            print_json({"imported": not dry_run, **as_json_value(result), "errors": []})
        else:
            _print_imported(result)
        with redirect_stdout(sys.stderr if as_json else sys.stdout):
            _report_consequences(site, database, result.consequences, dry_run=dry_run)


@app.command()
def void(
    number: Annotated[int, typer.Argument(metavar="ID", help="The id that `gearcert gauges show` lists.")],
    reason: Reason,
    by: By = None,
) -> None:
    """Mark a calibration record as wrong. It stays in the history, but no longer covers any measurement."""
    from gearcert.quality.registers.gauges import void_calibration

    with opened_site() as (site, database):
        with database.writing() as session:
            result = void_calibration(session, site, number, actor=actor(by), reason=reason)
        print(f"Calibration {result.id} is void.")
        _report_consequences(site, database, result.consequences)


@app.command()
def show(gauge: GaugeName, as_json: AsJson = False) -> None:
    """Show all of a gauge's calibrations, and the released gears that none of them covers."""
    from gearcert.quality.registers.calibration_gaps import find_calibration_gaps
    from gearcert.quality.registers.gauges import Consequences, gauge_named

    with opened_site() as (site, database), database.reading() as session:
        status = gauge_named(session, site, gauge)
        gaps = list(find_calibration_gaps(session, site, status.name))
    if as_json:
        print_json({**as_json_value(status), "uncovered": as_json_value(gaps)})
        return
    print(plain(f"{status.name}, {status.kind.replace('_', ' ')}: {status.state}"), end="\n\n")
    print_table(
        ["Id", "Certificate", "From", "Until", "U µm", "Laboratory", "Master", "Recorded", "By", ""],
        (
            [
                calibration.id,
                *_cells(calibration.stated),
                f"{calibration.recorded_at.astimezone(site.zone):%Y-%m-%d}",
                calibration.by,
                calibration.reason if calibration.void_because is None else f"VOID: {calibration.void_because}",
            ]
            for calibration in status.calibrations
        ),
        right=(0, 4),
    )
    _print_gaps(Consequences(0, gaps))


def _cells(stated: "CalibrationDetails") -> list[object]:
    days = stated.calibrated_on, stated.valid_until
    return [stated.certificate, *days, stated.uncertainty_um, stated.laboratory, stated.figures]


def _print_imported(result: "GaugeImportResult") -> None:
    rows = (
        [
            "new" if line.is_new else "unchanged",
            line.stated.gauge,
            line.stated.kind.replace("_", " "),
            *_cells(line.stated),
        ]
        for line in result.lines
    )
    print_table(["", "Gauge", "Kind", "Certificate", "From", "Until", "U µm", "Laboratory", "Master"], rows)
    for note in result.notes:
        print(f"Note: {plain(note)}")


def _report_consequences(
    site: "Site", database: "Database", consequences: "Consequences", *, dry_run: bool = False
) -> None:
    """Print what a change of calibrations means for gears, and run the work that it made due."""
    if consequences.released:
        print(f"Waiting gears that {'would be' if dry_run else 'are now'} released: {consequences.released}.")
    _print_gaps(consequences)
    if consequences.parts_to_reassess:
        print("Gears were rolled with this master in that time. Those whose size rests on other figures may not ship:")
        for part in consequences.parts_to_reassess:
            print(f"  gearcert parts reassess {shlex.quote(plain(part))} --reason TEXT")
    if dry_run:
        print("This was a dry run: nothing was imported.")
    else:
        run_due_work(site, database)


def _print_gaps(consequences: "Consequences") -> None:
    """Warn of released gears that were measured with no calibration in force."""
    for gap in consequences.uncovered:
        name = plain(gap.gauge)
        print(f"Warning: released gears that {name} measured with no calibration in force: {gap.gears}.")
        print(f"  Record the calibration of that time, or see: gearcert recall {shlex.quote(name)}", end=" ")
        print(f"--from {gap.first_day} --to {gap.last_day}")


def recall(
    gauge: GaugeName,
    first: Annotated[str, typer.Option("--from", metavar="DAY", help="First day of measuring, such as 2026-12-01.")],
    last: Annotated[str, typer.Option("--to", metavar="DAY", help="Last day of measuring, in the site's time zone.")],
    as_json: AsJson = False,
    csv: Annotated[Path | None, typer.Option(metavar="OUT", help="Also write the list for a spreadsheet.")] = None,
) -> None:
    """List the gears that a gauge measured between two days, with their certificates and customers."""
    from gearcert.common.spreadsheets import csv_lines
    from gearcert.quality.registers.recall import TITLES, recall

    with opened_site() as (site, database), database.reading() as session:
        result = recall(session, site, plain(gauge), parse_day(first, "--from"), parse_day(last, "--to"))
    rows = [affected.row(site.zone) for affected in result.inspections]
    if csv:
        write_output(csv, b"".join(csv_lines(TITLES, rows)))
    if as_json:
        print_json(as_json_value(result))
        return
    if rows:
        print_table(TITLES, rows, right=(3,))
        print()
    _print_totals(result)


def _print_totals(result: "Recall") -> None:
    period = f"from {result.first_day} to {result.last_day}"
    if not result.gears:
        print(f"{result.gauge} is a known gauge, and no measurement {period} names it.")
        return
    lots = [certificate for certificate in result.certificates if certificate.is_lot]
    print(f"Gears that {result.gauge} measured {period}: {result.gears}.")
    print(f"Their own certificates: {len(result.certificates) - len(lots)}.")
    numbers = ", ".join(f"{certificate.number} ({certificate.status})" for certificate in lots)
    print(f"Lot certificates: {numbers or 'none'}.")
    print(plain(f"Customers: {', '.join(result.customers) or 'none named'}."))
