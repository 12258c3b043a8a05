"""Where a gear and a certificate stand today, from the records that were added after them."""

from dataclasses import dataclass
from enum import StrEnum

from sqlalchemy import bindparam, exists, select
from sqlalchemy.orm import Session

from gearcert.domain.gear_id import GearId
from gearcert.store.certificates import certificate_of_document
from gearcert.store.models import Certificate, Document, Inspection, LotFlag, Release, Withdrawal

RELEASE_STANDS = ~exists().where(Withdrawal.release_id == Release.id).correlate(Release)
_STANDING_RELEASE = select(Release).where(Release.inspection_id == bindparam("inspection_id"), RELEASE_STANDS)
_CERTIFICATES_OF_GEAR = (
    select(Certificate)
    .join(Inspection)
    .where(Inspection.serial == bindparam("serial"), Inspection.part == bindparam("part"))
)


class Status(StrEnum):
    VALID = "valid"
    REPLACED = "replaced"
    WITHDRAWN = "withdrawn"
    FLAGGED = "flagged"
    """A lot certificate that lists a gear whose release has since been withdrawn."""


@dataclass(frozen=True)
class CertificateStatus:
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
        """Empty for a valid certificate."""
        sentences = []
        if self.withdrawal:
            sentences.append(f"It was withdrawn: {self.withdrawal.reason}.")
        if self.replaced_by:
            sentences.append(f"It was replaced by {self.replaced_by.number}: {self.replaced_by.reason}.")
        if not sentences:
            sentences = [f"It no longer holds for {flag.serial}: {flag.reason}." for flag in self.flags]
        return " ".join(sentences)


def standing_of(session: Session, certificate: Certificate) -> CertificateStatus:
    flags = select(LotFlag).where(LotFlag.certificate_id == certificate.id).order_by(LotFlag.id)
    return CertificateStatus(
        session.scalar(select(Withdrawal).where(Withdrawal.certificate_id == certificate.id)),
        session.scalar(select(Certificate).where(Certificate.replaces_id == certificate.id)),
        list(session.scalars(flags)) if certificate.release_id is None else [],
    )


def standing_release(session: Session, inspection_id: int) -> Release | None:
    return session.scalar(_STANDING_RELEASE, {"inspection_id": inspection_id})


def last_certificate(session: Session, gear: GearId) -> Certificate | None:
    """Each of a gear's certificates replaces the one before, so only the last can be valid."""
    certificates = session.scalars(_CERTIFICATES_OF_GEAR, gear._asdict())
    return max(certificates, key=lambda certificate: certificate.id, default=None)


def has_standing_release(session: Session, gear: GearId) -> bool:
    """Return whether any of the gear's inspections has a release that was not withdrawn."""
    releases = select(Release.id).join(Inspection).where(Inspection.is_of(gear), RELEASE_STANDS)
    return session.scalar(releases.limit(1)) is not None


def status_of_document(session: Session, document: Document) -> CertificateStatus | None:
    """Return where the certificate that a PDF shows stands today. A report has no status."""
    certificate = certificate_of_document(session, document)
    return standing_of(session, certificate) if certificate else None
