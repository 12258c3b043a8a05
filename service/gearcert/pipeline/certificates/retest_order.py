"""A pass that counts as a gear's last test, and cannot be known to be later than a failure."""

from collections.abc import Collection, Sequence

from sqlalchemy import bindparam, func, select
from sqlalchemy.orm import Session

from gearcert.domain.traces import OF_TOOTH
from gearcert.grading.characteristics import Verdict
from gearcert.store import history
from gearcert.store.arrivals import UPLOAD_BY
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
    """The moment of its upload stands in for its measuring time, and says nothing of when the gear was tested."""
    return arrival.inbox.startswith(UPLOAD_BY) and measurement.measured_at == arrival.written_at


def overlap(kinds: Collection[str], others: Collection[str]) -> bool:
    """Whether the newer of two files replaces a trace of the other. A whole flank's file includes each tooth's."""
    return any(
        kind in those or kind.partition(OF_TOOTH)[0] in those
        for these, those in ((kinds, others), (others, kinds))
        for kind in these
    )


def doubts_of_order(session: Session, inspections: Sequence[Inspection]) -> dict[int, str]:
    """By id, for those of these current inspections that a person must decide on. A release since then has done so."""
    by_gear = {each.gear_id: each for each in inspections}
    doubts = {}
    for failed in session.scalars(_FAILURES, {"serials": [each.serial for each in inspections]}).all():
        current = by_gear.get(failed.gear_id)
        if current and (doubt := _why_order_is_uncertain(session, failed, current)):
            released_at = session.scalar(_LAST_RELEASE, failed.gear_id._asdict())
            if released_at is None or released_at < failed.recorded_at:
                doubts[current.id] = f"the gear failed a test, and the one that it passed {doubt}"
    return doubts


def _why_order_is_uncertain(session: Session, failed: Inspection, current: Inspection) -> str | None:
    """Only a failure that was read after the pass raises one."""
    late, late_kinds = next(iter(history.inputs_of(failed).items()))
    inputs = history.used_by(current)
    for passed in (session.get_one(Measurement, used) for used in inputs if used < late):
        if passed.measured_at > failed.recorded_at >= failed.measured_at:
            return "is dated in the future"
        arrival = session.get_one(Arrival, passed.arrival_id)
        if overlap(inputs[passed.id], late_kinds) and is_undated_upload(passed, arrival):
            return "was uploaded with no measuring time"
    return None
