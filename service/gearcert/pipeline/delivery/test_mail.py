"""Sends a test mail through the same server as certificates, without going through the outbox."""

import uuid
from contextlib import closing
from dataclasses import dataclass

from gearcert.common.errors import InputError, SiteError
from gearcert.common.text import quoted
from gearcert.pipeline.delivery.messages import MailText, mail_of, sender_of
from gearcert.pipeline.delivery.smtp import DeliveryError, mailer_for
from gearcert.site import Site
from gearcert.site.addresses import parse_addresses
from gearcert.store.models import Delivery, now

_TEXT = MailText("A trial mail from gearcert", "This site can send mail. There is nothing to do.\n")


@dataclass(frozen=True)
class SentTestMail:
    """The mail server accepted a test mail."""

    server: str
    """This describes the server's address, encryption and login."""
    sender: str
    recipient: str


def send_test_mail(site: Site, address: str) -> SentTestMail:
    """Send a mail with no certificate to one address. Raises `InputError` or `SiteError` if it cannot be sent."""
    recipients = parse_addresses(address)
    if len(recipients) != 1:
        raise InputError(f"{quoted(address)} is not a single e-mail address", "Write it like quality@example.com.")
    mailer = mailer_for(site)
    if mailer is None:
        raise SiteError("no mail server is set", "Set smtp_url.")
    sender = sender_of(site)
    delivery = Delivery(recipient=recipients[0], token=uuid.uuid4().hex, recorded_at=now())
    with closing(mailer):
        try:
            mailer.send(mail_of(site, delivery, _TEXT, []), sender, delivery.recipient)
            return SentTestMail(mailer.describe(), sender, delivery.recipient)
        except DeliveryError as error:
            raise SiteError("the trial mail was not sent", str(error)) from None
