"""The check that the mail server can be used. It sends no mail."""

from contextlib import closing

from gearcert.admin.health.findings import HealthFinding, Level
from gearcert.pipeline.delivery.smtp import DeliveryError, mailer_for
from gearcert.site import Site

_CHECK = "mail server"


def check_mail(site: Site) -> HealthFinding:
    mailer = mailer_for(site)
    if mailer is None:
        if site.settings.mail.staff:
            return HealthFinding(_CHECK, Level.WARNING, "None is set, so mail.staff gets no alerts.", "Set smtp_url.")
        return HealthFinding(_CHECK, Level.OK, "None is set. Mail waits until smtp_url names one.")
    with closing(mailer):
        try:
            message = f"{mailer.describe()}."
        except DeliveryError as error:
            return HealthFinding(_CHECK, Level.FAILED, str(error), "Check smtp_url. Mail waits meanwhile.")
    if not site.settings.mail.sender:
        return HealthFinding(
            _CHECK, Level.WARNING, message, "Set mail.sender: many servers refuse the machine's own name."
        )
    return HealthFinding(_CHECK, Level.OK, message)
