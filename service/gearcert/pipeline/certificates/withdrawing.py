"""Withdraws a release or a certificate. The bytes of an issued PDF stay as they are."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import required_reason
from gearcert.domain.gear_id import GearId
from gearcert.domain.person import Person
from gearcert.grading.characteristics import Verdict
from gearcert.pipeline.certificates.candidates import candidate_of
from gearcert.pipeline.certificates.releasing import release_or_queue
from gearcert.site import Site
from gearcert.store import gear_names, history, job_queue
from gearcert.store.audit import SERVICE, append
from gearcert.store.certificate_status import (
    RELEASE_IS_ACTIVE,
    Status,
    has_active_release,
    last_certificate,
    status_of_certificate,
)
from gearcert.store.certificates import inspection_ids_on
from gearcert.store.models import Certificate, Inspection, LotEntry, LotFlag, Recall, Release, Withdrawal
from gearcert.store.recalls import standing_recall


def withdraw_gear(session: Session, gear: GearId, reason: str, person: Person | None = None) -> bool:
    """End the gear's releases, withdraw its certificate and flag the lot certificates that list it.

    Returns whether there was anything to withdraw.
    """
    actor = person.actor if person else SERVICE
    releases = session.scalars(select(Release).join(Inspection).where(Inspection.is_of(gear), RELEASE_IS_ACTIVE)).all()
    if not releases:
        return False
    certificate = last_certificate(session, gear)
    for release in releases:
        certificate_id = certificate.id if certificate and certificate.release_id == release.id else None
        withdrawal = Withdrawal(
            release_id=release.id, certificate_id=certificate_id, reason=reason, by_person=bool(person)
        )
        action = "certificate withdrawn" if certificate_id else "release withdrawn"
        append(session, withdrawal, action, actor=actor, reason=reason)
        if certificate_id:
            job_queue.add(session, job_queue.Step.ANNOUNCE, certificate_id)
    flag_lots(session, gear, reason, actor)
    if len(history.current_inspections(session, gear)) > 1:  # Its other gearings go back to the queue.
        gear_names.queue_rechecks(session, [gear])
    return True


def flag_lots(session: Session, gear: GearId, reason: str, actor: str) -> None:
    """Flag every lot certificate that lists the gear, unless it is withdrawn, replaced or flagged for it already."""
    lots = select(Certificate).join(LotEntry, LotEntry.certificate_id == Certificate.id)
    lots = lots.join(Inspection, Inspection.id == LotEntry.inspection_id)
    for lot in session.scalars(lots.where(Inspection.is_of(gear))).all():
        standing = status_of_certificate(session, lot)
        is_flagged = any(flag.gear_id == gear for flag in standing.flags)
        if standing.status in (Status.VALID, Status.FLAGGED) and not is_flagged:
            flag = LotFlag(certificate_id=lot.id, part=gear.part, serial=gear.serial, reason=reason)
            append(session, flag, "lot certificate flagged", actor=actor, reason=reason)
            job_queue.add(session, job_queue.Step.ANNOUNCE, lot.id)


def withdraw_release(session: Session, site: Site, inspection: Inspection, person: Person, reason: str) -> None:
    """Withdraw a gear's release on a person's word. The gear goes back to the queue, where it needs a person.

    A replaced inspection is accepted only while its own certificate is still valid, as when the retest waits for
    release. Otherwise the person would withdraw a release that they have not seen.
    """
    if not history.is_current(session, inspection) and not _has_valid_certificate(session, inspection):
        raise InputError("this inspection was replaced", "Look at the gear's current one.", place=inspection.serial)
    gear = inspection.gear_id
    reason = required_reason(reason)
    if not may_withdraw(session, inspection):
        raise InputError("it is not released, so there is nothing to withdraw", place=str(gear))
    recall_gear(session, gear, reason, person)
    if current := history.current_inspection(session, gear):
        release_or_queue(session, candidate_of(session, site, current))


def may_withdraw(session: Session, inspection: Inspection) -> bool:
    """Return whether the gear is released, or waits for a release that might come by itself."""
    if has_active_release(session, inspection.gear_id):
        return True
    return inspection.verdict == Verdict.CONFORMING and standing_recall(session, inspection.gear_id) is None


def recall_gear(session: Session, gear: GearId, reason: str, person: Person) -> None:
    """Withdraw a gear on a person's word, whether or not it is released. Only a person can then release it."""
    if not withdraw_gear(session, gear, reason, person):
        record = Recall(part=gear.part, serial=gear.serial, reason=reason)
        append(session, record, "gear withdrawn", actor=person.actor, reason=reason)
    gear_names.queue_rechecks(session, gear_names.lookalikes_of(session, [gear])[gear])


def _has_valid_certificate(session: Session, inspection: Inspection) -> bool:
    certificate = last_certificate(session, inspection.gear_id)
    if certificate is None or inspection.id not in inspection_ids_on(session, certificate):
        return False
    return status_of_certificate(session, certificate).status is Status.VALID


def withdraw_certificate(session: Session, site: Site, certificate: Certificate, person: Person, reason: str) -> None:
    """Withdraw a certificate in a person's name.

    A gear's certificate takes the gear's release with it. The gears on a lot certificate stay released.
    """
    standing = status_of_certificate(session, certificate)
    if standing.status in (Status.WITHDRAWN, Status.REPLACED):
        raise InputError(f"certificate {certificate.number} is {standing.status} already", standing.explanation)
    if certificate.inspection_id is not None:
        withdraw_release(session, site, session.get_one(Inspection, certificate.inspection_id), person, reason)
        return
    withdrawal = Withdrawal(certificate_id=certificate.id, reason=required_reason(reason), by_person=True)
    append(session, withdrawal, "certificate withdrawn", actor=person.actor, reason=withdrawal.reason)
    job_queue.add(session, job_queue.Step.ANNOUNCE, certificate.id)


def withdraw_by_number_or_serial(
    session: Session, site: Site, name: str, part: str | None, person: Person, reason: str
) -> None:
    """Withdraw the certificate with this number, or else the release of the gear with this serial."""
    certificate = history.certificate_named(session, name, part)
    if certificate:
        withdraw_certificate(session, site, certificate, person, reason)
    else:
        withdraw_release(session, site, history.resolve_gear(session, name, part), person, reason)
