"""Numbers certificates. Gears and lots share one series, which restarts at 1 each year in the site's time zone."""

import secrets

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from gearcert.pipeline.gate.decision import decide
from gearcert.pipeline.gate.stops import StopKind
from gearcert.rendering.wording import RELEASED_AGAIN, RETESTED
from gearcert.site import Site
from gearcert.store import job_queue, release_queue
from gearcert.store.audit import SERVICE, append
from gearcert.store.certificate_status import certifying_release, last_certificate
from gearcert.store.models import Certificate, GearingEntry, Inspection, Release, now
from gearcert.store.numbers import format_number, last_sequence

_OF_RELEASE = select(Certificate).where(Certificate.release_id == bindparam("release_id"))


def assign_number(session: Session, site: Site, certificate: Certificate, actor: str = SERVICE) -> Certificate:
    """Give the certificate the next number, and append it.

    The writers' lock and the transaction ensure that no number is skipped or used twice. The caller must commit a job
    to print the certificate in the same transaction.
    """
    certificate.recorded_at = now()
    year = certificate.recorded_at.astimezone(site.zone).year
    certificate.year = year
    certificate.sequence = last_sequence(session, year) + 1
    certificate.number = format_number(year, certificate.sequence)
    certificate.status_token = secrets.token_urlsafe(16)
    append(session, certificate, "certificate numbered", actor=actor, reason=certificate.reason or "")
    if certificate.replaces_id:
        job_queue.add(session, job_queue.Step.ANNOUNCE, certificate.replaces_id)
    return certificate


def ensure_certificate(session: Session, site: Site, release: Release, actor: str = SERVICE) -> Certificate | None:
    """Return the release's certificate, and number one if it has none yet.

    The gate is asked first, in the same transaction. If the gear may not ship, None is returned. Where the release
    still stands, the certificate is paused until the doubt ends.
    """
    if certificate := session.scalar(_OF_RELEASE, {"release_id": release.id}):
        return certificate
    inspection = session.get_one(Inspection, release.inspection_id)
    standing = certifying_release(session, inspection)
    if standing is None or standing.id != release.id:
        return None
    decision = decide(session, inspection, for_new_number=True)
    if not decision.may_ship:
        if decision.stops[0].kind is not StopKind.REPLACED:
            release_queue.pause_certificate(session, inspection.id)
        return None
    earlier = last_certificate(session, inspection.gear_id)
    certificate = Certificate(inspection_id=inspection.id, release_id=release.id, customer=inspection.customer)
    if earlier:
        certificate.replaces_id = earlier.id
        certificate.reason = _replacement_reason(earlier, inspection)
    assign_number(session, site, certificate, actor)
    for member in decision.members:
        if member.inspection.id != inspection.id:
            entry = GearingEntry(certificate_id=certificate.id, inspection_id=member.inspection.id)
            append(session, entry, "gearing listed on certificate", actor=actor)
    return certificate


def _replacement_reason(earlier: Certificate, inspection: Inspection) -> str:
    """Return why the inspection's new certificate replaces the earlier one."""
    if earlier.inspection_id == inspection.id:
        return RELEASED_AGAIN
    if inspection.reason:
        return inspection.reason
    return RETESTED
