"""Releases a conforming gear automatically where its terms allow that, and else queues it for a named person."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sqlalchemy import bindparam, delete, insert, select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import optional_reason, quoted
from gearcert.domain.gauge_use import GaugeUse
from gearcert.domain.gear_id import GearId
from gearcert.domain.header import Header
from gearcert.domain.person import Person
from gearcert.domain.release import Released
from gearcert.grading.characteristics import Verdict
from gearcert.grading.evaluation import Evaluation
from gearcert.grading.specification import Specification
from gearcert.pipeline.certificates.representatives import representatives
from gearcert.pipeline.certificates.retest_order import find_uncertain_retests
from gearcert.pipeline.certificates.shipping import newer_held_files_by_inspection
from gearcert.site import Site
from gearcert.store import codec, history, job_queue
from gearcert.store.audit import SERVICE, append, batched_events
from gearcert.store.certificate_status import active_release
from gearcert.store.customers import customer_in_force
from gearcert.store.database import Database
from gearcert.store.gauges import calibrations_for, gauges_used_from
from gearcert.store.holds import HeldFile
from gearcert.store.models import CustomerVersion, Inspection, Measurement, Release, Waiting, Withdrawal, now

WITHDRAWN = "Its release was withdrawn; only a person can release it again."
"""The queue gives this reason for a gear whose release a person withdrew."""
_PAGE = 200
_MEASUREMENTS = select(Measurement).where(Measurement.id.in_(bindparam("ids", expanding=True)))
_QUEUE_REASONS = select(Waiting.inspection_id, Waiting.reason).where(
    Waiting.inspection_id.in_(bindparam("ids", expanding=True))
)
_QUEUE = select(Waiting.inspection_id).where(Waiting.inspection_id > bindparam("after")).order_by(Waiting.inspection_id)
_ENQUEUE = insert(Waiting)
_DEQUEUE = delete(Waiting).where(Waiting.inspection_id == bindparam("id"))
_RELEASES = (
    select(Inspection.part, Inspection.serial, Withdrawal.by_person)
    .join(Release, Release.inspection_id == Inspection.id)
    .outerjoin(Withdrawal, Withdrawal.release_id == Release.id)
    .where(Inspection.serial.in_(bindparam("serials", expanding=True)))
    .order_by(Release.id)
)


@dataclass(frozen=True)
class ReleaseCandidate:
    """An inspection, with everything that its release depends on."""

    inspection: Inspection
    manual: bool
    type_3_1: bool
    wants_pdf: bool
    gauges: tuple[GaugeUse, ...]
    queue_reason: str | None = None
    """This is the reason that the release queue gives for the gear, or None if the gear is not in the queue."""

    @classmethod
    def of(
        cls,
        site: Site,
        inspection: Inspection,
        header: Header,
        specification: Specification,
        customer: CustomerVersion | None,
        gauges: tuple[GaugeUse, ...],
    ) -> "ReleaseCandidate":
        """Make a candidate under the strictest of the site's, the part's and the customer's terms.

        Whether it gets a PDF is decided by the part, or else by the tester, or else by the site.
        """
        settings = site.settings
        terms = specification.release
        tester = settings.testers.get(header.tester or "")
        pdf_settings = (terms.per_gear_pdfs, tester.per_gear_pdfs if tester else None, settings.release.per_gear_pdfs)
        return cls(
            inspection,
            manual=settings.release.manual or terms.manual or bool(customer and customer.manual_release),
            type_3_1=settings.release.type_3_1 or terms.type_3_1 or bool(customer and customer.type_3_1),
            wants_pdf=next(setting for setting in pdf_settings if setting is not None),
            gauges=gauges,
        )

    @classmethod
    def stored(cls, session: Session, site: Site, inspection: Inspection) -> "ReleaseCandidate":
        """Load the candidate for a stored inspection."""
        return cls.all_stored(session, site, [inspection])[0]

    @classmethod
    def all_stored(cls, session: Session, site: Site, inspections: Sequence[Inspection]) -> list["ReleaseCandidate"]:
        """Load the candidates for stored inspections, in the same few queries however many they are."""
        inputs = [history.used_inputs_of(inspection) for inspection in inspections]
        all_ids = [measurement_id for ids in inputs for measurement_id in ids]
        measurements = {measurement.id: measurement for measurement in session.scalars(_MEASUREMENTS, {"ids": all_ids})}
        calibrations = calibrations_for(session, measurements.values())
        codes = {inspection.customer for inspection in inspections}
        customers = {code: customer_in_force(session, code) for code in codes}
        inspection_ids = [inspection.id for inspection in inspections]
        queue_reasons = dict(session.execute(_QUEUE_REASONS, {"ids": inspection_ids}).all())
        candidates = []
        for inspection, ids in zip(inspections, inputs, strict=True):
            header = codec.load(Header, inspection.header)
            specification = codec.load(Evaluation, inspection.evaluation).specification
            gauges = gauges_used_from(calibrations, [measurements[measurement_id] for measurement_id in ids])
            candidate = cls.of(site, inspection, header, specification, customers[inspection.customer], gauges)
            candidates.append(replace(candidate, queue_reason=queue_reasons.get(inspection.id)))
        return candidates

    def obstacle(self) -> InputError | None:
        """Return the reason that blocks release for everyone, if any."""
        for gauge in self.gauges:
            if gauge.certificate is None:
                return InputError(
                    f"{quoted(gauge.name)} had no calibration in force when it measured this gear",
                    "Record the calibration that covers that time, or measure the gear again on a calibrated gauge.",
                )
        if self.type_3_1 and not self.inspection.order_number:
            return InputError(
                "an EN 10204 3.1 certificate needs an order reference", "Give the order with a correction."
            )
        return None


def release_or_queue(session: Session, candidate: ReleaseCandidate, manual_reason: str | None = None) -> bool:
    """Release a current, conforming inspection if that needs no person, and else put it in the queue.

    `manual_reason` says why this gear needs a person whatever its terms are. Return whether the gear was released.
    """
    obstacle = candidate.obstacle()
    if obstacle is None and not (candidate.manual or candidate.type_3_1 or manual_reason):
        _store_release(session, candidate, Released(now(), gauges=candidate.gauges), SERVICE, "automatic release")
        return True
    if obstacle:
        reason = str(obstacle)
    elif manual_reason:
        reason = manual_reason
    elif candidate.type_3_1:
        reason = "An inspection representative must release it, for an EN 10204 3.1 certificate."
    else:
        reason = "A person must release it."
    if reason != candidate.queue_reason:
        if candidate.queue_reason:
            leave_queue(session, candidate.inspection)
        row = {"inspection_id": candidate.inspection.id, "reason": reason, "blocked": obstacle is not None}
        session.connection().execute(_ENQUEUE, row)
    return False


def leave_queue(session: Session, inspection: Inspection) -> None:
    """Take the inspection out of the release queue, if it is there."""
    session.connection().execute(_DEQUEUE, {"id": inspection.id})


def manual_release_reasons(session: Session, inspections: Sequence[Inspection]) -> dict[int, str]:
    """Return, by id, why some of these current inspections need a person whatever their terms are.

    Either a person withdrew the gear's last release, which a retest or a further file must not undo automatically, or
    the order of the gear's tests is in doubt.
    """
    serials = [inspection.serial for inspection in inspections]
    releases = session.connection().execute(_RELEASES, {"serials": serials})
    # The releases come from the oldest, so each gear's last one decides.
    withdrawn_by_person = {GearId(part, serial): by_person for part, serial, by_person in releases}
    reasons = {inspection.id: WITHDRAWN for inspection in inspections if withdrawn_by_person.get(inspection.gear_id)}
    for inspection_id, doubt in find_uncertain_retests(session, inspections).items():
        reasons[inspection_id] = f"A person must decide: {doubt}."
    return reasons


def recheck_release_queue(session: Session, site: Site) -> int:
    """Try to release every queued gear after a calibration or a customer changed. Return how many were released."""
    released = 0
    after = 0
    while page := _queue_page_after(session, after):
        released += release_or_queue_all(session, site, page)
        after = page[-1].id
    return released


def recheck_release_queue_in_batches(database: Database, site: Site) -> None:
    """Try to release every queued gear after a setting may have changed.

    Each page of the queue has a transaction of its own, so that no other writer waits for long.
    """
    after = 0
    while True:
        with database.writing() as session:
            page = _queue_page_after(session, after)
            if not page:
                return
            release_or_queue_all(session, site, page)
            after = page[-1].id


def _queue_page_after(session: Session, inspection_id: int) -> Sequence[Inspection]:
    ids = session.scalars(_QUEUE.limit(_PAGE), {"after": inspection_id}).all()
    return session.scalars(select(Inspection).where(Inspection.id.in_(ids)).order_by(Inspection.id)).all()


def release_or_queue_all(session: Session, site: Site, page: Sequence[Inspection]) -> int:
    """Release or queue each of these inspections under today's terms, and return how many were released."""
    reasons = manual_release_reasons(session, page)
    with batched_events(session):
        return sum(
            release_or_queue(session, candidate, reasons.get(candidate.inspection.id))
            for candidate in ReleaseCandidate.all_stored(session, site, page)
        )


