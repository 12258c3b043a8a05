"""The service's threads for deliveries. Mail and drop folders each have one, so that neither waits for the other."""

import logging
import threading
import time
from collections.abc import Callable

from sqlalchemy.exc import DBAPIError

from gearcert.pipeline.delivery import outbox
from gearcert.pipeline.delivery.alerts import alert_staff
from gearcert.pipeline.delivery.sending import send_due
from gearcert.site import Site
from gearcert.store.database import Database

log = logging.getLogger(__name__)

POLL_SECONDS = 1.0
_RETRY_SECONDS = 10.0


def send_all(site: Site, database: Database) -> None:
    """Make one attempt at every waiting delivery, whatever its back-off. This serves a single run of the service."""
    alert_staff(site, database)
    with database.writing() as session:
        outbox.retry_now(session)
    for by_mail in (False, True):
        send_due(site, database, by_mail=by_mail)


class SenderThread(threading.Thread):
    """The thread that sends either the mails or the deliveries to drop folders.

    It sends only while `in_charge` returns True, which means that no other service is sending for this site.
    """

    def __init__(self, site: Site, database: Database, in_charge: Callable[[], bool], *, by_mail: bool) -> None:
        super().__init__(name="mail" if by_mail else "drop folders", daemon=True)
        self._site = site
        self._database = database
        self._in_charge = in_charge
        self._by_mail = by_mail
        self._stopping = threading.Event()

    def stop(self) -> None:
        self._stopping.set()

    def _must_pause(self) -> bool:
        return self._stopping.is_set() or not self._in_charge()

    def run(self) -> None:
        alerted_at = time.monotonic()
        pause = 0.0
        while not self._stopping.wait(pause):
            try:
                if self._by_mail and time.monotonic() - alerted_at >= self._site.settings.mail.alert_seconds:
                    alerted_at = time.monotonic()
                    alert_staff(self._site, self._database)
                send_due(self._site, self._database, by_mail=self._by_mail, stopping=self._must_pause)
                pause = POLL_SECONDS
            except Exception as error:  # deliveries must survive a full disk and a database outage
                cause = error.orig if isinstance(error, DBAPIError) else error
                log.error("Deliveries wait (%s).", cause, exc_info=cause is error)
                pause = _RETRY_SECONDS
