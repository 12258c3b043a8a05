"""Days on the command line, and dataclasses that hold them as JSON."""

from dataclasses import fields, is_dataclass
from datetime import date, datetime
from typing import Annotated, Any

import typer

from gearcert.common.errors import InputError

From = Annotated[str | None, typer.Option("--from", metavar="DAY", help="First day of measuring, such as 2026-12-01.")]
To = Annotated[str | None, typer.Option("--to", metavar="DAY", help="Last day of measuring, in the site's zone.")]


def parse_day(text: str, option: str) -> date:
    from gearcert.quality.registers.gauge_lists import day_from

    try:
        return day_from(text)
    except InputError as error:
        raise error.at(option) from None


def parse_days(first: str | None, last: str | None) -> tuple[date | None, date | None]:
    return None if first is None else parse_day(first, "--from"), None if last is None else parse_day(last, "--to")


def as_json_value(value: object) -> Any:
    from gearcert.grading.summary import instant

    if is_dataclass(value):
        return {field.name: as_json_value(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, list | tuple):
        return list(map(as_json_value, value))
    if isinstance(value, date):
        return instant(value) if isinstance(value, datetime) else value.isoformat()
    return value
