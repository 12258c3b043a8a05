"""Revokes a concession."""

from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import required_reason
from gearcert.domain.person import Person
from gearcert.pipeline.certificates.concessions import concession_of
from gearcert.pipeline.inspections import storing
from gearcert.store import gear_names, history, job_queue
from gearcert.store.models import Inspection


def revoke_concession(session: Session, inspection: Inspection, person: Person, reason: str) -> Inspection:
    """End the gear's concession, and queue a report without it. Return the gear's current inspection.

    A concession and its report belong to one inspection, so the gear gets a new one with the same results.
    """
    reason = required_reason(reason)
    place = str(inspection.gear_id)
    if not history.is_current(session, inspection):
        raise InputError("this inspection was replaced", "Look at the gear's current one.", place=place)
    if concession_of(session, inspection) is None:
        raise InputError("it has no concession", place=place)
    new = storing.store_copy(session, inspection, person.actor, f"its concession was revoked: {reason}")
    job_queue.add(session, job_queue.Step.REPORT, new.id)
    gear_names.queue_rechecks(session, [new.gear_id])
    return new
