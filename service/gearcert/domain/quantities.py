"""The deviations that ISO 1328 names, and the families of measurement that they come from."""

from enum import Enum, StrEnum, auto
from typing import Self

from gearcert.domain.limits import Limits


class Flank(StrEnum):
    LEFT = "left"
    RIGHT = "right"


class MeasuredOn(Enum):
    """The part of a gear that one trace covers."""

    GEAR = auto()
    FLANK = auto()
    """The left or the right flanks of all teeth."""
    TOOTH = auto()
    """One flank of one tooth."""


class Family(StrEnum):
    """A kind of measurement, with its stored name, its label on a certificate, and what one trace of it covers.

    This is the one list of families. Quantities and trace types name their family, and each higher layer has one
    table with an entry for every family: `grading.families.METHODS`, `rendering.figures.CHARTS` and `web.plots.PLOTS`.
    """

    label: str
    measured_on: MeasuredOn

    def __new__(cls, value: str, label: str = "", measured_on: MeasuredOn = MeasuredOn.GEAR) -> Self:
        member = str.__new__(cls, value)
        member._value_ = value
        member.label = label
        member.measured_on = measured_on
        return member

    RADIAL_COMPOSITE = "radial_composite", "composite", MeasuredOn.GEAR
    RUNOUT = "runout", "runout", MeasuredOn.GEAR
    PITCH = "pitch", "pitch", MeasuredOn.FLANK
    PROFILE = "profile", "profile", MeasuredOn.TOOTH
    HELIX = "helix", "helix", MeasuredOn.TOOTH
    TANGENTIAL_COMPOSITE = "tangential_composite", "tangential composite", MeasuredOn.FLANK

    @property
    def per_flank(self) -> bool:
        """Return whether the left and the right flank each have their own values."""
        return self.measured_on is not MeasuredOn.GEAR

    @property
    def per_tooth(self) -> bool:
        """Return whether each measured tooth has its own values."""
        return self.measured_on is MeasuredOn.TOOTH

    @property
    def quantities(self) -> tuple["Quantity", ...]:
        """Return the family's quantities. For profile and helix their order is total, form and slope."""
        return tuple(quantity for quantity in Quantity if quantity.family is self)

    def trace_kind(self, flank: str | None = None) -> str:
        """Return the stored kind of this family's trace on a flank, such as `pitch_left` or `runout`."""
        return f"{self.value}_{flank}" if flank else self.value


class Quantity(StrEnum):
    """A deviation, with its name in JSON, its symbol, its label and its family.

    In a symbol, `_` starts the subscript.
    """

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
    NICK = "nick", "h_n", "Greatest nick", "radial_composite"
    ECCENTRICITY = "eccentricity", "f_e", "Eccentricity", "radial_composite"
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


DIAGNOSTIC_QUANTITIES = (Quantity.NICK, Quantity.ECCENTRICITY)
"""No standard has grades for these. They get a line only where a part sets a limit."""
