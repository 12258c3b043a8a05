"""Certificate numbers: one series for gears and lots, from 1 in each year of the site's zone."""

import secrets

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from gearcert.rendering.wording import RELEASED_AGAIN, RETESTED
from gearcert.site import Site
from gearcert.store import history, job_queue
from gearcert.store.audit import SERVICE, append
from gearcert.store.certificate_status import last_certificate, standing_release
from gearcert.store.models import Certificate, Inspection, Release, now
from gearcert.store.numbers import last_sequence, number_of

_OF_RELEASE = select(Certificate).where(Certificate.release_id == bindparam("release_id"))


def draw_number(session: Session, site: Site, certificate: Certificate, actor: str = SERVICE) -> Certificate:
    """Number and add a certificate. The writers' lock and the transaction leave no gap and no twin.

    The caller sees to it that a job to print it is committed too.
    """
    certificate.recorded_at = now()
    certificate.year = year = certificate.recorded_at.astimezone(site.zone).year
    certificate.sequence = last_sequence(session, year) + 1
    certificate.number = number_of(year, certificate.sequence)
    certificate.status_token = secrets.token_urlsafe(16)
    append(session, certificate, "certificate numbered", actor=actor, reason=certificate.reason or "")
    if certificate.replaces_id:
        job_queue.add(session, job_queue.Step.ANNOUNCE, certificate.replaces_id)
    return certificate


def certificate_for(session: Session, site: Site, release: Release, actor: str = SERVICE) -> Certificate | None:
    """The release's certificate. It gets one now, unless the gear was measured again or withdrawn meanwhile."""
    if certificate := session.scalar(_OF_RELEASE, {"release_id": release.id}):
        return certificate
    inspection = session.get_one(Inspection, release.inspection_id)
    standing = standing_release(session, inspection.id)
    if standing is None or standing.id != release.id or not history.is_current(session, inspection):
        return None
    earlier = last_certificate(session, inspection.gear_id)
    certificate = Certificate(inspection_id=inspection.id, release_id=release.id, customer=inspection.customer)
    if earlier:
        certificate.replaces_id = earlier.id
        again = earlier.inspection_id == inspection.id
        certificate.reason = RELEASED_AGAIN if again else inspection.reason or RETESTED
    return draw_number(session, site, certificate, actor)
