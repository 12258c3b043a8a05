"""Each gear's first test of each quantity, from the history."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.domain.quantities import Family
from gearcert.domain.sizes import ValueSource
from gearcert.domain.stage import Stage
from gearcert.domain.traces import OF_TOOTH, MachineResults
from gearcert.grading.characteristics import Characteristic, Verdict
from gearcert.grading.decision import Outcome
from gearcert.grading.dimensions import Dimension
from gearcert.grading.reported_values import kind_of_reported
from gearcert.pipeline.delivery.result_files.subjects import SizeSubject, Subject, binding_limit, by_subject, worst
from gearcert.store.codec import load
from gearcert.store.history import UNINDEXED_PART, chronological_key, inputs_of
from gearcert.store.identities import stage_of, stage_stated_by
from gearcert.store.keyset_paging import IdRange
from gearcert.store.models import Inspection, Measurement, SetAside
from gearcert.store.parts import latest_revision, plan_of, versions_of
from gearcert.store.search import IS_CURRENT, Search

_SERIALS_PER_QUERY = 250
_AMENDED = (
    select(Measurement.id).join(SetAside, SetAside.measurement_id == Measurement.id).where(SetAside.successor_id > 0)
)


@dataclass(frozen=True, slots=True)
class Point:
    """One gear's first test of one quantity."""

    inspection_id: int
    serial: str
    lot: str | None
    measured_at: datetime
    tester: str
    tester_key: str
    """This and `tester` are empty if no tester is named."""
    value: float
    limit: float | None
    """This is the upper limit. It and all other figures are in µm for a deviation, and in its own unit for a size."""
    passed: bool
    """Whether the value neither failed nor lies in a guard band."""
    lower: float | None = None
    spread: tuple[float, float] | None = None
    """This is a size's least and greatest reading, where those decide."""
    is_check: bool = False

    @property
    def bounds(self) -> tuple[float | None, float | None]:
        return self.lower, self.limit

    @property
    def extremes(self) -> tuple[float, float]:
        return self.spread or (self.value, self.value)


class _Test(NamedTuple):
    """What one inspection shows of one subject: the fields of a `Point`, and the inputs that they come from."""

    subject: Subject | SizeSubject
    sources: list[tuple[int, str]]
    value: float
    limit: float | None
    passed: bool
    lower: float | None = None
    spread: tuple[float, float] | None = None
    is_check: bool = False


class TrendScope(NamedTuple):
    """The gears of one trend. The gearing and the operation are set only where the part lists them."""

    part: str
    gearing: str | None = None
    operation: str | None = None
    cavity: str | None = None

    def __str__(self) -> str:
        return ", ".join([self.part, *(f"{key} {name}" for key, name in self.choice.items() if key != "part")])

    @property
    def stage(self) -> Stage:
        return Stage(self.gearing, self.operation)

    @property
    def choice(self) -> dict[str, str]:
        """Return the query parameters that select these gears on the trends page."""
        return {key: name for key, name in self._asdict().items() if name}


def scopes_of(session: Session, part: str) -> list[TrendScope]:
    """Return a scope for each of the part's gearings and operations, with the final ones first."""
    stages = plan_of(latest_revision(versions_of(session, part))).stages
    return (
        [TrendScope(part, *stage.names) for stage in sorted(stages, key=lambda each: not each.is_final)]
        if len(stages) > 1
        else [TrendScope(part)]
    )


def scope_named(session: Session, part: str, stated: Stage, cavity: str | None) -> TrendScope:
    """Return the scope that these names mean. Left out, they mean the first gearing's final operation."""
    scopes = scopes_of(session, part)
    scope = next((each for each in scopes if not each.stage.contradicts(stated)), None)
    if scope is None:
        raise InputError(
            f"the part does not list {quoted(str(stated), 80)}",
            f"Use {listed(quoted(str(each.stage), 80) for each in scopes)}.",
        )
    return scope._replace(cavity=cavity)


