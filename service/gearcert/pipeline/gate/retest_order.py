"""Whether one test of a gear is known to be later than another.

The measuring times that the files state put the tests in order. That order is doubted where the times at which the
files were written contradict it, or where the stated times cannot tell the two tests apart. The written times of files
that were copied in together say nothing, so they contradict nothing.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta, tzinfo
from enum import StrEnum
from zoneinfo import ZoneInfo

from sqlalchemy.orm import Session

from gearcert.common.text import quoted
from gearcert.store import arrivals
from gearcert.store.models import Arrival, Measurement

LIVE_WITHIN = timedelta(minutes=10)
"""A file written this soon after its measuring time comes straight from the tester, and is not a copy."""
SMALL_COPY = timedelta(seconds=30)
"""Old files that are written within this time, and before the first of them was taken in, are one copy."""
LONGEST_COPY = timedelta(hours=6)
MIN_FILES_IN_STREAM = 10
COPY_PACE = timedelta(seconds=2)
"""A stream of old files that are written at least this often is one copy."""
NO_RETEST_WITHIN = timedelta(seconds=1)
NO_TESTER_PACE = timedelta(seconds=0.25)
"""Files that are written this often come from a copy, even if nothing else shows them to be old."""
_UNDATED_WARNING = "The file states no measuring time"


class Doubt(StrEnum):
    """Why a test is not known to be later than another. Each value completes a sentence about the other test's file."""

    STATED_LATER = "states a later time"
    WRITTEN_LATER = "states an earlier time, but was written later"
    ARRIVED_LATER = "states an earlier time, but arrived later"
    TIMES_UNCLEAR = "has no time that tells which of the two came first"
    PASS_UNDATED = "states its time, while the pass states none and may be an old file"
    CLOCK_WRONG = "may be later, since another test shows that its stated time is too early"


@dataclass(frozen=True)
class Timing:
    """What is known of when a file's test took place."""

    arrival: Arrival
    stated_at: datetime | None
    """This is the measuring time that the file states, if it states one."""
    zone: tzinfo

    @classmethod
    def of(cls, session: Session, measurement: Measurement) -> "Timing":
        arrival = session.get_one(Arrival, measurement.arrival_id)
        return cls(arrival, stated_time_of(measurement), zone_of(measurement))

    @property
    def written_at(self) -> datetime:
        return self.arrival.written_at

    @property
    def measured_at(self) -> datetime:
        """Return the stated time, or else the time at which the file was written."""
        return self.stated_at or self.written_at

    @property
    def is_old(self) -> bool:
        return self.written_at - self.measured_at > LIVE_WITHIN

    @property
    def arrived_live(self) -> bool:
        """Return whether the file was taken in right after its test."""
        return self.arrival.recorded_at - self.measured_at <= LIVE_WITHIN

    @property
    def has_time_of_day(self) -> bool:
        return self.stated_at is not None and self.stated_at.astimezone(self.zone).time() != time()

    def __str__(self) -> str:
        """Return the file's name with its times, in the tester's zone."""
        stated = f"measured {self.stated_at.astimezone(self.zone):%Y-%m-%d %H:%M}, " if self.stated_at else ""
        return (
            f"{quoted(self.arrival.path, 200)} ({stated}written {self.written_at.astimezone(self.zone):%Y-%m-%d %H:%M})"
        )


def stated_time_of(measurement: Measurement) -> datetime | None:
    """Return the measuring time that the file states. If it states none, its measurement has a warning that says so."""
    is_undated = measurement.measured_at == measurement.written_at and _UNDATED_WARNING in measurement.statement
    return None if is_undated else measurement.measured_at


def zone_of(measurement: Measurement) -> tzinfo:
    """Return the time zone in which the measurement's tester states its times."""
    name = json.loads(measurement.profile).get("timezone")
    return ZoneInfo(name) if name else UTC


def doubt_about(session: Session, test: Timing, other: Timing) -> Doubt | None:
    """Return why `test` is not known to be later than `other`, or None if it is."""
    if test.measured_at < other.measured_at:
        return Doubt.STATED_LATER
    stated_times_tell = _stated_times_tell_order(test, other)
    if other.written_at > test.written_at:
        if not stated_times_tell:
            return Doubt.TIMES_UNCLEAR
        is_archive = test.is_old and other.is_old and _written_together(session, test, other, SMALL_COPY, COPY_PACE)
        return None if is_archive else Doubt.WRITTEN_LATER
    if not stated_times_tell and _written_together(session, other, test, NO_RETEST_WITHIN, NO_TESTER_PACE):
        return Doubt.TIMES_UNCLEAR
    if test.stated_at is None and other.stated_at is not None:
        return Doubt.PASS_UNDATED
    is_late_copy = test.is_old and test.measured_at < other.written_at
    if not stated_times_tell and is_late_copy and test.has_time_of_day and not other.has_time_of_day:
        return Doubt.TIMES_UNCLEAR
    # A clock that is set back also dates the files on the tester's own disk, and only their arrival then shows it.
    if test.arrived_live and other.arrival.recorded_at - test.arrival.recorded_at > SMALL_COPY:
        return Doubt.ARRIVED_LATER
    return None


def doubt_from_clock(session: Session, test: Timing, other: Timing, witnesses: Iterable[Timing]) -> Doubt | None:
    """Return a doubt if one of the gear's further tests shows that `other` was dated by a slow clock.

    `test` is then known to be later only if it states a time after the other file came, or has the same slow clock.
    """
    for witness in witnesses:
        match doubt_about(session, witness, other):
            case Doubt.WRITTEN_LATER:
                test_came_at, other_came_at = test.written_at, other.written_at
            case Doubt.ARRIVED_LATER:
                test_came_at, other_came_at = test.arrival.recorded_at, other.arrival.recorded_at
            case _:
                continue
        between_clocks = (test_came_at - test.measured_at) - (other_came_at - other.measured_at)
        if test.measured_at < other_came_at and abs(between_clocks) > LIVE_WITHIN:
            return Doubt.CLOCK_WRONG
    return None


def _stated_times_tell_order(one: Timing, other: Timing) -> bool:
    """Return False for a missing or equal time, a bare date on the other's day, and autumn's repeated hour."""
    if one.stated_at is None or other.stated_at is None or one.stated_at == other.stated_at:
        return False
    local_times = one.stated_at.astimezone(one.zone), other.stated_at.astimezone(other.zone)
    if local_times[0].date() != local_times[1].date():
        return True
    in_repeated_hour = all(
        local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset() for local in local_times
    )
    return one.has_time_of_day and other.has_time_of_day and not in_repeated_hour


def _written_together(session: Session, first: Timing, second: Timing, within: timedelta, pace: timedelta) -> bool:
    """Return whether two files were written by one act of copying.

    Either the second was written soon after the first and before that was taken in, or the two are joined by a stream
    of files that keeps the pace.
    """
    gap = second.written_at - first.written_at
    if gap <= within and second.written_at <= first.arrival.recorded_at:
        return True
    if gap > LONGEST_COPY:
        return False
    files = arrivals.count_between(session, first.arrival, second.arrival)
    return files >= MIN_FILES_IN_STREAM and gap <= files * pace
