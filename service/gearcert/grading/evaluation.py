"""The grading of one gear's traces against one specification."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gearcert.analysis.composite import CompositeResult, measure_overrun
from gearcert.analysis.flank import FlankResult
from gearcert.analysis.pitch import PitchResult
from gearcert.analysis.runout import RunoutResult
from gearcert.common.errors import InputError
from gearcert.common.remarks import Remark, remark
from gearcert.domain.method import CURRENT_METHOD, MethodVersion
from gearcert.domain.quantities import Flank, Quantity
from gearcert.domain.sizes import Size, ValueSource
from gearcert.domain.traces import (
    VALUE_KIND,
    MachineResults,
    ReportedValue,
    Trace,
    measured_traces,
)
from gearcert.grading.characteristics import Characteristic, Deviation, Verdict, verdict_of
from gearcert.grading.decision import Outcome
from gearcert.grading.dimensions import Dimension
from gearcert.grading.families import METHODS, Derivation
from gearcert.grading.grader import MIN_TEETH, Grader
from gearcert.grading.machine_results import add_machine_results
from gearcert.grading.reported_values import contradicted_kinds, with_reported_values
from gearcert.grading.sizes import SizeGrader
from gearcert.grading.specification import Specification
from gearcert.grading.ungraded import check_ungraded_content
from gearcert.standards.edition import ToleranceCase

Uncertainties = Mapping[tuple[str, Quantity | Size], float]
"""The expanded uncertainty U in µm, by kind of trace and quantity."""


@dataclass(frozen=True)
class Evaluation:
    """The result of grading one gear.

    Warnings question the measurement, and notes say how the values and limits are to be read.
    """

    specification: Specification
    verdict: Verdict
    characteristics: tuple[Characteristic, ...]
    warnings: tuple[Remark, ...] = ()
    notes: tuple[Remark, ...] = ()
    composite: CompositeResult | None = None
    runout: RunoutResult | None = None
    pitch: tuple[PitchResult, ...] = ()
    flanks: tuple[FlankResult, ...] = ()
    """The profile and helix results, by the rules that apply to their total deviation. A damaged curve has none."""
    tangential: dict[Flank, CompositeResult] = field(default_factory=dict)
    not_inspected: tuple[Remark, ...] = ()
    """These name the requirements that the verdict does not cover."""
    method_version: MethodVersion = MethodVersion.V1
    dimensions: tuple[Dimension, ...] = ()
    """These are the sizes and further characteristics. The verdict covers them and the `characteristics`."""
    contradicted_kinds: tuple[str, ...] = ()
    """These reported values exceed a limit which the derived value, that decides, keeps."""


def grade_traces(
    specification: Specification,
    traces: Iterable[Trace],
    warnings: Iterable[Remark] = (),
    uncertainties: Uncertainties | None = None,
    method: MethodVersion = CURRENT_METHOD,
    not_inspected: Iterable[Remark] = (),
) -> Evaluation:
    """Derive and grade every deviation. A trace that cannot be used raises `InputError`."""
    case = ToleranceCase(
        specification.gear,
        specification.basis,
        specification.contact_ratio,
        outside_scope_agreed=specification.outside_scope_agreed,
        method=method,
    )
    derivation = Derivation(specification, case, list(warnings))
    traces = list(traces)
    deviations = _derive_deviations(traces, uncertainties or {}, derivation)
    grader = Grader(specification, derivation.case)
    characteristics = tuple(grader.grade(deviations))
    values = [trace for trace in traces if isinstance(trace, ReportedValue)]
    of_instrument = [size for trace in traces if isinstance(trace, MachineResults) for size in trace.reported_sizes()]
    dimensions = tuple(SizeGrader(derivation, [*values, *of_instrument], uncertainties or {}).grade())
    verdict = verdict_of((*characteristics, *dimensions))
    if verdict is not Verdict.NONCONFORMING:
        check_ungraded_content(derivation.warnings, characteristics, specification)
        _check_overruns(derivation, characteristics)
    return Evaluation(
        specification,
        verdict,
        characteristics,
        warnings=_distinct([*derivation.warnings, *grader.warnings, *specification.size_questions]),
        notes=_distinct(
            [
                *_drawing_notes(specification, dimensions),
                *derivation.notes,
                *grader.notes,
                *source_notes(characteristics, dimensions),
            ]
        ),
        composite=derivation.composite,
        runout=derivation.runout,
        pitch=tuple(sorted(derivation.pitch, key=lambda result: result.flank)),
        flanks=tuple(sorted(derivation.flanks, key=lambda result: (result.family, result.flank, result.tooth))),
        tangential=derivation.tangential,
        not_inspected=_distinct([*not_inspected, *derivation.not_inspected]),
        method_version=method,
        dimensions=dimensions,
        contradicted_kinds=(*contradicted_kinds(characteristics, values), *_contradicted_sizes(dimensions)),
    )


def _drawing_notes(specification: Specification, dimensions: Sequence[Dimension]) -> tuple[Remark, ...]:
    """Return the specification's notes. They are about thickness letters that were not inspected."""
    has_thickness = any(line.quantity is Size.TOOTH_THICKNESS and line.value is not None for line in dimensions)
    return () if has_thickness else specification.notes


