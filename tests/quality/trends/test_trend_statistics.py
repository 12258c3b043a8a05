"""The statistics, against calculations by hand and simulated processes whose quantiles are known."""

import math
from itertools import product

import numpy as np
import pytest

from gearcert.quality.trends.capability import capability, control_limits
from gearcert.quality.trends.distributions import FoldedNormal, Lognormal, Weibull
from gearcert.quality.trends.drift import drift, rank_score
from gearcert.quality.trends.part_trends import Yield

DENSITIES = {
    Lognormal: lambda x, m, s: np.exp(-((np.log(x) - m) ** 2) / (2 * s * s)) / (x * s * math.sqrt(math.tau)),
    Weibull: lambda x, k, a: k / a * (x / a) ** (k - 1) * np.exp(-((x / a) ** k)),
    FoldedNormal: lambda x, m, s: sum(np.exp(-((x - c) ** 2) / (2 * s * s)) for c in (m, -m)) / s / math.sqrt(math.tau),
}


@pytest.fixture
def random():
    return np.random.default_rng(1328)


def test_control_limits_lie_2_66_mean_moving_ranges_from_the_mean_and_not_below_zero():
    found = control_limits(np.array([10, 12, 11, 14, 10, 11, 13, 15.0]))  # the ranges add up to 15
    assert (found.lower, found.centre, found.upper) == pytest.approx((6.3, 12, 17.7), abs=0.002)
    assert control_limits(np.array([1, 5.0] * 4)).lower == 0


@pytest.mark.parametrize("kind", DENSITIES)
def test_no_neighbouring_parameters_are_likelier_than_the_fit_and_its_quantile_holds_its_share(kind, random):
    sizes, density = np.abs(random.normal(4, 3, 300)), DENSITIES[kind]
    first, second = vars(fit := kind.fit(sizes)).values()
    steps = list(product((1, 0.995, 1.005), repeat=2))
    assert max(steps, key=lambda by: np.log(density(sizes, first * by[0], second * by[1])).sum()) == (1, 1)
    assert np.exp(fit.log_density(sizes)) == pytest.approx(density(sizes, first, second))
    along = np.linspace(1e-9, fit.quantile(0.99865), 200_000)
    assert np.trapezoid(density(along, first, second), along) == pytest.approx(0.99865, abs=1e-5)


@pytest.mark.parametrize(
    ("process", "parameters", "name", "median", "upper"),
    [
        ("rayleigh", [4], "Weibull", 4 * math.sqrt(2 * math.log(2)), 4 * math.sqrt(-2 * math.log(0.00135))),
        ("lognormal", [2, 0.3], "lognormal", math.exp(2), math.exp(2.9)),
        ("normal", [12, 2], "folded normal", 12, 18),
    ],
)
def test_capability_is_that_of_the_process_behind_the_values(process, parameters, name, median, upper, random):
    found = capability(getattr(random, process)(*parameters, 10_000), 24)
    assert (found.distribution.name, found.fits) == (name, True)
    assert found.index == pytest.approx((24 - median) / (upper - median), rel=0.03)


def test_capability_needs_fifty_gears_that_differ_and_bears_a_zero(random):
    sizes = random.rayleigh(4, 49)
    assert capability(sizes, 24) is None
    assert capability(np.array([3.0, 4.0] * 50), 24) is None
    assert 1 < capability(np.append(sizes, 0), 24).index < 3


def test_two_processes_in_one_are_called_a_poor_fit(random):
    assert not capability(np.append(random.normal(8, 1, 60), random.normal(16, 1, 60)), 30).fits


def test_the_rank_score_is_mann_and_whitneys():
    # Of the 12 pairs the recent value is larger in 8 and equal in one: U = 8.5, with mean 6 and variance 8.
    assert rank_score(np.array([3, 5, 7]), np.array([1, 2, 5, 6])) == pytest.approx(2.5 / math.sqrt(8))


def test_a_steady_skewed_process_is_hardly_ever_warned_of(random):
    assert sum(drift(random.lognormal(2, 0.4, 125), 30) is not None for _ in range(2000)) <= 4


def test_wear_is_warned_of_before_a_gear_fails(random):
    for _ in range(20):
        sizes = random.rayleigh(4, 200) + 0.17 * np.maximum(np.arange(200) - 100, 0)
        warned = next(n for n in range(101, 200) if drift(sizes[:n], 24))
        assert sizes[:warned].max() < 24


def test_outliers_an_improvement_a_trifle_and_a_mended_process_are_no_drift(random):
    def process(*stretches):
        return np.concatenate([random.normal(level, 0.2, gears) for level, gears in stretches])

    found = drift(process((10, 80), (20, 20)), 30)
    assert (found.gears, found.before, found.now, found.share) == pytest.approx((20, 10, 20, 0.5), rel=0.03)
    for stretches in ([(29, 2)], [(5, 20)], [(11, 20)], [(20, 24), (10, 6)]):
        assert drift(process((10, 80), *stretches), 30) is None


def test_a_yield_is_100_percent_only_if_every_gear_conforms():
    assert Yield(2001, 2000, 2001).percent(2000) == "99.9 %"
