"""Works through the outbox. No transaction stays open while waiting for a mail server or a share."""

import json
import logging
from collections.abc import Callable
from contextlib import closing, nullcontext
from typing import NamedTuple

from sqlalchemy import ColumnElement, exists, select, update
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import Session

from gearcert.common.errors import GearcertError, SiteError
from gearcert.common.files import write_atomically, write_once
from gearcert.pipeline.delivery import messages
from gearcert.pipeline.delivery.links import is_revoked, make_link
from gearcert.pipeline.delivery.messages import DeliveryFile
from gearcert.pipeline.delivery.notices import notify_recipients
from gearcert.pipeline.delivery.outbox import (
    AttemptOutcome,
    Channel,
    DeliveryKind,
    add_delivery,
    certificates_of,
    record_attempt,
    stop_until_gear_may_ship,
)
from gearcert.pipeline.delivery.pause import is_paused
from gearcert.pipeline.delivery.planning import UnsentReason, destinations, find_customer
from gearcert.pipeline.delivery.smtp import BrokenOffError, DeliveryError, Mailer, RefusedError, ServerError, mailer_for
from gearcert.pipeline.gate.decision import first_stopped_gear
from gearcert.site import Site
from gearcert.store.certificate_status import Status, status_of_certificate
from gearcert.store.database import Database
from gearcert.store.models import Delivery, Outbox, Unsent, now

log = logging.getLogger(__name__)

NO_URL = "A link needs the address at which customers reach this service. Set web.public_url, and restart the service."


class _AttemptResult(NamedTuple):
    """How one attempt at a delivery ended."""

    outcome: AttemptOutcome | None
    """It is None if the delivery was cancelled or must wait, so that nothing was tried."""
    server_error: ServerError | None = None
    """It is set if the failure would hit every other mail too."""


def send_due(site: Site, database: Database, *, by_mail: bool, stopping: Callable[[], bool] = lambda: False) -> int:
    """Make one attempt at each due delivery, and return how many were sent.

    `by_mail` chooses between the deliveries by mail and those to drop folders. Only one caller at a time may work on
    each of the two.
    """
    on_channel = (Delivery.channel != Channel.FOLDER) if by_mail else (Delivery.channel == Channel.FOLDER)
    mailer = mailer_for(site) if by_mail else None
    last_id = 0
    sent = 0
    with closing(mailer) if mailer else nullcontext():
        while not stopping():
            with database.reading() as session:
                due = select(Delivery, Outbox.under_way).join(Outbox).where(on_channel, Outbox.due_at <= now())
                next_due = due.where(Outbox.delivery_id > last_id).order_by(Outbox.delivery_id).limit(1)
                row = session.execute(next_due).first()
                if row is None:
                    break
                paused = is_paused(session)
            delivery, was_interrupted = row
            last_id = delivery.id
            if was_interrupted:
                # This is recorded first, since another failure would make it look as if nothing had gone out.
                with database.writing() as session:
                    record_attempt(session, delivery.id, AttemptOutcome.INTERRUPTED, "the last attempt did not end")
                    _queue_missed_notices(session, delivery)
            if paused or (by_mail and mailer is None):
                break
            result = _attempt_delivery(site, database, delivery, mailer)
            if result.outcome is AttemptOutcome.SENT:
                sent += 1
            if result.server_error:
                with database.writing() as session:
                    _postpone_others(session, on_channel, delivery.id, result.server_error)
                break
    return sent


def _postpone_others(session: Session, on_channel: ColumnElement[bool], failed_id: int, error: ServerError) -> None:
    """Make the other mails wait as long as the one that failed, since they would fail in the same way."""
    until = session.scalar(select(Outbox.due_at).where(Outbox.delivery_id == failed_id))
    if until is None:
        until = now()
    is_on_channel = exists().where(on_channel, Delivery.id == Outbox.delivery_id)
    session.execute(update(Outbox).where(is_on_channel, Outbox.due_at < until).values(due_at=until, problem=str(error)))


def _attempt_delivery(site: Site, database: Database, delivery: Delivery, mailer: Mailer | None) -> _AttemptResult:
    """Try to send one delivery, and record the outcome. Without a `mailer` it goes to a drop folder."""
    outcome = AttemptOutcome.SENT
    detail = f"to {delivery.recipient}"
    server_error = None
    broken_off = False
    try:
        if mailer:
            mailer.connect()  # connecting comes first, so that the check below is as late as it can be
        with database.writing() as session:
            if not _try_to_start(session, delivery):
                return _AttemptResult(None)
        if mailer:
            _send_mail(site, database, delivery, mailer)
        else:
            _write_to_folder(site, database, delivery)
    except DBAPIError:
        raise
    except (DeliveryError, GearcertError, OSError) as error:
        outcome = AttemptOutcome.REFUSED if isinstance(error, RefusedError) else AttemptOutcome.DEFERRED
        detail = str(error)
        server_error = error if isinstance(error, ServerError) else None
        broken_off = isinstance(error, BrokenOffError)
    except Exception as error:  # a bug of ours must not stop the deliveries behind this one
        log.exception("Delivery %d failed.", delivery.id)
        outcome = AttemptOutcome.DEFERRED
        detail = f"gearcert failed on it ({type(error).__name__}); the log has the details."
    with database.writing() as session:
        if broken_off:
            record_attempt(session, delivery.id, AttemptOutcome.INTERRUPTED, "it broke off, and may have arrived")
        if session.get(Outbox, delivery.id):  # a person may have cancelled it while the server was being called
            record_attempt(session, delivery.id, outcome, detail)
        _queue_missed_notices(session, delivery)
    level = logging.INFO if outcome is AttemptOutcome.SENT else logging.WARNING
    log.log(level, "Delivery %d is %s: %s", delivery.id, outcome, detail)
    return _AttemptResult(outcome, server_error)


