"""Finds the newest matching rows at a cost that does not depend on how many older ones there are.

Neither database plans this well. SQLite has no statistics, and takes any index that fits. PostgreSQL assumes that
values are spread evenly over time, and scans back through the whole table for a part that is no longer made.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Select, and_, literal, select, true, tuple_
from sqlalchemy.orm import InstrumentedAttribute, Session

Id = InstrumentedAttribute[int]

_MAX_ID = 2**63 - 1
_SAMPLE_SIZE = 500
_ENTRIES_PER_ROW = 20
"""Reading this many entries of an index costs about as much as testing one row."""
_MAX_BATCH_SIZE = 100_000


@dataclass(frozen=True)
class IdRange:
    """A set of ids that an index can give newest first.

    It is either a whole id column, or the ids that have one value in an index on (column, id).
    """

    id: Id
    column: InstrumentedAttribute[Any] | None = None
    value: str | None = None

    def ids(self, session: Session, before: int | None = None) -> Select[int]:
        """Return the query for the ids below `before`, newest first."""
        query = select(self.id)
        before = before or _MAX_ID
        if self.column is None:
            return query.where(self.id < before).order_by(self.id.desc())
        if session.get_bind().dialect.name == "sqlite":
            return query.where(self.column == self.value, self.id < before).order_by(self.id.desc())
        # Written without an equality, the query has an order that only the index on (column, id) can give.
        below = tuple_(self.column, self.id) < tuple_(literal(self.value), literal(before))
        return query.where(self.column >= self.value, below).order_by(self.column.desc(), self.id.desc())


@dataclass(frozen=True)
class IndexSpan:
    """A part of an index that is not ordered by id, so that all of it must be read to find the newest ids."""

    id: Id
    column: InstrumentedAttribute[Any]
    conditions: Sequence[ColumnElement[bool]]

    def _entries(self) -> Select[int]:
        return select(self.id).where(*self.conditions).order_by(self.column.desc())

    def has_at_most(self, session: Session, entries: int) -> bool:
        """Return whether the span has no more than this many entries. It reads no further than that."""
        return session.scalar(self._entries().offset(entries).limit(1)) is None

    def ids(self, session: Session, before: int | None = None) -> Select[int]:
        """Return the query for the ids below `before`, newest first."""
        # The limit keeps the database from merging the subquery's order with the outer one.
        (id,) = self._entries().limit(_MAX_ID).subquery().c
        return select(id).where(id < (before or _MAX_ID)).order_by(id.desc())


def newest_matching_ids(
    session: Session,
    id: Id,
    conditions: Sequence[ColumnElement[bool]],
    id_ranges: Sequence[IdRange],
    spans: Sequence[IndexSpan],
    before: int | None,
    size: int,
) -> list[int]:
    """Return the ids of up to `size` rows below `before` that meet the conditions, newest first.

    The conditions alone decide what matches. The ranges and spans only supply candidates: each must hold every match,
    and may hold more.

    The search tests the ids of the sparsest range in growing batches, and changes to a span as soon as reading that is
    cheaper than the next batch.
    """
    source: IdRange | IndexSpan = _sparsest(session, id_ranges or [IdRange(id)], before)
    matching_ids: list[int] = []
    test_rows = select(id, and_(true(), *conditions))
    batch_size = 2 * size
    while True:
        if isinstance(source, IdRange):
            source = next((span for span in spans if span.has_at_most(session, _ENTRIES_PER_ROW * batch_size)), source)
        candidates = source.ids(session, before).limit(batch_size).correlate(None)
        rows = sorted(session.execute(test_rows.where(id.in_(candidates))), key=lambda row: -row[0])
        matching_ids += [row_id for row_id, matches in rows if matches]
        if len(matching_ids) >= size or len(rows) < batch_size:
            return matching_ids[:size]
        before = rows[-1][0]
        batch_size = min(4 * batch_size, _MAX_BATCH_SIZE)


def _sparsest(session: Session, id_ranges: Sequence[IdRange], before: int | None) -> IdRange:
    """Return the range that reaches the oldest id within a fixed number of entries."""
    if len(id_ranges) == 1:
        return id_ranges[0]

    def id_reached(id_range: IdRange) -> int:
        return session.scalar(id_range.ids(session, before).offset(_SAMPLE_SIZE).limit(1)) or 0

    return min(id_ranges, key=id_reached)
