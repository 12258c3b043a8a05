"""Converts calendar days in a site's time zone to the UTC instants that are stored."""

from datetime import UTC, date, datetime, time, timedelta, tzinfo

from gearcert.common.errors import InputError
from gearcert.store.models import now


def today(zone: tzinfo) -> date:
    return now().astimezone(zone).date()


def start_of(day: date, zone: tzinfo) -> datetime:
    """Return the first instant of the day, in UTC."""
    return datetime.combine(day, time(), zone).astimezone(UTC)


def end_of(day: date, zone: tzinfo) -> datetime:
    """Return the first instant after the day, in UTC."""
    return start_of(day + timedelta(days=1), zone)


def period(first: date | None, last: date | None, zone: tzinfo) -> tuple[datetime | None, datetime | None]:
    """Return the first instant of the first day and the first instant after the last. Either day may be open."""
    if first and last and last < first:
        raise InputError(f"the period ends on {last}, before it starts on {first}", "Swap the two days.")
    since = start_of(_clamp(first), zone) if first else None
    before = end_of(_clamp(last), zone) if last else None
    return since, before


def _clamp(day: date) -> date:
    """Keep a day far enough from the ends of the calendar for its instants to exist in every zone."""
    margin = timedelta(days=2)
    return min(max(day, date.min + margin), date.max - margin)
