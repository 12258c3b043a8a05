"""Creates and upgrades the schema, always through Alembic's migrations."""

import sqlite3
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection, inspect
from sqlalchemy.exc import DBAPIError

from gearcert.common.errors import SiteError
from gearcert.common.resources import MIGRATIONS
from gearcert.store.database import Database
from gearcert.store.sqlite_files import save_copy

if TYPE_CHECKING:
    from alembic.config import Config

HEAD = "0005"
"""This is the newest migration. Stating it here spares each start the import of Alembic."""
_MOVED_TRIGGER = "events_moved"


def alembic_config(connection: Connection | None = None) -> "Config":
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    return config


def version_of(connection: Connection) -> str | None:
    """Return the schema version that a connection sees, or None if there is no schema yet."""
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def known_version_of(connection: Connection) -> str | None:
    """Return the version like `version_of`, but raise `SiteError` if a newer gearcert wrote the database."""
    return _require_known(version_of(connection))


def stored_version(database: Database) -> str | None:
    """Return the database's schema version, or None if it has not been created yet.

    It raises `SiteError` if a newer gearcert wrote the database.
    """
    if database.is_sqlite and not database.file.exists():
        return None
    with database.connection(writing=False) as connection:
        return known_version_of(connection)


def open_database(url: str) -> Database:
    """Connect to the database, and bring its schema up to date."""
    database = Database(url)
    try:
        upgrade(database)
    except DBAPIError as error:
        raise database.explain(error) from None
    return database


def upgrade(database: Database, *, to: str | None = None, keep_copy: bool = True) -> None:
    """Migrate the database to version `to`, or else to the newest.

    It runs in one transaction under the write lock, so that two processes which start together cannot both do it. With
    `keep_copy`, a SQLite file is backed up first.
    """
    to = to or HEAD
    version = stored_version(database)
    if version and database.is_sqlite:
        with database.connection(writing=False) as connection:
            require_not_moved(connection, database)
    if version == to:
        return
    from alembic import command

    with database.connection(writing=True) as connection:
        version = known_version_of(connection)
        if keep_copy and database.is_sqlite and version not in (None, to):
            _back_up_before_upgrade(
                database.file, database.file.with_name(f"{database.file.name}.format-{version}.bak")
            )
        command.upgrade(alembic_config(connection), to)


def upgrade_in_subprocess(database: Database) -> None:
    """Upgrade in a child process, so that a service which runs for months does not carry Alembic's 10 MB."""
    from gearcert.common.processes import ChildProcess

    if stored_version(database) != HEAD:
        with suppress(OSError):
            child = ChildProcess(_try_upgrade, database.url.render_as_string(hide_password=False))
            child.pipe.poll(None)
            child.end(patience=1)
    upgrade(database)  # This has nothing left to do, or it raises the error that stopped the child.


def _try_upgrade(_: object, url: str) -> None:
    """Upgrade the database in the child process. Errors are left for the parent to meet and report."""
    with suppress(Exception, KeyboardInterrupt):
        open_database(url).close()


def mark_moved(connection: Connection) -> None:
    """Mark a SQLite file as moved to PostgreSQL.

    The mark is a trigger that refuses new events, so it also stops a process that already has the file open.
    """
    connection.exec_driver_sql(
        f"CREATE TRIGGER IF NOT EXISTS {_MOVED_TRIGGER} BEFORE INSERT ON events "
        "BEGIN SELECT RAISE(ABORT, 'this site has moved to PostgreSQL'); END"
    )


def require_not_moved(connection: Connection, database: Database) -> None:
    """Raise `SiteError` if the SQLite file is marked as moved.

    If both databases were used, they would give out the same certificate numbers.
    """
    if connection.exec_driver_sql(f"SELECT 1 FROM sqlite_master WHERE name = '{_MOVED_TRIGGER}'").first():
        raise SiteError(
            "this site has moved to PostgreSQL",
            "Set database_url to the address that `gearcert move-database` was given.",
            place=database.name,
        )


def _require_known(version: str | None) -> str | None:
    """Return the version, or raise `SiteError` if it is newer than this gearcert knows."""
    if version is not None and version > HEAD:
        raise SiteError(
            f"the database has format {version}, and this gearcert knows formats up to {HEAD}",
            "Install the newer gearcert that last used it.",
        )
    return version


def _back_up_before_upgrade(file: Path, copy: Path) -> None:
    """Copy the SQLite file, or raise `SiteError`.

    The caller uses one name for each version, so that an upgrade which fails at every start does not fill the disk.
    """
    try:
        save_copy(file, copy)
    except (OSError, sqlite3.Error) as error:
        raise SiteError(
            f"the database cannot be backed up before its upgrade ({error}), and is left as it was",
            "Make room beside it for one more copy of it.",
            place=str(copy),
        ) from None
