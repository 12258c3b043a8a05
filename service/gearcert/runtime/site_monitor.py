"""Watches over the site while its service runs."""

import logging
import threading
from typing import Self

from sqlalchemy.exc import SQLAlchemyError

from gearcert.common.errors import SiteError
from gearcert.quality.audit.site_check import DamagedSiteError, follow_history
from gearcert.runtime import release_settings
from gearcert.site import Site
from gearcert.store.database import Database

log = logging.getLogger(__name__)

POLL_SECONDS = 1.0


class SiteMonitor:
    """A context manager whose thread keeps the high-water mark up, and puts reloaded settings on record.

    If the database loses history meanwhile, it sets `stopping`, and raises the error at the end of the block.
    """

    def __init__(self, site: Site, database: Database, stopping: threading.Event) -> None:
        self._site = site
        self._database = database
        self._stopping = stopping
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._run, name="site monitor", daemon=True)
        self._damage: DamagedSiteError | None = None

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ending.set()
        self._thread.join(2)
        if self._damage:
            raise self._damage

    def _run(self) -> None:
        is_last = False
        while not is_last:
            is_last = self._ending.wait(POLL_SECONDS)
            try:
                self._look()
            except DamagedSiteError as error:
                self._damage = error
                self._stopping.set()
                return
            except (SQLAlchemyError, SiteError, OSError) as error:  # The threads that do the work report an outage.
                log.debug("The site cannot be checked now: %s", error)

    def _look(self) -> None:
        follow_history(self._site, self._database)
        reloaded = self._site.with_current_profiles()
        if reloaded.settings.testers != self._site.settings.testers:
            release_settings.record_profiles(reloaded, self._database)
        self._site = reloaded
