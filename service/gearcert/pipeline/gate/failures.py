"""What a measurement says against a gear: values that did not pass, or the tester's own rejection."""

import json
from collections.abc import Collection

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.domain.quantities import Family
from gearcert.domain.tester_result import stated_rejection
from gearcert.domain.traces import OF_TOOTH
from gearcert.grading.characteristics import Characteristic
from gearcert.grading.decision import Outcome
from gearcert.grading.evaluation import Evaluation
from gearcert.store import codec, history
from gearcert.store.models import Inspection, Measurement


def rejection_by_tester(measurement: Measurement) -> str | None:
    """Return the words with which the measurement's file rejects the gear, if it does."""
    return stated_rejection(json.loads(measurement.statement)["header"].get("other") or {})


def failed_kinds(session: Session, measurement: Measurement, current: Inspection) -> set[str]:
    """Return the measurement's kinds of trace that did not pass, or would not pass the limits of `current`.

    The second test matters where the measurement was graded against no limits or other ones, such as under a part
    number that is spelled differently.
    """
    evaluation = codec.load(Evaluation, current.evaluation)
    binding = {
        (line.quantity, line.flank, line.sector): line
        for line in evaluation.characteristics
        if line.outcome is Outcome.PASS
    }
    failed = set()
    for inspection in session.scalars(select(Inspection).where(Inspection.is_of(measurement.gear_id))).all():
        inputs = history.used_inputs_of(inspection)
        if measurement.id not in inputs:
            continue
        all_kinds = {whole_kind(kind) for kinds in inputs.values() for kind in kinds}
        for line in codec.load(Evaluation, inspection.evaluation).characteristics:
            if _did_not_pass(line, binding.get((line.quantity, line.flank, line.sector))):
                source = _source_kind(line, all_kinds)
                failed |= {kind for kind in inputs[measurement.id] if whole_kind(kind) == source}
    return failed


def whole_kind(kind: str) -> str:
    """Return the kind of trace of a whole flank for that of one of its teeth, and any other kind as it is."""
    return kind.partition(OF_TOOTH)[0]


def _did_not_pass(line: Characteristic, current_line: Characteristic | None) -> bool:
    if line.outcome in (Outcome.FAIL, Outcome.UNDECIDED):
        return True
    limits = current_line.limits if current_line else None
    if current_line is None or limits is None or line.value_um is None:
        return False
    return not limits.accepts(line.deciding_size_um, current_line.guard_band_um)


def _source_kind(line: Characteristic, kinds: Collection[str]) -> str:
    """Return the kind of trace that a value was derived from. Runout may be estimated from the composite trace."""
    kind = line.quantity.family.trace_kind(line.flank)
    if line.quantity.family is Family.RUNOUT and kind not in kinds:
        return Family.RADIAL_COMPOSITE.trace_kind()
    return kind
