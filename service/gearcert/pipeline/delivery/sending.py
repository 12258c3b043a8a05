"""Works through the outbox. No transaction stays open while a server or a share is being waited for."""

import json
import logging
from collections.abc import Callable
from contextlib import closing, nullcontext

from sqlalchemy import exists, select, update
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import Session

from gearcert.common.errors import GearcertError
from gearcert.common.files import write_whole
from gearcert.pipeline.delivery import messages
from gearcert.pipeline.delivery.links import is_revoked, make_link
from gearcert.pipeline.delivery.messages import DeliveryFile
from gearcert.pipeline.delivery.notices import tell_holders
from gearcert.pipeline.delivery.outbox import (
    AttemptOutcome,
    Channel,
    DeliveryKind,
    add_delivery,
    certificates_of,
    conclude,
)
from gearcert.pipeline.delivery.pause import is_paused
from gearcert.pipeline.delivery.planning import UnsentReason, customer_named, destinations
from gearcert.pipeline.delivery.smtp import BrokenOffError, DeliveryError, Mailer, RefusedError, ServerError, mailer_for
from gearcert.site import Site
from gearcert.store.certificate_status import Status, standing_of
from gearcert.store.database import Database
from gearcert.store.models import Delivery, Outbox, Unsent, now

log = logging.getLogger(__name__)

NO_URL = "A link needs the address at which customers reach this service. Set web.public_url, and restart the service."


def send_due(site: Site, database: Database, *, by_mail: bool, stopping: Callable[[], bool] = lambda: False) -> int:
    """One attempt at each due delivery by mail, or else at each to a drop folder. One caller at a time for each.

    Returns how many were sent.
    """
    chosen = (Delivery.channel != Channel.FOLDER) if by_mail else (Delivery.channel == Channel.FOLDER)
    mailer = mailer_for(site) if by_mail else None
    last = sent = 0
    with closing(mailer) if mailer else nullcontext():
        while not stopping():
            with database.reading() as session:
                due = select(Delivery, Outbox.under_way).join(Outbox).where(chosen, Outbox.due_at <= now())
                found = session.execute(due.where(Outbox.delivery_id > last).order_by(Outbox.delivery_id).limit(1))
                delivery, interrupted = found.first() or (None, False)
                paused = delivery is not None and is_paused(session)
            if delivery is None:
                break
            last = delivery.id
            if interrupted:  # before anything else can fail, and make it look as if nothing had gone out
                with database.writing() as session:
                    conclude(session, last, AttemptOutcome.INTERRUPTED, "the last attempt did not end")
                    _queue_missed_notices(session, delivery)
            if paused or (by_mail and mailer is None):
                break
            outcome, fault = _attempt_delivery(site, database, delivery, mailer)
            sent += outcome is AttemptOutcome.SENT
            if fault:  # the other mails would fail alike, so they wait as long as this one
                with database.writing() as session:
                    until = session.scalar(select(Outbox.due_at).where(Outbox.delivery_id == last)) or now()
                    others = exists().where(chosen, Delivery.id == Outbox.delivery_id), Outbox.due_at < until
                    session.execute(update(Outbox).where(*others).values(due_at=until, problem=str(fault)))
                break
    return sent


def _attempt_delivery(
    site: Site, database: Database, delivery: Delivery, mailer: Mailer | None
) -> tuple[AttemptOutcome, ServerError | None]:
    outcome, detail, fault, broken_off = AttemptOutcome.SENT, f"to {delivery.recipient}", None, False
    try:
        if mailer:
            mailer.connect()  # first, so that the check below is as late as it can be
        with database.writing() as session:
            if not _start_or_cancel(session, delivery):
                return AttemptOutcome.CANCELLED, None
        if mailer:
            _send_mail(site, database, delivery, mailer)
        else:
            _write_to_folder(site, database, delivery)
    except DBAPIError:
        raise
    except (DeliveryError, GearcertError, OSError) as error:
        outcome, detail = (
            AttemptOutcome.REFUSED if isinstance(error, RefusedError) else AttemptOutcome.DEFERRED,
            str(error),
        )
        fault = error if isinstance(error, ServerError) else None
        broken_off = isinstance(error, BrokenOffError)
    except Exception as error:  # a bug of ours must not stop the deliveries behind this one
        log.exception("Delivery %d failed.", delivery.id)
        outcome, detail = (
            AttemptOutcome.DEFERRED,
            f"gearcert failed on it ({type(error).__name__}); the log has the details.",
        )
    with database.writing() as session:
        if broken_off:
            conclude(session, delivery.id, AttemptOutcome.INTERRUPTED, "it broke off, and may have arrived")
        if session.get(Outbox, delivery.id):  # a person may have cancelled it while the server was being called
            conclude(session, delivery.id, outcome, detail)
        _queue_missed_notices(session, delivery)
    log.log(
        logging.INFO if outcome is AttemptOutcome.SENT else logging.WARNING,
        "Delivery %d is %s: %s",
        delivery.id,
        outcome,
        detail,
    )
    return outcome, fault


