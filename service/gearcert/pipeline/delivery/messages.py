"""Builds a delivery's files, and its text from a template that the site may override."""

import json
import socket
from collections.abc import Sequence
from dataclasses import dataclass
from email.headerregistry import Address
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from jinja2 import FileSystemLoader, StrictUndefined
from jinja2.sandbox import ImmutableSandboxedEnvironment
from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import RenderError
from gearcert.common.files import name_part
from gearcert.common.resources import TEMPLATES
from gearcert.common.text import printable
from gearcert.pipeline.delivery.links import NewLink
from gearcert.pipeline.delivery.outbox import DeliveryKind, certificates_of, message_id
from gearcert.pipeline.delivery.planning import find_customer
from gearcert.pipeline.delivery.result_files import FORMATS
from gearcert.site import Site
from gearcert.store import history
from gearcert.store.certificates import documents_on, inspection_ids_on
from gearcert.store.lots import StoredDocument
from gearcert.store.models import Certificate, Delivery, Document, Inspection, LotEntry


@dataclass(frozen=True)
class DeliveryFile:
    """A file to attach to a mail, write to a drop folder or offer for download."""

    name: str
    media_type: str
    content: bytes


class MailText(NamedTuple):
    """The subject and the plain-text body of a mail."""

    subject: str
    body: str


def inspections_of(session: Session, certificate: Certificate) -> list[Inspection]:
    """Return the inspections that a gear's or a lot's certificate covers."""
    if certificate.inspection_id is not None:
        return [session.get_one(Inspection, each) for each in inspection_ids_on(session, certificate)]
    query = select(Inspection).join(LotEntry).where(LotEntry.certificate_id == certificate.id)
    return list(session.scalars(query.order_by(LotEntry.id)))


def pdf_of(session: Session, certificate: Certificate) -> DeliveryFile:
    """Return the stored PDF of a certificate, which must have one."""
    query = select(Document.file_name, Document.pdf).where(Document.certificate_id == certificate.id)
    name, pdf = session.execute(query).one()
    return DeliveryFile(name, "application/pdf", pdf)


def documents_to_deliver(session: Session, certificate: Certificate) -> list[StoredDocument]:
    """Return the documents that a certificate lists, but none that was taken from its lot since."""
    return [each for each in documents_on(session, certificate) if each.removal is None]


def document_file(document: StoredDocument) -> DeliveryFile:
    """Return a lot's document under a name that no other has, and that any file system takes."""
    path = PurePosixPath(document.record.name)
    stem = "_".join([name_part(document.record.lot), name_part(path.stem), document.source.sha256[:8]])
    name = f"{stem}.{name_part(path.suffix)[:10]}"
    content = document.source.content
    return DeliveryFile(
        name, "application/pdf" if content.startswith(b"%PDF-") else "application/octet-stream", content
    )


def document_files(session: Session, certificates: Sequence[Certificate]) -> list[DeliveryFile]:
    """Return the documents that these certificates list, each once."""
    documents = {
        each.record.id: each for certificate in certificates for each in documents_to_deliver(session, certificate)
    }
    return [document_file(document) for document in documents.values()]


def result_files(
    session: Session, site: Site, code: str | None, certificates: Sequence[Certificate]
) -> list[DeliveryFile]:
    """Return the results of these certificates' gears, in each format that the customer with this code wants."""
    customer = find_customer(session, code)
    if customer is None or not customer.delivery.attach or not certificates:
        return []
    gears = {gear.id: gear for certificate in certificates for gear in inspections_of(session, certificate)}
    views = history.views_of(session, list(gears.values()))
    files = []
    for extension in customer.delivery.attach:
        file_format = FORMATS[extension]
        name = f"{certificates[0].number}_results.{extension}"
        files.append(DeliveryFile(name, file_format.media_type, file_format.write(views, site.zone)))
    return files


def _join_distinct(values: Sequence[str | None]) -> str:
    """Join the first five distinct values that are not empty, with an ellipsis if there are more."""
    distinct = list(dict.fromkeys(filter(None, values)))
    return ", ".join(distinct[:5]) + (", …" if len(distinct) > 5 else "")


def template_values_of(session: Session, certificate: Certificate) -> dict[str, Any]:
    """Return the values by which a template describes a certificate. A lot certificate has no serial."""
    gears = inspections_of(session, certificate)
    return {
        "number": certificate.number,
        "serial": None if certificate.lot else gears[0].serial,
        "count": len({gear.gear_id for gear in gears}),
        "documents": [
            {"id": each.record.id, "name": each.record.name} for each in documents_to_deliver(session, certificate)
        ],
        "part": _join_distinct([gear.part for gear in gears]),
        "lot": _join_distinct([gear.lot for gear in gears]),
        "order": _join_distinct([gear.order_number for gear in gears]),
    }


def mail_text_of(session: Session, site: Site, delivery: Delivery, link: NewLink | None = None) -> MailText:
    """Render the delivery's subject and body, in the customer's language and from the customer's templates."""
    customer = find_customer(session, delivery.customer)
    values = json.loads(delivery.text or "{}") | {
        "customer": customer.name if customer else delivery.customer,
        "certificates": [
            template_values_of(session, certificate) for certificate in certificates_of(session, delivery)
        ],
        "link": site.base_url + link.path if link else None,
        "link_expires": link.expires_at.astimezone(site.zone).date() if link else None,
    }
    language = customer.language if customer and customer.language else site.settings.language
    template_set = customer.delivery.template if customer else None
    return render_mail(site, DeliveryKind(delivery.kind), language, template_set, values)


def render_mail(
    site: Site, kind: DeliveryKind, language: str, template_set: str | None, values: dict[str, Any]
) -> MailText:
    """Render a mail from the blocks `subject` and `body` of a plain-text template, in a sandbox.

    Raises `RenderError` if the template fails.
    """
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
    except Exception as error:  # a site's own template can raise anything
        remedy = 'Correct it; it needs the blocks "subject" and "body". `gearcert templates preview` tries it.'
        raise RenderError(f"{type(error).__name__}: {error}", remedy, place=f"The template {names[0]}") from None
    return MailText(_header_text(subject)[:300], body.strip() + "\n")


def _header_text(text: str) -> str:
    """Return the text as one line that is safe in a mail header.

    "=?" is broken up because it would start an encoded word, inside which a line break can hide.
    """
    return printable(" ".join(text.split()), "").replace("=?", "= ?")


def sender_of(site: Site) -> str:
    """Return the address that the site's mail comes from."""
    return site.settings.mail.sender or f"gearcert@{socket.gethostname()}"


def mail_of(site: Site, delivery: Delivery, text: MailText, files: Sequence[DeliveryFile]) -> EmailMessage:
    """Build the mail to the delivery's recipient, with the files attached."""
    message = EmailMessage(SMTP.clone(cte_type="7bit"))
    message["From"] = Address(_header_text(site.settings.issuer.name), addr_spec=sender_of(site))
    message["To"] = Address(addr_spec=delivery.recipient)
    message["Subject"] = text.subject
    message["Date"] = format_datetime(delivery.recorded_at.astimezone(site.zone))
    message["Message-ID"] = message_id(delivery)
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(text.body)
    for file in files:
        maintype, _, subtype = file.media_type.partition(";")[0].partition("/")
        message.add_attachment(file.content, maintype=maintype, subtype=subtype, filename=file.name)
    return message
