"""Releasing a conforming gear: by itself where the terms allow, else by a named person."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from gearcert.analysis.characteristics import Verdict
from gearcert.analysis.evaluation import Evaluation
from gearcert.analysis.header import Header
from gearcert.analysis.specification import Specification
from gearcert.certificates.content import GaugeUse, Released
from gearcert.errors import InputError, quoted
from gearcert.release.people import Person, representatives
from gearcert.site import Site
from gearcert.store import codec, history, todo
from gearcert.store.audit import SERVICE, append
from gearcert.store.customers import customer_in_force
from gearcert.store.gauges import gauges_used
from gearcert.store.models import Inspection, Measurement, Release, Waiting, Withdrawal, now
from gearcert.store.standing import standing_release


@dataclass(frozen=True)
class Candidate:
    """An inspection, with all that its release depends on."""

    inspection: Inspection
    manual: bool
    type_3_1: bool
    wants_pdf: bool
    gauges: tuple[GaugeUse, ...]

    @classmethod
    def of(
        cls,
        session: Session,
        site: Site,
        inspection: Inspection,
        header: Header,
        specification: Specification,
        measurements: Sequence[Measurement],
    ) -> "Candidate":
        """Of the site's, the part's and the customer's terms, the strictest hold."""
        settings, terms = site.settings, specification.release
        customer = customer_in_force(session, header.customer)
        tester = settings.testers.get(header.tester or "")
        pdfs = (terms.per_gear_pdfs, tester.per_gear_pdfs if tester else None, settings.release.per_gear_pdfs)
        return cls(
            inspection,
            manual=settings.release.manual or terms.manual or bool(customer and customer.manual_release),
            type_3_1=settings.release.type_3_1 or terms.type_3_1 or bool(customer and customer.type_3_1),
            wants_pdf=next(stated for stated in pdfs if stated is not None),
            gauges=gauges_used(session, measurements),
        )

    @classmethod
    def stored(cls, session: Session, site: Site, inspection: Inspection) -> "Candidate":
        measurements = [
            session.get_one(Measurement, used) for used, kinds in history.inputs_of(inspection).items() if kinds
        ]
        specification = codec.load(Evaluation, inspection.evaluation).specification
        return cls.of(session, site, inspection, codec.load(Header, inspection.header), specification, measurements)

    def obstacle(self) -> InputError | None:
        """What nobody's word can pass."""
        if lapsed := next((gauge for gauge in self.gauges if gauge.certificate is None), None):
            return InputError(
                f"{quoted(lapsed.name)} had no calibration in force when it measured this gear",
                "Record the calibration that covers that time, or measure the gear again on a calibrated gauge.",
            )
        if self.type_3_1 and not self.inspection.order_number:
            return InputError(
                "an EN 10204 3.1 certificate needs an order reference", "Give the order with a correction."
            )
        return None


def offer(session: Session, candidate: Candidate, *, withdrawn: bool = False) -> bool:
    """Release a current, conforming inspection if it needs nobody, and else put it in the queue.

    A gear that a person has `withdrawn` always needs a person.
    """
    obstacle = candidate.obstacle()
    if obstacle is None and not (candidate.manual or candidate.type_3_1 or withdrawn):
        _record(session, candidate, Released(now(), gauges=candidate.gauges), SERVICE, "automatic release")
        return True
    if obstacle:
        reason = str(obstacle)
    elif candidate.type_3_1:
        reason = "An inspection representative must release it, for an EN 10204 3.1 certificate."
    else:
        reason = (
            "Its release was withdrawn; only a person can release it again."
            if withdrawn
            else "A person must release it."
        )
    session.merge(Waiting(inspection_id=candidate.inspection.id, reason=reason, blocked=obstacle is not None))
    return False


def was_withdrawn_by_a_person(session: Session, part: str, serial: str) -> bool:
    """Since the gear's last release. A retest or a joining file must not undo that by itself."""
    releases = select(Release.id).join(Inspection).where(Inspection.serial == serial, Inspection.part == part)
    last = max(session.scalars(releases), default=None)
    return last is not None and bool(session.scalar(select(Withdrawal.by_person).where(Withdrawal.release_id == last)))


def reconsider(session: Session, site: Site) -> int:
    """Offer the queue again after a calibration, a customer or a setting changed. Returns how many were released."""
    released = 0
    for inspection in session.scalars(select(Inspection).join(Waiting).order_by(Inspection.id)).all():
        withdrawn = was_withdrawn_by_a_person(session, inspection.part, inspection.serial)
        released += offer(session, Candidate.stored(session, site, inspection), withdrawn=withdrawn)
    return released


def release(session: Session, site: Site, inspection: Inspection, person: Person, reason: str = "") -> Release:
    """By a person. Raises `InputError`, naming the gear, if it cannot be released."""
    try:
        if not history.is_current(session, inspection):
            raise InputError("this inspection was replaced", "Look at the gear's current one.")
        if inspection.verdict != Verdict.CONFORMING:
            raise InputError(
                f"it is {inspection.verdict}", "Only a conforming gear is released; a concession is no release."
            )
        if standing_release(session, inspection.id):
            raise InputError("it is released already")
        candidate = Candidate.stored(session, site, inspection)
        if obstacle := candidate.obstacle():
            raise obstacle
        released = signed_by(session, person, type_3_1=candidate.type_3_1, gauges=candidate.gauges)
    except InputError as error:
        raise error.at(f"{inspection.part} {inspection.serial}") from None
    return _record(session, candidate, released, person.actor, reason)


def signed_by(session: Session, person: Person, *, type_3_1: bool, gauges: tuple[GaugeUse, ...] = ()) -> Released:
    representative = representatives(session).get(" ".join(person.name.casefold().split()))
    if representative:
        return Released(now(), representative.name, representative.position, type_3_1, gauges)
    if type_3_1:
        raise InputError(
            f"a 3.1 certificate needs an authorised inspection representative, and {quoted(person.name)} is none",
            "`gearcert representatives` lists and adds them.",
        )
    return Released(now(), person.name, gauges=gauges)


def _record(session: Session, candidate: Candidate, released: Released, actor: str, reason: str) -> Release:
    inspection_id = candidate.inspection.id
    record = Release(recorded_at=released.at, inspection_id=inspection_id, released=codec.dump(released))
    append(session, record, "gear released", actor=actor, reason=reason)
    session.connection().execute(delete(Waiting).where(Waiting.inspection_id == inspection_id))
    if candidate.wants_pdf:
        todo.add(session, todo.Step.CERTIFY, record.id)
    return record
