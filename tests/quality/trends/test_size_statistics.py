"""Two-sided capability and drift, against calculations by hand."""

import math
from datetime import UTC, datetime

import numpy as np
import pytest

from gearcert.domain.sizes import Size
from gearcert.pipeline.delivery.result_files.subjects import SizeSubject
from gearcert.quality.trends.charts import TrendChart
from gearcert.quality.trends.first_tests import Point
from gearcert.quality.trends.size_series import SizeSeries

SAWTOOTH = [20.008, 20.009, 20.010, 20.011, 20.012] * 10
"""The mean is 20.010, s² is 100/49 µm², and the 49 moving ranges add up to 76 µm."""
OVERALL, SHORT_TERM = math.sqrt(100 / 49), 76 / 49 / 1.128


def series(values, lower=20.0, upper=20.030, swing=0.0):
    when = datetime(2026, 3, 4, tzinfo=UTC)
    points = [
        Point(1, "SN", None, when, "", "", value, upper, True, lower, (value - swing, value + swing))
        for value in values
    ]
    return SizeSeries("G-1", SizeSubject(Size.OTHER, "other.bore.mm", "Bore", "mm"), points)


def test_the_indices_are_the_usual_ones_and_the_nearer_limit_decides():
    found = series(SAWTOOTH).capability
    assert (found.pp, found.ppk) == pytest.approx((30 / (6 * OVERALL), 10 / (3 * OVERALL)))
    assert (found.cp, found.cpk) == pytest.approx((30 / (6 * SHORT_TERM), 10 / (3 * SHORT_TERM)))
    assert series(SAWTOOTH[1:]).capability is None


def test_the_swing_within_a_gear_takes_its_room_from_the_tolerance():
    found = series(SAWTOOTH, swing=0.004).capability
    assert (found.pp, found.ppk) == pytest.approx((22 / (6 * OVERALL), 6 / (3 * OVERALL)))


def test_one_limit_gives_only_the_index_of_its_side():
    found = series(SAWTOOTH, upper=None).capability
    assert (found.pp, found.ppk) == (None, pytest.approx(10 / (3 * OVERALL)))


@pytest.mark.parametrize(
    ("shift", "words"), [(0.010, "risen from 20.0100 to 20.02"), (-0.006, "the lower limit is 20.0000 mm"), (0, None)]
)
def test_a_move_towards_either_limit_is_drift(shift, words):
    warning = series([*SAWTOOTH, *(value + shift for value in SAWTOOTH[:20])]).warning
    assert words in warning if words else warning is None


def test_negative_values_keep_their_sign_on_the_chart():
    chart = TrendChart(series(np.array(SAWTOOTH) - 20.05, -0.06, 0.0))
    bars, density = chart.histogram()
    assert chart.top < chart.y(0) < chart.y(-0.04) < chart.y(-0.06) < chart.bottom
    assert (sum(bar.count for bar in bars), bool(density), chart.series.control.upper < 0) == (50, True, True)


def test_a_gauges_coarse_steps_are_no_poor_fit_and_two_processes_in_one_are():
    random = np.random.default_rng(1328)
    assert series(random.normal(20.015, 0.0015, 200).round(3)).capability.fits
    assert not series(random.normal([20.008, 20.022] * 100, 0.0015).round(3)).capability.fits
