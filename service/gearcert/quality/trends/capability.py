"""Control limits, and one-sided capability by the percentile method."""

import math
from dataclasses import dataclass

import numpy as np

from gearcert.domain.traces import Floats
from gearcert.quality.trends.distributions import Distribution, FoldedNormal, Lognormal, Weibull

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


def control_limits(sizes: Floats) -> ControlLimits | None:
    """Return the limits of an individuals chart, or None if there are too few gears.

    They lie three standard deviations from the mean. The standard deviation is estimated from the mean moving range.
    """
    if len(sizes) < 8:
        return None
    centre = float(sizes.mean())
    reach = 3 * float(np.abs(np.diff(sizes)).mean()) / _D2
    return ControlLimits(max(0.0, centre - reach), centre, centre + reach)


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
    count = len(sizes)
    distance = max(abs(chosen.share_below(size) - (i + 0.5) / count) for i, size in enumerate(sizes)) + 0.5 / count
    fits_well = bool(distance * math.sqrt(count) <= _POOR_FIT)
    return Capability((limit - median) / (upper - median), chosen, median, upper, count, fits_well)
