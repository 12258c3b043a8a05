"""The options and helpers that several commands share."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gearcert.common.errors import InputError, SiteError
from gearcert.common.text import printable, quoted

if TYPE_CHECKING:
    from gearcert.domain.person import Person
    from gearcert.grading.drawing import Drawing
    from gearcert.quality.audit.site_check import DamagedSiteError
    from gearcert.readers.header.fields import Statement
    from gearcert.site import Site
    from gearcert.standards.tables import Tables
    from gearcert.store.database import Database

Gearing = Annotated[str | None, typer.Option(metavar="NAME", help="The gearing, where the part has several.")]
Operation = Annotated[str | None, typer.Option(metavar="NAME", help="The operation, where the part has several.")]
Cavity = Annotated[str | None, typer.Option(metavar="NAME", help="The mould's cavity.")]
Teeth = Annotated[str | None, typer.Option(metavar="N", help="Number of teeth; negative for an internal gear.")]
Module = Annotated[str | None, typer.Option(metavar="MM", help="Normal module.")]
DiametralPitch = Annotated[
    str | None, typer.Option(metavar="P", help="Normal diametral pitch, in place of the module.")
]
HelixAngle = Annotated[str | None, typer.Option(metavar="DEG", help="Helix angle.")]
FaceWidth = Annotated[str | None, typer.Option(metavar="MM", help="Face width.")]
Standard = Annotated[str | None, typer.Option(metavar="NAME", help="Standard and edition; by default ISO 1328-2:1997.")]
Grade = Annotated[str | None, typer.Option(metavar="N", help='Required grade, such as 7, R41 or "6 FL".')]
Basis = Annotated[str | None, typer.Option(metavar="NAME", help="How limits are found: formula, table or rounded.")]
Fields = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="FIELD=VALUE", help='Any header field, such as "Runout grade=7". May be repeated.'),
]
By = Annotated[
    str | None, typer.Option(metavar="NAME", help="Who does this, for the audit trail; by default the login name.")
]
Signer = Annotated[str, typer.Option(metavar="NAME", help="Who decides this. The name may be printed on a PDF.")]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="The reason, for the audit trail.")]


def fields_from(assignments: list[str] | None) -> dict[str, str]:
    """Parse FIELD=VALUE arguments, and refuse any that does not name a header field."""
    from gearcert.readers.header.vocabulary import any_field_key

    fields = {}
    for assignment in assignments or []:
        label, equals, value = assignment.partition("=")
        if not equals or any_field_key(label.strip()) is None:
            raise InputError(
                f"{quoted(assignment)} sets no known field",
                "Write it like serial=SN-17 or runout_grade=7.",
            )
        fields[label.strip()] = value.strip()
    return fields


def statement_from(assignments: list[str] | None, **options: str | None) -> "Statement":
    """Interpret the options and FIELD=VALUE arguments like a file's header, so that they take the same spellings."""
    from gearcert.readers.header.fields import interpret
    from gearcert.readers.sheet import Entry

    values = {name: value for name, value in options.items() if value is not None} | fields_from(assignments)
    statement = interpret(Entry(label, value, "option") for label, value in values.items())
    for label, value in statement.header.other.items():  # Only a size that cannot be read ends here.
        raise InputError(f"{quoted(value)} states no limits", "Write them like 16.90/16.94 or 20 ±0.1.", place=label)
    return statement


def actor(by: str | None) -> str:
    """Return the name under which the audit trail records the command.

    A name given on the command line is only a claim, so the login name is recorded beside it.
    """
    from gearcert.store.audit import current_user

    return printable(f"{by} (login {current_user()})" if by else current_user())


def printable_option(text: str | None) -> str | None:
    """Return an option's text with its control characters replaced, or None if the option was not given."""
    return None if text is None else printable(text)


def person(by: str) -> "Person":
    from gearcert.domain.person import Person

    return Person(by, actor(by))


@contextmanager
def opened_site(*, despite: "tuple[type[DamagedSiteError], ...]" = ()) -> Iterator[tuple["Site", "Database"]]:
    """Open the site and its database for one command, and explain the database's operational errors.

    A damaged site raises `SiteError`, unless the damage is of a kind that `despite` names.
    """
    from sqlalchemy.exc import OperationalError

    from gearcert.runtime.opening import open_for_command

    with open_for_command(despite=despite) as (site, database):
        try:
            yield site, database
        except OperationalError as error:
            raise database.explain(error) from None


def site_tables_for(drawings: Iterable["Drawing"]) -> "Tables":
    """Return the site's tables for a command that needs no site. It is not looked at if only ISO 1328 is cited."""
    from gearcert.grading.cited_tables import other_standards

    if not other_standards(drawings):
        return ()
    from gearcert.runtime.site_tables import tables_of
    from gearcert.site import Site

    try:
        return tables_of(Site.read())
    except SiteError as error:
        print(printable(f"Warning: the site's tolerance tables cannot be read. {error}"), file=sys.stderr)
        return ()


def fields_for_files(assignments: list[str] | None) -> dict[str, str]:
    """Parse FIELD=VALUE arguments, and return those that describe the measurement rather than the part."""
    from gearcert.readers.header.fields import MEASUREMENT_KEYS
    from gearcert.readers.header.vocabulary import any_field_key

    return {
        label: value for label, value in fields_from(assignments).items() if any_field_key(label) in MEASUREMENT_KEYS
    }


def write_output(path: Path, content: bytes) -> None:
    """Write a file that the user asked for, and raise `InputError` if that fails."""
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"it cannot be written ({error.strerror})", "Name another file.", place=str(path)) from None
