"""Counts the samples of a lot that are known to be different gears.

One gear may be exported twice: under two names, in two formats, or in a file that was renamed or written anew.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import time

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.domain.traces import VALUE_KIND
from gearcert.pipeline.gate.gear_history import GearHistory, measured_kinds
from gearcert.pipeline.gate.retest_order import Timing, stated_time_of, zone_of
from gearcert.store.identities import fields_stated_by
from gearcert.store.models import Arrival, SourceFile

_NUMBERED_BY_US = re.compile("/N[0-9]+(?:/C|$)")


@dataclass(frozen=True)
class _Sample:
    values: dict[str, str]
    """These are the digests of its reported values, by kind."""
    cavity: str | None
    file_id: int
    """This is the same for the samples of one file, also as it grows."""
    place: str | None
    """This is its place in that file. A row is read again if a footer comes to say more about it."""
    minute: time | None
    """This is its own time of day. The date may be that of the export, and a spreadsheet drops the seconds."""
    is_anonymous: bool
    """This is true if it has neither a name of its own nor a trace."""

    def may_be(self, other: "_Sample") -> bool:
        pairs = [(self.cavity, other.cavity), (self.minute, other.minute)]
        pairs += [(digest, other.values.get(kind)) for kind, digest in self.values.items()]
        return all(one is None or another is None or one == another for one, another in pairs)


def count_distinct(session: Session, histories: Iterable[GearHistory], enough: int) -> int:
    """Return how many of these samples are known to be different gears. The count may stop at `enough`."""
    gears = _with_distinct_names_and_traces(histories)
    if (identified := sum(not _is_anonymous(gear) for gear in gears)) >= enough:
        return identified
    samples = list(_samples_of(session, gears))
    counted = [sample for sample in samples if not sample.is_anonymous]
    repeated_in: dict[int, set[int]] = defaultdict(set)
    for sample in {(each.file_id, each.place): each for each in samples if each.is_anonymous}.values():
        # A file repeats each earlier sample at most once, and two rows of one file are two gears.
        repeated = repeated_in[sample.file_id]
        for index, other in enumerate(counted):
            if other.file_id != sample.file_id and index not in repeated and sample.may_be(other):
                repeated.add(index)
                break
        else:
            counted.append(sample)
            if len(counted) >= enough:
                break
    return len(counted)


def _with_distinct_names_and_traces(histories: Iterable[GearHistory]) -> list[GearHistory]:
    """Return one history for each gear, however its name is spelled and under however many names its trace came."""
    names_by_trace: dict[object, str] = {}
    gears: dict[str, GearHistory] = {}
    for gear in histories:
        name = gear.inspection.gear_id.key[1]
        gears.setdefault(min((names_by_trace.setdefault(each, name) for each in _traces_of(gear)), default=name), gear)
    # A sample without a cavity may be the one that has its number and a cavity.
    shots = {each.inspection.serial.rpartition("/C")[0] for each in gears.values() if each.inspection.cavity}
    return [gear for gear in gears.values() if gear.inspection.serial not in shots]


def _traces_of(gear: GearHistory) -> list[tuple[str, str]]:
    digests = (each for used in gear.used_measurements for each in measured_kinds(used).items())
    return [each for each in digests if not each[0].startswith(VALUE_KIND)]


def _is_anonymous(gear: GearHistory) -> bool:
    if not _NUMBERED_BY_US.search(gear.inspection.serial) or _traces_of(gear):
        return False
    return any(fields_stated_by(each).get("is_numbered") for each in gear.own)


def _samples_of(session: Session, gears: Sequence[GearHistory]) -> Iterator[_Sample]:
    """Yield the samples in the order of their files. A time that one file gives to several is none's own."""
    firsts = [min(gear.own or gear.used_measurements, key=lambda each: each.id) for gear in gears]
    query = select(Arrival).where(Arrival.id.in_([first.arrival_id for first in firsts]))
    arrivals = {arrival.id: arrival for arrival in session.scalars(query)}
    timings = [Timing(arrivals[first.arrival_id], stated_time_of(first), zone_of(first)) for first in firsts]
    file_ids = [timing.arrival.whole_id or timing.arrival.id for timing in timings]
    versions = _first_versions(session, set(file_ids))
    file_ids = [versions.get(each, each) for each in file_ids]
    sharing = Counter((file_id, timing.stated_at) for file_id, timing in zip(file_ids, timings, strict=True))
    for file_id, timing, first, gear in sorted(zip(file_ids, timings, firsts, gears, strict=True), key=lambda x: x[0]):
        minute = None
        if timing.has_time_of_day and sharing[file_id, timing.stated_at] == 1:
            minute = timing.measured_at.astimezone(timing.zone).time().replace(second=0, microsecond=0)
        values = {kind: digest for kind, digest in measured_kinds(first).items() if kind.startswith(VALUE_KIND)}
        yield _Sample(
            values, gear.inspection.cavity, file_id, timing.arrival.excerpt_place, minute, _is_anonymous(gear)
        )


def _first_versions(session: Session, arrival_ids: Collection[int]) -> dict[int, int]:
    """Return, for each arrival, the earliest of these whose file has grown into its own."""
    sources = dict(session.execute(select(Arrival.source_id, Arrival.id).where(Arrival.id.in_(arrival_ids))).all())
    firsts: dict[int | None, int] = {}
    earliest = min(filter(None, sources), default=0)
    for source_id in sorted(filter(None, sources)):
        start_id: int | None = source_id
        while start_id and start_id > earliest and start_id not in firsts:
            start_id = session.scalar(select(SourceFile.start_id).where(SourceFile.id == start_id))
        firsts[source_id] = firsts.get(start_id, sources[source_id])
    return {arrival_id: firsts[source_id] for source_id, arrival_id in sources.items()}
