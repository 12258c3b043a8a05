"""Whether a verdict that an earlier version of the method gave would still be given today."""

from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.grading.characteristics import Verdict
from gearcert.grading.drawing import Drawing
from gearcert.grading.evaluation import Evaluation
from gearcert.grading.inspection import grade_exports
from gearcert.pipeline.gate.gear_history import GearHistory
from gearcert.store import codec
from gearcert.store.exports import export_by_method
from gearcert.store.models import PartVersion
from gearcert.store.tolerance_tables import tables_in_force


def objection_of_todays_method(session: Session, gear: GearHistory) -> str | None:
    """Return what today's method has against a conforming inspection, as the end of a sentence about that method.

    An inspection of today's method costs nothing. Any other is read and graded again.
    """
    inspection = gear.inspection
    if codec.OF_CURRENT_METHOD in inspection.evaluation:
        return None
    decision = codec.load(Evaluation, inspection.evaluation).specification.decision
    terms = Drawing(decision_rule=decision.rule, guard_band=decision.guard_band)
    part = session.get(PartVersion, inspection.part_version_id) if inspection.part_version_id else None
    tables = tables_in_force(session)
    try:
        exports = [export_by_method(session, measurement) for measurement in gear.used_measurements]
        if part:
            today = grade_exports(exports, part=codec.load(Drawing, part.drawing).over(terms), tables=tables).evaluation
        else:
            today = grade_exports(exports, options=terms, tables=tables).evaluation
    except InputError as error:
        return f"refuses its files: {error.cause}"
    if today.verdict is not Verdict.CONFORMING:
        return f"finds it {today.verdict}"
    if today.dimensions:
        return "grades its size too"
    if today.not_inspected:
        return f"names {listed((quoted(str(name)) for name in today.not_inspected), 'and')} as not inspected"
    return None
