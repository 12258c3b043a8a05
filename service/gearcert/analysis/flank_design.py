"""Where a flank is evaluated, and the shape that it should have (ISO 1328-1:1995, 3.2.1 and 3.3.1).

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
    """What the drawing says of the flanks."""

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

    def modifies(self, family: Family) -> bool:
        if family is Family.HELIX:
            return bool(self.helix_crowning or self.end_relief)
        return bool(self.tip_relief or self.root_relief or self.profile_crowning)


class RangeOrigin(StrEnum):
    STANDARD = "standard"
    DRAWING = "drawing"
    INSTRUMENT = "instrument"


@dataclass(frozen=True)
class EvaluationRange:
    """The evaluation range, inside the stretch that counts at all. What lies between the two is an end zone.

    A profile runs from root to tip, so on an internal gear `start` is the greater roll length.
    """

    start: float
    end: float
    outer_start: float
    outer_end: float
    slope_length: float
    origin: RangeOrigin

    @property
    def length(self) -> float:
        return abs(self.end - self.start)


def roll_length(diameter: float, gear: Gear) -> float:
    if diameter < gear.base_diameter:
        raise InputError(
            f"a diameter of {diameter:g} mm lies inside the base circle of {gear.base_diameter:.3f} mm",
            "Check the diameter, the module and the pressure angle.",
        )
    return math.sqrt(diameter**2 - gear.base_diameter**2) / 2


def lengths(trace: FlankTrace, positions: Floats, gear: Gear) -> Floats:
    """Positions on the trace's axis, in mm. There is no involute inside the base circle: that counts as zero."""
    if trace.axis == "diameter":
        return np.asarray(np.sqrt(np.maximum(positions**2 - gear.base_diameter**2, 0)) / 2)
    return np.radians(positions) * gear.base_diameter / 2 if trace.axis == "roll_angle" else positions


def span_of(trace: FlankTrace, gear: Gear, design: FlankDesign, rules: FlankRules) -> EvaluationRange:
    """The drawing's range if it has one, else the instrument's, else the standard's."""
    is_profile = trace.family is Family.PROFILE
    stated = (
        (design.profile_start_diameter, design.profile_end_diameter)
        if is_profile
        else (design.helix_start, design.helix_end)
    )
    start, end = (None if limit is None else roll_length(limit, gear) if is_profile else limit for limit in stated)
    falling = is_profile and gear.internal
    if start is not None and end is not None:
        start, end = sorted((start, end), reverse=falling)

    if trace.declared_start is not None and trace.declared_end is not None:
        # Such an instrument scans over edges and chamfers, and disregards all outside the range.
        origin = RangeOrigin.INSTRUMENT if stated == (None, None) else RangeOrigin.DRAWING
        declared = sorted(
            lengths(trace, np.array([trace.declared_start, trace.declared_end]), gear).tolist(), reverse=falling
        )
        start, end = declared[0] if start is None else start, declared[1] if end is None else end
        span = EvaluationRange(start, end, start, end, trace.slope_length or abs(end - start), origin)
    else:
        origin = RangeOrigin.STANDARD if stated == (None, None) else RangeOrigin.DRAWING
        if is_profile:
            start = active_start(gear, design) if start is None else start
            tip = end if end is not None and design.tip_diameter is None else tip_of(gear, design)
            end = start + rules.profile_share * (tip - start) if end is None else end
            outer = start, min(tip, end) if falling else max(tip, end)
        else:
            trim = min(0.05 * gear.b, gear.m) if rules.trims_helix else 0.0
            start, end = trim if start is None else start, gear.b - trim if end is None else end
            outer = min(0.0, start), max(gear.b, end)
        span = EvaluationRange(
            start, end, *outer, abs(outer[1] - outer[0]) if rules.slopes_to_ends else abs(end - start), origin
        )
    if not (span.end < span.start if falling else span.start < span.end):
        raise InputError(f"the {trace.family} evaluation range is empty", "Check where it starts and ends.")
    return span


def tip_of(gear: Gear, design: FlankDesign) -> float:
    """Point A."""
    if design.tip_diameter is None:
        raise MissingFieldError(
            "the profile cannot be evaluated without its range",
            'Give "Tip diameter" and "Active profile diameter", or "Profile start diameter" and its end.',
        )
    return roll_length(design.tip_diameter, gear)


def active_start(gear: Gear, design: FlankDesign) -> float:
    """Point E: as stated, or where a basic rack's tip would touch (3.2.1.2)."""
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
    """The flank as drawn, in µm from the unmodified one."""
    shape = np.zeros_like(positions)
    if not design.modifies(family):
        return shape

    def relief(amount: float, begins: float, full: float) -> Floats:
        if begins == full:
            raise InputError("a relief has no length", "Check where it starts, against the end of the flank.")
        share = np.maximum((positions - begins) / (full - begins), 0)
        return np.asarray(amount * share ** (2 if design.parabolic_reliefs else 1))

    if family is Family.HELIX:
        first, last, crowning = 0.0, gear.b, design.helix_crowning
        if design.end_relief and design.end_relief_length is not None:
            shape -= relief(design.end_relief, design.end_relief_length, first)
            shape -= relief(design.end_relief, last - design.end_relief_length, last)
    else:
        first = span.start if design.active_profile_diameter is None else active_start(gear, design)
        last = span.outer_end if design.tip_diameter is None else tip_of(gear, design)
        crowning = design.profile_crowning
        if design.tip_relief and design.tip_relief_diameter is not None:
            shape -= relief(design.tip_relief, _inside(design.tip_relief_diameter, first, last, gear), last)
        if design.root_relief and design.root_relief_diameter is not None:
            shape -= relief(design.root_relief, _inside(design.root_relief_diameter, first, last, gear), first)
    return np.asarray(shape - (crowning or 0) * (2 * (positions - first) / (last - first) - 1) ** 2)


def _inside(diameter: float, first: float, last: float, gear: Gear) -> float:
    position = roll_length(diameter, gear)
    if not min(first, last) <= position <= max(first, last):
        raise InputError(f"the relief's diameter of {diameter:g} mm is not on the active profile", "Correct it.")
    return position
