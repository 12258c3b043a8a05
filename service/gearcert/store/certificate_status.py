"""The present status of releases and certificates, derived from the records that were added after them."""

from dataclasses import dataclass
from enum import StrEnum

from sqlalchemy import bindparam, exists, select
from sqlalchemy.orm import Session

from gearcert.domain.gear_id import GearId
from gearcert.store.certificates import certificate_of_document
from gearcert.store.models import Certificate, Document, Inspection, LotFlag, Release, Withdrawal

RELEASE_IS_ACTIVE = ~exists().where(Withdrawal.release_id == Release.id).correlate(Release)
"""This condition selects the releases that have not been withdrawn."""
_STANDING_RELEASE = select(Release).where(Release.inspection_id == bindparam("inspection_id"), RELEASE_IS_ACTIVE)
_CERTIFICATES_OF_GEAR = (
    select(Certificate)
    .join(Inspection)
    .where(Inspection.serial == bindparam("serial"), Inspection.part == bindparam("part"))
)


class Status(StrEnum):
    """Whether a certificate is still valid, and if not, what became of it."""

    VALID = "valid"
    REPLACED = "replaced"
    WITHDRAWN = "withdrawn"
    FLAGGED = "flagged"
    """The lot certificate lists a gear whose release has since been withdrawn."""


@dataclass(frozen=True)
class CertificateStatus:
    """The later records that affect one certificate."""

    withdrawal: Withdrawal | None
    replaced_by: Certificate | None
    flags: list[LotFlag]

    @property
    def status(self) -> Status:
        if self.withdrawal:
            return Status.WITHDRAWN
        if self.replaced_by:
            return Status.REPLACED
        return Status.FLAGGED if self.flags else Status.VALID

    @property
    def explanation(self) -> str:
        """Return the sentences that say why the certificate is not valid, or an empty string if it is."""
        sentences = []
        if self.withdrawal:
            sentences.append(f"It was withdrawn: {self.withdrawal.reason}.")
        if self.replaced_by:
            sentences.append(f"It was replaced by {self.replaced_by.number}: {self.replaced_by.reason}.")
        if not sentences:
            sentences = [f"It no longer holds for {flag.serial}: {flag.reason}." for flag in self.flags]
        return " ".join(sentences)


def status_of_certificate(session: Session, certificate: Certificate) -> CertificateStatus:
    """Look up whether a certificate has been withdrawn, replaced or flagged."""
    flags = select(LotFlag).where(LotFlag.certificate_id == certificate.id).order_by(LotFlag.id)
    return CertificateStatus(
        session.scalar(select(Withdrawal).where(Withdrawal.certificate_id == certificate.id)),
        session.scalar(select(Certificate).where(Certificate.replaces_id == certificate.id)),
        list(session.scalars(flags)) if certificate.release_id is None else [],
    )


def active_release(session: Session, inspection_id: int) -> Release | None:
    """Return the inspection's release, or None if it has none that was not withdrawn."""
    return session.scalar(_STANDING_RELEASE, {"inspection_id": inspection_id})


def certifying_release(session: Session, inspection: Inspection) -> Release | None:
    """Return the release that a current inspection's certificate belongs to. Of several gearings' it is the last."""
    release = active_release(session, inspection.id)
    if release is None or inspection.is_final is None:
        return release
    of_gear = select(Release).join(Inspection).where(Inspection.is_of(inspection.gear_id), RELEASE_IS_ACTIVE)
    return max(session.scalars(of_gear), key=lambda each: each.id)


def last_certificate(session: Session, gear: GearId) -> Certificate | None:
    """Return the gear's newest certificate, if any.

    Each of a gear's certificates replaces the one before, so only the newest can be valid.
    """
    certificates = session.scalars(_CERTIFICATES_OF_GEAR, gear._asdict())
    return max(certificates, key=lambda certificate: certificate.id, default=None)


def has_active_release(session: Session, gear: GearId) -> bool:
    """Return whether any of the gear's inspections has a release that was not withdrawn."""
    releases = select(Release.id).join(Inspection).where(Inspection.is_of(gear), RELEASE_IS_ACTIVE)
    return session.scalar(releases.limit(1)) is not None


def status_of_document(session: Session, document: Document) -> CertificateStatus | None:
    """Return where the certificate that a PDF shows stands today. A report has no status."""
    certificate = certificate_of_document(session, document)
    return status_of_certificate(session, certificate) if certificate else None
