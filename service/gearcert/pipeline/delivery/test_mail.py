"""A trial mail, by the way that certificates take. It passes the outbox by."""

import uuid
from contextlib import closing

from gearcert.common.errors import InputError, SiteError
from gearcert.common.text import quoted
from gearcert.pipeline.delivery.messages import mail_of, sender_of
from gearcert.pipeline.delivery.smtp import DeliveryError, mailer_for
from gearcert.site import Site
from gearcert.site.addresses import addresses
from gearcert.store.models import Delivery, now

_SUBJECT_AND_BODY = "A trial mail from gearcert", "This site can send mail. There is nothing to do.\n"


def send_trial(site: Site, address: str) -> str:
    """Returns what happened."""
    if len(found := addresses(address)) != 1:
        raise InputError(f"{quoted(address)} is not one address", "Write it like quality@example.com.")
    mailer = mailer_for(site)
    if mailer is None:
        raise SiteError("no mail server is set", "Set smtp_url.")
    delivery = Delivery(recipient=found[0], token=uuid.uuid4().hex, recorded_at=now())
    with closing(mailer):
        try:
            mailer.send(mail_of(site, delivery, _SUBJECT_AND_BODY, []), sender_of(site), found[0])
            return f"{mailer.describe()}. It took a mail from {sender_of(site)} to {found[0]}."
        except DeliveryError as error:
            raise SiteError("the trial mail was not sent", str(error)) from None
