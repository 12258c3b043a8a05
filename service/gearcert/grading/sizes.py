"""The grading of sizes and further characteristics, from the double-flank trace or from reported values."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from gearcert.analysis.composite import ABSOLUTE_FROM_UM
from gearcert.analysis.tooth_size import ToothSize
from gearcert.common.errors import InputError
from gearcert.common.remarks import Remark, remark
from gearcert.common.text import quoted
from gearcert.domain.gear import MM_PER_INCH
from gearcert.domain.lengths import micrometres
from gearcert.domain.quantities import Family, Quantity
from gearcert.domain.sizes import ROLLED_SIZES, Size
from gearcert.domain.traces import ReportedValue
from gearcert.grading.decision import Outcome
from gearcert.grading.dimensions import Dimension
from gearcert.grading.families import Derivation
from gearcert.grading.reported_values import raw_trace_warning, require_readable
from gearcert.grading.size_drawing import SizeRequirement
from gearcert.grading.size_requirements import master_of

_ROLLED = Family.RADIAL_COMPOSITE.trace_kind()


class _Readings(NamedTuple):
    value: float
    least: float | None = None
    greatest: float | None = None

    def moved(self, distance: float) -> "_Readings":
        return _Readings(self.value + distance, *(None if each is None else each + distance for each in self[1:]))


class _NotKnownError(Exception):
    """The trace does not give a size, because a field is not stated."""

    def __init__(self, field: str) -> None:
        self.field = field


class SizeGrader:
    """The grader of one gear's sizes. It adds its warnings and notes to the derivation."""

    def __init__(
        self,
        derivation: Derivation,
        values: Iterable[ReportedValue],
        uncertainties: Mapping[tuple[str, Quantity | Size], float],
    ) -> None:
        self._derivation = derivation
        self._specification = derivation.specification
        self._mesh = derivation.specification.mesh
        self._values = {value.subject: value for value in reversed(list(values))}
        self._uncertainties = uncertainties

    def grade(self) -> Iterator[Dimension]:
        """Yield a line for each required size. One that only thickness letters require is named if it is not known."""
        decision = self._specification.decision
        for requirement in self._specification.sizes:
            line = self._line(requirement)
            if line.value is None and requirement.where_measured:
                self._derivation.not_inspected.append(remark("Tooth thickness"))
                continue
            band = decision.band(line.uncertainty)
            if band is None and line.value is not None and not line.is_check:
                text = "The decision rule needs the uncertainty for {size}, and none is stated."
                self._derivation.warnings.append(remark(text, size=requirement.label))
            yield replace(line, outcome=line.outcome_by(decision), guard_band=band or 0.0)

    def _line(self, requirement: SizeRequirement) -> Dimension:
        """Return the line with its figures. A trace decides the rolled sizes, and a direct reading all others."""
        if requirement.lacks_nominal:
            return Dimension(requirement, Outcome.MISSING)
        is_rolled = requirement.quantity in ROLLED_SIZES
        reported = self._reported(requirement)
        may_derive = is_rolled or (self._mesh.sizes_from_thickness and requirement.quantity is not Size.OTHER)
        may_be_nominal = reported is not None and self._values[requirement.subject].is_beside_trace
        if reported and not is_rolled and not (may_derive and may_be_nominal):
            return reported
        lacking = None
        if may_derive and self._derivation.composite:
            try:
                return replace(self._derived(requirement), reported=reported.value if reported else None)
            except _NotKnownError as error:
                lacking = error.field
        if may_be_nominal and is_rolled:
            reported = None
        if reported and is_rolled and self._specification.raw_traces_required:
            self._derivation.warnings.append(raw_trace_warning(requirement.label.lower()))
        elif reported:
            return reported
        if lacking and not requirement.where_measured:
            text = "{size} does not follow from the trace, since {field} is not stated."
            self._derivation.warnings.append(remark(text, size=requirement.label, field=quoted(lacking)))
        return Dimension(requirement, Outcome.MISSING)

    def _derived(self, requirement: SizeRequirement) -> Dimension:
        size = requirement.quantity
        if size in (Size.CENTRE_DISTANCE, Size.TEST_RADIUS):
            readings = self._rolled(size)
            slope = 1.0
            if self._mesh.size_from_mean:
                text = "By agreement only the mean of {size} must keep its limits."
                self._derivation.notes.append(remark(text, size=size.label))
        else:
            distance = self._rolled(Size.CENTRE_DISTANCE).value
            readings = _Readings(self._functional(requirement, distance))
            slope = abs(self._functional(requirement, distance + 0.001) - readings.value) / 0.001
            self._derivation.notes += self._functional_notes(size)

        # A size has its own uncertainty, or else the one that follows from the centre distance's or the test radius's.
        own, of_distance, of_radius = (
            self._uncertainties.get((_ROLLED, each)) for each in (size, Size.CENTRE_DISTANCE, Size.TEST_RADIUS)
        )
        uncertainty_um = own or slope * (of_distance or of_radius or 0)
        return Dimension(
            requirement,
            Outcome.MISSING,
            *readings,
            by_mean=self._mesh.size_from_mean,
            kind=_ROLLED,
            uncertainty=uncertainty_um / 1000 or None,
        )

    def _rolled(self, size: Size) -> _Readings:
        """Return the centre distance or the test radius over all revolutions."""
        result = self._derivation.composite
        if result is None:
            raise _NotKnownError("Centre distance")
        low = min(each.low_um for each in result.revolutions)
        high = max(each.high_um for each in result.revolutions)
        if with_overrun := self._derivation.rolled.get((Family.RADIAL_COMPOSITE, None)):
            low, high = float(with_overrun[0].values.min()), float(with_overrun[0].values.max())
        readings = _Readings(result.mean_um / 1000, low / 1000, high / 1000)
        setting = self._mesh.setting_distance
        recorded = Size.TEST_RADIUS if self._derivation.is_test_radius else Size.CENTRE_DISTANCE
        is_radius_itself = recorded is Size.TEST_RADIUS and (
            result.mean_um > ABSOLUTE_FROM_UM or self._fits_radius(readings.value)
        )
        if setting is not None and readings.value < setting / 2 and not is_radius_itself:
            readings = readings.moved(setting)
            if recorded is Size.TEST_RADIUS and self._specification.gear.module and not self._fits_radius(setting):
                recorded = Size.CENTRE_DISTANCE  # That is what the tester was set to.
        elif result.mean_um <= ABSOLUTE_FROM_UM and not is_radius_itself:
            raise _NotKnownError("Setting distance")

        if size is recorded:
            return readings
        master_radius = self._mesh.master.test_radius
        if master_radius is None:
            raise _NotKnownError("Master test radius")
        # An external gear's test radius is the centre distance less the master's, and an internal gear's their sum.
        to_radius = master_radius if self._specification.gear.internal else -master_radius
        return readings.moved(to_radius if size is Size.TEST_RADIUS else -to_radius)

    def _fits_radius(self, length: float) -> bool:
        gear = self._specification.gear
        return gear.module is not None and abs(length - gear.d / 2) <= min(3 * gear.module, gear.d / 4)

    def _functional_notes(self, size: Size) -> Iterator[Remark]:
        mesh = self._mesh
        yield remark(
            "The functional tooth thickness follows from the mean centre distance, for x = {shift:g} and a master gear "
            "with z = {teeth}, x = {master_shift:g} and an allowance of {allowance:.1f} µm.",
            shift=mesh.profile_shift,
            teeth=mesh.master.teeth or 0,
            master_shift=mesh.master.profile_shift or 0.0,
            allowance=1000 * (mesh.master.thickness_allowance or 0.0),
        )
        if size is Size.OVER_PINS:
            yield remark("By agreement the size over pins follows from the functional thickness, by DIN's method.")
        elif size is not Size.TOOTH_THICKNESS:
            text = "By agreement {size} follows from the functional thickness; it was not measured directly."
            yield remark(text, size=size.label)

    def _functional(self, requirement: SizeRequirement, distance: float) -> float:
        """Return the thickness that meshes tightly at this centre distance, or the size that follows from it."""
        gear = self._specification.gear
        master = master_of(gear, self._mesh.master)
        if master is None:
            raise _NotKnownError("Master teeth")
        if gear.module is None or gear.pressure_angle is None:
            raise _NotKnownError("Normal module" if gear.module is None else "Pressure angle")
        tooth = ToothSize(gear, self._mesh.profile_shift).at_centre_distance(distance, master)
        size, means = requirement.quantity, requirement.measured_with
        if size is Size.TOOTH_THICKNESS:
            return tooth.thickness
        if size is Size.SPAN:
            if means is None:
                raise _NotKnownError("Teeth spanned")
            return tooth.span(round(means))
        if means is None:
            raise _NotKnownError("Ball diameter" if size is Size.OVER_BALLS else "Pin diameter")
        return tooth.over_balls(means) if size is Size.OVER_BALLS else tooth.over_pins(means)

    def _reported(self, requirement: SizeRequirement) -> Dimension | None:
        value = self._values.get(requirement.subject)
        if value is None or not self._is_like_drawing(requirement, value):
            return None
        require_readable(value, quoted(requirement.label))
        if value.is_check != (requirement.limits is None) and not (value.is_check and value.values.min() == 0):
            expected = "a figure" if value.is_check else "pass or fail"
            raise InputError(f"{quoted(requirement.label)} needs {expected}", "Correct the value.")
        if value.is_check:  # A failure counts even where a figure was due.
            requirement = replace(requirement, lower=None, upper=None)
            readings = _Readings(float(value.values.min()))
        else:
            figures = (value.values * self._factor(requirement, value)).tolist()
            readings = _Readings(figures[0], min(figures), max(figures)) if figures[1:] else _Readings(figures[0])
        uncertainty_um = self._uncertainties.get((value.kind, requirement.quantity))
        return Dimension(
            requirement,
            Outcome.MISSING,
            *readings,
            source=value.source,
            entered_by=value.entered_by,
            kind=value.kind,
            uncertainty=uncertainty_um / 1000 if uncertainty_um else requirement.uncertainty,
        )

    def _is_like_drawing(self, requirement: SizeRequirement, value: ReportedValue) -> bool:
        """Return whether a size was measured over the drawing's number of teeth or balls, and warn if it was not."""
        own, drawn = value.measured_with, requirement.measured_with
        if (
            own is None
            or drawn is None
            or any(math.isclose(own * unit, drawn, rel_tol=1e-3) for unit in (1, MM_PER_INCH))
        ):
            return True
        text = "{size} was measured with {own:g}, and the drawing asks for {drawn:g}, so it does not count."
        self._derivation.warnings.append(remark(text, size=requirement.label, own=own, drawn=drawn))
        return False

    def _factor(self, requirement: SizeRequirement, value: ReportedValue) -> float:
        """Return what turns a reading into the requirement's unit. One without a unit is in the drawing's."""
        if value.unit is None:
            return MM_PER_INCH if self._specification.inches and requirement.quantity is not Size.OTHER else 1.0
        own, wanted = micrometres(value.unit), micrometres(requirement.unit)
        if own and wanted:
            return own / wanted
        if "".join(value.unit.casefold().split()) == "".join(requirement.unit.casefold().split()):
            return 1.0
        raise InputError(
            f"{quoted(requirement.label)} is in {quoted(value.unit)}, its limits in {quoted(requirement.unit)}",
            "Give it in the drawing's unit.",
        )
