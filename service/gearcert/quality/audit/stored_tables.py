"""The history's tables, read on the assumption that anything in them may have been changed."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, TableClause, inspect, select

from gearcert.store import raw_rows
from gearcert.store.database_copy import history_tables
from gearcert.store.models import Instant
from gearcert.store.raw_rows import Row


class StoredTables:
    """Untyped access to the history's tables as they really are in the database."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.models = history_tables()
        inspector = inspect(connection)
        self.tables: dict[str, TableClause] = {}
        """Each table has the columns that are really there. One that is gone, or has lost its ids, is left out."""
        for name in sorted(self.models.keys() & set(inspector.get_table_names())):
            columns = [column["name"] for column in inspector.get_columns(name)]
            if "id" in columns:
                self.tables[name] = raw_rows.untyped_table(name, columns)
        self._types = {
            name: {c.name: datetime if isinstance(c.type, Instant) else c.type.python_type for c in model.columns}
            for name, model in self.models.items()
        }
        self._is_sqlite = connection.dialect.name == "sqlite"

    def where(self, name: str, column: str, value: object, limit: int = 1) -> Iterator[Row]:
        """Yield the rows whose column equals an integer value, without the columns that hold files."""
        table = self.tables.get(name)
        if table is not None and column in table.c and type(value) is int:
            columns = [each for each in table.c if self._types[name].get(each.name) is not bytes]
            yield from raw_rows.stream_rows(
                self.connection, select(*columns).where(table.c[column] == value).limit(limit)
            )

    def parse(self, name: str, row: Row) -> list[str]:
        """Convert the row's values to their types in place.

        Return the columns whose value gearcert cannot have written.
        """
        unreadable = []
        for column, kind in self._types[name].items():
            if (value := row.get(column)) is not None:
                row[column] = self._parse_value(value, kind)
                if row[column] is None:
                    unreadable.append(column)
        return unreadable

    def _parse_value(self, value: Any, kind: type) -> Any:
        """Return the value as `kind`, or None unless it is spelled exactly as gearcert writes it.

        Another spelling of a time or a boolean would have the same digest, yet match other queries.
        """
        if kind is datetime and self._is_sqlite:
            with suppress(TypeError, ValueError):
                instant = datetime.fromisoformat(value).replace(tzinfo=None)
                return instant.replace(tzinfo=UTC) if instant.isoformat(" ", "microseconds") == value else None
            return None
        if kind is bool and self._is_sqlite:
            return {0: False, 1: True}.get(value)
        if kind is datetime and isinstance(value, datetime):
            return value.replace(tzinfo=UTC)
        return value if type(value) is kind else None