@dataclass(frozen=True)
class TestedGear:
    """One gear's first tests, and its verdict now."""

    verdict: Verdict
    """The verdict of the gear's current inspection."""
    points: dict[Subject | SizeSubject, Point]
    cavity: str | None = None


@dataclass(frozen=True)
class _StoredCharacteristics:
    """The only part of a stored evaluation that trends need to load."""

    characteristics: tuple[Characteristic, ...]
    dimensions: tuple[Dimension, ...] = ()


def parts_tested(session: Session, after: str = "") -> Iterator[str]:
    """Yield the inspected parts whose names sort after `after`, in order. Each takes one step along the index."""
    name: str | None = after
    while name := session.scalar(select(func.min(Inspection.part)).where(Inspection.part > name)):
        yield name


def tested_gears(
    session: Session, scope: TrendScope, count: int, since: datetime | None = None, before: datetime | None = None
) -> list[TestedGear]:
    """Return at most `count` of the part's last measured gears, oldest first.

    If a period is given, only the quantities that were first tested within it count.
    """
    part = scope.part
    serials = _last_serials(session, scope, count, since, before)
    gears = []
    for start in range(0, len(serials), _SERIALS_PER_QUERY):
        batch = serials[start : start + _SERIALS_PER_QUERY]
        inspections = defaultdict(list)
        measurements = defaultdict(list)
        current = {}
        for inspection, is_current in session.execute(
            select(Inspection, IS_CURRENT).where(Inspection.serial.in_(batch), UNINDEXED_PART.in_([part]))
        ):
            if any(scope.stage) and stage_of(inspection).contradicts(scope.stage):
                continue
            inspections[inspection.serial].append(inspection)
            if is_current:
                current[inspection.serial] = inspection
        for measurement in session.scalars(
            select(Measurement).where(Measurement.serial.in_(batch), Measurement.part == part)
        ):
            measurements[measurement.serial].append(measurement)
        misread = set(session.scalars(_AMENDED.where(Measurement.serial.in_(batch))))
        for serial in batch:
            if serial not in current:  # Its only file was given to another gear.
                continue
            sound = [each for each in inspections[serial] if misread.isdisjoint(inputs_of(each))]
            counted = [each for each in measurements[serial] if each.id not in misread]
            points = {
                subject: point
                for subject, point in _first_tests(sound, counted, current[serial].lot, scope.stage)
                if (not since or point.measured_at >= since) and (not before or point.measured_at < before)
            }
            if points:
                gears.append(TestedGear(Verdict(current[serial].verdict), points, current[serial].cavity))
    return gears[::-1]


def _last_serials(
    session: Session, scope: TrendScope, count: int, since: datetime | None, before: datetime | None
) -> list[str]:
    """Return the serials of the gears last tested, newest first. Grading an old gear again does not count as a test."""
    if since or before:
        search = Search(part=scope.part, since=since, before=before, replaced_too=True)
        query = select(Inspection.id).where(*search.conditions()).order_by(Inspection.measured_at.desc())
    else:
        query = IdRange(Inspection.id, Inspection.part, scope.part).ids(session)
    query = query.where(*(getattr(Inspection, key) + "" == name for key, name in scope.choice.items() if key != "part"))
    tests = query.with_only_columns(Inspection.serial, Inspection.reason.is_(None))
    row_limit = 3 * count
    while True:
        rows = session.execute(tests.limit(row_limit)).all()
        serials = list(dict.fromkeys(serial for serial, is_test in rows if is_test))
        if len(serials) >= count or len(rows) < row_limit:
            return serials[:count]
        row_limit *= 4


