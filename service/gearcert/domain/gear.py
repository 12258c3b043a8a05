"""A cylindrical involute gear's geometry."""

import math
from dataclasses import dataclass

from gearcert.common.errors import InputError, MissingFieldError

MM_PER_INCH = 25.4
MAX_TEETH = 10_000


@dataclass(frozen=True)
class Gear:
    """The geometry of one gear, with lengths in mm and angles in degrees.

    An internal gear has a negative number of teeth. The module is the normal module. Without it deviations can be
    derived, but limits cannot.
    """

    teeth: int
    module: float | None = None
    helix_angle: float = 0.0
    face_width: float | None = None
    pressure_angle: float | None = None

    def __post_init__(self) -> None:
        if not 1 <= abs(self.teeth) <= MAX_TEETH or self.teeth != int(self.teeth):
            raise InputError(
                f"a gear cannot have {self.teeth} teeth",
                f"Give a whole number from 1 to {MAX_TEETH}, negative for an internal gear.",
            )
        for name, length in (("module", self.module), ("face width", self.face_width)):
            if length is not None and not 0 < length < 100_000:
                raise InputError(f"the {name} cannot be {length:g} mm", "Give a length above zero, in mm.")
        if not abs(self.helix_angle) < 90:
            raise InputError(f"the helix angle cannot be {self.helix_angle:g}°", "Give it in degrees, below 90.")
        if self.pressure_angle is not None and not 0 < self.pressure_angle < 90:
            raise InputError(f"the pressure angle cannot be {self.pressure_angle:g}°", "Give it in degrees.")

    @property
    def z(self) -> int:
        """Return the number of teeth, without its sign."""
        return abs(int(self.teeth))

    @property
    def internal(self) -> bool:
        return self.teeth < 0

    @property
    def m(self) -> float:
        """Return the normal module. Raise `MissingFieldError` if it is not stated."""
        if self.module is None:
            raise MissingFieldError("the module is not stated", "Give the normal module or the diametral pitch.")
        return self.module

    @property
    def b(self) -> float:
        """Return the face width. Raise `MissingFieldError` if it is not stated."""
        if self.face_width is None:
            raise MissingFieldError("the face width is not stated", "Give the face width.")
        return self.face_width

    @property
    def d(self) -> float:
        """Return the reference diameter, z·m_n / cos β."""
        return self.z * self.m / math.cos(math.radians(self.helix_angle))

    @property
    def transverse_pressure_angle(self) -> float:
        """Return α_t, in radians."""
        if self.pressure_angle is None:
            raise MissingFieldError("the pressure angle is not stated", "Give the normal pressure angle.")
        return math.atan(math.tan(math.radians(self.pressure_angle)) / math.cos(math.radians(self.helix_angle)))

    @property
    def base_diameter(self) -> float:
        return self.d * math.cos(self.transverse_pressure_angle)

    @property
    def default_sector(self) -> int:
        """Return the usual number of pitches in a sector: k = z/8, with a half rounded up."""
        return max(1, (self.z + 4) // 8)

    def overlap_ratio(self, width: float) -> float:
        """Return the overlap ratio ε_β with a mating gear that shares `width` mm of the face."""
        return width * abs(math.sin(math.radians(self.helix_angle))) / (math.pi * self.m)
