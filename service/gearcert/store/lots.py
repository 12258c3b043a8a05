"""Queries about a lot as a whole. Letter case, punctuation and leading zeros in its name do not count."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, TypeVar

from sqlalchemy import ColumnElement, Text, bindparam, exists, func, insert, select
from sqlalchemy.orm import Session

from gearcert.domain.gear_id import name_key
from gearcert.store import job_queue
from gearcert.store.models import (
    Inspection,
    Job,
    LotDocument,
    LotDocumentRemoval,
    LotFact,
    LotName,
    LotWithStatedPlan,
    PausedCertificate,
    RecordOfLot,
    SourceFile,
    Waiting,
)

R = TypeVar("R", bound=RecordOfLot)

_KEY, _LOT = bindparam("key", type_=Text), bindparam("name", type_=Text)
_ADD_NAME = insert(LotName).from_select(
    ["lot_key", "lot"], select(_KEY, _LOT).where(~exists().where(LotName.lot_key == _KEY, LotName.lot == _LOT))
)
_WITH_PLAN = select(LotWithStatedPlan.part, LotWithStatedPlan.lot_key).where(
    LotWithStatedPlan.lot_key.in_(bindparam("keys", expanding=True))
)
_HAS_PAPERS = select(exists().where(LotFact.lot_key == _KEY) | exists().where(LotDocument.lot_key == _KEY))


class LotId(NamedTuple):
    """Two parts may each have a lot of the same name, so it takes both to name one."""

    part: str
    lot: str

    def __str__(self) -> str:
        return f"lot {self.lot} of {self.part}"

    @property
    def key(self) -> tuple[str, str]:
        return self.part, name_key(self.lot)


def lot_of(inspection: Inspection) -> LotId | None:
    return LotId(inspection.part, inspection.lot) if inspection.lot else None


def add_name(session: Session, lot: str) -> None:
    """List the name of a lot of which a gear has been inspected."""
    session.connection().execute(_ADD_NAME, {"key": name_key(lot), "name": lot})


def note_stated_plan(session: Session, lot: LotId) -> None:
    """Note that a file of the lot states a sampling plan, which then holds for all its gears."""
    session.merge(LotWithStatedPlan(part=lot.part, lot_key=lot.key[1]))


def with_stated_plan(session: Session, lots: Iterable[LotId]) -> set[tuple[str, str]]:
    """Return the keys of those lots of which some file states a sampling plan."""
    keys = list({lot.key[1] for lot in lots})
    return {(part, key) for part, key in session.connection().execute(_WITH_PLAN, {"keys": keys})} if keys else set()


def spellings_of(session: Session, lot_key: str) -> list[str]:
    return list(session.scalars(select(LotName.lot).where(LotName.lot_key == lot_key)))


def is_in_lot(session: Session, lot_key: str, part: str | None = None) -> ColumnElement[bool]:
    """Return the condition that selects a lot's inspections, replaced ones too."""
    condition = Inspection.lot.in_(spellings_of(session, lot_key))
    return condition if part is None else condition & (Inspection.part + "" == part)


def parts_with_lot(session: Session, lot: str) -> list[str]:
    """Return the parts that have a lot of this name, from the one that was inspected first."""
    part = Inspection.part + ""  # PostgreSQL groups by it only if both clauses have the same parameter.
    query = select(part).where(is_in_lot(session, name_key(lot))).group_by(part)
    return list(session.scalars(query.order_by(func.min(Inspection.id))))


def records_of(session: Session, table: type[R], lot: LotId, until: datetime | None = None) -> list[R]:
    """Return a lot's records in one table, from the oldest."""
    records = session.scalars(select(table).where(table.lot_key == name_key(lot.lot)).order_by(table.id)).all()
    is_first = any(record.part is None for record in records) and parts_with_lot(session, lot.lot)[:1] in (
        [],
        [lot.part],
    )
    return [
        record
        for record in records
        if (record.part == lot.part or (record.part is None and is_first))
        and (until is None or record.recorded_at <= until)
    ]


class StoredDocument(NamedTuple):
    record: LotDocument
    source: SourceFile
    removal: LotDocumentRemoval | None


@dataclass(frozen=True)
class LotPapers:
    """What is stated about a lot besides its gears' files."""

    heat: str | None = None
    quantity: int | None = None
    documents: tuple[StoredDocument, ...] = ()


def papers_of(session: Session, lot: LotId | None, until: datetime | None = None) -> LotPapers:
    """Return a lot's heat, quantity and documents, as they are today or were at a time."""
    if lot is None or not session.connection().scalar(_HAS_PAPERS, {"key": name_key(lot.lot)}):
        return LotPapers()
    facts = records_of(session, LotFact, lot, until)[::-1]
    documents = (stored_document(session, record) for record in records_of(session, LotDocument, lot, until))
    return LotPapers(
        next((fact.heat for fact in facts if fact.heat), None),
        next((fact.quantity for fact in facts if fact.quantity), None),
        tuple(each for each in documents if each.removal is None or (until and each.removal.recorded_at > until)),
    )


def stored_document(session: Session, record: LotDocument) -> StoredDocument:
    removal = session.scalar(select(LotDocumentRemoval).where(LotDocumentRemoval.document_id == record.id))
    return StoredDocument(record, session.get_one(SourceFile, record.source_id), removal)


def heats_of(session: Session, lots: Collection[LotId]) -> dict[LotId, str | None]:
    """Return the heats that are stated for these lots. If there are none, it takes one query."""
    stated = select(LotFact.lot_key).where(LotFact.lot_key.in_({lot.key[1] for lot in lots}), LotFact.heat.is_not(None))
    keys = set(session.scalars(stated)) if lots else set()
    return {lot: papers_of(session, lot).heat for lot in lots if lot.key[1] in keys}


def queue_rechecks(session: Session, lot_keys: Iterable[str], *, unless_waiting_for: str | None = None) -> None:
    """Have the gate asked again about the gears of these lots whose release or number is stopped."""
    is_due = exists().where(Job.kind == job_queue.Step.RECHECK, Job.subject_id == Inspection.id)
    blocked = exists().where(Waiting.inspection_id == Inspection.id, Waiting.blocked)
    if unless_waiting_for:
        blocked = blocked.where(~Waiting.reason.contains(unless_waiting_for, autoescape=True))
    is_stopped = blocked | exists().where(PausedCertificate.inspection_id == Inspection.id)
    for key in lot_keys:
        for inspection_id in session.scalars(
            select(Inspection.id).where(is_in_lot(session, key), is_stopped, ~is_due)
        ).all():
            job_queue.add(session, job_queue.Step.RECHECK, inspection_id)
