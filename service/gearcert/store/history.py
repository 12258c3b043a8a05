"""Queries about inspections and the measurements that they rest on."""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from operator import itemgetter
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, exists, func, select, union_all
from sqlalchemy.orm import Session, aliased

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.domain.gear_id import GearId
from gearcert.domain.header import Header
from gearcert.domain.release import Released
from gearcert.domain.stage import Stage
from gearcert.domain.traces import Trace
from gearcert.grading.characteristics import Verdict
from gearcert.grading.evaluation import Evaluation
from gearcert.grading.inspection import traces_taken
from gearcert.grading.summary import Json, instant, summary
from gearcert.store import lots
from gearcert.store.certificate_status import RELEASE_IS_ACTIVE, Status
from gearcert.store.certificates import find_certificate, inspection_ids_on
from gearcert.store.codec import export_of, load
from gearcert.store.identities import stage_of, stage_stated_by
from gearcert.store.keyset_paging import newest_matching_ids
from gearcert.store.models import (
    Arrival,
    Certificate,
    Concession,
    GearingEntry,
    Inspection,
    Measurement,
    Release,
    Replacement,
    SetAside,
    SourceFile,
    Waiting,
    Withdrawal,
)
from gearcert.store.search import IS_CURRENT, Search

UNINDEXED_PART = Inspection.part + ""
"""This is the part column in a form that cannot use an index.

Next to a list of serials it makes SQLite use their index, instead of scanning every inspection of the part.
"""
IS_SET_ASIDE = exists().where(SetAside.measurement_id == Measurement.id).correlate(Measurement)
_PAGE_SIZE = 500


@dataclass(frozen=True)
class InspectionView:
    """An inspection together with what later records say about it."""

    inspection: Inspection
    replaced_by: int | None
    attempt: int
    certificate: str | None
    """This is the number of its last certificate, even if that is no longer valid."""
    certificate_status: Status | None
    released: Released | None
    """This is its release, or None if it was never released or the release was withdrawn."""
    waiting: str | None
    """This is the reason why it is in the release queue, if it is."""
    concession: Concession | None
    doubt: str | None = None
    """This says why a conforming gear may not ship. Only `with_doubts` of the gate fills it in."""
    heat_of_lot: str | None = None

    @property
    def heat(self) -> str | None:
        return ", ".join(dict.fromkeys(filter(None, (self.inspection.heat, self.heat_of_lot)))) or None

    @property
    def stage(self) -> Stage:
        return Stage(self.inspection.gearing, self.inspection.operation)

    @cached_property
    def header(self) -> Header:
        return load(Header, self.inspection.header)

    @cached_property
    def evaluation(self) -> Evaluation:
        return load(Evaluation, self.inspection.evaluation)

    @property
    def remark(self) -> str:
        """Return a short note on what the verdict does not show, such as a withdrawal or a concession."""
        notes = {
            f"may not ship: {self.doubt}": self.doubt,
            f"replaced by inspection {self.replaced_by}": self.replaced_by,
            "certificate withdrawn": self.certificate_status is Status.WITHDRAWN,
            "waits for release": self.waiting,
            "concession": self.concession,
        }
        return ", ".join(text for text, applies in notes.items() if applies)

    def summary(self) -> Json:
        """Return the inspection as the JSON that the command line and the API give."""
        released = None
        if self.released:
            released = {"at": instant(self.released.at), "by": self.released.by, "position": self.released.position}
        concession = None
        if self.concession:
            concession = {
                "by": self.concession.granted_by,
                "reason": self.concession.reason,
                "reference": self.concession.reference,
            }
        withdrawn = self.certificate_status is Status.WITHDRAWN and self.replaced_by is None
        return summary(self.header, self.evaluation, None if withdrawn else self.certificate) | {
            "certificate_status": self.certificate_status,
            "heat": self.heat,
            "final": self.inspection.is_final is not False,
            "released": released,
            "waiting": self.waiting,
            "concession": concession,
            "id": self.inspection.id,
            "attempt": self.attempt,
            "replaced_by": self.replaced_by,
            "inspected_at": instant(self.inspection.recorded_at),
        }


def chronological_key(measurement: Measurement) -> tuple[datetime, datetime, int]:
    """Return the key that sorts a gear's measurements from the oldest to the newest.

    The measuring time decides first, then the file's modification time, and then the order of arrival.
    """
    return measurement.measured_at, measurement.written_at, measurement.arrival_id


def measurements_of(session: Session, gear: GearId, *, set_aside_too: bool = False) -> list[Measurement]:
    """Return the measurements that count for a gear, newest first."""
    query = select(Measurement).where(Measurement.is_of(gear))
    measurements = session.scalars(query if set_aside_too else query.where(~IS_SET_ASIDE))
    return sorted(measurements, key=chronological_key, reverse=True)


