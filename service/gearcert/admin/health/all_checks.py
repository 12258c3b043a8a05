"""The full list of health checks that `gearcert doctor` runs, including the slow ones."""

import os
from collections.abc import Iterator
from contextlib import closing

from gearcert.admin.health.findings import HealthFinding, Level
from gearcert.admin.health.folders import check_folders
from gearcert.admin.health.mail import check_mail
from gearcert.admin.health.signing import check_key
from gearcert.admin.health.status import check_service, status
from gearcert.admin.health.storage import check_database, check_disk
from gearcert.admin.health.trial_pdfs import check_printing
from gearcert.common.errors import SiteError
from gearcert.common.text import listed
from gearcert.readers import plugins
from gearcert.site import SETTINGS_FILE, Site, home_folder
from gearcert.store.database import Database


def run_all_checks() -> Iterator[HealthFinding]:
    """Run every check on the site that the environment names.

    A new site is created; an existing one is left as it is.
    """
    path = home_folder() / SETTINGS_FILE
    is_new = not os.path.lexists(path)
    try:
        site = Site.open() if is_new else Site.read()
        database = Database(site.database_url)
    except SiteError as error:
        yield HealthFinding.of("settings", error)
        return
    state = "was made just now" if is_new else "is valid"
    yield HealthFinding("settings", Level.OK, f"{path} {state}. Testers: {listed(site.testers, 'and')}.")
    for problem in plugins.installed().problems:
        yield HealthFinding(
            "readers", Level.FAILED, str(problem), "Update or remove the package that provides this reader."
        )
    yield from check_folders(site)
    with closing(database):
        yield from check_disk(database)
        database_finding = check_database(database)
        yield database_finding
        yield from check_printing(site)
        yield check_key(site)
        yield check_mail(site)
        if database_finding.level is Level.OK:
            yield from status(site, database)
        else:
            yield check_service(site)
