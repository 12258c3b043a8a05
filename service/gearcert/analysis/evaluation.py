"""One gear's traces against one specification."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from gearcert.analysis.composite import CompositeResult, analyse_composite
from gearcert.analysis.grading import Characteristic, Deviation, Grader, Verdict, verdict_of
from gearcert.analysis.runout import RunoutResult, analyse_runout
from gearcert.analysis.specification import Specification
from gearcert.analysis.traces import RadialTrace, RunoutReadings, Trace
from gearcert.quantities import Quantity
from gearcert.remarks import Remark, remark
from gearcert.standards.edition import Case


@dataclass(frozen=True)
class Evaluation:
    """All that was found. Warnings question the measurement; notes say how the limits are to be read."""

    specification: Specification
    verdict: Verdict
    characteristics: tuple[Characteristic, ...]
    warnings: tuple[Remark, ...] = ()
    notes: tuple[Remark, ...] = ()
    composite: CompositeResult | None = None
    runout: RunoutResult | None = None


def evaluate(specification: Specification, traces: Iterable[Trace], warnings: Iterable[Remark] = ()) -> Evaluation:
    """Derive and grade every deviation. There is one trace of a kind; one that cannot be used raises `InputError`."""
    gear = specification.gear
    case = Case(gear, specification.basis, outside_scope_agreed=specification.outside_scope_agreed)
    deviations: list[Deviation] = []
    warned, notes = list(warnings), []
    composite = runout = None
    for trace in traces:
        match trace:
            case RadialTrace():
                composite, found = analyse_composite(trace, gear.z)
                case = replace(
                    case, master_face_width=trace.master_face_width, against_product_gear=trace.against_product_gear
                )
                deviations += [
                    Deviation(Quantity.TOTAL_RADIAL_COMPOSITE, composite.total_um),
                    Deviation(Quantity.TOOTH_RADIAL_COMPOSITE, composite.tooth_um),
                    Deviation(Quantity.COMPOSITE_RUNOUT, composite.composite_runout_um),
                ]
            case RunoutReadings():
                runout, found = analyse_runout(trace, gear.z)
                deviations.append(Deviation(Quantity.RUNOUT, runout.runout_um))
        warned += found

    if composite and not runout and specification.composite_runout_as_runout:
        deviations.append(Deviation(Quantity.RUNOUT, composite.composite_runout_um))
        notes.append(remark("By agreement F_r is the estimate F_r″ from the composite trace; no probe measured it."))
    if case.against_product_gear:
        notes.append(remark("The gear was rolled with another product gear, and not with a master gear."))

    grader = Grader(specification, case)
    characteristics = tuple(grader.grade(deviations))
    return Evaluation(
        specification,
        verdict_of(characteristics),
        characteristics,
        _once(warned + grader.warnings),
        _once(notes + grader.notes),
        composite,
        runout,
    )


def _once(remarks: Iterable[Remark]) -> tuple[Remark, ...]:
    return tuple({str(found): found for found in remarks}.values())