def measurement_of_source(session: Session, source_id: int | None) -> Measurement | None:
    """Return the measurement that was read from a source file. If its fields were amended, it is the last one."""
    query = select(Measurement).where(Measurement.source_id == source_id)
    return max(session.scalars(query), key=lambda measurement: measurement.id, default=None)


def current_inspections(session: Session, gear: GearId) -> list[Inspection]:
    """Return the gear's inspections that are not replaced: one for each gearing and operation, from the oldest."""
    inspections = session.scalars(select(Inspection).where(Inspection.is_of(gear), IS_CURRENT))
    return sorted(inspections, key=lambda inspection: inspection.id)


def current_inspections_of(session: Session, gears: Collection[GearId]) -> dict[GearId, list[Inspection]]:
    """Return `current_inspections` for each of up to some hundred gears, in one query."""
    by_gear: dict[GearId, list[Inspection]] = {gear: [] for gear in gears}
    query = select(Inspection).where(Inspection.serial.in_({gear.serial for gear in gears}), IS_CURRENT)
    for inspection in sorted(session.scalars(query), key=lambda each: each.id) if gears else ():
        by_gear.get(inspection.gear_id, []).append(inspection)
    return by_gear


def leading_inspection(inspections: Iterable[Inspection]) -> Inspection | None:
    """Return the one of a gear's current inspections that stands for it: of the final ones, the worst and newest."""

    def rank(inspection: Inspection) -> tuple[object, ...]:
        if inspection.is_final is False:
            return False, inspection.measured_at, inspection.id
        return (
            True,
            inspection.verdict == Verdict.NONCONFORMING,
            inspection.verdict != Verdict.CONFORMING,
            inspection.id,
        )

    return max(inspections, key=rank, default=None)


def current_inspection(session: Session, gear: GearId) -> Inspection | None:
    """Return the current inspection that stands for the gear, or None if the gear is unknown."""
    return leading_inspection(current_inspections(session, gear))


def inspection_of_measurement(session: Session, measurement: Measurement) -> Inspection | None:
    """Return the gear's current inspection of the measurement's gearing and operation."""
    current = current_inspections(session, measurement.gear_id)
    stated = stage_stated_by(measurement)
    return leading_inspection([each for each in current if not stage_of(each).contradicts(stated)] or current)


def has_serial_between(first: str, end: str) -> ColumnElement[bool]:
    """Return the condition on a measurement's serial. PostgreSQL's BETWEEN does not take the column's collation."""
    return (Measurement.serial >= first) & (Measurement.serial < end)


def inputs_of(inspection: Inspection) -> dict[int, tuple[str, ...]]:
    """Return the kinds of trace that an inspection took from each measurement, by its id and newest first."""
    return {entry["measurement"]: tuple(entry["kinds"]) for entry in json.loads(inspection.inputs)}


def used_inputs_of(inspection: Inspection) -> dict[int, tuple[str, ...]]:
    """Return `inputs_of` without the measurements from which no trace was taken."""
    return {measurement_id: kinds for measurement_id, kinds in inputs_of(inspection).items() if kinds}


def attempt_of(inspection: Inspection, measurements: Sequence[Measurement]) -> int:
    """Return how often the gear had been tested by the time of this inspection, in its most tested kind of trace.

    `measurements` must be all those of the gear. The number is counted and not stored, because the file of an earlier
    test may arrive after that of a later one.
    """
    by_id = {measurement.id: measurement for measurement in measurements}
    return max(
        _count_tests(kind, by_id[measurement_id], measurements, by_stage=inspection.is_final is not None)
        for measurement_id, kinds in inputs_of(inspection).items()
        for kind in kinds
    )


def _count_tests(kind: str, last: Measurement, measurements: Sequence[Measurement], *, by_stage: bool) -> int:
    """Count the tests of this kind up to and including `last`. A test that was exported twice counts once."""
    if by_stage:
        stage = stage_stated_by(last)
        measurements = [other for other in measurements if not stage_stated_by(other).contradicts(stage)]
    digests = {
        json.loads(other.kinds).get(kind)
        for other in measurements
        if chronological_key(other) <= chronological_key(last)
    }
    return len(digests - {None})


def is_current(session: Session, inspection: Inspection) -> bool:
    return session.scalar(select(Replacement.id).where(Replacement.inspection_id == inspection.id)) is None


def inspection_with_id(session: Session, inspection_id: int) -> Inspection:
    """Return the inspection, or raise `NoResultFound`."""
    return session.get_one(Inspection, inspection_id)


