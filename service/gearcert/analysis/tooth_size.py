"""Tooth thickness, and the sizes by which it is measured: span, size over balls or pins, and centre distance."""

import math
from dataclasses import dataclass, replace
from typing import Self

from gearcert.common.errors import InputError
from gearcert.domain.gear import Gear

USUAL_PRESSURE_ANGLE = 20.0


def involute(angle: float) -> float:
    return math.tan(angle) - angle


def _angle_of_involute(value: float, what: str) -> float:
    """Return the angle whose involute function has this value, by bisection. Raise `InputError` if there is none."""
    if not value > 0:
        raise InputError(f"{what} would lie inside the base circle", "Check the sizes and their units.")
    low, high = 0.0, math.pi / 2
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if involute(middle) < value else (low, middle)
    return low


@dataclass(frozen=True)
class ToothSize:
    """A gear with one tooth thickness. Lengths are mm, and a gear without a pressure angle has 20°.

    `shift` is the profile shift coefficient and `allowance` the normal thickness allowance. A positive value of either
    makes the teeth thicker, also on an internal gear.

    >>> pinion = ToothSize(Gear(teeth=25, module=6), shift=0.2485, allowance=-0.095)
    >>> round(pinion.thickness, 3)
    10.415
    """

    gear: Gear
    shift: float = 0.0
    allowance: float = 0.0

    @property
    def thickness(self) -> float:
        """Return the normal arc thickness on the reference cylinder."""
        return self.gear.m * (math.pi / 2 + 2 * self.shift * math.tan(self._normal_angle)) + self.allowance

    def span(self, teeth_spanned: int) -> float:
        """Return the base tangent length over this many teeth."""
        if self.gear.internal:
            raise InputError("an internal gear has no span", "Use the size between balls.")
        if not 1 <= teeth_spanned < self.gear.z:
            raise InputError(f"a span cannot be over {teeth_spanned} teeth", f"Give 1 to {self.gear.z - 1}.")
        arcs = (teeth_spanned - 1) * math.pi + self.gear.z * involute(self._transverse_angle)
        return math.cos(self._normal_angle) * (self.thickness + self.gear.m * arcs)

    def over_balls(self, diameter: float) -> float:
        """Return the size over two balls, or between them on an internal gear."""
        return self._across(diameter, are_opposite=self.gear.z % 2 == 0)

    def over_pins(self, diameter: float) -> float:
        """Return the size over two pins by DIN's method, where those of a helical gear settle opposite each other."""
        return self._across(diameter, are_opposite=self.gear.z % 2 == 0 or bool(self.gear.helix_angle))

    def centre_distance(self, mate: "ToothSize") -> float:
        """Return the centre distance in tight mesh with a mate of the same module and angles."""
        teeth = self._teeth_with(mate)
        excess = (self.thickness + mate.thickness - math.pi * self.gear.m) / (self.gear.m * teeth)
        working_angle = _angle_of_involute(involute(self._transverse_angle) + excess, "the mesh")
        return self._base_distance(teeth) / math.cos(working_angle)

    def at_centre_distance(self, distance: float, mate: "ToothSize") -> Self:
        """Return this gear with the thickness that meshes tightly at the distance. It inverts `centre_distance`."""
        teeth = self._teeth_with(mate)
        if not distance > self._base_distance(teeth):
            raise InputError(
                f"these gears cannot mesh at a centre distance of {distance:.3f} mm",
                "Check the master gear's teeth, the setting distance and the unit.",
            )
        working_angle = math.acos(self._base_distance(teeth) / distance)
        excess = involute(working_angle) - involute(self._transverse_angle)
        return self.with_thickness(self.gear.m * (excess * teeth + math.pi) - mate.thickness)

    def with_thickness(self, thickness: float) -> Self:
        return replace(self, allowance=self.allowance + thickness - self.thickness)

    @property
    def _normal_angle(self) -> float:
        return math.radians(self.gear.pressure_angle or USUAL_PRESSURE_ANGLE)

    @property
    def _transverse_angle(self) -> float:
        return math.atan(math.tan(self._normal_angle) / math.cos(math.radians(self.gear.helix_angle)))

    def _across(self, diameter: float, *, are_opposite: bool) -> float:
        if not diameter > 0:
            raise InputError(f"a ball or pin cannot have a diameter of {diameter:g} mm", "Give one above zero.")
        gear = self.gear
        side = -1 if gear.internal else 1
        space = math.pi * gear.m - self.thickness
        excess = side * (diameter / math.cos(self._normal_angle) - space) / (gear.m * gear.z)
        angle = _angle_of_involute(involute(self._transverse_angle) + excess, "the centre of the ball or pin")
        of_centres = gear.d * math.cos(self._transverse_angle) / math.cos(angle)
        return of_centres * (1 if are_opposite else math.cos(math.pi / (2 * gear.z))) + side * diameter

    def _teeth_with(self, mate: "ToothSize") -> int:
        """Return the sum of both numbers of teeth, which is negative where one gear is internal."""
        own, other = self.gear, mate.gear
        is_alike = math.isclose(own.m, other.m, rel_tol=2e-3) and math.isclose(self._normal_angle, mate._normal_angle)
        if not is_alike or not math.isclose(abs(own.helix_angle), abs(other.helix_angle), abs_tol=0.051):
            raise InputError("the two gears differ in module, pressure angle or helix angle", "Give both the same.")
        teeth = int(own.teeth + other.teeth)
        if (own.internal and other.internal) or ((own.internal or other.internal) and teeth >= 0):
            raise InputError("an internal gear meshes only with a smaller external one", "Check the numbers of teeth.")
        return teeth

    def _base_distance(self, teeth: int) -> float:
        """Return the sum of the base radii, or for an internal pair their difference."""
        helix_angle = math.radians(self.gear.helix_angle)
        return self.gear.m * abs(teeth) * math.cos(self._transverse_angle) / (2 * math.cos(helix_angle))
