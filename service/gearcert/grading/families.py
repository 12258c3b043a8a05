"""How each family of measurement is graded. `METHODS` has one entry for each."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from gearcert.analysis.composite import (
    CompositeResult,
    analyse_composite,
    greatest_nick,
    measure_overrun,
    on_reference_circle,
)
from gearcert.analysis.flank import FlankResult, analyse_flank
from gearcert.analysis.pitch import PitchResult, analyse_pitch
from gearcert.analysis.runout import RunoutResult, analyse_runout
from gearcert.common.remarks import Remark, remark
from gearcert.domain.quantities import Family, Flank, Quantity
from gearcert.domain.traces import (
    UNKNOWN_TOOTH,
    FlankTrace,
    PitchReadings,
    RadialTrace,
    RunoutReadings,
    TangentialTrace,
)
from gearcert.grading.characteristics import Deviation
from gearcert.grading.flank_notes import parts_not_inspected, with_flank_notes
from gearcert.grading.sectors import FlankSectors
from gearcert.grading.specification import Specification
from gearcert.standards import edition_for
from gearcert.standards.edition import ToleranceCase

_MIN_CURVE_POINTS = 20
"""A profile or helix with fewer points has gaps."""


@dataclass
class Derivation:
    """All that the analysis of one gear's traces yields besides the deviations. Each trace adds to it."""

    specification: Specification
    case: ToleranceCase
    """What the limits depend on. A trace may add how the gear was measured."""
    warnings: list[Remark]
    notes: list[Remark] = field(default_factory=list)
    not_inspected: list[Remark] = field(default_factory=list)
    """These name, in a few words each, what is required and what the traces do not show."""
    composite: CompositeResult | None = None
    is_test_radius: bool = False
    """Whether the composite trace is the gear's test radius, and not the centre distance."""
    runout: RunoutResult | None = None
    pitch: list[PitchResult] = field(default_factory=list)
    flanks: list[FlankResult] = field(default_factory=list)
    tangential: dict[Flank, CompositeResult] = field(default_factory=dict)
    rolled: dict[tuple[Family, Flank | None], tuple[RadialTrace, CompositeResult]] = field(default_factory=dict)
    """The composite traces, in µm, whose overrun past the last whole revolution must be checked."""


class FamilyMethod(NamedTuple):
    """What grading must know about one family. The last two fields judge a column that a file holds and nobody read."""

    derive: Callable[[Any, Derivation], list[Deviation]]
    """Return the deviations of one trace of the family's type, and add its results and remarks to the derivation."""
    fits_row_count: Callable[[int, int], bool]
    """Return whether a table with this many rows could be the family's trace of a gear with this many teeth."""
    greatest_deviation: Callable[[float, int], float] | None
    """Return the greatest deviation that readings of this span could give on a gear with this many teeth.

    It is None where every deviation is a range of the readings, and so cannot exceed their span.
    """


def _derive_radial_composite(trace: RadialTrace, derivation: Derivation) -> list[Deviation]:
    specification = derivation.specification
    result, warnings = analyse_composite(trace, specification.gear.z, fixed_windows=specification.fixed_tooth_windows)
    derivation.notes += _window_notes(result, Quantity.TOOTH_RADIAL_COMPOSITE)
    derivation.composite = result
    derivation.is_test_radius = trace.is_test_radius
    derivation.warnings += warnings
    if not trace.overrun_ignored:
        derivation.rolled[trace.family, None] = trace, result
    derivation.case = replace(
        derivation.case, master_face_width=trace.master_face_width, against_product_gear=trace.against_product_gear
    )
    if trace.against_product_gear:
        derivation.notes.append(remark("The gear was rolled with another product gear, and not with a master gear."))
    return [
        Deviation(Quantity.TOTAL_RADIAL_COMPOSITE, result.total_um),
        Deviation(Quantity.TOOTH_RADIAL_COMPOSITE, result.tooth_um),
        Deviation(Quantity.COMPOSITE_RUNOUT, result.composite_runout_um),
        *_diagnostic_deviations(trace, result, specification),
    ]


def _diagnostic_deviations(
    trace: RadialTrace, result: CompositeResult, specification: Specification
) -> Iterator[Deviation]:
    """Yield the greatest nick and the eccentricity, where they have a limit."""
    required = {requirement.quantity for requirement in specification.requirements if requirement.binding}
    if Quantity.NICK in required:
        # Read backwards, the trace's whole revolutions include what was recorded after the last one.
        backwards = replace(trace, angles=trace.angles[::-1], values=trace.values[::-1])
        has_overrun = not trace.overrun_ignored and measure_overrun(trace, result, specification.gear.z)
        readings = (trace, backwards) if has_overrun else (trace,)
        yield Deviation(Quantity.NICK, max(greatest_nick(each, specification.gear.z) for each in readings))
    if Quantity.ECCENTRICITY in required:
        yield Deviation(Quantity.ECCENTRICITY, result.eccentricity.amplitude_um)


