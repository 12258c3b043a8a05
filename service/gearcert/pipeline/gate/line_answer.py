"""The gate's answer to a production line, which must sort a gear before anyone has released it."""

from enum import StrEnum
from typing import NamedTuple

from sqlalchemy.orm import Session

from gearcert.domain.gear_id import GearId
from gearcert.grading.characteristics import Verdict
from gearcert.pipeline.gate.decision import decide
from gearcert.pipeline.gate.gear_decisions import GearDecisions
from gearcert.pipeline.gate.stops import Stop, StopKind
from gearcert.store import history
from gearcert.store.models import Arrival, Inspection, SourceFile

_REJECTING = (StopKind.REJECTED_BY_TESTER, StopKind.FAILED_OPERATION, StopKind.LOT_REJECTED)


class Signal(StrEnum):
    OK = "OK"
    NOK = "NOK"
    HOLD = "HOLD"


class LineAnswer(NamedTuple):
    signal: Signal
    reason: str
    arrival: Arrival
    """This is the gear's newest file."""
    source: SourceFile | None


def line_answer(session: Session, gear: GearId) -> LineAnswer | None:
    """Return OK if a gear conforms as far as it is made and nothing is in doubt, or None if no test of it counts."""
    current, measurements = history.current_inspections(session, gear), history.measurements_of(session, gear)
    if not (current and measurements):
        return None
    signal, reason = _signal(session, current)
    newest = max(measurements, key=lambda measurement: measurement.id)
    arrival = session.get_one(Arrival, newest.arrival_id)
    return LineAnswer(signal, reason, arrival, session.get(SourceFile, newest.source_id))


def _signal(session: Session, current: list[Inspection]) -> tuple[Signal, str]:
    finals = [each for each in current if each.is_final is not False]
    # Once a gear has a final test, the gate asks about its earlier operations itself.
    counted = [*finals, current[-1]] if finals else current
    if any(each.verdict == Verdict.NONCONFORMING for each in counted):
        return Signal.NOK, "It is nonconforming."
    if unclear := next((each for each in counted if each.verdict != Verdict.CONFORMING), None):
        return Signal.HOLD, f"Its verdict is {unclear.verdict}."
    stops: list[Stop]
    if finals:
        stops = decide(session, finals[-1]).obstacles
    else:
        gears = GearDecisions(session, current)
        stops = [stop for each in current for stop in gears.stops_of_own_tests(each)]
    if rejection := next((stop for stop in stops if stop.kind in _REJECTING), None):
        return Signal.NOK, rejection.reason
    if stops:
        return Signal.HOLD, stops[0].reason
    return Signal.OK, "It conforms." if finals else "It conforms so far, and its final operation is still to come."
