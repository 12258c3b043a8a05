"""Copies a whole database into another. Each may be SQLite or PostgreSQL."""

from collections.abc import Callable
from datetime import datetime
from itertools import islice
from typing import Any

from sqlalchemy import Boolean, Connection, DateTime, MetaData, Table, delete, func, insert, inspect, select
from sqlalchemy.exc import DataError, IntegrityError, ProgrammingError

from gearcert.common.errors import SiteError
from gearcert.store import raw_rows, schema
from gearcert.store.database import Database
from gearcert.store.models import Base, Event, Record


def history_tables() -> dict[str, Table]:
    """Return the table of events and every table of records, by name."""
    models = [mapper.class_ for mapper in Base.registry.mappers if issubclass(mapper.class_, Record | Event)]
    return {name: Base.metadata.tables[name] for name in sorted(model.__tablename__ for model in models)}


def require_no_history(database: Database, connection: Connection) -> None:
    """Raise `SiteError` if the database already holds any record or event."""
    for name in history_tables().keys() & set(inspect(connection).get_table_names()):
        if connection.scalar(select(raw_rows.untyped_table(name, ["id"])).limit(1)) is not None:
            raise SiteError(
                "it has a history already, which is never overwritten",
                "Use a new folder or an empty database.",
                place=database.name,
            )


def copy_database(source: Database, target: Database) -> dict[str, int]:
    """Copy every table as it was at one moment, and return the number of rows in each.

    Either all rows are copied or none, and they keep their ids and digests. The target must have no history. It is
    given the source's schema version.
    """
    version = schema.stored_version(source)
    if version is None:
        raise SiteError("it is not a gearcert database", "Check database_url.", place=source.name)
    with target.connection(writing=False) as connection:
        require_no_history(target, connection)
    schema.upgrade(target, to=version, keep_copy=False)
    with raw_rows.snapshot(source) as reading, target.connection(writing=True) as writing:
        require_no_history(target, writing)
        if schema.version_of(reading) != schema.version_of(writing):
            raise SiteError("its format differs from the original's", "Use an empty database.", place=target.name)
        reflected = MetaData()
        reflected.reflect(writing)
        known = {*Base.metadata.tables, *inspect(reading).get_table_names()} - {"alembic_version"}
        tables = [table for table in reflected.sorted_tables if table.name in known]
        for table in reversed(tables):
            # The target may hold working state, such as the scans of a service that found no files.
            if table.name not in history_tables():
                writing.execute(delete(table))
        return {table.name: _copy_table(table, reading, writing) for table in tables}


def _copy_table(table: Table, reading: Connection, writing: Connection) -> int:
    """Copy one table in the order of its primary key, and return the number of rows."""
    untyped = raw_rows.untyped_table(table.name, table.columns.keys())
    batch_size = raw_rows.batch_size(table)
    conversions = _conversions(table, reading.dialect.name, writing.dialect.name)
    query = select(untyped).order_by(*(untyped.c[key.name] for key in table.primary_key))
    rows = raw_rows.stream_rows(reading, query, batch_size)
    count = 0
    try:
        while batch := list(islice(rows, batch_size)):
            for row in batch:
                for name, convert in conversions.items():
                    if row[name] is not None:
                        row[name] = convert(row[name])
            writing.execute(insert(untyped), batch)
            count += len(batch)
    except (DataError, IntegrityError, ProgrammingError, ValueError, TypeError, KeyError) as error:
        cause = str(getattr(error, "orig", error)).splitlines()[0]
        raise SiteError(
            f"a row cannot be copied ({cause}), so none was",
            "`gearcert audit verify` on the original names the damage.",
            place=f"table {table.name}",
        ) from None
    if writing.dialect.name == "postgresql":
        _advance_sequence(table, writing)
    return count


def _advance_sequence(table: Table, connection: Connection) -> None:
    """Make PostgreSQL continue the table's ids after the highest one that was copied."""
    key = table.autoincrement_column
    if key is not None:
        sequence = func.pg_get_serial_sequence(table.name, key.name)
        connection.execute(select(func.setval(sequence, func.coalesce(func.max(key), 0) + 1, False)))


def _conversions(table: Table, source: str, target: str) -> dict[str, Callable[[Any], Any]]:
    """Return a converter for each column whose values differ between the two dialects.

    SQLite stores times as text and booleans as numbers. All other types are the same in both.
    """
    if source == target:
        return {}
    by_type: dict[type, Callable[[Any], Any]]
    if target == "sqlite":
        by_type = {DateTime: lambda instant: instant.isoformat(" ", "microseconds")}
    else:
        by_type = {DateTime: datetime.fromisoformat, Boolean: {0: False, 1: True}.__getitem__}
    return {
        column.name: convert
        for column in table.columns
        for kind, convert in by_type.items()
        if isinstance(column.type, kind)
    }