def release(session: Session, site: Site, inspection: Inspection, person: Person, reason: str = "") -> Release:
    """Release one gear in a person's name, or raise `InputError`."""
    return release_all(session, site, [inspection], person, reason)[0]


def release_all(
    session: Session, site: Site, inspections: Sequence[Inspection], person: Person, reason: str = ""
) -> list[Release]:
    """Release these gears in a person's name. Raises `InputError`, naming the gear, if one cannot be released."""
    held = newer_held_files_by_inspection(session, inspections)
    return [
        _release_by_person(session, site, inspection, held.get(inspection.id, []), person, reason)
        for inspection in inspections
    ]


def _release_by_person(
    session: Session, site: Site, inspection: Inspection, held: list[HeldFile], person: Person, reason: str
) -> Release:
    try:
        if not history.is_current(session, inspection):
            raise InputError("this inspection was replaced", "Look at the gear's current one.")
        if inspection.verdict != Verdict.CONFORMING:
            raise InputError(
                f"it is {inspection.verdict}", "Only a conforming gear is released; a concession is not a release."
            )
        if active_release(session, inspection.id):
            raise InputError("it is released already")
        if held:
            raise InputError(
                f"the newer file {quoted(held[0].arrival.path, 200)} is held, and may be a retest that failed",
                "Have it read, or dismiss it; `gearcert held` says why it is held.",
            )
        candidate = ReleaseCandidate.stored(session, site, inspection)
        if obstacle := candidate.obstacle():
            raise obstacle
        released = release_signed_by(session, person, type_3_1=candidate.type_3_1, gauges=candidate.gauges)
    except InputError as error:
        raise error.at(str(inspection.gear_id)) from None
    return _store_release(session, candidate, released, person.actor, optional_reason(reason))


