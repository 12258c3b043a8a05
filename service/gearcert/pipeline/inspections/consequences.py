"""Says what became of a gear's release, certificates and concession when a person had it graded again."""

from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.domain.gear_id import GearId
from gearcert.store import history
from gearcert.store.certificate_status import Status, status_of_certificate
from gearcert.store.certificates import certificates_listing
from gearcert.store.models import Certificate, Inspection


@dataclass(frozen=True)
class Papers:
    """What was in force for a gear before a change."""

    gear: GearId
    certificates: list[Certificate]
    was_released: bool
    was_type_3_1: bool
    had_concession: bool

    @classmethod
    def of(cls, session: Session, inspection: Inspection) -> "Papers":
        gear = inspection.gear_id
        ids = session.scalars(select(Inspection.id).where(Inspection.is_of(gear))).all()
        certificates = [each for each in certificates_listing(session, ids) if _holds_for(session, each, gear)]
        views = history.views_of(session, history.current_inspections(session, gear) or [inspection])
        releases = [view.released for view in views if view.inspection.is_final is not False]
        type_3_1 = any(each and each.type_3_1 for each in releases)
        return cls(
            gear, certificates, bool(releases) and all(releases), type_3_1, any(view.concession for view in views)
        )

    def consequences(self, session: Session) -> list[str]:
        """Return a sentence for each of these, which says where it stands now."""
        current = history.current_inspection(session, self.gear)
        view = history.view_of(session, current) if current else None
        is_released = bool(view and view.released)
        sentences = [self._certificate_sentence(session, each) for each in self.certificates]
        if self.was_released and not is_released:
            sentences.append("Its EN 10204 3.1 release has ended." if self.was_type_3_1 else "Its release has ended.")
        if self.had_concession:
            is_kept = any(
                each.concession for each in history.views_of(session, history.current_inspections(session, self.gear))
            )
            sentences.append(
                "Its concession still applies."
                if is_kept
                else "Its concession has ended, since the faults or the customer are not those that it was granted for."
            )
        if view and view.waiting:
            sentences.append(f"It waits for release. {view.waiting}")
        return sentences

    def _certificate_sentence(self, session: Session, certificate: Certificate) -> str:
        if certificate.lot is not None:
            fate = "stays valid" if _holds_for(session, certificate, self.gear) else "is flagged for this gear"
            return f"Lot certificate {certificate.number} {fate}."
        standing = status_of_certificate(session, certificate)
        if standing.status is Status.WITHDRAWN:
            fate = "is withdrawn"
        elif standing.replaced_by:
            fate = f"is replaced by {standing.replaced_by.number}"
        else:
            fate = "stays valid until a new one replaces it"
        return f"Certificate {certificate.number} {fate}."


def _holds_for(session: Session, certificate: Certificate, gear: GearId) -> bool:
    standing = status_of_certificate(session, certificate)
    is_in_force = standing.status in (Status.VALID, Status.FLAGGED)
    return is_in_force and all(flag.gear_id != gear for flag in standing.flags)
