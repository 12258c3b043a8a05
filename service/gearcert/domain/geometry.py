"""The groups of fields that a drawing shares with other classes.

The amounts of reliefs and crowning are µm of material taken off, and all other lengths are mm. These classes serve only
as bases: the dataclasses that inherit from them generate `__init__` and the other methods.
"""

from dataclasses import dataclass

from gearcert.domain.quantities import Family


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Sizes:
    """The basic sizes of a gear, each None where it is not stated."""

    teeth: int | None = None
    internal: bool | None = None
    module: float | None = None
    helix_angle: float | None = None
    pressure_angle: float | None = None
    face_width: float | None = None


@dataclass(frozen=True, init=False, repr=False, eq=False)
class FlankRanges:
    """The fields that decide over which range a profile or a helix is evaluated."""

    profile_shift: float | None = None
    tip_diameter: float | None = None
    """The diameter at which the usable profile ends: the tip, or the start of its chamfer."""
    active_profile_diameter: float | None = None
    """The diameter at which contact with the mating gear starts."""
    profile_start_diameter: float | None = None
    profile_end_diameter: float | None = None
    helix_start: float | None = None
    helix_end: float | None = None
    """This field and the three before it set evaluation ranges other than the standard's."""


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Geometry(FlankRanges, Sizes):
    """The fields that a file may add to a registered part."""

    contact_ratio: float | None = None
    """The total contact ratio ε_γ with the master gear, which the tangential composite limits need."""


@dataclass(frozen=True, init=False, repr=False, eq=False)
class FlankModifications:
    """The reliefs and crowning by which the designed flank departs from a plain involute helicoid."""

    tip_relief: float | None = None
    tip_relief_diameter: float | None = None
    """The relief starts here, and has its full amount at the tip."""
    root_relief: float | None = None
    root_relief_diameter: float | None = None
    """The relief ends here, and has its full amount at the start of the active profile."""
    profile_crowning: float | None = None
    helix_crowning: float | None = None
    """Crowning is a parabola that falls by this much at both ends of the face, or of the active profile."""
    end_relief: float | None = None
    end_relief_length: float | None = None
    parabolic_reliefs: bool | None = None

    def modifies(self, family: Family) -> bool:
        """Return whether the drawing gives the profile, or the helix, any relief or crowning."""
        if family is Family.HELIX:
            return bool(self.helix_crowning or self.end_relief)
        return bool(self.tip_relief or self.root_relief or self.profile_crowning)
