"""f_i″ and f_i′ in fixed windows, by agreement. The gear has 20 teeth, so the windows meet at every 18°."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gearcert import InputError
from gearcert.analysis.composite import analyse_composite
from gearcert.domain.quantities import Flank, Quantity
from gearcert.domain.traces import RadialTrace, TangentialTrace
from gearcert.grading.drawing import Drawing, QuantityRequirement
from gearcert.grading.evaluation import grade_traces
from gearcert.grading.specification import specify

ANGLES = np.arange(720) / 2


def peak_and_dip(angles, between):
    """A peak of 6 µm and a dip of 4 µm, 10° apart, on a slight ripple."""
    return np.interp(angles - between, [-8, -5, -2, 2, 5, 8], [0, 6, 0, 0, -4, 0]) + 0.2 * np.sin(angles * np.pi / 5)


def judge(trace, fixed=True):
    limit = QuantityRequirement(trace.family.quantities[1], limit_um=8)
    return grade_traces(specify([Drawing(teeth=20, module=2, fixed_tooth_windows=fixed, demands=(limit,))]), [trace])


@given(st.integers(0, 2**32), st.integers(5, 40), st.integers(-7200, 7200), st.sampled_from([1, -1]))
def test_the_windows_are_counted_from_the_testers_zero_wherever_and_however_the_trace_starts(
    seed, teeth, at, direction
):
    steps = at + direction * np.arange(3600)
    values = np.random.default_rng(seed).normal(0, 2, 3600)
    windows = steps * teeth // 3600 % teeth
    ranges = [np.ptp(values[windows == number]) for number in range(teeth)]
    result, _ = analyse_composite(RadialTrace(steps / 10 % 360, values), teeth, fixed_windows=True)
    assert result.tooth_um == pytest.approx(max(ranges))
    middle = result.tester_angle(result.revolutions[0].window.start + 180 / teeth)
    assert middle == pytest.approx((np.argmax(ranges) + 0.5) * 360 / teeth)


@pytest.mark.parametrize("make", [RadialTrace, lambda *trace: TangentialTrace(Flank.LEFT, *trace)])
def test_fixed_windows_apply_only_by_agreement_and_are_then_noted(make):
    trace = make(ANGLES, peak_and_dip(ANGLES, 90))
    for fixed, value in ((True, 6), (False, 10)):
        evaluation = judge(trace, fixed)
        line = next(line for line in evaluation.characteristics if line.limit_um and line.value_um)
        assert line.value_um == pytest.approx(value, abs=0.4)
        assert any("fixed windows" in str(note) for note in evaluation.notes) is fixed


def test_the_overrun_is_checked_in_fixed_windows_too():
    angles = np.arange(900) / 2
    eccentric = 8 * np.cos(np.radians(angles - 36))
    evaluation = judge(RadialTrace(angles, eccentric + peak_and_dip(angles, 396)))
    assert {
        line.outcome for line in evaluation.characteristics if line.quantity is Quantity.TOOTH_RADIAL_COMPOSITE
    } == {"pass"}
    with pytest.raises(InputError, match="after the last whole revolution"):
        judge(RadialTrace(angles, eccentric + peak_and_dip(angles, 405)))