def _queue_missed_notices(session: Session, delivery: Delivery) -> None:
    """A certificate may have been withdrawn while it was on its way."""
    if delivery.kind == DeliveryKind.CERTIFICATES:
        for certificate in certificates_of(session, delivery):
            tell_holders(session, certificate)


def _start_or_cancel(session: Session, delivery: Delivery) -> bool:
    """Whether it may still go out. Much can have changed while it waited."""
    entry = session.get(Outbox, delivery.id)
    if entry is None:
        return False
    if is_revoked(session, delivery.id):
        conclude(session, delivery.id, AttemptOutcome.CANCELLED, "its link was revoked")
        return False
    if delivery.kind == DeliveryKind.CERTIFICATES:
        certificates = certificates_of(session, delivery)
        valid = [each.id for each in certificates if standing_of(session, each).status is Status.VALID]
        customer, channel = customer_named(session, delivery.customer), Channel(delivery.channel)
        if customer is None or (channel, delivery.recipient) not in destinations(customer):
            conclude(session, delivery.id, AttemptOutcome.CANCELLED, "the customer no longer has this recipient")
            for certificate_id in valid:
                session.merge(Unsent(certificate_id=certificate_id, why=UnsentReason.PERSON.value))
            return False
        if len(valid) < len(certificates):
            conclude(session, delivery.id, AttemptOutcome.CANCELLED, "a certificate on it is no longer valid")
            if valid:
                add_delivery(
                    session,
                    DeliveryKind.CERTIFICATES,
                    channel,
                    delivery.recipient,
                    customer=customer.code,
                    certificate_ids=valid,
                )
            return False
    entry.under_way = True
    return True


def _send_mail(site: Site, database: Database, delivery: Delivery, mailer: Mailer) -> None:
    link, files = None, []
    if delivery.channel == Channel.LINK:
        if not site.settings.web.public_url:
            raise DeliveryError(NO_URL)
        with database.writing() as session:
            link = make_link(session, delivery, site.settings.mail.link_days)
    with database.reading() as session:
        words = messages.words_of(session, site, delivery, link)
        if delivery.kind == DeliveryKind.CERTIFICATES and link is None:
            certificates = certificates_of(session, delivery)
            files = [messages.pdf_of(session, certificate) for certificate in certificates]
            files += messages.result_files(session, site, delivery.customer, certificates)
    mailer.send(messages.mail_of(site, delivery, words, files), messages.sender_of(site), delivery.recipient)


def _write_to_folder(site: Site, database: Database, delivery: Delivery) -> None:
    folder = site.home / delivery.recipient
    if not folder.is_relative_to(site.home) and not folder.is_dir():  # making it would hide a share that is away
        raise DeliveryError(f"The folder {folder} is not there. Make it, or mount its share.")
    with database.reading() as session:
        certificates = certificates_of(session, delivery)
        if delivery.kind == DeliveryKind.NOTICE:
            name = f"{certificates[0].number}_{json.loads(str(delivery.text))['status'].upper()}.txt"
            files = [DeliveryFile(name, "text/plain", "\n\n".join(messages.words_of(session, site, delivery)).encode())]
        else:
            files = messages.result_files(session, site, delivery.customer, certificates)
    begun = False
    try:
        for certificate in certificates if delivery.kind == DeliveryKind.CERTIFICATES else ():
            with database.reading() as session:
                pdf = messages.pdf_of(session, certificate)
            write_whole(folder / pdf.name, pdf.content)
            begun = True
        for file in files:
            write_whole(folder / file.name, file.content)
    except OSError as error:
        problem = f"The folder {folder} cannot be written to ({error.strerror})."
        raise (BrokenOffError if begun else DeliveryError)(problem) from None
