"""Checks of the database and its disk. They neither create nor upgrade the database."""

import os
import sqlite3
from pathlib import Path

from sqlalchemy.exc import DBAPIError

from gearcert.admin.health.disks import check_free_space, network_file_system
from gearcert.admin.health.findings import HealthFinding, Level
from gearcert.common.errors import SiteError
from gearcert.quality.audit.site_check import DamagedSiteError, require_whole
from gearcert.site import Site
from gearcert.store.database import Database
from gearcert.store.high_water import HighWater
from gearcert.store.schema import HEAD, version_of

_RESTORE_REMEDY = "Stop the service, keep the damaged file, and restore the last backup."
_WAL_RESET_FIXED = (3, 51, 3)
_WAL_RESET_BACKPORTS = ((3, 44, 6), (3, 50, 7))
"""The versions are those of https://sqlite.org/wal.html#walresetbug."""


def check_history(site: Site, database: Database) -> list[HealthFinding]:
    """Compare the database with the checkpoints and the issued files. `check_database` reports one that is unusable."""
    try:
        require_whole(site, database, thorough=True)
    except DamagedSiteError as error:
        return [HealthFinding.of("history", error)]
    except (DBAPIError, SiteError, OSError):
        return []
    mark = HighWater(site.home).path
    if os.access(mark, os.F_OK) and not os.access(mark, os.R_OK | os.W_OK):
        cause = f"{mark} cannot be written to, so a loss since the last checkpoint might not show."
        return [HealthFinding("history", Level.WARNING, cause, "Give it to the service's user.")]
    return [HealthFinding("history", Level.OK, "The database lacks nothing that the checkpoints and the PDFs show.")]


def check_sqlite(version: tuple[int, int, int] = sqlite3.sqlite_version_info) -> HealthFinding:
    """Warn of a SQLite library with the WAL-reset bug."""
    name = f"SQLite {'.'.join(map(str, version))}"
    if version >= _WAL_RESET_FIXED or any(version[:2] == fix[:2] and version >= fix for fix in _WAL_RESET_BACKPORTS):
        return HealthFinding("sqlite", Level.OK, f"{name} has the fix for the WAL-reset bug.")
    return HealthFinding(
        "sqlite",
        Level.WARNING,
        f"{name} has the WAL-reset bug, which in rare cases corrupts a database that several processes write to.",
        "Use a Python with SQLite 3.51.3 or later (or 3.50.7, or 3.44.6), or PostgreSQL, and keep backups.\n"
        "A distribution may have added the fix without changing the version.",
    )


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
