"""Queries about a shop's own tolerance tables."""

import hashlib
from collections.abc import Iterator

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from gearcert.grading.evaluation import Evaluation
from gearcert.standards.tables import ToleranceTable
from gearcert.store import codec
from gearcert.store.models import Inspection, TableVersion

CITES_A_TABLE = '"tables":[{'
"""A stored evaluation has this text if its specification carries a table, which is quicker to see than to parse it."""

_NEWEST = select(func.max(TableVersion.id)).group_by(TableVersion.key)
_IN_FORCE = select(TableVersion.id, TableVersion.sha256).where(TableVersion.id.in_(_NEWEST)).order_by(TableVersion.key)
_MAX_PARSED = 64
_parsed: dict[str, ToleranceTable] = {}


def record_of(table: ToleranceTable) -> TableVersion:
    content = codec.dump(table)
    sha256 = hashlib.sha256(content.encode()).hexdigest()
    return TableVersion(key=table.key, version=table.version, name=table.name, sha256=sha256, content=content)


def table_of(version: TableVersion) -> ToleranceTable:
    table = _parsed.get(version.sha256)
    if table is None:
        if len(_parsed) >= _MAX_PARSED:
            _parsed.clear()
        table = _parsed[version.sha256] = codec.load(ToleranceTable, version.content)
    return table


def tables_in_force(session: Session) -> tuple[ToleranceTable, ...]:
    """Return the newest version of every table. Its content is fetched only the first time."""
    return tuple(
        _parsed.get(sha256) or table_of(session.get_one(TableVersion, id))
        for id, sha256 in session.connection().execute(_IN_FORCE).all()
    )


def versions_used(session: Session, inspection: Inspection) -> Iterator[TableVersion]:
    """Yield the version of each table that an inspection was graded with."""
    if CITES_A_TABLE in inspection.evaluation:
        for table in codec.load(Evaluation, inspection.evaluation).specification.tables:
            same = TableVersion.key == table.key, TableVersion.version == table.version
            yield from session.scalars(select(TableVersion).where(*same))


def tables_used(session: Session, inspection: Inspection) -> tuple[ToleranceTable, ...]:
    """Return the whole tables that an inspection was graded with, in the versions of that time."""
    return tuple(map(table_of, versions_used(session, inspection)))
