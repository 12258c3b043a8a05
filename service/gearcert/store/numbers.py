"""Each year's sequence of certificate numbers, and the record of the numbers that were skipped."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress

from sqlalchemy import bindparam, func, select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.store.audit import record_occurrence
from gearcert.store.models import Certificate, Occurrence

PASSED_OVER = "certificate numbers passed over"
LOST = "certificate numbers lost"
_PASSED_OVER_DETAILS = select(Occurrence.details).where(Occurrence.topic == PASSED_OVER)
_LAST_DRAWN = select(func.max(Certificate.sequence)).where(Certificate.year == bindparam("year"))


def format_number(year: int, sequence: int) -> str:
    """Format a certificate number, such as `2026-000124`."""
    return f"{year}-{sequence:06d}"


def parse_number(number: str) -> tuple[int, int]:
    """Return the year and the sequence of a certificate number, or raise `InputError`."""
    match = re.fullmatch(r"([0-9]{4})-([0-9]{6,9})", number)
    if match is None:
        raise InputError(f"{quoted(number)} is not a valid certificate number", "Write it like 2026-000124.")
    return int(match[1]), int(match[2])


def skipped_ranges(session: Session) -> list[tuple[int, int, int]]:
    """Return the year, the first sequence and the last sequence of each range of skipped numbers."""
    ranges = map(json.loads, session.scalars(_PASSED_OVER_DETAILS))
    return [(int(skipped["year"]), int(skipped["first"]), int(skipped["last"])) for skipped in ranges]


def last_sequence(session: Session, year: int) -> int:
    """Return the year's highest sequence that was drawn or skipped, or 0 if there is none."""
    drawn = session.scalar(_LAST_DRAWN, {"year": year}) or 0
    return max([drawn, *(last for of_year, _, last in skipped_ranges(session) if of_year == year)])


def not_drawn(session: Session, issued: Iterable[str]) -> list[tuple[str, str, str]]:
    """Return which of these issued numbers would be drawn again. Text that is not a number is ignored.

    Each year that has any gives a tuple of the next number to be drawn, the last one issued, and the one after that.
    """
    highest: dict[int, int] = {}
    for number in issued:
        with suppress(InputError):
            year, sequence = parse_number(number)
            highest[year] = max(sequence, highest.get(year, 0))
    ranges = [(year, last_sequence(session, year) + 1, last) for year, last in sorted(highest.items())]
    return [
        (format_number(year, first), format_number(year, last), format_number(year, last + 1))
        for year, first, last in ranges
        if first <= last
    ]


def record_lost(session: Session, last_numbers: list[str], *, actor: str) -> None:
    """Record the last number of each year that was issued in a part of the history that is lost."""
    record_occurrence(session, LOST, {"last": last_numbers}, actor=actor, reason=f"up to {', '.join(last_numbers)}")


def lost_numbers(session: Session) -> list[str]:
    """Return every number that `record_lost` was given."""
    losses = session.scalars(select(Occurrence.details).where(Occurrence.topic == LOST))
    return [number for details in losses for number in json.loads(details)["last"]]


def continue_from(session: Session, number: str, *, actor: str, reason: str) -> None:
    """Make `number` the next of its year. The free numbers before it are recorded as skipped, and never drawn."""
    year, sequence = parse_number(number)
    next_free = last_sequence(session, year) + 1
    if sequence < next_free:
        raise InputError(f"{number} is taken", f"The next free number is {format_number(year, next_free)}.")
    if sequence > next_free:
        record_occurrence(
            session, PASSED_OVER, {"year": year, "first": next_free, "last": sequence - 1}, actor=actor, reason=reason
        )
