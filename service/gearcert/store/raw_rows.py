"""Reads rows exactly as the database holds them, for checks and copies that must neither trust nor convert them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection, Executable, LargeBinary, Table, TableClause, column, table

from gearcert.store.database import Database

Row = dict[str, Any]


@contextmanager
def snapshot(database: Database) -> Iterator[Connection]:
    """Yield a reading transaction in which even text that is not valid UTF-8 can be fetched."""
    with database.connection(writing=False) as connection:
        if not database.is_sqlite:
            yield connection
            return
        driver: Any = connection.connection.driver_connection
        driver.text_factory = lambda stored: stored.decode(errors="surrogateescape")
        try:
            yield connection
        finally:
            driver.text_factory = str


def untyped_table(name: str, columns: list[str]) -> TableClause:
    """Return a table whose values SQLAlchemy does not convert, in either direction."""
    return table(name, *map(column, columns))


def batch_size(stored_table: Table) -> int:
    """Return how many rows to fetch at a time. It is small for a table of files, as one may have 64 MB."""
    return 2 if any(isinstance(table_column.type, LargeBinary) for table_column in stored_table.columns) else 200


def stream_rows(connection: Connection, query: Executable, batch: int = 200) -> Iterator[Row]:
    """Yield the rows of a query as dictionaries, fetching `batch` of them at a time."""
    with connection.execute(query, execution_options={"yield_per": batch}) as result:
        names = list(result.keys())
        for row in result:
            yield dict(zip(names, row, strict=True))
