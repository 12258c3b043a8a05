"""The steps and rounding that the editions share."""

import math
from collections.abc import Sequence
from itertools import pairwise

from gearcert.common.errors import ScopeError

# A diameter that binary fractions push a hair past 125 must still fall in the step that ends there.
NOISE = 1e-9


def round_half_up(value: float, step: float = 1.0) -> float:
    """Round to the nearest multiple of `step`. Python's `round` would send a half to the even neighbour."""
    return round(math.floor(value / step + 0.5 + NOISE) * step, 9)


def within(value: float, low: float, high: float) -> bool:
    """Return whether a size lies in a range, allowing for floating-point noise at both ends."""
    return low * (1 - NOISE) <= value <= high * (1 + NOISE)


def step_of(value: float, limits: Sequence[float], name: str) -> tuple[float, float]:
    """Return the ends of the step that holds `value`. A value on a boundary belongs to the lower step."""
    for low, high in pairwise(limits):
        if within(value, low, high):
            return low, high
    raise ScopeError(
        f"the tables have no step for a {name} of {value:g} mm",
        f"They run from {limits[0]:g} to {limits[-1]:g} mm; beyond them only the formulas apply.",
    )


def step_mean(step: tuple[float, float]) -> float:
    """Return the geometric mean, which stands for the whole step in a table."""
    return math.sqrt(step[0] * step[1])


def grade_factor(grade: int) -> float:
    """Return the factor that turns a grade 5 value into this grade's: √2 for each grade."""
    return math.pow(2, 0.5 * (grade - 5))


def round_by_size(limit: float) -> float:
    """Round to 1 µm above 10 µm, to 0.5 µm from 5 µm, and to 0.1 µm below (ISO 1328-1:1995, 5.4)."""
    if limit > 10:
        return round_half_up(limit, 1)
    return round_half_up(limit, 0.5 if limit >= 5 else 0.1)
