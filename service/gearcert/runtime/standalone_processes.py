"""Runs parts of the service as separate processes on any machine: workers, and watchers near the testers."""

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy.exc import DBAPIError

from gearcert.common.errors import InputError, SiteError
from gearcert.common.text import quoted
from gearcert.pipeline.intake.inbox import Inbox
from gearcert.pipeline.intake.watcher import Watcher
from gearcert.runtime import config_sync
from gearcert.runtime.opening import require_sound, with_settings_in_force
from gearcert.runtime.signals import until_signalled
from gearcert.site import SETTINGS_FILE, Site
from gearcert.store import schema
from gearcert.store.database import Database

log = logging.getLogger(__name__)


@contextmanager
def connect_to_site(site: Site, *, even_at_home: bool = False) -> Iterator[tuple[Site, Database, threading.Event]]:
    """Connect to a site, and yield it with its service's settings, its database and the event that signals a stop.

    On PostgreSQL only the service upgrades the schema, so this waits until the service has started once.
    """
    with until_signalled() as stopping, closing(Database.of(site)) as database:
        require_sound(site, database)
        try:
            if database.is_sqlite:
                schema.upgrade(database)
            elif not _is_set_up(database):
                log.info("Waiting for the first start of `gearcert run` on %s", database.name)
                while not _is_set_up(database):
                    if stopping.wait(0.5):
                        raise SystemExit
                require_sound(site, database)
            site = with_settings_in_force(site, database, even_at_home=even_at_home)
        except DBAPIError as error:
            raise database.explain(error) from None
        yield site, database, stopping
    log.info("Stopped.")


def _is_set_up(database: Database) -> bool:
    return schema.stored_version(database) == schema.HEAD and config_sync.is_published(database)


def run_workers(site: Site, processes: int, alive_file: Path | None) -> None:
    """Run worker processes on the shared queue until SIGTERM or Ctrl-C.

    `alive_file`, if given, is touched for as long as the queue can be reached.
    """
    from gearcert.proof.keys import signing_key
    from gearcert.runtime.queue_worker_pool import QueueWorkerPool

    if Database(site.database_url).is_sqlite:
        raise SiteError(
            "workers of their own need PostgreSQL, and this site is on SQLite",
            "Set GEARCERT_DATABASE_URL to the service's, or raise `workers`. `gearcert move-database` moves a site.",
            place=str(site.home),
        )
    with connect_to_site(site, even_at_home=True) as (site, database, stopping):
        signing_key(site)
        pool = QueueWorkerPool(site, database, processes, _heartbeat_callback(alive_file))
        try:
            pool.start_workers()
            log.info("Working for %s", database.name)
            while not stopping.is_set():
                pool.poll()
        finally:
            pool.stop()


def _heartbeat_callback(path: Path | None) -> Callable[[], object]:
    """Remove any old file at this path, and return a function that touches it. Without a path it does nothing."""
    if path is None:
        return lambda: None
    try:
        path.unlink(missing_ok=True)
        path.parent.stat()
    except OSError as error:
        raise InputError(f"it cannot be written ({error.strerror})", "Name another file.", place=str(path)) from None
    return path.touch


def run_watchers(site: Site, names: Sequence[str]) -> None:
    """Watch the inboxes of these testers until SIGTERM or Ctrl-C."""
    with connect_to_site(site) as (site, database, stopping):
        for name in names:
            if not site.tester(name).own_watcher:
                raise SiteError(
                    f"the service itself watches the inbox of {quoted(name)}",
                    f"Set own_watcher = true for this tester in the service's {SETTINGS_FILE}, and restart it.",
                )
        inboxes = [Inbox(site, database, name) for name in dict.fromkeys(names)]
        watchers = [Watcher(inbox, site.settings.intake, lambda: None) for inbox in inboxes]
        for inbox, watcher in zip(inboxes, watchers, strict=True):
            watcher.start()
            log.info("Watching %s", inbox.folder.root)
        while not stopping.wait(0.5):
            pass
        for watcher in watchers:
            watcher.stop()
        for watcher in watchers:
            watcher.join(2)
