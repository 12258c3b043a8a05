"""Holds a file that cannot be measured, and lifts holds that a later file has made needless."""

from dataclasses import replace

from sqlalchemy.orm import Session

from gearcert.common.errors import GearcertError
from gearcert.domain.gear_id import GearId
from gearcert.pipeline.measurements.measurement import ReadFile
from gearcert.pipeline.measurements.results import FileHeld, FileIsCopy, FileReadElsewhere, FileSuperseded, ReadResult
from gearcert.readers import Profile
from gearcert.readers.named_gears import NamedGears, gears_named_in
from gearcert.readers.splitting.piece import CUT_OFF
from gearcert.store import held_gears, history, holds, job_queue
from gearcert.store.arrivals import arrivals_after
from gearcert.store.models import Arrival, SourceFile
from gearcert.store.source_files import begins_with


def hold_arrival(
    session: Session,
    job_id: int,
    arrival: Arrival,
    error: GearcertError,
    named: NamedGears,
    gear: GearId | None = None,
) -> ReadResult:
    """End the arrival's job by holding its file. The gears in `named` may not ship while it is held.

    `gear` is known if the file was read and could not be graded.
    """
    if not job_queue.finish(session, job_id):
        return FileReadElsewhere(arrival.path)
    held_gears.end_links_awaiting(session, arrival.id)
    if gear is None and history.measurement_of_source(session, arrival.source_id):
        return FileIsCopy(arrival.path)
    hold = holds.open_hold(session, arrival.id, error, named, gear)

    if arrival.excerpt_fault == CUT_OFF and _has_grown(session, session.get_one(Arrival, arrival.whole_id)):
        holds.close_hold(session, hold, holds.ClosureKind.COMPLETED, reason="the rest of the file arrived")
        return FileSuperseded(arrival.name)

    # The rest of a cut-off file may have come while this part was waiting to be read.
    held_file = holds.HeldFile(hold, arrival, session.get(SourceFile, arrival.source_id))
    for later, later_source in arrivals_after(session, arrival):
        if holds.is_completed_by(held_file, later_source.content):
            reason = "the rest of the file arrived"
            holds.close_hold(session, hold, holds.ClosureKind.COMPLETED, reason=reason, completed_by=later)
            return FileSuperseded(arrival.path)
    return FileHeld(arrival.name, str(error))


def _has_grown(session: Session, arrival: Arrival) -> bool:
    start = session.get_one(SourceFile, arrival.source_id)
    return any(
        begins_with(later.content, start.size, start.sha256) for _, later in arrivals_after(session, arrival)[:1]
    )


def hold_unreadable(session: Session, job_id: int, arrival: Arrival, error: GearcertError) -> ReadResult:
    """Hold a file on which the read step keeps failing. Its gears are looked for under the usual labels."""
    content = session.get_one(SourceFile, arrival.source_id).content
    named = gears_named_in(content, arrival.path, Profile(), holds.supplied_fields(session, arrival.id))
    return hold_arrival(session, job_id, arrival, error, replace(named, measured_at=None))


def lift_holds_of_source(session: Session, source_id: int) -> None:
    """Close the holds on bytes that have now been measured under another name."""
    for held in holds.of_source(session, source_id):
        holds.close_hold(
            session, held.hold, holds.ClosureKind.MEASURED, reason="the same bytes were read under another name"
        )


def lift_holds_of_gear(session: Session, read: ReadFile) -> None:
    """Close the gear's holds that this file completes, and retry those that lacked a field which it may state."""
    for held in holds.of_gear(session, read.measurement.gear_id):
        if holds.is_completed_by(held, read.content):
            holds.close_hold(session, held.hold, holds.ClosureKind.COMPLETED, reason="the whole file arrived")
        elif held.hold.lacks_field:
            holds.close_hold(session, held.hold, holds.ClosureKind.RETRIED, reason="another file of the gear arrived")
