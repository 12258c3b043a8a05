"""The lock that allows only one service on a site.

It is a lock on a file in the site's folder. With PostgreSQL there is also one in the database, for all machines.
"""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout
from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from gearcert.common.errors import SiteError
from gearcert.site import Site
from gearcert.store.database import SILENCE_SECONDS, Database, Lock

log = logging.getLogger(__name__)

CHECK_SECONDS = 1.0
_ALREADY_RUNNING = "another gearcert is already running on this site"
_IS_HELD = f"""SELECT EXISTS (SELECT FROM pg_locks JOIN pg_database ON pg_database.oid = database
    WHERE datname = current_database() AND locktype = 'advisory' AND granted
    AND (classid, objid, objsubid) = (0, {Lock.SERVICE:d}, 1))"""


def _file_lock(site: Site) -> FileLock:
    return FileLock(site.home / "service.lock", thread_local=False)


def is_running(site: Site, database: Database | None = None) -> bool:
    """Return whether a service runs on the site. Without `database`, only this machine is checked."""
    lock = _file_lock(site)
    # Acquiring would create a missing lock file, and one that belongs to another user would shut the service out.
    if Path(lock.lock_file).exists():
        try:
            lock.acquire(timeout=0)
        except Timeout:
            return True
        lock.release()
    if database is None or database.is_sqlite:
        return False
    with database.connection(writing=False) as connection:
        return bool(connection.exec_driver_sql(_IS_HELD).scalar())


class ServiceLock:
    """The service's lock in the database.

    With SQLite there is none, and it always counts as held. PostgreSQL frees the lock when its connection ends, so
    after an outage it has to be acquired again.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._connection: Connection | None = None
        self._stopping = threading.Event()
        self.lost: SiteError | None = None
        """This error is set once another service has taken over the site."""

    @property
    def held(self) -> bool:
        return self._database.is_sqlite or self._connection is not None

    def try_acquire(self) -> bool:
        """Try to acquire the lock without waiting, and return whether it is held."""
        with ExitStack() as stack:
            connection = stack.enter_context(self._database.lone_connection())
            if connection.exec_driver_sql(f"SELECT pg_try_advisory_lock({Lock.SERVICE:d})").scalar():
                stack.pop_all()
                self._connection = connection
        return self.held

    def maintain(self) -> None:
        """Check the lock until `stop` is called, and acquire it again after an outage.

        A refusal counts as a loss only after a while, because the server may be slow to notice that our own former
        connection is dead.
        """
        refused_since = None
        while not self._stopping.wait(CHECK_SECONDS):
            try:
                if self._connection is not None:
                    self._connection.exec_driver_sql("SELECT 1")
                elif self.try_acquire():
                    refused_since = None
                elif refused_since is None:
                    refused_since = time.monotonic()
                    log.error("Another service has taken this site's lock. Deliveries wait.")
                elif time.monotonic() - refused_since > 2 * SILENCE_SECONDS:
                    remedy = "It started while this one was cut off from the database. Run only one of them."
                    self.lost = SiteError(_ALREADY_RUNNING, remedy, place=self._database.name)
            except SQLAlchemyError:
                self._release()
        self._release()

    def stop(self) -> None:
        self._stopping.set()

    def _release(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            with suppress(SQLAlchemyError):
                # Closing alone would free the lock only a moment later.
                connection.exec_driver_sql("SELECT pg_advisory_unlock_all()")
            with suppress(SQLAlchemyError):
                connection.close()


@contextmanager
def lock_site(site: Site, database: Database, remedy: str) -> Iterator[ServiceLock]:
    """Hold the site's locks during the block, so that no other service runs meanwhile.

    If one is already running, it raises `SiteError` with this remedy.
    """
    with ExitStack() as stack:
        try:
            stack.enter_context(_file_lock(site).acquire(timeout=1))
        except Timeout:
            raise SiteError(_ALREADY_RUNNING, remedy, place=str(site.home)) from None
        lock = ServiceLock(database)
        if not database.is_sqlite:
            try:
                if not lock.try_acquire():
                    time.sleep(CHECK_SECONDS)  # The server may not have noticed yet that the last holder has ended.
                    if not lock.try_acquire():
                        raise SiteError(_ALREADY_RUNNING, remedy, place=database.name)
            except DBAPIError as error:
                raise database.explain(error) from None
            thread = threading.Thread(target=lock.maintain, name="service lock", daemon=True)
            thread.start()
            stack.callback(thread.join, 2)
            stack.callback(lock.stop)
        yield lock
