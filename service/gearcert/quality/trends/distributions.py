"""Distributions with two parameters. Those of deviations, which cannot fall below zero, have a likeliest fit."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import ClassVar, Self

import numpy as np

from gearcert.domain.traces import Floats

_HALF_LOG_TAU = math.log(math.tau) / 2


def _bisect(rising: Callable[[float], float], low: float, high: float) -> float:
    """Return the point between `low` and `high` at which a rising function crosses zero."""
    for _ in range(50):
        middle = (low + high) / 2
        if rising(middle) < 0:
            low = middle
        else:
            high = middle
    return (low + high) / 2


@dataclass(frozen=True)
class Lognormal:
    name: ClassVar[str] = "lognormal"

    mu: float
    sigma: float

    @classmethod
    def fit(cls, sizes: Floats) -> Self:
        return cls(float(np.log(sizes).mean()), float(np.log(sizes).std()))

    def log_density(self, sizes: Floats) -> Floats:
        scores = (np.log(sizes) - self.mu) / self.sigma
        return np.asarray(-(scores**2) / 2 - np.log(sizes * self.sigma) - _HALF_LOG_TAU)

    def share_below(self, size: float) -> float:
        return NormalDist(self.mu, self.sigma).cdf(math.log(size))

    def quantile(self, share: float) -> float:
        return math.exp(NormalDist(self.mu, self.sigma).inv_cdf(share))


@dataclass(frozen=True)
class Weibull:
    """The Weibull distribution. With shape 2 it is the Rayleigh distribution, which an eccentricity follows."""

    name: ClassVar[str] = "Weibull"

    shape: float
    scale: float

    @classmethod
    def fit(cls, sizes: Floats) -> Self:
        logs = np.log(sizes / sizes.max())  # Scaling to at most 1 keeps the powers from overflowing.
        shape = _bisect(lambda k: float(np.average(logs, weights=np.exp(k * logs)) - 1 / k - logs.mean()), 0.01, 1e4)
        return cls(shape, float(sizes.max() * np.exp(shape * logs).mean() ** (1 / shape)))

    def log_density(self, sizes: Floats) -> Floats:
        power = self.shape * np.log(sizes / self.scale)
        return np.asarray(np.log(self.shape / sizes) + power - np.exp(np.minimum(power, 700)))

    def share_below(self, size: float) -> float:
        return -math.expm1(-((size / self.scale) ** self.shape))

    def quantile(self, share: float) -> float:
        return self.scale * math.pow(-math.log1p(-share), 1 / self.shape)


@dataclass(frozen=True)
class FoldedNormal:
    """The distribution of the size of a normally distributed deviation. Far from zero it is the normal one."""

    name: ClassVar[str] = "folded normal"

    mu: float
    sigma: float

    @classmethod
    def fit(cls, sizes: Floats) -> Self:
        """Fit the distribution. At maximum likelihood, μ² + σ² is the mean square and μ the mean of x tanh(μx/σ²)."""
        square = float((sizes**2).mean())
        mu = _bisect(
            lambda mu: mu - float((sizes * np.tanh(mu * sizes / (square - mu**2))).mean()), 0, float(sizes.mean())
        )
        return cls(mu, math.sqrt(square - mu**2))

    def log_density(self, sizes: Floats) -> Floats:
        near, far = (-(((sizes - centre) / self.sigma) ** 2) / 2 for centre in (self.mu, -self.mu))
        return np.asarray(np.logaddexp(near, far) - math.log(self.sigma) - _HALF_LOG_TAU)

    def share_below(self, size: float) -> float:
        normal = NormalDist(self.mu, self.sigma)
        return normal.cdf(size) - normal.cdf(-size)

    def quantile(self, share: float) -> float:
        return _bisect(lambda size: self.share_below(size) - share, 0, self.mu + 10 * self.sigma)


@dataclass(frozen=True)
class Normal:
    """The distribution that is assumed of a size, which lies far from any natural bound."""

    name: ClassVar[str] = "normal"

    mu: float
    sigma: float

    def log_density(self, sizes: Floats) -> Floats:
        return np.asarray(-(((sizes - self.mu) / self.sigma) ** 2) / 2 - math.log(self.sigma) - _HALF_LOG_TAU)

    def share_below(self, size: float) -> float:
        return NormalDist(self.mu, self.sigma).cdf(size)


Distribution = Lognormal | Weibull | FoldedNormal
