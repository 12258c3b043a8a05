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
from gearcert.domain.traces import (
    MachineResults,
    Trace,
)
from gearcert.grading.characteristics import Characteristic, Deviation, Verdict, verdict_of
from gearcert.grading.decision import Outcome
from gearcert.grading.families import METHODS, Derivation
from gearcert.grading.grader import MIN_TEETH, Grader
from gearcert.grading.machine_results import add_machine_results
from gearcert.grading.specification import Specification
from gearcert.grading.ungraded import check_ungraded_content
from gearcert.standards.edition import ToleranceCase

Uncertainties = Mapping[tuple[str, Quantity], float]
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
    deviations = _derive_deviations(traces, uncertainties or {}, derivation)
    grader = Grader(specification, derivation.case)
    characteristics = tuple(grader.grade(deviations))
    verdict = verdict_of(characteristics)
    if verdict is not Verdict.NONCONFORMING:
        check_ungraded_content(derivation.warnings, characteristics, specification)
        _check_overruns(derivation, characteristics)
    return Evaluation(
        specification,
        verdict,
        characteristics,
        warnings=_distinct(derivation.warnings + grader.warnings),
        notes=_distinct([*specification.notes, *derivation.notes, *grader.notes]),
        composite=derivation.composite,
        runout=derivation.runout,
        pitch=tuple(sorted(derivation.pitch, key=lambda result: result.flank)),
        flanks=tuple(sorted(derivation.flanks, key=lambda result: (result.family, result.flank, result.tooth))),
        tangential=derivation.tangential,
        not_inspected=_distinct([*not_inspected, *derivation.not_inspected]),
        method_version=method,
    )


def _distinct(remarks: Iterable[Remark]) -> tuple[Remark, ...]:
    """Return the remarks with each sentence only once."""
    return tuple({str(each): each for each in remarks}.values())


def _derive_deviations(
    traces: Iterable[Trace], uncertainties: Uncertainties, derivation: Derivation
) -> list[Deviation]:
    """Return the deviations of all traces, each with its uncertainty and the instrument's own result."""
    gear = derivation.specification.gear
    deviations = []
    machine_results = None
    for trace in traces:
        if isinstance(trace, MachineResults):
            machine_results = trace
            continue
        for deviation in METHODS[trace.family].derive(trace, derivation):
            uncertainty = uncertainties.get((trace.kind, deviation.quantity))
            deviations.append(replace(deviation, uncertainty_um=uncertainty))

    if derivation.specification.composite_runout_as_runout and not derivation.runout:
        for estimate in [each for each in deviations if each.quantity is Quantity.COMPOSITE_RUNOUT]:
            deviations.append(replace(estimate, quantity=Quantity.RUNOUT))
            derivation.notes.append(
                remark("By agreement F_r is the estimate F_r″ from the composite trace; no probe measured it.")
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
