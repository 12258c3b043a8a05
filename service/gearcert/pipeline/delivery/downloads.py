"""Hands out files through the portal and download links. Only valid certificates go out, and each is recorded."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.pipeline.delivery.links import find_valid_link
from gearcert.pipeline.delivery.messages import DeliveryFile, document_file, documents_to_deliver, pdf_of, result_files
from gearcert.pipeline.delivery.notices import record_download
from gearcert.pipeline.delivery.outbox import certificates_of
from gearcert.pipeline.delivery.portal import find_customer_certificate
from gearcert.pipeline.gate.decision import first_stopped_gear
from gearcert.site import Site
from gearcert.store.audit import record_occurrence
from gearcert.store.certificate_status import Status, status_of_certificate
from gearcert.store.database import Database
from gearcert.store.models import Certificate, Delivery


@dataclass(frozen=True)
class OpenedLink:
    """A valid download link, with the delivery and the certificates that it leads to."""

    delivery: Delivery
    certificates: list[Certificate]
    expires_at: datetime


def open_link(session: Session, secret: str) -> OpenedLink | None:
    """Return what a download link leads to, or None if it is unknown, expired or revoked."""
    link = find_valid_link(session, secret)
    if link is None:
        return None
    delivery = session.get_one(Delivery, link.delivery_id)
    return OpenedLink(delivery, certificates_of(session, delivery), link.expires_at)


def portal_pdf(database: Database, customer: str, number: str, actor: str) -> DeliveryFile | None:
    """Return one of the customer's valid certificates, and record that they have it.

    The check and the record share a transaction, so a withdrawal either stops the download or leads to a notice.
    """
    with database.writing() as session:
        certificate = find_customer_certificate(session, customer, number)
        if certificate is None or not _is_valid(session, certificate):
            return None
        _require_may_ship(session, [certificate])
        record_download(session, certificate, actor)
        return pdf_of(session, certificate)


def linked_pdf(database: Database, link: OpenedLink, number: str) -> DeliveryFile | None:
    """Return one of a link's valid certificates, and record the download."""
    with database.reading() as session:
        certificate = next((linked for linked in link.certificates if linked.number == number), None)
        if certificate is None or not _is_valid(session, certificate):
            return None
        _require_may_ship(session, [certificate])
        file = pdf_of(session, certificate)
    _record_link_download(database, link, [certificate], file)
    return file


def linked_results(site: Site, database: Database, link: OpenedLink, file_format: str) -> DeliveryFile | None:
    """Return the results of a link's valid certificates in one of the customer's formats, and record the download."""
    with database.reading() as session:
        valid = [certificate for certificate in link.certificates if _is_valid(session, certificate)]
        _require_may_ship(session, valid)
        files = result_files(session, site, link.delivery.customer, valid)
    file = next((file for file in files if file.name.rpartition(".")[2] == file_format), None)
    if file:
        _record_link_download(database, link, valid, file)
    return file


def portal_document(database: Database, customer: str, number: str, document_id: int) -> DeliveryFile | None:
    """Return a document that one of the customer's valid certificates lists."""
    with database.reading() as session:
        return _listed_document(session, find_customer_certificate(session, customer, number), document_id)


def linked_document(database: Database, link: OpenedLink, number: str, document_id: int) -> DeliveryFile | None:
    """Return a document that one of a link's valid certificates lists, and record the download."""
    certificate = next((linked for linked in link.certificates if linked.number == number), None)
    with database.reading() as session:
        file = _listed_document(session, certificate, document_id)
    if file and certificate:
        _record_link_download(database, link, [certificate], file)
    return file


def _listed_document(session: Session, certificate: Certificate | None, document_id: int) -> DeliveryFile | None:
    if certificate is None or not _is_valid(session, certificate):
        return None
    _require_may_ship(session, [certificate])
    return next(
        (document_file(each) for each in documents_to_deliver(session, certificate) if each.record.id == document_id),
        None,
    )


def _require_may_ship(session: Session, certificates: Iterable[Certificate]) -> None:
    """Raise `InputError` if a gear is in doubt. The reason is the plant's own affair, so it is not told."""
    if first_stopped_gear(session, certificates):
        raise InputError("the issuer is reviewing this certificate", "Try again later, or ask the issuer.")


def _is_valid(session: Session, certificate: Certificate) -> bool:
    return status_of_certificate(session, certificate).status is Status.VALID


def _record_link_download(
    database: Database, link: OpenedLink, certificates: Iterable[Certificate], file: DeliveryFile
) -> None:
    actor = f"link sent to {link.delivery.recipient}"
    with database.writing() as session:
        for certificate in certificates:
            details = {"certificate": certificate.number, "delivery": link.delivery.id}
            record_occurrence(session, "certificate downloaded", details, actor=actor, reason=file.name)
