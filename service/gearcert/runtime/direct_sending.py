"""Sending the outbox from a command, for a site whose service is not running."""

from contextlib import ExitStack
from dataclasses import dataclass
from enum import Enum, auto

from gearcert.common.errors import SiteError
from gearcert.pipeline.delivery.overview import backlog
from gearcert.pipeline.delivery.sending import send_due
from gearcert.site import Site
from gearcert.store.database import Database
from gearcert.store.service_lock import lock_site


class Sender(Enum):
    THIS_PROCESS = auto()
    LOCAL_SERVICE = auto()
    REMOTE_SERVICE = auto()


@dataclass(frozen=True)
class SendingResult:
    sender: Sender | None
    """Who sends the deliveries. It is None if none was waiting."""
    sent: int = 0


def send_unless_service_does(site: Site, database: Database) -> SendingResult:
    """Make one attempt at each due delivery. The service's lock is held meanwhile, so nothing is sent twice."""
    with database.reading() as session:
        if not backlog(session, site).waiting:
            return SendingResult(None)
    if site.remote_setup:
        return SendingResult(Sender.REMOTE_SERVICE)
    with ExitStack() as stack:
        try:
            stack.enter_context(lock_site(site, database, ""))
        except SiteError:
            return SendingResult(Sender.LOCAL_SERVICE)
        sent = sum(send_due(site, database, by_mail=by_mail) for by_mail in (False, True))
    return SendingResult(Sender.THIS_PROCESS, sent)
