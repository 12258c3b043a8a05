"""Finds gears whose passed test counts as the latest, though it may be older than a test that they failed."""

from collections.abc import Collection, Sequence

from sqlalchemy import bindparam, func, select
from sqlalchemy.orm import Session

from gearcert.domain.traces import OF_TOOTH
from gearcert.grading.characteristics import Verdict
from gearcert.store import history
from gearcert.store.arrivals import UPLOAD_INBOX_PREFIX
from gearcert.store.models import Arrival, Inspection, Measurement, Release

_FAILURES = select(Inspection).where(
    Inspection.serial.in_(bindparam("serials", expanding=True)), Inspection.verdict + "" == Verdict.NONCONFORMING.value
)
_LAST_RELEASE = (
    select(func.max(Release.recorded_at))
    .join(Inspection)
    .where(Inspection.serial == bindparam("serial"), Inspection.part == bindparam("part"))
)


def is_undated_upload(measurement: Measurement, arrival: Arrival) -> bool:
    """Return whether the file was uploaded and states no measuring time.

    The time of the upload then stands in for the measuring time, and says nothing of when the gear was tested.
    """
    return arrival.inbox.startswith(UPLOAD_INBOX_PREFIX) and measurement.measured_at == arrival.written_at


def kinds_overlap(kinds: Collection[str], others: Collection[str]) -> bool:
    """Return whether the newer of two files with these kinds of trace would replace a trace of the other.

    The trace of a whole flank includes those of its single teeth.
    """
    return _any_is_covered(kinds, others) or _any_is_covered(others, kinds)


def _any_is_covered(kinds: Collection[str], covering: Collection[str]) -> bool:
    return any(kind in covering or kind.partition(OF_TOOTH)[0] in covering for kind in kinds)


def find_uncertain_retests(session: Session, inspections: Sequence[Inspection]) -> dict[int, str]:
    """Return, by id, why a person must decide on those of these current inspections that may predate a failure.

    A gear that has been released since the failure was recorded is left out, because that release was the decision.
    """
    by_gear = {inspection.gear_id: inspection for inspection in inspections}
    reasons = {}
    serials = [inspection.serial for inspection in inspections]
    for failed in session.scalars(_FAILURES, {"serials": serials}).all():
        current = by_gear.get(failed.gear_id)
        if current is None:
            continue
        cause = _why_order_is_uncertain(session, failed, current)
        if cause is None:
            continue
        released_at = session.scalar(_LAST_RELEASE, failed.gear_id._asdict())
        if released_at is None or released_at < failed.recorded_at:
            reasons[current.id] = f"the gear failed a test, and the one that it passed {cause}"
    return reasons


def _why_order_is_uncertain(session: Session, failed: Inspection, current: Inspection) -> str | None:
    """Return why the passed test may be older than the failed one, or None if the order is certain.

    Only a failure that was read after the pass can put the order in doubt.
    """
    failed_id, failed_kinds = next(iter(history.inputs_of(failed).items()))
    inputs = history.used_inputs_of(current)
    read_earlier = [measurement_id for measurement_id in inputs if measurement_id < failed_id]
    for measurement_id in read_earlier:
        passed = session.get_one(Measurement, measurement_id)
        if passed.measured_at > failed.recorded_at >= failed.measured_at:
            return "is dated in the future"
        arrival = session.get_one(Arrival, passed.arrival_id)
        if kinds_overlap(inputs[passed.id], failed_kinds) and is_undated_upload(passed, arrival):
            return "was uploaded with no measuring time"
    return None
