"""Records the decision to use a gear that does not conform. It changes no verdict, and leads to no certificate."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import one_line, required_reason
from gearcert.domain.person import Person
from gearcert.grading.characteristics import Verdict
from gearcert.store import history, job_queue
from gearcert.store.audit import append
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
    if session.scalar(select(Concession.id).where(Concession.inspection_id == inspection.id)):
        raise InputError("it has a concession already", place=place)
    concession = Concession(
        inspection_id=inspection.id,
        granted_by=person.name,
        reason=required_reason(reason),
        reference=one_line(reference, "reference") if reference else None,
    )
    append(session, concession, "concession recorded", actor=person.actor, reason=concession.reason)
    job_queue.add(session, job_queue.Step.REPORT, inspection.id)
    return concession