def _first_tests(
    inspections: Sequence[Inspection], measurements: Sequence[Measurement], lot: str | None, stage: Stage
) -> Iterator[tuple[Subject | SizeSubject, Point]]:
    """Yield one gear's first test of each subject.

    Many inspections of a gear may show the same test. Of those with the most teeth, the one graded last counts.
    """
    by_id = {measurement.id: measurement for measurement in measurements}
    retests = set(
        _retests([each for each in measurements if not (any(stage) and stage_stated_by(each).contradicts(stage))])
    )
    candidates_by_subject = defaultdict(list)
    for inspection in inspections:
        inputs = [(measurement_id, kind) for measurement_id, kinds in inputs_of(inspection).items() for kind in kinds]
        for test in _tests(load(_StoredCharacteristics, inspection.evaluation), inputs):
            sources = test.sources
            if not sources:
                continue
            last = max((by_id[measurement_id] for measurement_id, _ in sources), key=chronological_key)
            rank = (len(retests.intersection(sources)), -len(sources), chronological_key(last), -inspection.id)
            candidates_by_subject[test.subject].append((rank, inspection.id, last, test))
    testers = {
        measurement.id: json.loads(measurement.statement)["header"].get("tester") or "" for measurement in measurements
    }
    for subject, candidates in candidates_by_subject.items():
        _, inspection_id, source, test = min(candidates, key=lambda candidate: candidate[0])
        point = Point(
            inspection_id=inspection_id,
            serial=source.serial,
            lot=lot,
            measured_at=source.measured_at,
            tester=testers[source.id],
            tester_key=source.tester_key or "",
            value=test.value,
            limit=test.limit,
            passed=test.passed,
            lower=test.lower,
            spread=test.spread,
            is_check=test.is_check,
        )
        yield subject, point


def _tests(stored: _StoredCharacteristics, inputs: Sequence[tuple[int, str]]) -> Iterator[_Test]:
    """Yield each deviation, size and further characteristic of an inspection that has a value."""
    for subject, teeth in by_subject(line for line in stored.characteristics if not line.extra_sector).items():
        line = worst(teeth)
        if line.value_um is None:
            continue
        reported = {kind_of_reported(tooth) for tooth in teeth if tooth.source is not ValueSource.DERIVED}
        sources = [source for source in inputs if source[1] in reported]
        if any(tooth.source is ValueSource.DERIVED for tooth in teeth):
            sources += _sources(subject, inputs)
        passed = all(tooth.outcome not in (Outcome.FAIL, Outcome.UNDECIDED) for tooth in teeth)
        yield _Test(subject, sources, line.value_um, binding_limit(line), passed)
    for size in stored.dimensions:
        if size.value is None:
            continue
        # A size that an instrument measured beside its traces is stored among its results.
        own, of_instrument = ([each for each in inputs if each[1] == kind] for kind in (size.kind, MachineResults.kind))
        readings = size.deciding_values
        yield _Test(
            SizeSubject.of(size.requirement),
            own or of_instrument,
            size.value,
            size.requirement.upper,
            size.outcome is Outcome.PASS,
            size.requirement.lower,
            (min(readings), max(readings)) if len(readings) > 1 else None,
            size.limits is None,
        )


def _retests(measurements: Sequence[Measurement]) -> Iterator[tuple[int, str]]:
    """Yield the measurement id and kind of each trace that repeats an earlier one, whether of all teeth or of one."""
    seen: set[str] = set()
    for measurement in sorted(measurements, key=chronological_key):
        kinds = json.loads(measurement.kinds)
        seen_without_tooth = {_without_tooth(kind) for kind in seen}
        for kind in kinds:
            if kind in seen or kind in seen_without_tooth or _without_tooth(kind) in seen:
                yield measurement.id, kind
        seen.update(kinds)


def _without_tooth(kind: str) -> str:
    return kind.partition(OF_TOOTH)[0]


def _sources(subject: Subject, inputs: Sequence[tuple[int, str]]) -> list[tuple[int, str]]:
    """Return those of an inspection's inputs, each a measurement id and a kind, that the subject's value comes from."""
    family = subject.quantity.family
    wanted = family.trace_kind(subject.flank)
    sources = [(measurement_id, kind) for measurement_id, kind in inputs if _without_tooth(kind) == wanted]
    if not sources and family is Family.RUNOUT:
        # By agreement, runout may be estimated from the composite trace.
        return [(measurement_id, kind) for measurement_id, kind in inputs if kind == Family.RADIAL_COMPOSITE]
    return sources
