import numpy as np
import pytest

from gearcert import InputError
from gearcert.analysis.runout import analyse_runout
from gearcert.domain.traces import RunoutReadings

READINGS = [3.0, 5.0, 4.0, -1.0, -4.5, -2.0]


def analyse(values, spaces=None, teeth=6):
    return analyse_runout(RunoutReadings(np.array(values), spaces and np.array(spaces, float)), teeth)


@pytest.mark.parametrize("spaces", [None, [1, 2, 3, 4, 5, 6], [0, 1, 2, 3, 4, 5], [4, 5, 6, 1, 2, 3]])
def test_runout_is_the_range_over_all_spaces(spaces):
    assert analyse(READINGS, spaces)[0].runout_um == 9.5


def test_the_eccentricity_is_the_first_harmonic():
    result, _ = analyse(7 * np.cos(np.radians(np.arange(24) * 15 - 60)) + np.tile([1, -1], 12), teeth=24)
    assert (result.eccentricity.amplitude_um, result.eccentricity.peak_angle) == pytest.approx((7, 60))


@pytest.mark.parametrize("spaces", [None, [1, 2, 3, 4, 5, 6, 1], [1, 2, 3, 4, 5, 6, 7]])
def test_a_repeat_of_the_first_space_only_checks_the_closure(spaces):
    assert analyse([*READINGS, 3.2], spaces)[1] == []
    result, (warning,) = analyse([*READINGS, 7.0], spaces)
    assert (result.runout_um, result.closure_um) == (9.5, 4)
    assert "4.0 µm" in str(warning)


@pytest.mark.parametrize(
    ("values", "spaces", "cause"),
    [
        (READINGS[:5], None, "5 readings"),
        ([*READINGS, 1, 2], None, "8 readings"),
        ([*READINGS, 1], [1, 2, 3, 4, 5, 6, 3], "7 readings"),
        (READINGS, [1, 2, 3, 3, 5, 6], "tooth space 4"),
        ([0.0] * 6, None, "flat"),
    ],
)
def test_anything_but_one_reading_for_each_space_is_refused(values, spaces, cause):
    with pytest.raises(InputError, match=cause):
        analyse(values, spaces)
