"""The range over which a flank is evaluated, and the shape that it should have (ISO 1328-1:1995, 3.2.1 and 3.3.1).

Positions here are mm: roll length for a profile, and distance from the reference face for a helix.
"""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from gearcert.common.errors import InputError, MissingFieldError
from gearcert.domain.gear import Gear
from gearcert.domain.geometry import FlankModifications, FlankRanges
from gearcert.domain.quantities import Family
from gearcert.domain.traces import FlankTrace, Floats
from gearcert.standards.edition import FlankRules


@dataclass(frozen=True)
class FlankDesign(FlankModifications, FlankRanges):
    """The evaluation ranges, reliefs and crowning that the drawing states for the flanks."""

    def __post_init__(self) -> None:
        for amount, place in (
            ("tip_relief", "tip_relief_diameter"),
            ("root_relief", "root_relief_diameter"),
            ("end_relief", "end_relief_length"),
        ):
            if getattr(self, amount) and getattr(self, place) is None:
                raise MissingFieldError(
                    f"the {amount.replace('_', ' ')} has no extent", f"Give the {place.replace('_', ' ')} too."
                )


class RangeOrigin(StrEnum):
    """The source of an evaluation range."""

    STANDARD = "standard"
    DRAWING = "drawing"
    INSTRUMENT = "instrument"


class Relief(StrEnum):
    """The place of a relief."""

    TIP = "tip"
    ROOT = "root"
    END = "end"


@dataclass(frozen=True)
class ReliefZone:
    """The stretch from one end of the evaluation range, `inner`, to the `outer` end of a relief that lies beyond it."""

    relief: Relief
    inner: float
    outer: float
    stated: bool
    """Whether the drawing states the relief's amount. If not, the zone adds no limit for minus material."""
    full_to: float
    """Minus material counts in full from `inner` to here. The rest lies in the standard's end zone."""


@dataclass(frozen=True)
class EvaluationRange:
    """The evaluation range, and the outer range beyond which no point counts. Between the two lie the end zones.

    A profile runs from root to tip, so on an internal gear `start` is the greater roll length.
    """

    start: float
    end: float
    outer_start: float
    outer_end: float
    slope_length: float
    origin: RangeOrigin
    reliefs: tuple[ReliefZone, ...] = ()
    """The relief zones beyond the range. The outer range includes them."""

    @property
    def length(self) -> float:
        return abs(self.end - self.start)

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2


def roll_length(diameter: float, gear: Gear) -> float:
    """Return the roll length of the involute at a diameter. Raise `InputError` inside the base circle."""
    if diameter < gear.base_diameter:
        raise InputError(
            f"a diameter of {diameter:g} mm lies inside the base circle of {gear.base_diameter:.3f} mm",
            "Check the diameter, the module and the pressure angle.",
        )
    return math.sqrt(diameter**2 - gear.base_diameter**2) / 2


def positions_in_mm(trace: FlankTrace, positions: Floats, gear: Gear) -> Floats:
    """Convert positions on the trace's axis to mm. A diameter inside the base circle has no involute, and gives 0."""
    if trace.axis == "diameter":
        return np.asarray(np.sqrt(np.maximum(positions**2 - gear.base_diameter**2, 0)) / 2)
    if trace.axis == "roll_angle":
        return np.radians(positions) * gear.base_diameter / 2
    return positions


def evaluation_range_of(trace: FlankTrace, gear: Gear, design: FlankDesign, rules: FlankRules) -> EvaluationRange:
    """Return the drawing's evaluation range if it has one, else the instrument's, and else the standard's."""
    is_profile = trace.family is Family.PROFILE
    falling = is_profile and gear.internal
    start, end = _stated_ends(trace.family, gear, design)
    is_stated = start is not None or end is not None
    if start is not None and end is not None:
        start, end = sorted((start, end), reverse=falling)

    if trace.declared_start is not None and trace.declared_end is not None:
        # Such an instrument scans over edges and chamfers, and disregards all outside the range.
        origin = RangeOrigin.DRAWING if is_stated else RangeOrigin.INSTRUMENT
        declared = positions_in_mm(trace, np.array([trace.declared_start, trace.declared_end]), gear)
        declared_start, declared_end = sorted(declared.tolist(), reverse=falling)
        start = declared_start if start is None else start
        end = declared_end if end is None else end
        span = EvaluationRange(start, end, start, end, trace.slope_length or abs(end - start), origin)
    else:
        origin = RangeOrigin.DRAWING if is_stated else RangeOrigin.STANDARD
        complete_ends = _profile_ends if is_profile else _helix_ends
        start, end, outer_start, outer_end = complete_ends(start, end, gear, design, rules)
        slope_length = abs(outer_end - outer_start) if rules.slopes_to_ends else abs(end - start)
        span = EvaluationRange(start, end, outer_start, outer_end, slope_length, origin)

    has_length = span.end < span.start if falling else span.start < span.end
    if not has_length:
        raise InputError(f"the {trace.family} evaluation range is empty", "Check where it starts and ends.")
    return span


