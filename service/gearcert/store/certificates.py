"""Queries about certificates and their PDFs."""

import json
from collections.abc import Sequence

from sqlalchemy import exists, select, union
from sqlalchemy.orm import Session, aliased

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.store import lots
from gearcert.store.models import (
    Certificate,
    Document,
    GearingEntry,
    Inspection,
    LotEntry,
    LotFlag,
    Release,
    Withdrawal,
)


def find_certificate(session: Session, number: str) -> Certificate | None:
    """Return the certificate with this number, whatever has become of it."""
    return session.scalar(select(Certificate).where(Certificate.number == number))


def certificate_numbered(session: Session, number: str) -> Certificate:
    """Return the certificate with this number, or raise `InputError`."""
    certificate = find_certificate(session, number)
    if certificate is None:
        raise InputError(f"there is no certificate {quoted(number)}", "`gearcert inspections --all` lists the numbers.")
    return certificate


def find_lot_certificate(session: Session, number: str) -> Certificate | None:
    """Return the lot certificate with this number, or None if the number is unknown or is that of one gear."""
    certificate = find_certificate(session, number)
    return certificate if certificate and certificate.lot is not None else None


def find_by_status_token(session: Session, token: str) -> Certificate | None:
    """Return the certificate whose QR code holds this token, once its PDF is made."""
    return session.scalar(select(Certificate).join(Document).where(Certificate.status_token == token))


def certificate_of_document(session: Session, document: Document) -> Certificate | None:
    """Return the certificate that a PDF shows. A report has none."""
    return session.get_one(Certificate, document.certificate_id) if document.certificate_id else None


def predecessor_of(session: Session, certificate: Certificate) -> Certificate | None:
    """Return the certificate that this one replaces."""
    return session.get_one(Certificate, certificate.replaces_id) if certificate.replaces_id else None


def document_of(session: Session, certificate: Certificate) -> Document | None:
    """Return the certificate's PDF, or None until it is made. The bytes are fetched only when they are used."""
    return session.scalar(select(Document).where(Document.certificate_id == certificate.id))


def sha256_of(session: Session, certificate: Certificate) -> str | None:
    """Return the SHA-256 of the certificate's PDF, or None until it is made."""
    document = document_of(session, certificate)
    return document.sha256 if document else None


def newest_certificates(
    session: Session, before_id: int | None, size: int, *, lots_only: bool = False
) -> list[Certificate]:
    """Return one page of certificates, from the newest."""
    query = select(Certificate).order_by(Certificate.id.desc()).limit(size)
    if lots_only:
        query = query.where(Certificate.lot.is_not(None))
    if before_id:
        query = query.where(Certificate.id < before_id)
    return list(session.scalars(query))


def certificates_with_ids(session: Session, ids: Sequence[int]) -> list[Certificate]:
    """Return these certificates, from the newest."""
    return list(session.scalars(select(Certificate).where(Certificate.id.in_(ids)).order_by(Certificate.id.desc())))


def certificates_listing(session: Session, inspection_ids: Sequence[int]) -> list[Certificate]:
    """Return these inspections' own certificates and the lot certificates that list them, from the newest."""
    lots = select(LotEntry.certificate_id).where(LotEntry.inspection_id.in_(inspection_ids))
    own = select(Certificate.id).where(Certificate.inspection_id.in_(inspection_ids))
    further = select(GearingEntry.certificate_id).where(GearingEntry.inspection_id.in_(inspection_ids))
    return certificates_with_ids(session, session.scalars(union(own, further, lots)).all())


def inspection_ids_on(session: Session, certificate: Certificate) -> list[int]:
    """Return the inspections that a certificate covers, in the order that it prints them."""
    if certificate.inspection_id is not None:
        further = select(GearingEntry.inspection_id).where(GearingEntry.certificate_id == certificate.id)
        return [certificate.inspection_id, *session.scalars(further.order_by(GearingEntry.id))]
    entries = select(LotEntry.inspection_id).where(LotEntry.certificate_id == certificate.id)
    return list(session.scalars(entries.order_by(LotEntry.id)))


def documents_on(session: Session, certificate: Certificate) -> list[lots.StoredDocument]:
    """Return the documents that a lot's or a 3.1 certificate lists. They are those that its lots had at its time."""
    if certificate.release_id and not json.loads(session.get_one(Release, certificate.release_id).released)["type_3_1"]:
        return []
    listed = select(LotEntry.inspection_id).where(LotEntry.certificate_id == certificate.id)
    is_on_it = Inspection.id == certificate.inspection_id if certificate.inspection_id else Inspection.id.in_(listed)
    names = session.execute(select(Inspection.part, Inspection.lot).where(is_on_it).distinct())
    of_lots = (
        lots.papers_of(session, lots.LotId(part, lot), certificate.recorded_at) for part, lot in names.all() if lot
    )
    documents = {each.record.id: each for papers in of_lots for each in papers.documents}
    return [documents[key] for key in sorted(documents)]


def failed_samples_on(certificate: Certificate) -> set[str]:
    """Return the serials that a sampled lot's certificate lists as failed."""
    sampling = json.loads(certificate.lot).get("sampling") if certificate.lot else None
    return set(sampling["failed"]) if sampling else set()


def lot_entries(session: Session, lot: Certificate, after_id: int | None, size: int) -> list[tuple[int, Inspection]]:
    """Return one page of a lot certificate's gears, each with the id of its entry."""
    query = select(LotEntry.id, Inspection).select_from(LotEntry).join(Inspection)
    query = query.where(LotEntry.certificate_id == lot.id, LotEntry.id > (after_id or 0))
    return [(entry_id, inspection) for entry_id, inspection in session.execute(query.order_by(LotEntry.id).limit(size))]


def serials_on(session: Session, lot: Certificate) -> list[str]:
    """Return the serials on a lot certificate, in the order that it prints them."""
    query = select(Inspection.serial).join(LotEntry).where(LotEntry.certificate_id == lot.id)
    return list(dict.fromkeys(session.scalars(query.order_by(LotEntry.id))))


def flagged_lot_numbers(session: Session) -> list[str]:
    """Return the numbers of the flagged lot certificates that nobody has withdrawn or replaced yet."""
    later = aliased(Certificate)
    query = select(Certificate.number).where(
        Certificate.id.in_(select(LotFlag.certificate_id)),
        ~exists().where(Withdrawal.certificate_id == Certificate.id),
        ~exists().where(later.replaces_id == Certificate.id),
    )
    return list(session.scalars(query.order_by(Certificate.id)))
