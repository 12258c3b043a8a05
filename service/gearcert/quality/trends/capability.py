"""Control limits, the capability of a deviation by the percentile method, and the two-sided one of a size."""

import math
from dataclasses import dataclass

import numpy as np

from gearcert.domain.limits import Limits
from gearcert.domain.traces import Floats
from gearcert.quality.trends.distributions import Distribution, FoldedNormal, Lognormal, Normal, Weibull

MIN_GEARS = 50
SETTLED_GEARS = 125
"""With fewer gears than this, the index is provisional."""
_MIN_DISTINCT = 5
_UPPER_SHARE = 0.99865
_D2 = 1.128
"""The mean range of two normal values, in standard deviations."""
_LIKELIHOOD_MARGIN = 2.0
"""Fits whose log-likelihoods differ by less are not told apart."""
_POOR_FIT = 1.1
"""A fit is poor if its Kolmogorov distance times √n exceeds this."""


@dataclass(frozen=True)
class ControlLimits:
    lower: float
    centre: float
    upper: float


def control_limits(sizes: Floats, floor: float = 0.0) -> ControlLimits | None:
    """Return the limits of an individuals chart, or None if there are too few gears.

    They lie three standard deviations from the mean. The standard deviation is estimated from the mean moving range.
    """
    if len(sizes) < 8:
        return None
    centre = float(sizes.mean())
    reach = 3 * _short_term_deviation(sizes)
    return ControlLimits(max(floor, centre - reach), centre, centre + reach)


def _short_term_deviation(sizes: Floats) -> float:
    return float(np.abs(np.diff(sizes)).mean()) / _D2


@dataclass(frozen=True)
class Capability:
    """A capability index, with the fitted distribution that it comes from."""

    index: float
    distribution: Distribution
    median: float
    upper: float
    """The 99.865 % quantile, X99.865."""
    count: int
    fits: bool
    """Whether the distribution fits the values well."""


def capability(sizes: Floats, limit: float) -> Capability | None:
    """Return the capability against an upper limit, or None if there are too few gears or distinct values.

    Among the distributions that fit about equally well, the one with the longest tail is used.
    """
    if len(sizes) < MIN_GEARS or len(np.unique(sizes.round(3))) < _MIN_DISTINCT:
        return None
    # A reading of zero stands for something below the resolution, and has no logarithm.
    sizes = np.sort(np.maximum(sizes, sizes[sizes >= 0.0005].min() / 2))
    fits: list[Distribution] = [Lognormal.fit(sizes), Weibull.fit(sizes), FoldedNormal.fit(sizes)]
    likelihoods = {fit: float(fit.log_density(sizes).sum()) for fit in fits}
    likeliest = (fit for fit in fits if likelihoods[fit] >= max(likelihoods.values()) - _LIKELIHOOD_MARGIN)
    chosen = max(likeliest, key=lambda fit: fit.quantile(_UPPER_SHARE))
    median = chosen.quantile(0.5)
    upper = chosen.quantile(_UPPER_SHARE)
    return Capability((limit - median) / (upper - median), chosen, median, upper, len(sizes), _fits(chosen, sizes))


def _fits(distribution: Distribution | Normal, ascending: Floats, resolution: float = 0.0) -> bool:
    """Return whether Kolmogorov's distance is small. Each value stands for all that would be rounded to it."""
    count = len(ascending)
    below = distribution.share_below
    distance = max(
        max(below(size - resolution / 2) - i / count, (i + 1) / count - below(size + resolution / 2))
        for i, size in enumerate(ascending)
    )
    return bool(distance * math.sqrt(count) <= _POOR_FIT)


@dataclass(frozen=True)
class SizeCapability:
    """The indices of a size. `cp` and `pp` need both limits."""

    cp: float | None
    cpk: float
    """This and `cp` come from the variation between one gear and the next."""
    pp: float | None
    ppk: float
    """This and `pp` come from the standard deviation of all the gears."""
    distribution: Normal
    count: int
    fits: bool

    @property
    def index(self) -> float:
        """Return the index that, like a deviation's, covers all the variation."""
        return self.ppk


def size_capability(values: Floats, least: Floats, greatest: Floats, limits: Limits) -> SizeCapability | None:
    """Return the capability against both limits, or None if there are too few gears or distinct values.

    The lower limit is held against the gears' `least` readings, and the upper against their `greatest`. Where a gear
    has one reading these are its value, and the indices are the usual ones. All are in the order of measuring.
    """
    if len(values) < MIN_GEARS or any(
        len(np.unique(each.round(6))) < _MIN_DISTINCT for each in (values, least, greatest)
    ):
        return None
    sides = []
    if limits.lower is not None:
        sides.append((float(least.mean()) - limits.lower, least))
    if limits.upper is not None:
        sides.append((limits.upper - float(greatest.mean()), greatest))
    cp, cpk = _indices([(room, 3 * _short_term_deviation(readings)) for room, readings in sides])
    pp, ppk = _indices([(room, 3 * float(readings.std(ddof=1))) for room, readings in sides])
    normal = Normal(float(values.mean()), float(values.std(ddof=1)))
    resolution = float(np.diff(np.unique(values.round(6))).min())
    return SizeCapability(cp, cpk, pp, ppk, normal, len(values), _fits(normal, np.sort(values), resolution))


def _indices(sides: list[tuple[float, float]]) -> tuple[float | None, float]:
    """Return the index of both sides together and that of the worse. A side is its room and the process's reach."""
    both = sum(room for room, _ in sides) / sum(reach for _, reach in sides) if len(sides) == 2 else None
    return both, min(room / reach for room, reach in sides)
