"""Limits on one side and on two. Every expected value is worked out by hand."""

import math

import pytest

from gearcert.domain.limits import Limits
from gearcert.domain.quantities import Quantity

BORE = Limits(20.0, 20.021)
RUNOUT = Limits(upper=20)
HARDNESS = Limits(lower=58)


@pytest.mark.parametrize(
    ("limits", "inside", "outside"),
    [
        (BORE, [20.0, 20.01, 20.021], [19.999, 20.022, 0, -20.01]),
        (RUNOUT, [0, 20], [20.001, math.inf]),
        (HARDNESS, [58, 1000], [57.999, -58]),
        (Limits(-0.135, -0.095), [-0.135, -0.1, -0.095], [-0.136, -0.094, 0, 0.1]),
        (Limits.symmetric(8), [-8, 0, 8], [-8.001, 8.001]),
        (Limits(0, 5), [0, 5], [-0.001]),
        (Limits(-5, 0), [-5, 0], [0.001]),
    ],
)
def test_a_value_is_within_its_limits_up_to_and_including_each_of_them(limits, inside, outside):
    assert [value for value in inside + outside if limits.contains(value)] == inside


def test_a_millionth_beyond_a_limit_is_noise_and_more_is_not():
    assert Limits(upper=0.3).contains(0.1 + 0.2)
    assert Limits(lower=0.1 + 0.2).contains(0.3)
    limits = Limits(10, 20)
    assert all(map(limits.contains, [10 - 1e-6, 20 + 1e-6]))
    assert not any(map(limits.contains, [math.nextafter(10 - 1e-6, 0), math.nextafter(20 + 1e-6, 21)]))


@pytest.mark.parametrize("limits", [BORE, RUNOUT, HARDNESS])
def test_nan_is_never_accepted(limits):
    assert (limits.contains(math.nan), limits.accepts(math.nan, 0), limits.rejects(math.nan, 0)) == (False, False, True)


def test_limits_that_are_open_on_both_sides_do_not_exist():
    with pytest.raises(ValueError, match="a lower or an upper"):
        Limits()


def test_a_guard_band_moves_each_limit_that_there_is():
    assert [each.narrowed(2) for each in (Limits(10, 20), RUNOUT, HARDNESS)] == [
        Limits(12, 18),
        Limits(None, 18),
        Limits(60, None),
    ]
    assert Limits(10, 20).widened(2) == Limits(8, 22)


def test_a_guard_band_counts_on_both_sides():
    values = [19.9979, 19.998, 20.0019, 20.002, 20.019, 20.0191, 20.023, 20.0231]
    assert [value for value in values if BORE.accepts(value, 0.002)] == [20.002, 20.019]
    assert [value for value in values if BORE.rejects(value, 0.002)] == [19.9979, 20.0231]


def test_a_guard_band_wider_than_half_the_tolerance_accepts_nothing():
    assert Limits(10, 20).accepts(15, 5)
    assert not any(Limits(10, 20).accepts(value, 6) for value in (10, 14, 15, 16, 20))


def test_the_exceeded_limit_is_named_with_no_allowance_for_noise():
    assert [Limits(0, 20).exceeded_by(value) for value in (-1, 0, 20, 20 + 1e-9)] == [0, None, None, 20]


@pytest.mark.parametrize(
    ("limits", "value", "share", "percent"),
    [
        (RUNOUT, 0, 0, 0),
        (RUNOUT, 5, 0.25, 25),
        (RUNOUT, 20, 1, 100),
        (RUNOUT, 20.01, 1.0005, 101),
        (Limits(upper=0.3), 0.1 + 0.2, 1, 100),
        (Limits.symmetric(8), -6, 0.75, 75),
        (Limits(10, 20), 15, 0, 0),
        (Limits(10, 20), 11, 0.8, 80),
        (Limits(10, 20), 22, 1.4, 140),
        (BORE, 20.0, 1, 100),
        (BORE, 20.021, 1, 100),
        (BORE, 19.99999, 1.000952, 101),  # 0.01051 / 0.0105
        (Limits(-0.135, -0.095), -0.125, 0.5, 50),
    ],
)
def test_the_share_counts_from_zero_or_from_the_middle_and_its_percentage_is_rounded_up(limits, value, share, percent):
    assert limits.share_used(value) == pytest.approx(share, abs=1e-6)
    assert limits.percent_used(value) == percent


@pytest.mark.parametrize("limits", [HARDNESS, Limits(upper=0), Limits(5, 5), Limits(6, 4)])
def test_limits_without_a_width_have_no_share(limits):
    assert (limits.share_used(5), limits.percent_used(5)) == (None, None)


def test_only_slopes_have_symmetric_limits():
    limits = {quantity: quantity.limits(8) for quantity in Quantity}
    assert limits.pop(Quantity.PROFILE_SLOPE) == limits.pop(Quantity.HELIX_SLOPE) == Limits(-8, 8)
    assert set(limits.values()) == {Limits(None, 8)}
