"""Detection of drift, which is a move of the latest gears towards the limit.

The test uses ranks, so that skew and single outliers do not mislead it.
"""

import math
from dataclasses import dataclass

import numpy as np

from gearcert.domain.traces import Floats

WINDOW = 125
_RECENT_COUNTS = (8, 12, 20, 30)
_MIN_BEFORE = 20
MIN_GEARS = _MIN_BEFORE + _RECENT_COUNTS[0]
_MIN_SCORE = 3.5
_MIN_SHARE = 0.2
"""A rise must take this share of the room up to the limit, since lots differ a little without anything being wrong."""


@dataclass(frozen=True)
class Drift:
    """A move of the latest gears' values towards a limit."""

    gears: int
    """The number of latest gears that stand out."""
    before: float
    """The median of the gears before them."""
    now: float
    """The median of the last eight gears."""
    share: float
    """The share of the earlier room up to the limit that the rise has taken."""


def rank_score(recent: Floats, before: Floats) -> float:
    """Return the Mann-Whitney U in standard deviations. Ties count half, which only makes the test more cautious."""
    pairs = len(recent) * len(before)
    excess = float(np.sign(recent[:, None] - before).sum()) / 2
    return excess / math.sqrt(pairs * (len(recent) + len(before) + 1) / 12)


def drift(sizes: Floats, limit: float) -> Drift | None:
    """Return the drift, if the sizes show a rise that is beyond chance, large enough to matter, and still there.

    `sizes` are in the order of measuring.
    """
    sizes = sizes[-WINDOW:]
    scores = {n: rank_score(sizes[-n:], sizes[:-n]) for n in _RECENT_COUNTS if len(sizes) - n >= _MIN_BEFORE}
    if not scores:
        return None
    gears = max(scores, key=lambda count: scores[count])
    if scores[gears] < _MIN_SCORE:
        return None
    earlier = sizes[:-gears]
    before = float(np.median(earlier))
    now = float(np.median(sizes[-_RECENT_COUNTS[0] :]))
    if now <= max(float(np.quantile(earlier, 0.75)), before + _MIN_SHARE * (limit - before)):
        return None
    share = min(1.0, (now - before) / (limit - before)) if before < limit else 1.0
    return Drift(gears, before, now, share)
