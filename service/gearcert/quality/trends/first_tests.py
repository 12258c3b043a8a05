"""Each gear's first test of each quantity, from the history."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from gearcert.domain.quantities import Family
from gearcert.domain.traces import OF_TOOTH
from gearcert.grading.characteristics import Characteristic, Verdict
from gearcert.grading.decision import Outcome
from gearcert.pipeline.delivery.result_files.subjects import Subject, binding_limit, by_subject, worst
from gearcert.store.codec import load
from gearcert.store.history import UNINDEXED_PART, chronological_key, inputs_of
from gearcert.store.keyset_paging import IdRange
from gearcert.store.models import Inspection, Measurement
from gearcert.store.search import IS_CURRENT, Search

_PAGE = 250


@dataclass(frozen=True, slots=True)
class Point:
    inspection_id: int
    serial: str
    lot: str | None
    measured_at: datetime
    tester: str
    tester_key: str
    """Both are empty where no tester is named."""
    value: float
    limit: float | None
    passed: bool
    """Nothing speaks against it: it neither failed nor lies in a guard band."""


@dataclass(frozen=True)
class TestedGear:
    verdict: Verdict
    """Its current inspection's."""
    points: dict[Subject, Point]


@dataclass(frozen=True)
class _Lines:
    """All that is needed of an evaluation."""

    characteristics: tuple[Characteristic, ...]


def parts_tested(session: Session, after: str = "") -> Iterator[str]:
    """By name, with one step along the index for each."""
    name: str | None = after
    while name := session.scalar(select(func.min(Inspection.part)).where(Inspection.part > name)):
        yield name


def tested_gears(
    session: Session, part: str, count: int, since: datetime | None = None, before: datetime | None = None
) -> list[TestedGear]:
    """The gears last measured, at most `count`. In a period, only what was first tested within it counts."""
    serials, gears = _last_serials(session, part, count, since, before), []
    for start in range(0, len(serials), _PAGE):
        some = serials[start : start + _PAGE]
        inspections, measurements, current = defaultdict(list), defaultdict(list), {}
        for inspection, is_current in session.execute(
            select(Inspection, IS_CURRENT).where(Inspection.serial.in_(some), UNINDEXED_PART.in_([part]))
        ):
            inspections[inspection.serial].append(inspection)
            if is_current:
                current[inspection.serial] = inspection
        for measurement in session.scalars(
            select(Measurement).where(Measurement.serial.in_(some), Measurement.part == part)
        ):
            measurements[measurement.serial].append(measurement)
        for serial in some:
            points = {
                subject: point
                for subject, point in _first_tests(inspections[serial], measurements[serial], current[serial].lot)
                if (not since or point.measured_at >= since) and (not before or point.measured_at < before)
            }
            if points:
                gears.append(TestedGear(Verdict(current[serial].verdict), points))
    return gears[::-1]


def _last_serials(
    session: Session, part: str, count: int, since: datetime | None, before: datetime | None
) -> list[str]:
    """From the newest. Judging an old gear again does not make it one of the last."""
    if since or before:
        search = Search(part=part, since=since, before=before, replaced_too=True)
        query = select(Inspection.id).where(*search.conditions()).order_by(Inspection.measured_at.desc())
    else:
        query = IdRange(Inspection.id, Inspection.part, part).ids(session)
    tests = query.with_only_columns(Inspection.serial, Inspection.reason.is_(None))
    rows = 3 * count
    while True:
        found = session.execute(tests.limit(rows)).all()
        serials = list(dict.fromkeys(serial for serial, is_test in found if is_test))
        if len(serials) >= count or len(found) < rows:
            return serials[:count]
        rows *= 4


def _first_tests(
    inspections: Sequence[Inspection], measurements: Sequence[Measurement], lot: str | None
) -> Iterator[tuple[Subject, Point]]:
    """Many inspections of a gear may show the same test. Its last judgement counts, with the most teeth."""
    by_id, retests = {each.id: each for each in measurements}, set(_retests(measurements))
    showing = defaultdict(list)
    for inspection in inspections:
        inputs = [(used, kind) for used, kinds in inputs_of(inspection).items() for kind in kinds]
        for subject, teeth in by_subject(load(_Lines, inspection.evaluation).characteristics).items():
            if worst(teeth).value_um is not None and (sources := _sources(subject, inputs)):
                last = max((by_id[used] for used, _ in sources), key=chronological_key)
                rank = (len(retests.intersection(sources)), -len(sources), chronological_key(last), -inspection.id)
                showing[subject].append((rank, inspection.id, last, teeth))
    testers = {each.id: json.loads(each.statement)["header"].get("tester") or "" for each in measurements}
    for subject, candidates in showing.items():
        _, inspection_id, source, teeth = min(candidates, key=lambda candidate: candidate[0])
        line, tester, key = worst(teeth), testers[source.id], source.tester_key or ""
        passed = all(tooth.outcome not in (Outcome.FAIL, Outcome.UNDECIDED) for tooth in teeth)
        value, limit = line.value_um or 0.0, binding_limit(line)
        yield subject, Point(inspection_id, source.serial, lot, source.measured_at, tester, key, value, limit, passed)


def _retests(measurements: Sequence[Measurement]) -> Iterator[tuple[int, str]]:
    """A measurement and a kind of trace that the gear had before, be it for all teeth or for one."""
    seen: set[str] = set()
    for measurement in sorted(measurements, key=chronological_key):
        kinds, wholes = json.loads(measurement.kinds), {kind.partition(OF_TOOTH)[0] for kind in seen}
        yield from ((measurement.id, k) for k in kinds if k in wholes or {k, k.partition(OF_TOOTH)[0]} & seen)
        seen.update(kinds)


def _sources(subject: Subject, inputs: Sequence[tuple[int, str]]) -> list[tuple[int, str]]:
    family = subject.quantity.family
    wanted = family.trace_kind(subject.flank)
    sources = [(used, kind) for used, kind in inputs if kind.partition(OF_TOOTH)[0] == wanted]
    if not sources and family is Family.RUNOUT:  # by agreement, the estimate from the composite trace
        return [(used, kind) for used, kind in inputs if kind == Family.RADIAL_COMPOSITE]
    return sources
