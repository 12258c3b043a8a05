"""Scales, ticks and thinning, which turn values into positions on a chart."""

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from gearcert.domain.traces import Floats
from gearcert.rendering.notation import Notation

Values = TypeVar("Values", float, Floats)


@dataclass(frozen=True)
class Scale:
    """A linear scale that maps the value `low` to the position `start`, and `high` to `end`."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, value: Values) -> Values:
        return self.start + (value - self.low) * ((self.end - self.start) / (self.high - self.low))


def round_step(span: float, most: int) -> float:
    """Return the smallest step of 1, 2 or 5 times a power of ten that cuts `span` into at most `most` steps."""
    decade = 10.0 ** math.floor(math.log10(span / most))
    return next(factor * decade for factor in (1, 2, 5, 10) if factor * decade * most >= span * (1 - 1e-9))


def ticks(low: float, high: float, step: float) -> list[float]:
    """Return the multiples of `step` from `low` to `high`."""
    return [count * step for count in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]


def round_marks(scale: Scale, most: int, per_unit: float, notation: Notation) -> list[tuple[float, str]]:
    """Return the positions and labels of at most `most` steps that are round in the page's unit.

    One unit of the page is `per_unit` units of the scale.
    """
    low, high = sorted((scale.low / per_unit, scale.high / per_unit))
    step = round_step(high - low, most)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    return [(scale(at * per_unit), notation.number(at, decimals)) for at in ticks(low, high, step)]


def tooth_marks(first: int, teeth: int) -> list[tuple[float, str]]:
    """Return the axis marks for the first tooth or space, and for those with round numbers."""
    step = max(1, round_step(teeth, 14))
    numbered = [first, *(tooth for tooth in ticks(first, first + teeth - 1, step) if tooth - first >= step / 2)]
    return [(tooth, f"{tooth:.0f}") for tooth in numbered]


def thinned(x: Floats, y: Floats, columns: int) -> NDArray[np.intp]:
    """Return the indices of the samples to draw: both ends, and the extremes in each of `columns` equal strips.

    No peak is lost, however narrow it is. `x` must not decrease.
    """
    if len(x) <= 2 * columns or x[-1] == x[0]:
        return np.arange(len(x))
    strip = np.minimum(((x - x[0]) * (columns / (x[-1] - x[0]))).astype(np.intp), columns - 1)
    firsts = np.flatnonzero(np.diff(strip, prepend=-1))
    counts = np.diff(firsts, append=len(x))
    kept = [np.array([0, len(x) - 1])]
    for extreme in (np.minimum, np.maximum):
        hits = np.flatnonzero(y == np.repeat(extreme.reduceat(y, firsts), counts))
        kept.append(hits[np.searchsorted(hits, firsts)])
    return np.unique(np.concatenate(kept))
