"""Looking up inspections."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from sqlalchemy import ColumnElement, exists, select
from sqlalchemy.orm import Session

from gearcert.analysis.evaluation import Evaluation
from gearcert.analysis.header import Header
from gearcert.store.codec import load
from gearcert.store.models import Certificate, Inspection, Measurement, Replacement
from gearcert.summary import Json, instant, summary

IS_CURRENT = ~exists().where(Replacement.inspection_id == Inspection.id).correlate(Inspection)
_PAGE = 500


@dataclass(frozen=True)
class Search:
    """All that is given must match."""

    serial: str | None = None
    part: str | None = None
    lot: str | None = None
    order: str | None = None
    customer: str | None = None
    verdict: str | None = None
    certificate: str | None = None
    since: datetime | None = None
    before: datetime | None = None
    replaced_too: bool = False

    def conditions(self) -> Iterator[ColumnElement[bool]]:
        for column, value in (
            (Inspection.serial, self.serial),
            (Inspection.part, self.part),
            (Inspection.lot, self.lot),
            (Inspection.order_number, self.order),
            (Inspection.customer, self.customer),
            (Inspection.verdict, self.verdict),
            (Certificate.number, self.certificate),
        ):
            if value is not None:
                yield column == value
        if self.since:
            yield Inspection.measured_at >= self.since
        if self.before:
            yield Inspection.measured_at < self.before
        if not self.replaced_too:
            yield IS_CURRENT


@dataclass(frozen=True)
class Found:
    """An inspection, with what later records say about it."""

    inspection: Inspection
    certificate: str | None
    replaced_by: int | None
    attempt: int

    @cached_property
    def header(self) -> Header:
        return load(Header, self.inspection.header)

    @cached_property
    def evaluation(self) -> Evaluation:
        return load(Evaluation, self.inspection.evaluation)

    def summary(self) -> Json:
        return summary(self.header, self.evaluation, self.certificate) | {
            "id": self.inspection.id,
            "attempt": self.attempt,
            "replaced_by": self.replaced_by,
            "inspected_at": instant(self.inspection.recorded_at),
        }


def age(measurement: Measurement) -> tuple[datetime, datetime, int]:
    """What orders a gear's measurements: measuring time, then the files' own times, then their arrival."""
    return measurement.measured_at, measurement.written_at, measurement.arrival_id


def measurements_of(session: Session, part: str, serial: str) -> list[Measurement]:
    """From the newest."""
    found = session.scalars(select(Measurement).where(Measurement.serial == serial, Measurement.part == part))
    return sorted(found, key=age, reverse=True)


def current_inspection(session: Session, part: str, serial: str) -> Inspection | None:
    return session.scalar(select(Inspection).where(Inspection.serial == serial, Inspection.part == part, IS_CURRENT))


def inputs_of(inspection: Inspection) -> dict[int, tuple[str, ...]]:
    """The kinds of trace taken from each measurement, from the newest."""
    return {entry["measurement"]: tuple(entry["kinds"]) for entry in json.loads(inspection.inputs)}


def attempt_of(inspection: Inspection, measurements: Sequence[Measurement]) -> int:
    """How often the gear had been tested in its most tested kind. `measurements` are all the gear's.

    It is counted and not stored, because the file of an earlier test may arrive after that of a later one.
    """
    by_id = {measurement.id: measurement for measurement in measurements}
    return max(
        len({json.loads(other.kinds).get(kind) for other in measurements if age(other) <= age(by_id[used])} - {None})
        for used, kinds in inputs_of(inspection).items()
        for kind in kinds
    )


def find(session: Session, search: Search) -> Iterator[Found]:
    """In the order they were made, a page at a time."""
    query = (
        select(Inspection, Certificate.number, Replacement.by_id)
        .outerjoin(Certificate, Certificate.inspection_id == Inspection.id)
        .outerjoin(Replacement, Replacement.inspection_id == Inspection.id)
        .where(*search.conditions())
        .order_by(Inspection.id)
        .limit(_PAGE)
    )
    last = 0
    while rows := session.execute(query.where(Inspection.id > last)).all():
        by_gear = defaultdict(list)
        for measurement in session.scalars(
            select(Measurement).where(Measurement.serial.in_({row[0].serial for row in rows}))
        ):
            by_gear[measurement.part, measurement.serial].append(measurement)
        for inspection, number, replaced_by in rows:
            yield Found(
                inspection, number, replaced_by, attempt_of(inspection, by_gear[inspection.part, inspection.serial])
            )
        last = rows[-1][0].id
