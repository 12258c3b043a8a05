"""Relief zones that lie beyond the evaluation range, as the drawing or the instrument declares them.

A range often ends where a relief starts, so that the relief does not tilt the mean line. The relief is still a part of
the flank: plus material in it counts, and it is graded against the drawing's relief where there is one.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gearcert.analysis.flank_design import (
    EvaluationRange,
    FlankDesign,
    Relief,
    ReliefZone,
    active_start_roll_length,
    end_zone_length,
    positions_in_mm,
    roll_length,
    tip_roll_length,
)
from gearcert.common.errors import MissingFieldError
from gearcert.domain.gear import Gear
from gearcert.domain.quantities import Family
from gearcert.domain.traces import FlankTrace
from gearcert.standards.edition import FlankRules

_NOISE = 1e-9
_SAME_PLACE = 0.01
"""Two positions that differ by less than this share of the range are one, rounded differently."""


def with_relief_zones(
    span: EvaluationRange, trace: FlankTrace, gear: Gear, design: FlankDesign, rules: FlankRules
) -> EvaluationRange:
    """Return the range with its relief zones, and with an outer range that includes them."""
    onward = math.copysign(1, span.end - span.start)
    stated = [each for each in (trace.relief_before, trace.relief_after) if each is not None]
    declared = positions_in_mm(trace, np.array(stated), gear).tolist()
    before = next((each for each in declared if (span.start - each) * onward > 0), None)
    after = next((each for each in declared if (each - span.end) * onward > 0), None)
    zones_of = _profile_zones if trace.family is Family.PROFILE else _helix_zones

    zones = [zone for zone in zones_of(span, before, after, gear, design, rules) if _lies_beyond(zone, span)]
    zones = [replace(zone, full_to=sorted((zone.inner, zone.full_to, zone.outer))[1]) for zone in zones]
    reliefs = [zone for zone in zones if trace.declared_start is not None or _adds_to_end_zone(zone, span)]
    ends = sorted([span.outer_start, span.outer_end, *(zone.outer for zone in reliefs)], reverse=onward < 0)
    return replace(span, outer_start=ends[0], outer_end=ends[-1], reliefs=tuple(reliefs))


def _lies_beyond(zone: ReliefZone, span: EvaluationRange) -> bool:
    return (zone.outer - zone.inner) * math.copysign(1, zone.inner - span.middle) > _NOISE


def _adds_to_end_zone(zone: ReliefZone, span: EvaluationRange) -> bool:
    """Return whether a zone makes anything count that the range's own end zones do not."""
    low, high = sorted((span.outer_start, span.outer_end))
    return not low <= zone.outer <= high or (zone.stated and abs(zone.full_to - zone.inner) > _NOISE)


def _profile_zones(
    span: EvaluationRange, before: float | None, after: float | None, gear: Gear, design: FlankDesign, rules: FlankRules
) -> Iterator[ReliefZone]:
    """Yield the zones at the root and the tip. Each ends where the instrument says, or else with the active profile."""
    onward = math.copysign(1, span.end - span.start)

    def begins_inside(diameter: float, inner: float, outwards: float) -> bool:
        return (inner - roll_length(diameter, gear)) * outwards > _SAME_PLACE * span.length

    root, tip = design.root_relief_diameter, design.tip_relief_diameter
    # Without a stated end of the profile, a relief that begins inside the range has its full amount at the range's end.
    root_ends = root is not None and (design.active_profile_diameter or not begins_inside(root, span.start, -onward))
    tip_ends = tip is not None and (design.tip_diameter or not begins_inside(tip, span.end, onward))
    if before is None and root_ends:
        before = _end_of(Relief.ROOT, design.root_relief, gear, design)
    if after is None and tip_ends:
        after = _end_of(Relief.TIP, design.tip_relief, gear, design)

    if before is not None:
        yield ReliefZone(Relief.ROOT, span.start, before, design.root_relief is not None, before)
    if after is not None:
        first = span.start if design.active_profile_diameter is None else active_start_roll_length(gear, design)
        last = after if design.tip_diameter is None else tip_roll_length(gear, design)
        standard_end = first + rules.profile_share * (last - first)
        yield ReliefZone(Relief.TIP, span.end, after, design.tip_relief is not None, standard_end)


def _end_of(relief: Relief, amount: float | None, gear: Gear, design: FlankDesign) -> float | None:
    """Return the end of the active profile at which a relief lies. Only a relief with an amount must have one."""
    try:
        return (tip_roll_length if relief is Relief.TIP else active_start_roll_length)(gear, design)
    except MissingFieldError:
        if not amount:
            return None
        field = "Tip diameter" if relief is Relief.TIP else "Active profile diameter"
        raise MissingFieldError(
            f"the {relief} relief lies beyond the evaluation range, and where it ends is not stated", f'Give "{field}".'
        ) from None


def _helix_zones(
    span: EvaluationRange, before: float | None, after: float | None, gear: Gear, design: FlankDesign, rules: FlankRules
) -> Iterator[ReliefZone]:
    """Yield the zones at both ends of the face."""
    drawn = bool(design.end_relief_length)
    for inner, declared, is_far in ((span.start, before, False), (span.end, after, True)):
        if declared is not None or drawn:
            trim = end_zone_length(gear, rules)
            edge, standard_end = (gear.b, gear.b - trim) if is_far else (0.0, trim)
            outer = edge if declared is None else declared
            yield ReliefZone(Relief.END, inner, outer, design.end_relief is not None, standard_end)
