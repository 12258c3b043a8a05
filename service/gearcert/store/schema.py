"""Alembic alone makes and upgrades the schema."""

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

HEAD = "0001"
"""The newest migration. Knowing it spares each start the import of Alembic."""
_MOVED_TRIGGER = "events_moved"


def alembic_config(connection: Connection | None = None) -> "Config":
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    return config


def version_of(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def stored_version(database: Database) -> str | None:
    """None for a database that is yet to be made. That of a newer gearcert is refused."""
    if database.is_sqlite and not database.file.exists():
        return None
    with database.connection(writing=False) as connection:
        return _require_known(version_of(connection))


def open_database(url: str) -> Database:
    """Connect to the database, and bring its schema up to date."""
    database = Database(url)
    try:
        upgrade(database)
    except DBAPIError as error:
        raise database.explain(error) from None
    return database


def upgrade(database: Database, *, to: str | None = None, keep_copy: bool = True) -> None:
    """In one transaction under the writers' lock, so that two starts cannot both do it."""
    to = to or HEAD
    version = stored_version(database)
    if version and database.is_sqlite:
        with database.connection(writing=False) as connection:
            refuse_moved(connection, database)
    if version == to:
        return
    from alembic import command

    with database.connection(writing=True) as connection:
        version = _require_known(version_of(connection))
        if keep_copy and database.is_sqlite and version not in (None, to):
            _back_up_before_upgrade(
                database.file, database.file.with_name(f"{database.file.name}.format-{version}.bak")
            )
        command.upgrade(alembic_config(connection), to)


def upgrade_aside(database: Database) -> None:
    """The same in another process, which spares one that runs for months the 10 MB of Alembic."""
    from gearcert.common.processes import Child

    if stored_version(database) != HEAD:
        with suppress(OSError):
            child = Child(_try_upgrade, database.url.render_as_string(hide_password=False))
            child.pipe.poll(None)
            child.end(patience=1)
    upgrade(database)  # This has nothing left to do, or it raises the error that stopped the child.


def _try_upgrade(_: object, url: str) -> None:
    with suppress(Exception, KeyboardInterrupt):
        open_database(url).close()


def mark_moved(connection: Connection) -> None:
    """In a SQLite file whose history goes on elsewhere. A process that has it open can add no event either."""
    connection.exec_driver_sql(
        f"CREATE TRIGGER IF NOT EXISTS {_MOVED_TRIGGER} BEFORE INSERT ON events "
        "BEGIN SELECT RAISE(ABORT, 'this site has moved to PostgreSQL'); END"
    )


def refuse_moved(connection: Connection, database: Database) -> None:
    """Two histories would give the same certificate numbers twice."""
    if connection.exec_driver_sql(f"SELECT 1 FROM sqlite_master WHERE name = '{_MOVED_TRIGGER}'").first():
        raise SiteError(
            "this site has moved to PostgreSQL",
            "Set database_url to the address that `gearcert move-database` was given.",
            place=database.name,
        )


def _require_known(version: str | None) -> str | None:
    if version is not None and version > HEAD:
        raise SiteError(
            f"the database has format {version}, and this gearcert knows formats up to {HEAD}",
            "Install the newer gearcert that last used it.",
        )
    return version


def _back_up_before_upgrade(file: Path, copy: Path) -> None:
    """One name for each format, so that an upgrade which fails at every start does not fill the disk."""
    try:
        save_copy(file, copy)
    except (OSError, sqlite3.Error) as error:
        raise SiteError(
            f"the database cannot be backed up before its upgrade ({error}), and is left as it was",
            "Make room beside it for one more copy of it.",
            place=str(copy),
        ) from None
