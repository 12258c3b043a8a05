"""Days of a site's zone as the instants that are stored."""

from datetime import UTC, date, datetime, time, timedelta, tzinfo

from gearcert.common.errors import InputError
from gearcert.store.models import now


def today(zone: tzinfo) -> date:
    return now().astimezone(zone).date()


def start_of(day: date, zone: tzinfo) -> datetime:
    return datetime.combine(day, time(), zone).astimezone(UTC)


def end_of(day: date, zone: tzinfo) -> datetime:
    """The first instant after it."""
    return start_of(day + timedelta(days=1), zone)


def period(first: date | None, last: date | None, zone: tzinfo) -> tuple[datetime | None, datetime | None]:
    """Since and before. Both days are included."""
    if first and last and last < first:
        raise InputError(f"the period ends on {last}, before it starts on {first}", "Swap the two days.")
    return start_of(first, zone) if first else None, end_of(last, zone) if last else None
