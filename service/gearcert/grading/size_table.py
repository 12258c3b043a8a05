"""The conversion of one size's limits into those of all the others, so that a drawing gives a tester its limits."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from gearcert.analysis.tooth_size import USUAL_PRESSURE_ANGLE, ToothSize
from gearcert.common.errors import InputError
from gearcert.domain.sizes import Size
from gearcert.grading.drawing import Drawing
from gearcert.grading.size_drawing import SizeRequirement
from gearcert.grading.size_requirements import master_of, measured_with, mesh_of
from gearcert.grading.specification import specify

_SEARCH_IN_MODULES = 0.4
"""A thickness is sought this far to either side of the nominal one."""
_NEEDS = {
    Size.CENTRE_DISTANCE: "Master teeth",
    Size.TEST_RADIUS: 'Master teeth" and "Master test radius',
    Size.SPAN: "Teeth spanned",
    Size.OVER_BALLS: "Ball diameter",
    Size.OVER_PINS: "Pin diameter",
}

Conversion = Callable[[ToothSize], float]


@dataclass(frozen=True)
class SizeTable:
    """The limits of each size that follows from the drawing, in mm, with the nominal size that has no allowance."""

    sizes: list[SizeRequirement]
    notes: list[str]


def sizes_of(drawing: Drawing) -> SizeTable:
    """Return the drawing's sizes. The first stated one that can be converted gives the limits of those not stated."""
    if not (
        drawing.requires_a_size
        or drawing.sizes
        or drawing.teeth_spanned
        or drawing.master_teeth
        or drawing.thickness_letters
    ):
        return SizeTable([], [])
    specification = specify([replace(drawing, pressure_angle=drawing.pressure_angle or USUAL_PRESSURE_ANGLE)])
    nominal = ToothSize(specification.gear, drawing.profile_shift or 0.0)
    conversions = _conversions(drawing, nominal)
    stated = {each.quantity: each for each in specification.sizes if each.limits}
    origin = next((each for each in stated.values() if each.quantity in conversions), None)
    ends = (
        [_tooth_with(conversions[origin.quantity], limit, nominal) for limit in (origin.lower, origin.upper)]
        if origin
        else []
    )

    sizes = []
    for size, convert in conversions.items():
        low, high = (None if tooth is None else convert(tooth) for tooth in ends) if ends else (None, None)
        if origin and _rises(convert, nominal) != _rises(conversions[origin.quantity], nominal):
            low, high = high, low
        means = measured_with(drawing, specification.gear, size)
        derived = SizeRequirement(size, low, high, measured_with=means)
        sizes.append(replace(stated.get(size, derived), nominal=convert(nominal)))
    sizes += [each for size, each in stated.items() if size not in conversions]

    notes = [str(question) for question in specification.size_questions]
    notes += [f'{size.label} needs "{field}".' for size, field in _NEEDS.items() if size not in conversions]
    if drawing.pressure_angle is None:
        notes.append("The sizes are for a pressure angle of 20°, since none is given.")
    if origin:
        notes.append("The conversion is for perfect teeth. A tester's centre distance includes the gear's errors too.")
    return SizeTable(sizes, notes)


def _conversions(drawing: Drawing, nominal: ToothSize) -> dict[Size, Conversion]:
    """Return the function for each size that the drawing has the data for."""
    gear = nominal.gear
    stated_master = mesh_of(drawing, gear).master
    master, master_radius = master_of(gear, stated_master), stated_master.test_radius
    teeth, ball, pin = (measured_with(drawing, gear, size) for size in (Size.SPAN, Size.OVER_BALLS, Size.OVER_PINS))
    conversions: dict[Size, Conversion] = {Size.TOOTH_THICKNESS: lambda tooth: tooth.thickness}
    if master:
        conversions[Size.CENTRE_DISTANCE] = lambda tooth: tooth.centre_distance(master)
    if master and master_radius is not None:
        to_radius = master_radius if gear.internal else -master_radius
        conversions[Size.TEST_RADIUS] = lambda tooth: tooth.centre_distance(master) + to_radius
    if teeth:
        conversions[Size.SPAN] = lambda tooth: tooth.span(round(teeth))
    if ball:
        conversions[Size.OVER_BALLS] = lambda tooth: tooth.over_balls(ball)
    if pin:
        conversions[Size.OVER_PINS] = lambda tooth: tooth.over_pins(pin)
    return conversions


def _rises(convert: Conversion, nominal: ToothSize) -> bool:
    """Return whether the size grows with the thickness. Those of an internal gear shrink."""
    return convert(replace(nominal, allowance=0.001)) > convert(nominal)


def _tooth_with(convert: Conversion, size: float | None, nominal: ToothSize) -> ToothSize | None:
    """Return the gear with the thickness that gives this size, by bisection."""
    if size is None:
        return None
    rises = _rises(convert, nominal)
    low, high = -_SEARCH_IN_MODULES * nominal.gear.m, _SEARCH_IN_MODULES * nominal.gear.m
    for _ in range(50):
        tooth = replace(nominal, allowance=(low + high) / 2)
        is_too_thin = (convert(tooth) < size) == rises
        low, high = (tooth.allowance, high) if is_too_thin else (low, tooth.allowance)
    if abs(convert(tooth) - size) > 1e-6:
        raise InputError(
            f"no thickness near the nominal one gives a size of {size:g} mm",
            "Check the profile shift, and how the size is measured.",
        )
    return tooth