def _queue_missed_notices(session: Session, delivery: Delivery) -> None:
    """Queue notices for any of the delivery's certificates that ceased to be valid while it was being sent."""
    if delivery.kind == DeliveryKind.CERTIFICATES:
        for certificate in certificates_of(session, delivery):
            notify_recipients(session, certificate)


def _try_to_start(session: Session, delivery: Delivery) -> bool:
    """Mark the delivery as under way and return True, unless it may no longer go out.

    While it waited, its link may have been revoked, its recipient removed or a certificate withdrawn. It is then
    cancelled. Certificates that are still valid wait for a person if the recipient is gone, and else get a new
    delivery. The gate is asked last, and a delivery with a gear that may not ship waits.
    """
    entry = session.get(Outbox, delivery.id)
    if entry is None:
        return False
    if is_revoked(session, delivery.id):
        record_attempt(session, delivery.id, AttemptOutcome.CANCELLED, "its link was revoked")
        return False
    if delivery.kind == DeliveryKind.CERTIFICATES:
        certificates = certificates_of(session, delivery)
        valid_ids = [
            certificate.id
            for certificate in certificates
            if status_of_certificate(session, certificate).status is Status.VALID
        ]
        customer = find_customer(session, delivery.customer)
        channel = Channel(delivery.channel)
        if customer is None or (channel, delivery.recipient) not in destinations(customer):
            record_attempt(session, delivery.id, AttemptOutcome.CANCELLED, "the customer no longer has this recipient")
            for certificate_id in valid_ids:
                session.merge(Unsent(certificate_id=certificate_id, why=UnsentReason.PERSON.value))
            return False
        if len(valid_ids) < len(certificates):
            record_attempt(session, delivery.id, AttemptOutcome.CANCELLED, "a certificate on it is no longer valid")
            if valid_ids:
                add_delivery(
                    session,
                    DeliveryKind.CERTIFICATES,
                    channel,
                    delivery.recipient,
                    customer=customer.code,
                    certificate_ids=valid_ids,
                )
            return False
        if stopped := first_stopped_gear(session, certificates):
            stop_until_gear_may_ship(session, entry, stopped.stops[0].error(stopped.inspection.gear_id).reason)
            return False
    entry.under_way = True
    return True


def _send_mail(site: Site, database: Database, delivery: Delivery, mailer: Mailer) -> None:
    link = None
    files = []
    if delivery.channel == Channel.LINK:
        if not site.settings.web.public_url:
            raise DeliveryError(NO_URL)
        with database.writing() as session:
            link = make_link(session, delivery, site.settings.mail.link_days)
    with database.reading() as session:
        text = messages.mail_text_of(session, site, delivery, link)
        if delivery.kind == DeliveryKind.CERTIFICATES and link is None:
            certificates = certificates_of(session, delivery)
            files = [messages.pdf_of(session, certificate) for certificate in certificates]
            files += messages.result_files(session, site, delivery.customer, certificates)
            files += messages.document_files(session, certificates)
    mailer.send(messages.mail_of(site, delivery, text, files), messages.sender_of(site), delivery.recipient)


def _write_to_folder(site: Site, database: Database, delivery: Delivery) -> None:
    """Write the delivery's PDFs and result files, or its notice, to the customer's drop folder."""
    folder = site.home / delivery.recipient
    if not folder.is_relative_to(site.home) and not folder.is_dir():  # creating it would hide an unmounted share
        raise DeliveryError(f"The folder {folder} is not there. Make it, or mount its share.")
    with database.reading() as session:
        certificates = certificates_of(session, delivery)
        if delivery.kind == DeliveryKind.NOTICE:
            status = json.loads(str(delivery.text))["status"]
            text = "\n\n".join(messages.mail_text_of(session, site, delivery))
            files = [DeliveryFile(f"{certificates[0].number}_{status.upper()}.txt", "text/plain", text.encode())]
        else:
            files = messages.result_files(session, site, delivery.customer, certificates)
            files += messages.document_files(session, certificates)
    wrote_a_pdf = False
    try:
        if delivery.kind == DeliveryKind.CERTIFICATES:
            for certificate in certificates:
                with database.reading() as session:
                    pdf = messages.pdf_of(session, certificate)
                write_once(folder / pdf.name, pdf.content)
                wrote_a_pdf = True
        for file in files:
            write_atomically(folder / file.name, file.content)
    except (OSError, SiteError) as error:
        problem = (
            f"The folder {folder} cannot be written to ({error.strerror})."
            if isinstance(error, OSError)
            else str(error)
        )
        if wrote_a_pdf:
            raise BrokenOffError(problem) from None
        raise DeliveryError(problem) from None
