"""The full list of health checks that `gearcert doctor` runs, including the slow ones."""

import os
from collections.abc import Iterator
from contextlib import closing, suppress

from sqlalchemy.exc import DBAPIError

from gearcert.admin.health.findings import HealthFinding, Level, is_healthy
from gearcert.admin.health.folders import check_folders
from gearcert.admin.health.mail import check_mail
from gearcert.admin.health.parts import check_part_register
from gearcert.admin.health.signing import check_key
from gearcert.admin.health.status import check_service, status
from gearcert.admin.health.storage import check_database, check_disk, check_history, check_sqlite
from gearcert.admin.health.trial_pdfs import check_printing
from gearcert.common.errors import SiteError
from gearcert.common.text import listed
from gearcert.readers import plugins
from gearcert.runtime.opening import require_settings
from gearcert.site import SETTINGS_FILE, Site, home_folder
from gearcert.store.database import Database


def run_all_checks() -> Iterator[HealthFinding]:
    """Run every check on the site that the environment names.

    A new site is created; an existing one is left as it is.
    """
    path = home_folder() / SETTINGS_FILE
    try:
        site = Site.read()
        database = Database(site.database_url)
    except SiteError as error:
        yield HealthFinding.of("settings", error)
        return
    with closing(database):
        history_findings = check_history(site, database)
        is_whole = is_healthy(history_findings)
        is_new = is_whole and not os.path.lexists(path)
        try:
            with suppress(DBAPIError):  # The check of the database reports it.
                require_settings(site, database)
            if is_new:
                site.create_missing()
        except SiteError as error:
            yield HealthFinding.of("settings", error)
            return
        if is_new or os.path.lexists(path):
            state = "was made just now" if is_new else "is valid"
            yield HealthFinding("settings", Level.OK, f"{path} {state}. Testers: {listed(site.testers, 'and')}.")
        yield from history_findings
        yield from _check_parts(site, database, is_whole=is_whole)


def _check_parts(site: Site, database: Database, *, is_whole: bool) -> Iterator[HealthFinding]:
    """Run the other checks. A database that is not whole is not opened again, since that could change it."""
    for problem in plugins.installed().problems:
        yield HealthFinding(
            "readers", Level.FAILED, str(problem), "Update or remove the package that provides this reader."
        )
    yield from check_folders(site)
    yield from check_disk(database)
    if database.is_sqlite:
        yield check_sqlite()
    database_finding = check_database(database) if is_whole else None
    if database_finding:
        yield database_finding
    yield from check_printing(site)
    yield check_key(site)
    yield check_mail(site)
    if database_finding and database_finding.level is Level.OK:
        yield from check_part_register(database)
        yield from status(site, database)
    else:
        yield check_service(site)
