"""The deviations that ISO 1328 names."""

from enum import StrEnum
from typing import Self

from gearcert.domain.limits import Limits


class Flank(StrEnum):
    LEFT = "left"
    RIGHT = "right"


class Family(StrEnum):
    """A kind of measurement."""

    RADIAL_COMPOSITE = "radial_composite"
    RUNOUT = "runout"
    PITCH = "pitch"
    PROFILE = "profile"
    HELIX = "helix"
    TANGENTIAL_COMPOSITE = "tangential_composite"

    @property
    def per_flank(self) -> bool:
        return self not in (Family.RADIAL_COMPOSITE, Family.RUNOUT)

    @property
    def per_tooth(self) -> bool:
        return self in (Family.PROFILE, Family.HELIX)

    @property
    def quantities(self) -> tuple["Quantity", ...]:
        """For profile and helix: total, form and slope."""
        return tuple(quantity for quantity in Quantity if quantity.family is self)


class Quantity(StrEnum):
    """Each has its name in JSON, its symbol (`_` starts the subscript), its title and its kind of measurement."""

    symbol: str
    label: str
    family: Family

    def __new__(cls, value: str, symbol: str = "", label: str = "", family: str = "") -> Self:
        member = str.__new__(cls, value)
        member._value_ = value
        member.symbol = symbol
        member.label = label
        member.family = Family(family)
        return member

    @property
    def signed(self) -> bool:
        """Return whether the quantity's values have a sign. Only slopes do."""
        return self in (Quantity.PROFILE_SLOPE, Quantity.HELIX_SLOPE)

    def limits(self, limit_um: float) -> Limits:
        """Return what one stated limit means for this quantity: ± for a signed one, and else an upper limit."""
        return Limits.symmetric(limit_um) if self.signed else Limits(upper=limit_um)

    TOTAL_RADIAL_COMPOSITE = "total_radial_composite", "F_i″", "Total radial composite deviation", "radial_composite"
    TOOTH_RADIAL_COMPOSITE = (
        "tooth_radial_composite",
        "f_i″",
        "Tooth-to-tooth radial composite deviation",
        "radial_composite",
    )
    RUNOUT = "runout", "F_r", "Runout", "runout"
    COMPOSITE_RUNOUT = "composite_runout", "F_r″", "Runout estimated from the composite trace", "radial_composite"
    SINGLE_PITCH = "single_pitch", "f_pt", "Single pitch deviation", "pitch"
    SECTOR_PITCH = "sector_pitch", "F_pk", "Sector pitch deviation", "pitch"
    TOTAL_PITCH = "total_pitch", "F_p", "Total cumulative pitch deviation", "pitch"
    ADJACENT_PITCH_DIFFERENCE = "adjacent_pitch_difference", "f_u", "Adjacent pitch difference", "pitch"
    PROFILE_TOTAL = "profile_total", "F_α", "Total profile deviation", "profile"
    PROFILE_FORM = "profile_form", "f_fα", "Profile form deviation", "profile"
    PROFILE_SLOPE = "profile_slope", "f_Hα", "Profile slope deviation", "profile"
    HELIX_TOTAL = "helix_total", "F_β", "Total helix deviation", "helix"
    HELIX_FORM = "helix_form", "f_fβ", "Helix form deviation", "helix"
    HELIX_SLOPE = "helix_slope", "f_Hβ", "Helix slope deviation", "helix"
    TOTAL_TANGENTIAL_COMPOSITE = (
        "total_tangential_composite",
        "F_i′",
        "Total tangential composite deviation",
        "tangential_composite",
    )
    TOOTH_TANGENTIAL_COMPOSITE = (
        "tooth_tangential_composite",
        "f_i′",
        "Tooth-to-tooth tangential composite deviation",
        "tangential_composite",
    )
