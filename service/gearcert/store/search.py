"""The criteria by which inspections are searched, and the indexes that can answer them."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, exists, func, select, union_all
from sqlalchemy.orm import InstrumentedAttribute, aliased

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.grading.characteristics import Verdict
from gearcert.store.keyset_paging import IdRange, IndexSpan
from gearcert.store.models import Certificate, GearingEntry, Inspection, LotFact, LotName, Replacement, Waiting

IS_CURRENT = ~exists().where(Replacement.inspection_id == Inspection.id).correlate(Inspection)
"""This condition selects the inspections that have not been replaced."""


@dataclass(frozen=True)
class Search:
    """The criteria of a search for inspections. An inspection must match all that are given."""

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
    """If true, inspections that have been replaced are found as well."""
    waiting: bool = False
    """If true, only inspections in the release queue are found."""
    serial_prefix: str | None = None
    gearing: str | None = None
    operation: str | None = None
    cavity: str | None = None
    heat: str | None = None
    """It matches the heat that a gear's files state, and the one that is stated for its lot."""

    def __post_init__(self) -> None:
        if self.verdict not in (None, *Verdict):
            raise InputError(f"{quoted(str(self.verdict))} is not a verdict", f"Use {listed(Verdict)}.")

    def conditions(self) -> Iterator[ColumnElement[bool]]:
        """Yield the SQL conditions of the search.

        Only the most selective field may use its index, because SQLite is as likely to choose the verdict's index as
        the lot's. Adding an empty string to a column hides its index.
        """
        narrowed = self.certificate is not None or self.heat is not None
        for column, value in self._exact_fields():
            yield (column + "" if narrowed else column) == value
            narrowed = True
        yield from self._prefix_conditions()
        if self.certificate is not None:
            yield self._certificate_condition()
        if self.heat is not None:
            yield self._heat_condition()
        if self.waiting:
            yield Inspection.id.in_(select(Waiting.inspection_id))
        yield from self._period_conditions()
        if not self.replaced_too:
            yield IS_CURRENT

    def id_ranges(self) -> list[IdRange]:
        """Return the index ranges that hold every match and are ordered by id, for keyset paging."""
        ranges = [
            IdRange(Inspection.id, column, value)
            for column, value in self._exact_fields()
            if column is not Inspection.serial
        ]
        if self.waiting:
            ranges.append(IdRange(Waiting.inspection_id))
        return ranges

    def index_spans(self) -> list[IndexSpan]:
        """Return the index spans that hold every match but are not ordered by id, for keyset paging."""
        spans = []
        if self.certificate is not None:
            spans.append(IndexSpan(Inspection.id, Inspection.id, [self._certificate_condition()]))
        if self.heat is not None:
            spans.append(IndexSpan(Inspection.id, Inspection.id, [self._heat_condition()]))
        serial = self._prefix_conditions() if self.serial is None else [Inspection.serial == self.serial]
        if serial:
            spans.append(IndexSpan(Inspection.id, Inspection.serial, serial))
        if period := self._period_conditions():
            part = [Inspection.part == self.part] if self.part else []
            spans.append(IndexSpan(Inspection.id, Inspection.measured_at, [*part, *period]))
        if self.customer and self.part:
            both = [Inspection.customer == self.customer, Inspection.part == self.part]
            spans.append(IndexSpan(Inspection.id, Inspection.customer, both))
        return spans

    def _exact_fields(self) -> list[tuple[InstrumentedAttribute[Any], str]]:
        """Return the column and the value of each field that must match exactly, the most selective first."""
        fields: list[tuple[InstrumentedAttribute[Any], str | None]] = [
            (Inspection.serial, self.serial),
            (Inspection.lot, self.lot),
            (Inspection.order_number, self.order),
            (Inspection.part, self.part),
            (Inspection.customer, self.customer),
            (Inspection.cavity, self.cavity),
            (Inspection.operation, self.operation),
            (Inspection.gearing, self.gearing),
            (Inspection.verdict, self.verdict),
        ]
        return [(column, value) for column, value in fields if value is not None]

    def _prefix_conditions(self) -> list[ColumnElement[bool]]:
        """Return the serial prefix as a range, because on SQLite LIKE would ignore case and use no index."""
        prefix = self.serial_prefix
        return [Inspection.serial >= prefix, Inspection.serial <= f"{prefix}\U0010ffff"] if prefix else []

    def _certificate_condition(self) -> ColumnElement[bool]:
        is_named = Certificate.number == self.certificate
        further = select(GearingEntry.inspection_id).join(Certificate).where(is_named)
        return Inspection.id.in_(union_all(select(Certificate.inspection_id).where(is_named), further))

    def _heat_condition(self) -> ColumnElement[bool]:
        gear, later = aliased(Inspection), aliased(LotFact)
        is_same_lot = (later.lot_key == LotFact.lot_key, later.part.is_not_distinct_from(LotFact.part))
        is_last = ~exists().where(*is_same_lot, later.id > LotFact.id, later.heat.is_not(None))
        of_lots = (
            select(gear.id)
            .join(LotName, LotName.lot == gear.lot)
            .join(LotFact, LotFact.lot_key == LotName.lot_key)
            .where(LotFact.heat == self.heat, is_last, func.coalesce(LotFact.part, gear.part) == gear.part + "")
        )
        return Inspection.id.in_(union_all(select(gear.id).where(gear.heat == self.heat), of_lots))

    def _period_conditions(self) -> list[ColumnElement[bool]]:
        conditions = []
        if self.since:
            conditions.append(Inspection.measured_at >= self.since)
        if self.before:
            conditions.append(Inspection.measured_at < self.before)
        return conditions
