"""The options that take a day, and the conversion of dataclasses with dates to JSON."""

from dataclasses import fields, is_dataclass
from datetime import date, datetime
from typing import Annotated, Any

import typer

from gearcert.common.errors import InputError

From = Annotated[str | None, typer.Option("--from", metavar="DAY", help="First day of measuring, such as 2026-12-01.")]
To = Annotated[str | None, typer.Option("--to", metavar="DAY", help="Last day of measuring, in the site's time zone.")]


def parse_day(text: str, option: str) -> date:
    """Parse the day that an option gives, and name the option in any error."""
    from gearcert.quality.registers.gauge_lists import parse_date

    try:
        return parse_date(text)
    except InputError as error:
        raise error.at(option) from None


def parse_days(first: str | None, last: str | None) -> tuple[date | None, date | None]:
    """Parse the values of --from and --to, either of which may be missing."""
    first_day = None if first is None else parse_day(first, "--from")
    last_day = None if last is None else parse_day(last, "--to")
    return first_day, last_day


def as_json_value(value: object) -> Any:
    """Convert dataclasses, sequences, days and times to values that JSON can hold, recursively."""
    from gearcert.grading.summary import instant

    if is_dataclass(value):
        return {field.name: as_json_value(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, list | tuple):
        return list(map(as_json_value, value))
    if isinstance(value, datetime):
        return instant(value)
    if isinstance(value, date):
        return value.isoformat()
    return value
