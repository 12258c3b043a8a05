"""Alembic alone makes and upgrades the schema."""

from typing import TYPE_CHECKING

from sqlalchemy import Connection, inspect

from gearcert.errors import SiteError
from gearcert.resources import MIGRATIONS
from gearcert.store.database import Database

if TYPE_CHECKING:
    from alembic.config import Config

HEAD = "0001"
"""The newest migration. Knowing it spares each start the import of Alembic."""


def alembic_config(connection: Connection | None = None) -> "Config":
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    return config


def version_of(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def upgrade(database: Database) -> None:
    """In one transaction under the writers' lock, so that two starts cannot both do it."""
    with database.connection(writing=False) as connection:
        version = version_of(connection)
    if version == HEAD:
        return
    if version is not None and version > HEAD:
        raise SiteError(
            f"the database has format {version}, and this gearcert knows formats up to {HEAD}",
            "Install the newer gearcert that last used it.",
        )
    from alembic import command

    with database.connection(writing=True) as connection:
        command.upgrade(alembic_config(connection), "head")
