"""What a delivery holds: its words, from a template that the site may override, and its files."""

import json
import socket
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from email.headerregistry import Address
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime
from typing import Any

from jinja2 import FileSystemLoader, StrictUndefined
from jinja2.sandbox import ImmutableSandboxedEnvironment
from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import RenderError
from gearcert.common.resources import TEMPLATES
from gearcert.common.text import printable
from gearcert.pipeline.delivery.outbox import DeliveryKind, certificates_of, message_id
from gearcert.pipeline.delivery.planning import customer_named
from gearcert.pipeline.delivery.result_files import FORMATS
from gearcert.site import Site
from gearcert.store import history
from gearcert.store.models import Certificate, Delivery, Document, Inspection, LotEntry


@dataclass(frozen=True)
class DeliveryFile:
    name: str
    media_type: str
    content: bytes


def gears_on(session: Session, certificate: Certificate) -> list[Inspection]:
    if certificate.inspection_id is not None:
        return [session.get_one(Inspection, certificate.inspection_id)]
    query = select(Inspection).join(LotEntry).where(LotEntry.certificate_id == certificate.id)
    return list(session.scalars(query.order_by(LotEntry.id)))


def pdf_of(session: Session, certificate: Certificate) -> DeliveryFile:
    query = select(Document.file_name, Document.pdf).where(Document.certificate_id == certificate.id)
    name, pdf = session.execute(query).one()
    return DeliveryFile(name, "application/pdf", pdf)


def result_files(
    session: Session, site: Site, code: str | None, certificates: Sequence[Certificate]
) -> list[DeliveryFile]:
    """The results of these certificates' gears, in the formats that the customer wants."""
    customer = customer_named(session, code)
    if customer is None or not customer.delivery.attach or not certificates:
        return []
    gears = {gear.id: gear for certificate in certificates for gear in gears_on(session, certificate)}
    found = history.described(session, list(gears.values()))
    return [
        DeliveryFile(
            f"{certificates[0].number}_results.{name}", FORMATS[name].media_type, FORMATS[name].write(found, site.zone)
        )
        for name in customer.delivery.attach
    ]


def _join_distinct(values: Sequence[str | None]) -> str:
    distinct = list(dict.fromkeys(filter(None, values)))
    return ", ".join(distinct[:5]) + (", …" if len(distinct) > 5 else "")


def facts_of(session: Session, certificate: Certificate) -> dict[str, Any]:
    """As a template sees a certificate. A lot certificate has no serial."""
    gears = gears_on(session, certificate)
    return {
        "number": certificate.number,
        "serial": None if certificate.lot else gears[0].serial,
        "count": len(gears),
        "part": _join_distinct([gear.part for gear in gears]),
        "lot": _join_distinct([gear.lot for gear in gears]),
        "order": _join_distinct([gear.order_number for gear in gears]),
    }


def words_of(
    session: Session, site: Site, delivery: Delivery, link: tuple[str, datetime] | None = None
) -> tuple[str, str]:
    """Subject and body."""
    customer = customer_named(session, delivery.customer)
    values = json.loads(delivery.text or "{}") | {
        "customer": customer.name if customer else delivery.customer,
        "certificates": [facts_of(session, certificate) for certificate in certificates_of(session, delivery)],
        "link": link and site.base_url + link[0],
        "link_expires": link and link[1].astimezone(site.zone).date(),
    }
    language = (customer and customer.language) or site.settings.language
    return render_mail(
        site, DeliveryKind(delivery.kind), language, customer.delivery.template if customer else None, values
    )


def render_mail(
    site: Site, kind: DeliveryKind, language: str, template_set: str | None, values: dict[str, Any]
) -> tuple[str, str]:
    """A template is plain text, rendered in a sandbox. Its block `subject` and its block `body` are the mail."""
    loader = FileSystemLoader([*site.template_folders(template_set), TEMPLATES])
    environment = ImmutableSandboxedEnvironment(
        loader=loader, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    names = [f"mail/{kind}.{language}.txt", f"mail/{kind}.en.txt"]
    common = {"issuer": site.settings.issuer.name, "simulated": site.settings.simulated}
    try:
        template = environment.select_template(names)
        subject, body = (
            "".join(template.blocks[block](template.new_context(common | values))) for block in ("subject", "body")
        )
    except Exception as error:  # an owner's template can raise anything
        remedy = 'Correct it; it needs the blocks "subject" and "body". `gearcert templates preview` tries it.'
        raise RenderError(f"{type(error).__name__}: {error}", remedy, place=f"The template {names[0]}") from None
    return _header_text(subject)[:300], body.strip() + "\n"


def _header_text(text: str) -> str:
    """One line. "=?" would start an encoded word, inside which a line break can hide."""
    return printable(" ".join(text.split()), "").replace("=?", "= ?")


def sender_of(site: Site) -> str:
    return site.settings.mail.sender or f"gearcert@{socket.gethostname()}"


def mail_of(site: Site, delivery: Delivery, words: tuple[str, str], files: Sequence[DeliveryFile]) -> EmailMessage:
    message, sender = EmailMessage(SMTP.clone(cte_type="7bit")), sender_of(site)
    message["From"] = Address(_header_text(site.settings.issuer.name), addr_spec=sender)
    message["To"] = Address(addr_spec=delivery.recipient)
    message["Subject"] = words[0]
    message["Date"] = format_datetime(delivery.recorded_at.astimezone(site.zone))
    message["Message-ID"] = message_id(delivery)
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(words[1])
    for file in files:
        main, _, sub = file.media_type.partition(";")[0].partition("/")
        message.add_attachment(file.content, maintype=main, subtype=sub, filename=file.name)
    return message