def inspection_certified_as(session: Session, number: str) -> Inspection | None:
    """Return the inspection that one gear's certificate rests on, even if it has been replaced."""
    certificate = find_certificate(session, number)
    return session.get_one(Inspection, certificate.inspection_id) if certificate and certificate.inspection_id else None


def certificate_named(session: Session, name: str, part: str | None) -> Certificate | None:
    """Return the certificate with this number, unless `part` is given and has a gear with that serial.

    It raises `InputError` if the certificate is not of that part.
    """
    if part and current_inspection(session, GearId(part, name)):
        return None
    certificate = find_certificate(session, name)
    if certificate and part:
        first = session.get_one(Inspection, inspection_ids_on(session, certificate)[0])
        if first.part != part:
            raise InputError(f"certificate {name} is of {quoted(first.part)}, not of {quoted(part)}", "Check both.")
    return certificate


def resolve_gear(session: Session, name: str, part: str | None = None) -> Inspection:
    """Return the current inspection of the gear with this serial, or else with this certificate number.

    It raises `InputError` if there is no such gear, or if several parts have the serial.
    """
    matches = session.scalars(select(Inspection).where(*Search(serial=name, part=part).conditions())).all()
    if len(names := dict.fromkeys(inspection.part for inspection in matches)) > 1:
        parts = listed(map(quoted, names), "and")
        raise InputError(f"the parts {parts} each have a serial {quoted(name)}", "Name one with --part.")
    if leading := leading_inspection(matches):
        return leading
    certified = inspection_certified_as(session, name)
    current = current_inspection(session, certified.gear_id) if certified else None
    if current is None or part not in (None, current.part):
        raise InputError(f"no gear has the serial or certificate {quoted(name)}", "`gearcert inspections` lists them.")
    return current


def resolve_inspection(session: Session, name: str, part: str | None, stage: Stage) -> Inspection:
    """Return a gear's current inspection of the named gearing and operation.

    The names are needed only if several of its inspections do not conform.
    """
    leading = resolve_gear(session, name, part)
    current = current_inspections(session, leading.gear_id)
    fitting = [each for each in current if not stage_of(each).contradicts(stage)]
    if len(fitting) > 1:
        fitting = [each for each in fitting if each.verdict != Verdict.CONFORMING] or fitting[-1:]
    if len(fitting) != 1:
        stages = listed((quoted(str(stage_of(each)), 80) for each in current), "and")
        raise InputError(f"it has inspections of {stages}", "Name one with --gearing and --operation.", place=name)
    return fitting[0]


def find(session: Session, search: Search) -> Iterator[InspectionView]:
    """Yield all matching inspections in the order that they were made. They are fetched a page at a time."""
    query = select(Inspection).where(*search.conditions()).order_by(Inspection.id).limit(_PAGE_SIZE)
    last_id = 0
    while page := session.scalars(query.where(Inspection.id > last_id)).all():
        yield from views_of(session, page)
        last_id = page[-1].id


def newest_ids(session: Session, search: Search, before_id: int | None, size: int) -> list[int]:
    """Return the ids of one page of matching inspections, newest first."""
    return newest_matching_ids(
        session, Inspection.id, list(search.conditions()), search.id_ranges(), search.index_spans(), before_id, size
    )


def views_with_ids(session: Session, ids: Sequence[int]) -> list[InspectionView]:
    """Return the views of the inspections with these ids, newest first."""
    query = select(Inspection).where(Inspection.id.in_(ids)).order_by(Inspection.id.desc())
    return views_of(session, session.scalars(query).all())


def find_page(session: Session, search: Search, before_id: int | None = None, size: int = 50) -> list[InspectionView]:
    """Return one page of matching inspections, newest first. Pass its last id as `before_id` to get the next."""
    return views_with_ids(session, newest_ids(session, search, before_id, size))