def release_signed_by(
    session: Session, person: Person, *, type_3_1: bool, gauges: tuple[GaugeUse, ...] = ()
) -> Released:
    """Return the details of a release by this person, with their position if they are an inspection representative.

    Raises `InputError` if a 3.1 certificate is required and they are not one.
    """
    name_key = " ".join(person.name.casefold().split())
    representative = representatives(session).get(name_key)
    if representative:
        return Released(now(), representative.name, representative.position, type_3_1, gauges)
    if type_3_1:
        raise InputError(
            f"a 3.1 certificate needs an authorised inspection representative, and {quoted(person.name)} is not one",
            "`gearcert representatives` lists and adds them.",
        )
    return Released(now(), person.name, gauges=gauges)


def _store_release(
    session: Session, candidate: ReleaseCandidate, released: Released, actor: str, reason: str
) -> Release:
    """Append the release, take the gear out of the queue, and queue its certificate if it gets one."""
    record = Release(recorded_at=released.at, inspection_id=candidate.inspection.id, released=codec.dump(released))
    append(session, record, "gear released", actor=actor, reason=reason)
    if candidate.queue_reason:
        leave_queue(session, candidate.inspection)
    if candidate.wants_pdf:
        job_queue.add(session, job_queue.Step.CERTIFY, record.id)
    return record
