"""Limits that are looked up and never graded: other pitches, tooth thickness, the blank and the gear pair."""

from collections.abc import Iterator
from functools import partial
from math import cos, radians

from gearcert.domain.quantities import Quantity
from gearcert.standards.edition import Edition, ToleranceCase, ToothLimit, UngradedLimit
from gearcert.standards.iso1328_1975.tables import DIAMETER_STEPS, preferred_number
from gearcert.standards.iso1328_1975.thickness import thickness_multiples
from gearcert.standards.rounding import step_of, within

RACK_ANGLE = 20.0
"""The pressure angle of the basic rack that clause 1 names."""

# IT classes for grades 1 to 12 (tables 2, 10 and 11). From grade 4 on, one class serves size and form.
_BORE = (4, 4, 4, 4, 5, 6, 7, 7, 8, 8, 8, 8)
_SHAFT = (4, 4, 4, 4, 5, 5, 6, 6, 7, 7, 8, 8)
_FINEST_FORMS = (1, 2, 3)
_TIP = (6, 6, 7, 7, 7, 8, 8, 8, 9, 9, 11, 11)
_CENTRE_DISTANCE = (4, 4, 6, 6, 7, 7, 8, 8, 9, 9, 11, 11)

# Table 12: a line for grades 1–2, 3–4, 5–6, 7–8 and 9–12, by step of diameter. Table 2 gives each line's factor.
_SURFACE_RUNOUT = (
    (2.8, 3.6, 5, 7, 10, 16),
    (7, 9, 12, 18, 25, 40),
    (11, 14, 20, 28, 40, 63),
    (18, 22, 32, 45, 63, 100),
    (28, 36, 50, 71, 100, 160),
)
_SURFACE_FACTORS = (0.1, 0.25, 0.4, 0.63, 1)


def ungraded_limits(edition: Edition, case: ToleranceCase, letters: str | None) -> Iterator[UngradedLimit]:
    """Yield the ungraded limits of the teeth, the blank and the pair. Those of the thickness need its `letters`."""

    def multiple(subject: str, name: str, label: str, symbol: str, of: Quantity, factor: float) -> UngradedLimit:
        return UngradedLimit(subject, name, label, symbol, partial(_multiple, edition, of, factor, case), of)

    gear = case.gear
    pitch, helix = Quantity.SINGLE_PITCH, Quantity.HELIX_TOTAL
    cos_helix = cos(radians(gear.helix_angle))
    cos_pressure = cos(radians(gear.pressure_angle or RACK_ANGLE))
    yield multiple("teeth", "normal_pitch", "Normal pitch deviation", "±f_pn", pitch, cos_helix)  # 4.4.1.3.2
    yield multiple("teeth", "base_pitch", "Base pitch deviation", "±f_pb", pitch, cos_pressure)  # 4.4.1.4
    if letters:
        upper, lower = thickness_multiples(letters)
        yield multiple("teeth", "thickness_upper", f"Thickness, upper deviation ({letters[0]})", "E_ss", pitch, upper)
        yield multiple("teeth", "thickness_lower", f"Thickness, lower deviation ({letters[1]})", "E_si", pitch, lower)

    for name, label, classes in (
        ("bore_size", "Bore, size", _BORE),
        ("bore_form", "Bore, form", _FINEST_FORMS + _BORE[3:]),
        ("shaft_size", "Shaft, size", _SHAFT),
        ("shaft_form", "Shaft, form", _FINEST_FORMS + _SHAFT[3:]),
        ("tip_diameter", "Tip diameter", _TIP),
    ):
        yield UngradedLimit("blank", name, label, "", partial(_it_class, "IT{}", classes))
    surface = partial(_surface_runout, case)
    yield UngradedLimit("blank", "surface_radial_runout", "Reference surface, radial runout", "", surface)
    yield UngradedLimit("blank", "surface_axial_runout", "Reference surface, axial runout", "", surface)

    yield UngradedLimit(
        "pair", "centre_distance", "Centre distance", "±f_a", partial(_it_class, "IT{}/2", _CENTRE_DISTANCE)
    )
    yield multiple("pair", "axis_inclination", "Inclination of the axes", "f_x", helix, 1)  # 4.5.2.1
    yield multiple("pair", "axis_deviation", "Deviation of the axes", "f_y", helix, 0.5)  # 4.5.2.2


def ungraded_notes(case: ToleranceCase) -> Iterator[str]:
    yield "F_α is this edition's total profile error f_f. f_x and f_y apply over the face width."
    if case.gear.pressure_angle is None:
        yield f"f_pb is for a pressure angle of {RACK_ANGLE:g}°, since none is stated."
    yield "A pair's composite limits are the sums of those of its two gears."  # 2.3.4


def _multiple(edition: Edition, quantity: Quantity, factor: float, case: ToleranceCase, grade: int) -> ToothLimit:
    """Return a limit that is a multiple of a graded quantity's limit."""
    return ToothLimit(factor * edition.limit(quantity, grade, case), edition.is_reconstructed(quantity, grade, case))


def _it_class(pattern: str, classes: tuple[int, ...], grade: int) -> str:
    return pattern.format(classes[grade - 1])


def _surface_runout(case: ToleranceCase, grade: int) -> ToothLimit:
    """Return the limit for the runout of a reference surface (table 12)."""
    line = min((grade - 1) // 2, 4)
    diameter = case.gear.d
    if case.outside_scope_agreed and not within(diameter, 0, DIAMETER_STEPS[-1]):
        return ToothLimit(preferred_number(_SURFACE_FACTORS[line] * (0.04 * diameter + 25)))
    step = step_of(diameter, DIAMETER_STEPS, "reference diameter")
    return ToothLimit(float(_SURFACE_RUNOUT[line][DIAMETER_STEPS.index(step[0])]), False)