def views_of(session: Session, inspections: Sequence[Inspection]) -> list[InspectionView]:
    """Return a view of each inspection. It takes the same few queries however many there are."""
    ids = [inspection.id for inspection in inspections]
    serials = {inspection.serial for inspection in inspections}
    by_gear = defaultdict(list)
    for measurement in session.scalars(select(Measurement).where(Measurement.serial.in_(serials))):
        by_gear[measurement.gear_id].append(measurement)
    replacements = session.scalars(select(Replacement).where(Replacement.inspection_id.in_(ids)))
    replaced_by = {record.inspection_id: record.by_id for record in replacements}
    releases = session.scalars(select(Release).where(Release.inspection_id.in_(ids), RELEASE_IS_ACTIVE))
    released = {record.inspection_id: load(Released, record.released) for record in releases}
    queue_entries = session.scalars(select(Waiting).where(Waiting.inspection_id.in_(ids)))
    waiting = {entry.inspection_id: entry.reason for entry in queue_entries}
    concessions = session.scalars(select(Concession).where(Concession.inspection_id.in_(ids)))
    conceded = {record.inspection_id: record for record in concessions}
    numbers, statuses = _last_certificates(session, ids)
    heats = lots.heats_of(session, set(filter(None, map(lots.lot_of, inspections))))
    return [
        InspectionView(
            inspection=inspection,
            replaced_by=replaced_by.get(inspection.id),
            attempt=attempt_of(inspection, by_gear[inspection.gear_id]),
            certificate=numbers.get(inspection.id),
            certificate_status=statuses.get(inspection.id),
            released=released.get(inspection.id),
            waiting=waiting.get(inspection.id),
            concession=conceded.get(inspection.id),
            heat_of_lot=heats.get(lots.LotId(inspection.part, inspection.lot or "")),
        )
        for inspection in inspections
    ]


def _last_certificates(session: Session, ids: Sequence[int]) -> tuple[dict[int | None, str], dict[int | None, Status]]:
    """Return the number and the status of each inspection's last certificate, both by the inspection's id."""
    later = aliased(Certificate)
    facts = (
        select(Certificate.id, Certificate.number, Withdrawal.id, later.id)
        .outerjoin(Withdrawal, Withdrawal.certificate_id == Certificate.id)
        .outerjoin(later, later.replaces_id == Certificate.id)
    )
    own = facts.add_columns(Certificate.inspection_id).where(Certificate.inspection_id.in_(ids))
    further = facts.join(GearingEntry, GearingEntry.certificate_id == Certificate.id)
    further = further.add_columns(GearingEntry.inspection_id).where(GearingEntry.inspection_id.in_(ids))
    rows: list[Any] = sorted(session.execute(union_all(own, further)), key=itemgetter(0))
    numbers = {}
    statuses = {}
    for _, number, withdrawal_id, successor_id, inspection_id in rows:
        numbers[inspection_id] = number
        if withdrawal_id:
            statuses[inspection_id] = Status.WITHDRAWN
        elif successor_id:
            statuses[inspection_id] = Status.REPLACED
        else:
            statuses[inspection_id] = Status.VALID
    return numbers, statuses


def view_of(session: Session, inspection: Inspection) -> InspectionView:
    return views_of(session, [inspection])[0]


def hides_replaced_certificate(session: Session, search: Search) -> bool:
    """Return whether the search names the certificate of a replaced inspection, and does not include those."""
    if search.certificate is None or search.replaced_too:
        return False
    certified = inspection_certified_as(session, search.certificate)
    return certified is not None and not is_current(session, certified)


def last_inspection_id(session: Session) -> int:
    """Return the id of the newest inspection, or 0 if there is none."""
    return session.scalar(select(func.max(Inspection.id))) or 0


def count_verdicts(session: Session, search: Search, *, after_id: int | None = None) -> Counter[str]:
    """Count the matching inspections by verdict. `after_id` leaves out those up to that one."""
    # They are grouped outside, or SQLite would walk the whole index of verdicts in place of the matching rows.
    matching = select((Inspection.verdict + "").label("counted")).where(*search.conditions())
    if after_id is not None:
        matching = matching.where(Inspection.id > after_id)
    verdicts = matching.subquery().c.counted
    return Counter(dict(session.execute(select(verdicts, func.count()).group_by(verdicts).order_by(verdicts)).all()))


class UsedFile(NamedTuple):
    """A source file that an inspection rests on, with the kinds of trace taken from it."""

    source: SourceFile
    arrival: Arrival
    kinds: tuple[str, ...]


def measurements_used(session: Session, inspection: Inspection) -> list[Measurement]:
    """Return the measurements from which the inspection took a trace, from the newest."""
    return [session.get_one(Measurement, measurement_id) for measurement_id in used_inputs_of(inspection)]


def files_used(session: Session, inspection: Inspection) -> list[UsedFile]:
    """Return the source files from which the inspection took a trace, newest first."""
    kinds = used_inputs_of(inspection)
    return [
        UsedFile(session.get_one(SourceFile, used.source_id), session.get_one(Arrival, used.arrival_id), kinds[used.id])
        for used in measurements_used(session, inspection)
    ]


def traces_used(session: Session, inspection: Inspection) -> list[Trace]:
    """Return the traces that the inspection graded."""
    exports = [export_of(measurement) for measurement in measurements_used(session, inspection)]
    return traces_taken(exports, list(used_inputs_of(inspection).values()))
