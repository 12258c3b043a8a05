"""The commands for auditors: a gear's timeline, audit packs and replay."""

import inspect
import io
import textwrap
from collections.abc import Callable, Iterable, Iterator
from contextlib import redirect_stdout
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gearcert.cli.days import From, To, as_json_value, parse_days
from gearcert.cli.inspections import Filter
from gearcert.cli.options import By, Reason, actor, opened_site, printable_option
from gearcert.cli.output import AsJson, plain, print_json, print_json_list, print_table
from gearcert.cli.release import Part
from gearcert.common.errors import InputError

if TYPE_CHECKING:
    from datetime import tzinfo

    from gearcert.quality.audit.replay import ReplayResult
    from gearcert.quality.audit.selection import InspectionSelection
    from gearcert.quality.audit.timeline import TimelineEntry


def trace(
    serial: Annotated[str, typer.Argument(metavar="SERIAL", help="A serial, or a certificate's number.")],
    part: Part = None,
    save: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Write its raw files and PDFs there.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show a gear's whole history. Exits with 1 if one of its records does not match its audit event."""
    from gearcert.common.files import write_atomically
    from gearcert.quality.audit.timeline import files_of, trace

    with opened_site() as (site, database), database.reading() as session:
        timeline = trace(session, site, plain(serial), printable_option(part))
        if save:
            try:
                for name, content in files_of(session, timeline):
                    write_atomically(save / name, content)
            except OSError as error:
                cause = f"it cannot be written ({error.strerror})"
                raise InputError(cause, "Name another folder.", place=str(save)) from None
    if as_json:
        print_json(as_json_value(timeline))
    else:
        print(plain(f"{timeline.part} {timeline.serial}: {timeline.verdict or 'held'}; {timeline.state}."))
        for entry in timeline.entries:
            _print_entry(entry, site.zone, save)
    if not all(entry.intact for entry in timeline.entries):
        raise typer.Exit(1)


def _print_entry(entry: "TimelineEntry", zone: "tzinfo", folder: Path | None) -> None:
    from gearcert.quality.audit.record_formatting import value_tables

    when = f"{entry.at.astimezone(zone):%Y-%m-%d %H:%M:%S %Z}"
    print("\n" + plain(f"{when}  {entry.action}, by {entry.actor} (event {entry.event or 'missing'})"))
    facts = {
        "ALTERED": None if entry.intact else "this record is not what its event says. Run `gearcert audit verify`.",
        "why": entry.reason,
        **entry.facts,
        "saved as": folder / entry.file if folder and entry.file else None,
    }
    for label, value in facts.items():
        if value:
            print(plain(f"    {label:<15} {value}"))
    for titles, rows in value_tables(entry.characteristics):
        with redirect_stdout(io.StringIO()) as table:
            print_table(titles, (cells for _, cells in rows), right=(2, 3, 4, 5))
        print("\n" + textwrap.indent(table.getvalue(), "    "), end="")


def _build_selection(
    serial: Filter = None,
    lot: Filter = None,
    order: Filter = None,
    first: From = None,
    last: To = None,
    part: Filter = None,
) -> "InspectionSelection":
    """Build the selection of inspections from the options that `pack` and `replay` share."""
    from gearcert.quality.audit.selection import InspectionSelection

    serial, part, lot, order = map(printable_option, (serial, part, lot, order))
    return InspectionSelection(serial, part, lot, order, *parse_days(first, last))


def _with_selection_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of `_build_selection` in place of its first parameter.

    That parameter receives the selection that is built from them.
    """
    filters = inspect.signature(_build_selection).parameters
    _, *own_parameters = inspect.signature(command).parameters.values()
    parameters = [*filters.values(), *own_parameters]

    @wraps(command)
    def wrapper(**options: Any) -> None:
        selection = _build_selection(**{name: options.pop(name) for name in filters})
        command(selection, **options)

    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


@_with_selection_options
def pack(
    selection: "InspectionSelection",
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The file to write; by default a new name in the current folder."),
    ] = None,
    by: By = None,
    reason: Reason = "",
    check: Annotated[Path | None, typer.Option(metavar="FILE", help="Check this pack, with no database.")] = None,
    trust: Annotated[Path | None, typer.Option(metavar="CERT", help="The certificate it must be signed by.")] = None,
    as_json: AsJson = False,
) -> None:
    """Write gears' raw files, PDFs, records and events as a signed ZIP, or check such a pack.

    Exits with 1 if anything was altered.
    """
    if check and (str(selection) or out):
        raise InputError("--check checks a whole pack, and makes none", "Give it alone, or with --trust.")
    if check:
        _check_pack(check, trust, as_json)
        return
    if trust:
        raise InputError("--trust is for checking a pack", "Name the pack with --check.")
    from gearcert.common.files import name_part
    from gearcert.quality.audit.pack import make_pack
    from gearcert.store.models import now

    with opened_site() as (site, database):
        out = out or Path(f"audit-pack_{name_part(str(selection))}_{now().astimezone(site.zone):%Y%m%d-%H%M%S}.zip")
        packed = make_pack(site, database, selection, out, actor=actor(by), reason=reason)
    if as_json:
        print_json(as_json_value(packed) | {"path": str(out)})
    else:
        print(plain(f"{out}: gears {packed.gears}, raw files and PDFs {packed.files}, records {packed.records}."))
        print(f"Signed with the key {packed.fingerprint}.")
        for record in packed.altered:
            print(f"ALTERED: {record} is not what its event says. Run `gearcert audit verify`.")
    if packed.altered:
        raise typer.Exit(1)


def _check_pack(path: Path, trust: Path | None, as_json: bool) -> None:
    from gearcert.cli.loose_files import read_bytes
    from gearcert.proof.trust import certificates_in
    from gearcert.quality.audit.pack_check import check_pack

    try:
        trusted = certificates_in(read_bytes(trust)[0]) if trust else []
    except InputError as error:
        raise error.at("--trust") from None
    result = check_pack(path, trusted)
    if as_json:
        print_json({"intact": not result.problems, **as_json_value(result)})
    else:
        for problem in result.problems:
            print(plain(problem))
        passed = f"The pack is as it was signed: {result.files} files, and {result.records} records with their events."
        print("The pack does NOT pass." if result.problems else passed)
        if result.signer:
            print(plain(f"Signer: {result.signer}, SHA-256 {result.fingerprint}."))
        if result.trusted:
            print("The signer is trusted.")
        elif result.signer and not trust:
            print("The signer is NOT known to be trusted: anyone can make a key. Name the issuer's with --trust CERT.")
    if result.problems:
        raise typer.Exit(1)


@_with_selection_options
def replay(selection: "InspectionSelection", as_json: AsJson = False) -> None:
    """Derive stored results again from the raw files. Exits with 1 if this version would grade one differently."""
    from gearcert.quality.audit.replay import replay

    count = 0
    differing = 0

    def count_and_filter(results: Iterable["ReplayResult"]) -> Iterator["ReplayResult"]:
        nonlocal count, differing
        for result in results:
            count += 1
            if not result.agrees:
                differing += 1
                yield result

    with opened_site() as (site, database):
        differences = count_and_filter(replay(site, database, selection))
        if as_json:
            print_json_list(map(as_json_value, differences))
        else:
            for result in differences:
                _print_replay_result(result)
            print(f"Inspections derived again: {count}. This version would judge otherwise: {differing}.")
    if differing:
        raise typer.Exit(1)


def _print_replay_result(result: "ReplayResult") -> None:
    details = [
        f"inspection {result.inspection} by gearcert {result.program_version}",
        f"method {result.method_version}",
    ]
    if result.replaced:
        details.append("since replaced")
    if result.certificate:
        details.append(f"certificate {result.certificate}")
    print(plain(f"{result.part} {result.serial}: {', '.join(details)}"))
    if result.problem:
        print(plain(f"    It can no longer be read or judged. {result.problem}"))
    for difference in result.differences:
        print(plain(f"    {difference.what}: {_format_value(difference.stored)} -> {_format_value(difference.today)}"))


def _format_value(value: object) -> str:
    if value is None:
        return "none"
    if isinstance(value, float):
        return f"{round(value, 6)}"
    return f"{value}"