def _stated_ends(family: Family, gear: Gear, design: FlankDesign) -> tuple[float | None, float | None]:
    """Return the start and the end of the evaluation range in mm, as far as the drawing states them."""
    if family is Family.HELIX:
        return design.helix_start, design.helix_end
    diameters = design.profile_start_diameter, design.profile_end_diameter
    start, end = (None if diameter is None else roll_length(diameter, gear) for diameter in diameters)
    return start, end


def _profile_ends(
    start: float | None, end: float | None, gear: Gear, design: FlankDesign, rules: FlankRules
) -> tuple[float, float, float, float]:
    """Return the ends of a profile's evaluation range and outer range. The standard supplies any that is None."""
    if start is None:
        start = active_start_roll_length(gear, design)
    tip = end if end is not None and design.tip_diameter is None else tip_roll_length(gear, design)
    if end is None:
        end = start + rules.profile_share * (tip - start)
    outer_end = min(tip, end) if gear.internal else max(tip, end)
    return start, end, start, outer_end


def _helix_ends(
    start: float | None, end: float | None, gear: Gear, design: FlankDesign, rules: FlankRules
) -> tuple[float, float, float, float]:
    """Return the ends of a helix's evaluation range and outer range. The standard supplies any that is None."""
    trim = end_zone_length(gear, rules)
    if start is None:
        start = trim
    if end is None:
        end = gear.b - trim
    return start, end, min(0.0, start), max(gear.b, end)


def end_zone_length(gear: Gear, rules: FlankRules) -> float:
    """Return the length that the standard's range leaves out at each end of the face."""
    return min(0.05 * gear.b, gear.m) if rules.trims_helix else 0.0


def tip_roll_length(gear: Gear, design: FlankDesign) -> float:
    """Return the roll length of the tip, which is the standard's point A."""
    if design.tip_diameter is None:
        raise MissingFieldError(
            "the profile cannot be evaluated without its range",
            'Give "Tip diameter" and "Active profile diameter", or "Profile start diameter" and its end.',
        )
    return roll_length(design.tip_diameter, gear)


def active_start_roll_length(gear: Gear, design: FlankDesign) -> float:
    """Return the roll length of point E, where the active profile starts (3.2.1.2).

    Unless the drawing states it, that is where a basic rack's tip would touch.
    """
    if design.active_profile_diameter is not None:
        return roll_length(design.active_profile_diameter, gear)
    if design.profile_shift is None or gear.internal:
        raise MissingFieldError(
            "the start of the active profile is not stated",
            'Give "Active profile diameter", or an external gear\'s "Profile shift" for contact with a basic rack.',
        )
    sine = math.sin(gear.transverse_pressure_angle)
    return max(0.0, gear.d / 2 * sine - gear.m * (1 - design.profile_shift) / sine)


def design_trace(family: Family, positions: Floats, gear: Gear, design: FlankDesign, span: EvaluationRange) -> Floats:
    """Return the flank as drawn, in µm from the unmodified one."""
    shape = np.zeros_like(positions)
    if not design.modifies(family):
        return shape

    def relief(amount: float, begins: float, full: float) -> Floats:
        if begins == full:
            raise InputError("a relief has no length", "Check where it starts, against the end of the flank.")
        share = np.maximum((positions - begins) / (full - begins), 0)
        return np.asarray(amount * share ** (2 if design.parabolic_reliefs else 1))

    if family is Family.HELIX:
        first, last = 0.0, gear.b
        crowning = design.helix_crowning
        if design.end_relief and design.end_relief_length is not None:
            shape -= relief(design.end_relief, design.end_relief_length, first)
            shape -= relief(design.end_relief, last - design.end_relief_length, last)
    else:
        first = span.outer_start if design.active_profile_diameter is None else active_start_roll_length(gear, design)
        last = span.outer_end if design.tip_diameter is None else tip_roll_length(gear, design)
        crowning = design.profile_crowning
        if design.tip_relief and design.tip_relief_diameter is not None:
            shape -= relief(design.tip_relief, _relief_position(design.tip_relief_diameter, first, last, gear), last)
        if design.root_relief and design.root_relief_diameter is not None:
            shape -= relief(design.root_relief, _relief_position(design.root_relief_diameter, first, last, gear), first)
    return np.asarray(shape - (crowning or 0) * (2 * (positions - first) / (last - first) - 1) ** 2)


def _relief_position(diameter: float, first: float, last: float, gear: Gear) -> float:
    """Return the roll length at which a relief begins. Raise `InputError` unless it is on the active profile."""
    position = roll_length(diameter, gear)
    if not min(first, last) <= position <= max(first, last):
        raise InputError(f"the relief's diameter of {diameter:g} mm is not on the active profile", "Correct it.")
    return position
