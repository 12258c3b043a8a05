"""How much of a flank a scan has seen."""

import numpy as np

from gearcert.analysis.flank_design import EvaluationRange, FlankDesign, Relief, roll_length
from gearcert.analysis.quantiles import median
from gearcert.domain.gear import Gear
from gearcert.domain.quantities import Family
from gearcert.domain.traces import Floats

WIDEST_GAP = 0.05
"""The widest gap allowed between two points, as a share of the evaluation range."""
_LEAST_ALLOWANCE, _GREATEST_ALLOWANCE = 0.001, 0.02
"""The bounds of how far a scan may stop short, as shares of the range. The lower one is for rounded positions."""


def flank_ends(family: Family, gear: Gear, design: FlankDesign, span: EvaluationRange) -> tuple[float, float]:
    """Return the far ends of the standard's end zones. A profile has one at the tip only, if that is known."""
    if family is Family.HELIX:
        return (span.start, span.end) if gear.face_width is None else (0.0, gear.b)
    if design.tip_diameter is None or design.tip_diameter < gear.base_diameter:
        return span.start, span.end
    return span.start, roll_length(design.tip_diameter, gear)


class Coverage:
    """The positions of a scan, in mm and in rising order, beside an evaluation range of a given length.

    A scan reaches a place if it ends so near to it that one more point would have passed it.
    """

    def __init__(self, positions: Floats, length: float) -> None:
        self._positions = positions
        self._length = length
        steps = np.diff(positions)
        step = median(steps[steps > 0]) if steps.any() else 0.0
        self._allowance = min(max(0.9 * step, _LEAST_ALLOWANCE * length), _GREATEST_ALLOWANCE * length)

    def reaches(self, one_end: float, other_end: float) -> bool:
        """Return whether the scan runs from one end of a stretch to the other, with or without gaps."""
        low, high = sorted((one_end, other_end))
        return bool(self._positions[0] <= low + self._allowance and self._positions[-1] >= high - self._allowance)

    def _covers(self, inner: float, outer: float) -> bool:
        """Return whether the scan runs through a zone without a gap. A narrow zone needs a point in its outer half."""
        low, high = sorted((inner, outer))
        if high - low <= _LEAST_ALLOWANCE * self._length:
            return True
        positions = self._positions
        short = outer - positions[-1] if outer > inner else positions[0] - outer
        within = positions[(positions >= low) & (positions <= high)]
        widest_gap = np.diff([low, *within, high]).max()
        return bool(short <= min(self._allowance, (high - low) / 2) and widest_gap <= WIDEST_GAP * self._length * 1.001)

    def covers_end_zones(self, span: EvaluationRange, ends: tuple[float, float]) -> bool:
        """Return whether all of the flank up to its `ends` is scanned, and lies in the outer range that counts."""
        low, high = sorted((span.outer_start, span.outer_end))
        for inner, end, outer in zip((span.start, span.end), ends, (span.outer_start, span.outer_end), strict=True):
            if (end - inner) * (inner - span.middle) <= 0:  # The range leaves no end zone on this side.
                continue
            # An instrument's relief zone ends a little before the edge, which is broken.
            has_relief = any(zone.inner == inner for zone in span.reliefs)
            margin = WIDEST_GAP * span.length if has_relief else self._allowance
            if not low - margin <= end <= high + margin or not self._covers(inner, outer):
                return False
        return True

    def reliefs_left_out(
        self, span: EvaluationRange, family: Family, gear: Gear, design: FlankDesign
    ) -> tuple[Relief, ...]:
        """Return the reliefs that the scan does not cover to their end, in a relief zone or in an end zone."""
        zones = [(zone.relief, zone.inner, zone.outer) for zone in span.reliefs]
        if family is Family.PROFILE and design.tip_relief:
            zones.append((Relief.TIP, span.end, span.outer_end))
        if family is Family.HELIX and design.end_relief:
            zones += [(Relief.END, span.start, span.outer_start), (Relief.END, span.end, span.outer_end)]
        return tuple(dict.fromkeys(relief for relief, inner, outer in zones if not self._covers(inner, outer)))
