"""What follows from a sampled lot's state, and a person's decisions about one."""

import json

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import required_reason
from gearcert.domain.person import Person
from gearcert.pipeline.delivery import outbox
from gearcert.pipeline.gate.decision import LOT_STOPS
from gearcert.pipeline.gate.lot_state import LotDecisionKind, LotState, SampledLot
from gearcert.pipeline.gate.sampled_lots import sampled_lot
from gearcert.store import job_queue, lots
from gearcert.store.audit import append
from gearcert.store.certificate_status import Status, status_of_certificate
from gearcert.store.lots import LotId
from gearcert.store.models import Certificate, Inspection, LotDecision, LotEntry, LotFlag


def follow_lot(session: Session, lot: LotId) -> SampledLot | None:
    """Act on where a lot stands after one of its samples, or what is stated about it, has changed."""
    found = sampled_lot(session, lot)
    if found:
        let_lot_go_on(session, found)
        if found.state in (LotState.REJECTED, LotState.SORTED):
            _flag_acceptances(session, found)
    return found


def let_lot_go_on(session: Session, lot: SampledLot) -> None:
    """Have the gate asked again about those of a lot's gears that wait for another reason than its state gives."""
    stop = LOT_STOPS.get(lot.state)
    if lot.state is not LotState.OPEN:
        lots.queue_rechecks(session, [lot.lot.key[1]], unless_waiting_for=stop.cause[1:] if stop else None)


def _flag_acceptances(session: Session, lot: SampledLot) -> None:
    """Flag the certificates that accepted the whole lot."""
    listing = (
        select(LotEntry.certificate_id).join(Inspection).where(lots.is_in_lot(session, lot.lot.key[1], lot.lot.part))
    )
    for certificate in session.scalars(select(Certificate).where(Certificate.id.in_(listing))).all():
        is_acceptance = json.loads(certificate.lot or "{}").get("sampling")
        if is_acceptance and status_of_certificate(session, certificate).status is Status.VALID:
            reason = f"the lot is no longer accepted, since {lot.explanation}"
            flag = LotFlag(certificate_id=certificate.id, part=lot.lot.part, serial=f"lot {lot.lot.lot}", reason=reason)
            append(session, flag, "lot certificate flagged", reason=reason)
            job_queue.add(session, job_queue.Step.ANNOUNCE, certificate.id)


def decide_lot(session: Session, lot: LotId, kind: LotDecisionKind, person: Person, reason: str) -> SampledLot:
    """Record a person's decision about a sampled lot that is not accepted, and return where it stands then."""
    reason = required_reason(reason)
    before = sampled_lot(session, lot)
    if before is None:
        raise InputError("no sampling plan applies to it", "Each of its gears is judged on its own.", place=str(lot))
    if before.state is LotState.ACCEPTED or (before.state is LotState.SORTED and kind is LotDecisionKind.SORT):
        raise InputError(f"it is {before.state} already", place=str(lot))
    record = LotDecision(**lot._asdict(), lot_key=lot.key[1], kind=kind.value, decided_by=person.name, reason=reason)
    action = "lot to be sorted" if kind is LotDecisionKind.SORT else "retests of samples counted"
    append(session, record, action, actor=person.actor, reason=reason)
    lots.queue_rechecks(session, [lot.key[1]])
    outbox.wake_stopped(session)
    return follow_lot(session, lot) or before
