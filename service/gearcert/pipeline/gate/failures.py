"""What a measurement says against a gear: values that did not pass, or the tester's own rejection."""

import json
from collections.abc import Collection

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.domain.quantities import Family, Quantity
from gearcert.domain.sizes import ValueSource
from gearcert.domain.tester_result import stated_rejection
from gearcert.domain.traces import OF_TOOTH, VALUE_KIND, RadialTrace
from gearcert.grading.characteristics import Characteristic
from gearcert.grading.decision import Outcome
from gearcert.grading.dimensions import Dimension
from gearcert.grading.evaluation import Evaluation
from gearcert.grading.reported_values import kind_of_reported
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
        graded = codec.load(Evaluation, inspection.evaluation)
        sources = {
            _source_kind(line, all_kinds)
            for line in graded.characteristics
            if _did_not_pass(line, binding.get((line.quantity, line.flank, line.sector)))
        }
        sources.update(line.kind or "" for line in graded.dimensions if _size_did_not_pass(line, evaluation))
        sources.update(graded.contradicted_kinds)
        failed |= {kind for kind in inputs[measurement.id] if whole_kind(kind) in sources}
    return failed


def sizes_failed_in_trace(session: Session, measurement: Measurement, current: Inspection) -> set[str]:
    """Return the kinds of the reported values that now stand for a size which failed in the measurement's trace."""
    kinds = {
        line.requirement.subject: line.kind or "" for line in codec.load(Evaluation, current.evaluation).dimensions
    }
    return {
        kinds.get(line.requirement.subject, "")
        for inspection in session.scalars(select(Inspection).where(Inspection.is_of(measurement.gear_id))).all()
        if RadialTrace.kind in history.used_inputs_of(inspection).get(measurement.id, ())
        for line in codec.load(Evaluation, inspection.evaluation).dimensions
        if line.kind == RadialTrace.kind and line.outcome in (Outcome.FAIL, Outcome.UNDECIDED)
    }


def family_of_value(kind: str) -> Family:
    """Return the family of the trace that could give a reported value of this kind."""
    name = kind.removeprefix(VALUE_KIND).split()[0]
    return Quantity(name).family if name in tuple(Quantity) else Family.RADIAL_COMPOSITE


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


def _size_did_not_pass(line: Dimension, current: Evaluation) -> bool:
    if line.outcome in (Outcome.FAIL, Outcome.UNDECIDED):
        return True
    for requirement in current.specification.sizes:
        limits = requirement.limits
        if requirement.subject == line.requirement.subject and limits and not line.is_check:
            return not all(map(limits.contains, line.deciding_values))
    return False


def _source_kind(line: Characteristic, kinds: Collection[str]) -> str:
    """Return the kind of trace that a value was derived from. Runout may be estimated from the composite trace."""
    if line.source is not ValueSource.DERIVED:
        return kind_of_reported(line)
    kind = line.quantity.family.trace_kind(line.flank)
    if line.quantity.family is Family.RUNOUT and kind not in kinds:
        return Family.RADIAL_COMPOSITE.trace_kind()
    return kind
