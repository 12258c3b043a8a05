"""Checks of the database and its disk. They neither create nor upgrade the database."""

import os
from pathlib import Path

from sqlalchemy.exc import DBAPIError

from gearcert.admin.health.disks import check_free_space, network_file_system
from gearcert.admin.health.findings import HealthFinding, Level
from gearcert.store.database import Database
from gearcert.store.schema import HEAD, version_of

_RESTORE_REMEDY = "Stop the service, keep the damaged file, and restore the last backup."


def check_disk(database: Database) -> list[HealthFinding]:
    """Check the disk of a SQLite database. A PostgreSQL server's disk cannot be seen from here."""
    if not database.is_sqlite:
        return []
    folder = Path(str(database.url.database)).absolute().parent
    if kind := network_file_system(folder):
        cause = f"{folder} is on a network file system ({kind}), where SQLite can be corrupted."
        return [HealthFinding("disk", Level.FAILED, cause, "Move the site to a local disk, or use PostgreSQL.")]
    return [check_free_space("disk", folder)]


def check_database(database: Database) -> HealthFinding:
    """Check the database's access, integrity and format. The level is `OK` only if its tables can be queried."""
    name = str(database.url.database) if database.is_sqlite else database.url.render_as_string()
    not_set_up = HealthFinding(
        "database", Level.WARNING, f"{name} is not set up yet.", "The service does so when it starts."
    )
    if database.is_sqlite and not os.access(name, os.F_OK):
        return not_set_up
    if database.is_sqlite and not os.access(name, os.R_OK | os.W_OK):
        return HealthFinding(
            "database", Level.FAILED, f"{name} cannot be written to.", "Give it to the service's user."
        )
    try:
        with database.connection(writing=False) as connection:
            version = version_of(connection)
            damage = connection.exec_driver_sql("PRAGMA quick_check(1)").scalar() if database.is_sqlite else "ok"
    except DBAPIError as error:
        if not getattr(error.orig, "sqlite_errorname", "").startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            return HealthFinding.of("database", database.explain(error))
        version = None
        damage = error.orig
    if damage != "ok":
        return HealthFinding(
            "database", Level.FAILED, f"{name} is damaged ({' '.join(str(damage).split())}).", _RESTORE_REMEDY
        )
    if version is None:
        return not_set_up
    if version == HEAD:
        checked = " and passes SQLite's quick check" if database.is_sqlite else ""
        return HealthFinding("database", Level.OK, f"{name} has format {HEAD}{checked}.")
    cause = f"{name} has format {version}, and this gearcert uses {HEAD}."
    if version > HEAD:
        return HealthFinding("database", Level.FAILED, cause, "Install the newer gearcert that last used it.")
    return HealthFinding("database", Level.WARNING, cause, "Back it up. The service upgrades it when it starts.")