def source_notes(characteristics: Sequence[Characteristic], dimensions: Sequence[Dimension]) -> Iterator[Remark]:
    """Yield a note on the values that an instrument reported, and one on those that each person entered."""
    names: dict[str | None, list[str]] = {}
    lines: list[Characteristic | Dimension] = [*characteristics, *dimensions]
    for line in lines:
        if line.source is not ValueSource.DERIVED:
            name = line.requirement.label if isinstance(line, Dimension) else line.quantity.symbol.replace("_", "")
            names.setdefault(line.entered_by, []).append(name)
    for person, own in names.items():
        listing = ", ".join(dict.fromkeys(own))
        if person:
            yield remark("Entered by {name}, and not derived from a trace: {values}.", name=person, values=listing)
        else:
            yield remark("Reported by the instrument, and not derived from a trace: {values}.", values=listing)


def _contradicted_sizes(dimensions: Sequence[Dimension]) -> Iterator[str]:
    for line in dimensions:
        limits = line.limits
        if (
            line.outcome is Outcome.PASS
            and limits
            and line.reported is not None
            and not limits.accepts(line.reported, line.guard_band)
        ):
            yield VALUE_KIND + line.requirement.subject


def _distinct(remarks: Iterable[Remark]) -> tuple[Remark, ...]:
    """Return the remarks with each sentence only once."""
    return tuple({str(each): each for each in remarks}.values())


def _derive_deviations(
    traces: Sequence[Trace], uncertainties: Uncertainties, derivation: Derivation
) -> list[Deviation]:
    """Return the deviations of all traces, each with its uncertainty and the instrument's own result."""
    gear = derivation.specification.gear
    deviations = []
    machine_results = next((trace for trace in traces if isinstance(trace, MachineResults)), None)
    for trace in measured_traces(traces):
        for deviation in METHODS[trace.family].derive(trace, derivation):
            uncertainty = uncertainties.get((trace.kind, deviation.quantity))
            deviations.append(replace(deviation, uncertainty_um=uncertainty))

    values = (trace for trace in traces if isinstance(trace, ReportedValue))
    deviations = with_reported_values(deviations, values, derivation, uncertainties)
    has_runout = any(each.quantity is Quantity.RUNOUT for each in deviations)
    if derivation.specification.composite_runout_as_runout and not has_runout:
        for estimate in [each for each in deviations if each.quantity is Quantity.COMPOSITE_RUNOUT]:
            deviations.append(replace(estimate, quantity=Quantity.RUNOUT))
            derivation.notes.append(
                remark("By agreement F_r is F_r″, the runout of the composite trace; no probe measured it.")
            )
    derivation.warnings += _tooth_spacing_warnings(derivation.flanks, gear.z)
    if machine_results:
        deviations, warnings = add_machine_results(deviations, machine_results, gear.default_sector)
        derivation.warnings += warnings
    return deviations


def _tooth_spacing_warnings(results: Sequence[FlankResult], tooth_count: int) -> Iterator[Remark]:
    """Yield a warning for each flank whose scanned teeth are not spread around the gear."""
    for family, flank in dict.fromkeys((result.family, result.flank) for result in results):
        teeth = sorted(result.tooth for result in results if (result.family, result.flank) == (family, flank))
        widest_gap = np.diff([*teeth, teeth[0] + tooth_count]).max()
        if len(teeth) >= MIN_TEETH and widest_gap > tooth_count / 2 + 1:
            text = "The teeth measured for {family} on the {flank} flank all lie on one half of the gear."
            yield remark(text, family=family.value, flank=flank.value)


def _check_overruns(derivation: Derivation, lines: Sequence[Characteristic]) -> None:
    """Raise `InputError` if the readings after the last whole revolution, which are not graded, would fail the gear."""
    specification = derivation.specification
    for (family, flank), (trace, result) in derivation.rolled.items():
        overrun = measure_overrun(trace, result, specification.gear.z)
        if overrun is None:
            continue
        angle, *ranges = overrun
        values_with_overrun = dict(zip(family.quantities[:2], ranges, strict=True))
        for line in lines:
            value = values_with_overrun.get(line.quantity)
            if value is None or line.flank is not flank or line.outcome is not Outcome.PASS:
                continue
            if not replace(line, value_um=value).value_passes(specification.decision):
                of_flank = f" of the {flank} flank" if flank else ""
                raise InputError(
                    f"with the {angle:.0f}° recorded after the last whole revolution, {line.quantity.symbol} "
                    f"reaches {value:.1f} µm and does not pass its limit of {line.limit_um:.1f} µm",
                    "Measure again. If this tester lifts the gear off while it records, set ignore_overrun in "
                    "its profile.",
                    place=f"the {family.replace('_', ' ')} trace{of_flank}",
                )
