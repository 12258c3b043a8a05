"""Whether the latest gears have moved towards the limit. Ranks decide, so skew and single outliers do not."""

import math
from dataclasses import dataclass

import numpy as np

from gearcert.domain.traces import Floats

WINDOW = 125
_RECENT = (8, 12, 20, 30)
_MIN_BEFORE = 20
MIN_GEARS = _MIN_BEFORE + _RECENT[0]
_SCORE = 3.5
_MIN_SHARE = 0.2
"""Of the room up to the limit. Lots differ a little without anything being wrong."""


@dataclass(frozen=True)
class Drift:
    gears: int
    """How many of the latest stand out."""
    before: float
    """The median of the gears before them."""
    now: float
    """The median of the last eight."""
    share: float
    """Of the room that there was up to the limit."""


def rank_score(recent: Floats, before: Floats) -> float:
    """Mann and Whitney's U in standard deviations. Ties count half, and only make it more cautious."""
    pairs = len(recent) * len(before)
    excess = float(np.sign(recent[:, None] - before).sum()) / 2
    return excess / math.sqrt(pairs * (len(recent) + len(before) + 1) / 12)


def drift(sizes: Floats, limit: float) -> Drift | None:
    """A rise must be beyond chance, large enough to matter, and still there. `sizes` are in the order of measuring."""
    sizes = sizes[-WINDOW:]
    scores = {n: rank_score(sizes[-n:], sizes[:-n]) for n in _RECENT if len(sizes) - n >= _MIN_BEFORE}
    if not scores or scores[gears := max(scores, key=scores.__getitem__)] < _SCORE:
        return None
    before, now = float(np.median(sizes[:-gears])), float(np.median(sizes[-_RECENT[0] :]))
    if now <= max(float(np.quantile(sizes[:-gears], 0.75)), before + _MIN_SHARE * (limit - before)):
        return None
    return Drift(gears, before, now, min(1.0, (now - before) / (limit - before)) if before < limit else 1.0)
