"""Records the decision to use a gear that does not conform. It changes no verdict, and leads to no certificate."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import one_line, required_reason
from gearcert.domain.person import Person
from gearcert.grading.characteristics import Verdict
from gearcert.grading.decision import Outcome
from gearcert.grading.evaluation import Evaluation
from gearcert.store import codec, gear_names, history, job_queue
from gearcert.store.audit import append
from gearcert.store.customers import customer_key
from gearcert.store.models import Concession, Inspection


def concede(
    session: Session, inspection: Inspection, person: Person, reason: str, reference: str | None = None
) -> Concession:
    """Record a concession, and queue a new report that says who granted it.

    `reference` is the customer's number for the concession.
    """
    place = str(inspection.gear_id)
    if inspection.verdict in (Verdict.CONFORMING, Verdict.NOT_ASSESSED):
        raise InputError(f"it is {inspection.verdict}, and needs no concession", place=place)
    if not history.is_current(session, inspection):
        raise InputError("this inspection was replaced", "Look at the gear's current one.", place=place)
    if concession_of(session, inspection):
        raise InputError("it has a concession already", place=place)
    concession = Concession(
        inspection_id=inspection.id,
        granted_by=person.name,
        reason=required_reason(reason),
        reference=one_line(reference, "reference") if reference else None,
    )
    append(session, concession, "concession recorded", actor=person.actor, reason=concession.reason)
    job_queue.add(session, job_queue.Step.REPORT, inspection.id)
    gear_names.queue_rechecks(session, [inspection.gear_id])  # It may settle a failure at an earlier operation.
    return concession


def concession_of(session: Session, inspection: Inspection) -> Concession | None:
    return session.scalar(select(Concession).where(Concession.inspection_id == inspection.id))


def carry_over(session: Session, old: Inspection, new: Inspection, actor: str) -> bool:
    """Give the old inspection's concession to the new one, if it covers the same faults for the same customer.

    Return whether the new inspection got one.
    """
    concession = concession_of(session, old)
    if concession is None or new.verdict in (Verdict.CONFORMING, Verdict.NOT_ASSESSED):
        return False
    if old.customer and customer_key(old.customer) != customer_key(new.customer or ""):
        return False
    if not _faults_of(new) <= _faults_of(old):
        return False
    carried = Concession(
        inspection_id=new.id,
        granted_by=concession.granted_by,
        reason=concession.reason,
        reference=concession.reference,
        first_granted_at=concession.granted_at,
    )
    append(session, carried, "concession carried over", actor=actor, reason=concession.reason)
    return True


def _faults_of(inspection: Inspection) -> set[tuple[object, ...]]:
    """Return each value that did not pass or is missing, with its limit."""
    evaluation = codec.load(Evaluation, inspection.evaluation)
    deviations = (
        (line.quantity, line.flank, line.tooth, line.sector, line.value_um, line.end_zone_um, line.limit_um)
        for line in evaluation.characteristics
        if line.outcome not in (Outcome.PASS, Outcome.INFORMATIVE)
    )
    sizes = (
        (line.requirement.subject, line.limits, *line.deciding_values)
        for line in evaluation.dimensions
        if line.outcome is not Outcome.PASS
    )
    return {*deviations, *sizes}
