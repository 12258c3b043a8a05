"""The groups of fields that a drawing shares with others. Amounts are µm of material taken off, and all else is mm.

They are only bases: the classes that join them make the methods.
"""

from dataclasses import dataclass


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Sizes:
    teeth: int | None = None
    internal: bool | None = None
    module: float | None = None
    helix_angle: float | None = None
    pressure_angle: float | None = None
    face_width: float | None = None


@dataclass(frozen=True, init=False, repr=False, eq=False)
class FlankRanges:
    profile_shift: float | None = None
    tip_diameter: float | None = None
    """Where the usable profile ends: the tip, or the start of its chamfer."""
    active_profile_diameter: float | None = None
    """Where contact with the mating gear starts."""
    profile_start_diameter: float | None = None
    profile_end_diameter: float | None = None
    helix_start: float | None = None
    helix_end: float | None = None
    """These four set evaluation ranges other than the standard's."""


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Geometry(FlankRanges, Sizes):
    """What a file may add to a registered part."""

    contact_ratio: float | None = None
    """ε_γ with the master gear, for the tangential composite limits."""


@dataclass(frozen=True, init=False, repr=False, eq=False)
class FlankModifications:
    tip_relief: float | None = None
    tip_relief_diameter: float | None = None
    """The relief starts here, and has its full amount at the tip."""
    root_relief: float | None = None
    root_relief_diameter: float | None = None
    """The relief ends here, and has its full amount at the start of the active profile."""
    profile_crowning: float | None = None
    helix_crowning: float | None = None
    """A parabola that falls by this much at both ends of the active profile, or of the face."""
    end_relief: float | None = None
    end_relief_length: float | None = None
    parabolic_reliefs: bool | None = None
