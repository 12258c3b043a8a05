"""One gear's traces against one specification."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gearcert.analysis.composite import CompositeResult, analyse_composite, on_reference_circle, with_overrun
from gearcert.analysis.flank import FlankResult, analyse_flank, method_note
from gearcert.analysis.pitch import PitchResult, analyse_pitch
from gearcert.analysis.runout import RunoutResult, analyse_runout
from gearcert.common.errors import InputError
from gearcert.common.remarks import Remark, remark
from gearcert.domain.quantities import Family, Flank, Quantity
from gearcert.domain.traces import (
    UNKNOWN_TOOTH,
    FlankTrace,
    MachineResults,
    PitchReadings,
    RadialTrace,
    RunoutReadings,
    TangentialTrace,
    Trace,
)
from gearcert.grading.characteristics import Characteristic, Deviation, Verdict, verdict_of
from gearcert.grading.decision import Outcome
from gearcert.grading.grader import LEAST_TEETH, Grader
from gearcert.grading.machine_results import beside_machine
from gearcert.grading.specification import Specification
from gearcert.grading.ungraded import check_harmless
from gearcert.standards import edition_for
from gearcert.standards.edition import ToleranceCase

Uncertainties = Mapping[tuple[str, Quantity], float]
"""U in µm, by kind of trace and quantity."""


@dataclass(frozen=True)
class Evaluation:
    """All that was found. Warnings question the measurement; notes say how the values and limits are to be read."""

    specification: Specification
    verdict: Verdict
    characteristics: tuple[Characteristic, ...]
    warnings: tuple[Remark, ...] = ()
    notes: tuple[Remark, ...] = ()
    composite: CompositeResult | None = None
    runout: RunoutResult | None = None
    pitch: tuple[PitchResult, ...] = ()
    flanks: tuple[FlankResult, ...] = ()
    """Profile and helix, by the rules that apply to their total deviation. A damaged curve has none."""
    tangential: dict[Flank, CompositeResult] = field(default_factory=dict)


def grade_traces(
    specification: Specification,
    traces: Iterable[Trace],
    warnings: Iterable[Remark] = (),
    uncertainties: Uncertainties | None = None,
) -> Evaluation:
    """Derive and grade every deviation. A trace that cannot be used raises `InputError`."""
    found = _Derivation(specification, list(warnings), uncertainties or {})
    for trace in traces:
        found.take(trace)
    found.finish()
    grader = Grader(specification, found.case)
    characteristics = tuple(grader.grade(found.deviations))
    verdict = verdict_of(characteristics)
    if verdict is not Verdict.NONCONFORMING:
        check_harmless(found.warnings, characteristics, specification)
        found.check_overruns(characteristics)
    return Evaluation(
        specification,
        verdict,
        characteristics,
        _once(found.warnings + grader.warnings),
        _once([*specification.notes, *found.notes, *grader.notes]),
        found.composite,
        found.runout,
        tuple(sorted(found.pitch, key=lambda result: result.flank)),
        tuple(sorted(found.flanks, key=lambda result: (result.family, result.flank, result.tooth))),
        found.tangential,
    )


def _once(remarks: Iterable[Remark]) -> tuple[Remark, ...]:
    return tuple({str(found): found for found in remarks}.values())


class _Derivation:
    """Gathers the deviations of one trace after another."""

    def __init__(self, specification: Specification, warnings: list[Remark], uncertainties: Uncertainties) -> None:
        self._specification = specification
        self._gear = specification.gear
        self._uncertainties = uncertainties
        self._machine: MachineResults | None = None
        self._rolled: dict[Flank | None, tuple[RadialTrace, CompositeResult]] = {}
        """The traces whose overrun counts. A tangential one has its flank."""
        self.case = ToleranceCase(
            self._gear, specification.basis, specification.contact_ratio, None, specification.outside_scope_agreed
        )
        self.deviations: list[Deviation] = []
        self.warnings = warnings
        self.notes: list[Remark] = []
        self.composite: CompositeResult | None = None
        self.runout: RunoutResult | None = None
        self.pitch: list[PitchResult] = []
        self.flanks: list[FlankResult] = []
        self.tangential: dict[Flank, CompositeResult] = {}

    def take(self, trace: Trace) -> None:
        deviations: list[Deviation] = []
        match trace:
            case RadialTrace():
                deviations = self._radial(trace)
            case RunoutReadings():
                self.runout, warnings = analyse_runout(trace, self._gear.z)
                self.warnings += warnings
                deviations = [Deviation(Quantity.RUNOUT, self.runout.runout_um)]
            case PitchReadings():
                deviations = self._pitch(trace)
            case FlankTrace():
                deviations = self._flank(trace)
            case TangentialTrace():
                deviations = self._tangential(trace)
            case MachineResults():
                self._machine = trace
        self.deviations += [
            replace(deviation, uncertainty_um=self._uncertainties.get((trace.kind, deviation.quantity)))
            for deviation in deviations
        ]

    def finish(self) -> None:
        if self._specification.composite_runout_as_runout and not self.runout:
            for estimate in [each for each in self.deviations if each.quantity is Quantity.COMPOSITE_RUNOUT]:
                self.deviations.append(replace(estimate, quantity=Quantity.RUNOUT))
                self.notes.append(
                    remark("By agreement F_r is the estimate F_r″ from the composite trace; no probe measured it.")
                )
        for family, flank in dict.fromkeys((result.family, result.flank) for result in self.flanks):
            teeth = sorted(result.tooth for result in self.flanks if (result.family, result.flank) == (family, flank))
            if len(teeth) >= LEAST_TEETH and np.diff([*teeth, teeth[0] + self._gear.z]).max() > self._gear.z / 2 + 1:
                text = "The teeth measured for {family} on the {flank} flank all lie on one half of the gear."
                self.warnings.append(remark(text, family=family.value, flank=flank.value))
        if self._machine:
            self.deviations, warnings = beside_machine(self.deviations, self._machine, self._gear.default_sector)
            self.warnings += warnings

    def check_overruns(self, lines: Sequence[Characteristic]) -> None:
        """What follows the last whole revolution is not graded, so it must not be what would fail the gear."""
        for flank, (trace, result) in self._rolled.items():
            if not (overrun := with_overrun(trace, result, self._gear.z)):
                continue
            angle, *ranges = overrun
            family = Family.TANGENTIAL_COMPOSITE if flank else Family.RADIAL_COMPOSITE
            reached = dict(zip(family.quantities[:2], ranges, strict=True))
            for line in lines:
                value, limit = reached.get(line.quantity), line.limit_um
                if value is None or limit is None or line.flank is not flank or line.outcome is not Outcome.PASS:
                    continue
                if not replace(line, value_um=value).value_passes(self._specification.decision):
                    raise InputError(
                        f"with the {angle:.0f}° recorded after the last whole revolution, {line.quantity.symbol} "
                        f"reaches {value:.1f} µm and does not pass its limit of {limit:.1f} µm",
                        "Measure again. If this tester lifts the gear off while it records, set ignore_overrun in "
                        "its profile.",
                        place=f"the {family.replace('_', ' ')} trace{f' of the {flank} flank' if flank else ''}",
                    )

    def _radial(self, trace: RadialTrace) -> list[Deviation]:
        self.composite, warnings = analyse_composite(trace, self._gear.z)
        self.warnings += warnings
        if not trace.overrun_ignored:
            self._rolled[None] = trace, self.composite
        self.case = replace(
            self.case, master_face_width=trace.master_face_width, against_product_gear=trace.against_product_gear
        )
        if trace.against_product_gear:
            self.notes.append(remark("The gear was rolled with another product gear, and not with a master gear."))
        return [
            Deviation(Quantity.TOTAL_RADIAL_COMPOSITE, self.composite.total_um),
            Deviation(Quantity.TOOTH_RADIAL_COMPOSITE, self.composite.tooth_um),
            Deviation(Quantity.COMPOSITE_RUNOUT, self.composite.composite_runout_um),
        ]

    def _tangential(self, trace: TangentialTrace) -> list[Deviation]:
        lengths = on_reference_circle(trace, self._gear)
        result, warnings = analyse_composite(lengths, self._gear.z, tangential=True)
        if not trace.overrun_ignored:
            self._rolled[trace.flank] = lengths, result
        self.tangential[trace.flank] = result
        self.warnings += warnings
        return [
            Deviation(Quantity.TOTAL_TANGENTIAL_COMPOSITE, result.total_um, trace.flank),
            Deviation(Quantity.TOOTH_TANGENTIAL_COMPOSITE, result.tooth_um, trace.flank),
        ]

    def _pitch(self, readings: PitchReadings) -> list[Deviation]:
        flank = readings.flank
        named = [r.sector for r in self._specification.requirements if r.sector and r.flank is flank]
        result, warnings = analyse_pitch(readings, self._gear.z, [self._gear.default_sector, *named])
        self.pitch.append(result)
        self.warnings += warnings
        return [
            Deviation(Quantity.SINGLE_PITCH, result.single_um, flank),
            *(Deviation(Quantity.SECTOR_PITCH, value, flank, sector=k) for k, value in result.sectors_um.items()),
            Deviation(Quantity.TOTAL_PITCH, result.total_um, flank),
            Deviation(Quantity.ADJACENT_PITCH_DIFFERENCE, result.adjacent_difference_um, flank),
        ]

    def _flank(self, trace: FlankTrace) -> list[Deviation]:
        """Each of total, form and slope follows the rules of its own edition."""
        specification, quantities = self._specification, trace.family.quantities
        rules = [edition_for(specification.standard_for(quantity, trace.flank)).flank_rules for quantity in quantities]
        results = {each: analyse_flank(trace, self._gear, specification.design, each) for each in dict.fromkeys(rules)}
        for result in results.values():
            if isinstance(result, Remark):
                self.warnings.append(result)
                continue
            self.notes.append(method_note(result))
            if result.cutoff_mm:
                text = "The {family} is filtered with a Gaussian cut-off of {cutoff:.2f} mm."
                self.notes.append(remark(text, family=trace.family.value, cutoff=result.cutoff_mm))
            if specification.design.modifies(trace.family):
                text = "The {family} is measured against the drawing's reliefs and crowning."
                self.notes.append(remark(text, family=trace.family.value))
        if isinstance(for_total := results[rules[0]], FlankResult):
            self.flanks.append(for_total)

        deviations, tooth = [], None if trace.tooth == UNKNOWN_TOOTH else trace.tooth
        for index, quantity in enumerate(quantities):
            result = results[rules[index]]
            value, end_zone = (None, None) if isinstance(result, Remark) else result.deviations[index]
            deviations.append(Deviation(quantity, value, trace.flank, tooth, end_zone_um=end_zone))
        return deviations