def _derive_tangential_composite(trace: TangentialTrace, derivation: Derivation) -> list[Deviation]:
    gear = derivation.specification.gear
    in_um = on_reference_circle(trace, gear)
    result, warnings = analyse_composite(
        in_um, gear.z, tangential=True, fixed_windows=derivation.specification.fixed_tooth_windows
    )
    derivation.notes += _window_notes(result, Quantity.TOOTH_TANGENTIAL_COMPOSITE)
    derivation.tangential[trace.flank] = result
    derivation.warnings += warnings
    if not trace.overrun_ignored:
        derivation.rolled[trace.family, trace.flank] = in_um, result
    return [
        Deviation(Quantity.TOTAL_TANGENTIAL_COMPOSITE, result.total_um, trace.flank),
        Deviation(Quantity.TOOTH_TANGENTIAL_COMPOSITE, result.tooth_um, trace.flank),
    ]


def _window_notes(result: CompositeResult, quantity: Quantity) -> list[Remark]:
    """Return the note that says that a tooth-to-tooth deviation is from fixed windows, if it is."""
    text = (
        "By agreement {symbol} is taken in fixed windows of one pitch from the tester's 0°. "
        "A step between two windows does not count."
    )
    return [remark(text, symbol=quantity.symbol)] if result.fixed_windows else []


def _derive_runout(readings: RunoutReadings, derivation: Derivation) -> list[Deviation]:
    result, warnings = analyse_runout(readings, derivation.specification.gear.z)
    derivation.runout = result
    derivation.warnings += warnings
    return [Deviation(Quantity.RUNOUT, result.runout_um)]


def _derive_pitch(readings: PitchReadings, derivation: Derivation) -> list[Deviation]:
    """Derive one flank's pitch deviations, with F_pk over the sectors and by the definition of its edition."""
    flank = readings.flank
    sectors = FlankSectors(derivation.specification, derivation.case, flank)
    result, warnings = analyse_pitch(
        readings,
        derivation.specification.gear.z,
        [*sectors.listed, *sectors.to_search(), *sectors.to_check()],
        list(filter(sectors.is_range, sectors.listed)),
    )
    derivation.pitch.append(replace(result, sectors_um={k: result.sectors_um[k] for k in sectors.listed}))
    derivation.warnings += [*warnings, *sectors.warnings(result.sectors_um)]
    derivation.notes += sectors.notes()
    return [
        Deviation(Quantity.SINGLE_PITCH, result.single_um, flank),
        *sectors.deviations(result.sectors_um),
        Deviation(Quantity.TOTAL_PITCH, result.total_um, flank),
        Deviation(Quantity.ADJACENT_PITCH_DIFFERENCE, result.adjacent_difference_um, flank),
    ]


def _derive_flank(trace: FlankTrace, derivation: Derivation) -> list[Deviation]:
    """Derive total, form and slope of one profile or helix, each by the rules of its own edition."""
    specification = derivation.specification
    quantities = trace.family.quantities
    rules = [edition_for(specification.standard_for(quantity, trace.flank)).flank_rules for quantity in quantities]
    results = {
        each: analyse_flank(trace, specification.gear, specification.design, each, derivation.case.method)
        for each in dict.fromkeys(rules)
    }
    for result in results.values():
        if isinstance(result, Remark):
            derivation.warnings.append(result)
        else:
            derivation.notes = with_flank_notes(derivation.notes, result, specification.design)
            derivation.not_inspected += parts_not_inspected(result, specification)
    result_for_total = results[rules[0]]
    if isinstance(result_for_total, FlankResult):
        derivation.flanks.append(result_for_total)

    tooth = None if trace.tooth == UNKNOWN_TOOTH else trace.tooth
    deviations = []
    for index, quantity in enumerate(quantities):
        result = results[rules[index]]
        value, end_zone = (None, None) if isinstance(result, Remark) else result.deviations[index]
        # An instrument's total and form are those of its own range, which leaves the relief zones out.
        widened = isinstance(result, FlankResult) and result.reliefs_add and not quantity.signed
        deviations.append(Deviation(quantity, value, trace.flank, tooth, end_zone_um=end_zone, unlike_machine=widened))
    return deviations


def _fits_revolution(rows: int, teeth: int) -> bool:
    """Return whether the rows are enough for a rolled trace, which needs four readings to a pitch."""
    return rows >= 4 * teeth


_FLANK_METHOD = FamilyMethod(
    derive=_derive_flank,
    fits_row_count=lambda rows, teeth: rows >= _MIN_CURVE_POINTS,
    greatest_deviation=lambda span, teeth: 2 * span,  # A fitted line may rise by more than its points.
)

METHODS: Mapping[Family, FamilyMethod] = {
    Family.RADIAL_COMPOSITE: FamilyMethod(
        derive=_derive_radial_composite, fits_row_count=_fits_revolution, greatest_deviation=None
    ),
    Family.RUNOUT: FamilyMethod(
        derive=_derive_runout, fits_row_count=lambda rows, teeth: rows in (teeth, teeth + 1), greatest_deviation=None
    ),
    Family.PITCH: FamilyMethod(
        derive=_derive_pitch,
        fits_row_count=lambda rows, teeth: rows in (teeth, teeth + 1, 2 * teeth, 2 * teeth + 2),
        greatest_deviation=lambda span, teeth: span * teeth / 2,  # Single pitches add up.
    ),
    Family.PROFILE: _FLANK_METHOD,
    Family.HELIX: _FLANK_METHOD,
    Family.TANGENTIAL_COMPOSITE: FamilyMethod(
        derive=_derive_tangential_composite, fits_row_count=_fits_revolution, greatest_deviation=None
    ),
}
