import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gearcert import InputError
from gearcert.analysis.pitch import analyse_pitch
from gearcert.domain.quantities import Flank, Quantity
from gearcert.domain.traces import MachineResults, PitchReadings, TangentialTrace
from gearcert.grading.drawing import Drawing, QuantityRequirement
from gearcert.grading.evaluation import grade_traces
from gearcert.grading.specification import specify

ECCENTRIC = 10 * np.sin(math.tau * np.arange(1, 21) / 20)


def judge(traces, **stated):
    return grade_traces(specify([Drawing(teeth=20, module=5, standard="ISO 1328-1:1995", **stated)]), traces)


@given(st.integers(0, 2**32), st.integers(8, 60), st.booleans(), st.floats(-1e4, 1e4), st.integers(0, 59))
def test_pitch_deviations_equal_their_definitions_from_any_kind_of_reading(seed, teeth, cumulative, offset, start):
    positions = np.random.default_rng(seed).normal(0, 5, teeth).tolist()
    singles = [positions[i] - positions[i - 1] for i in range(teeth)]
    readings = np.roll(positions if cumulative else singles, start) + offset
    result, _ = analyse_pitch(PitchReadings(Flank.LEFT, readings, cumulative), teeth, [3])
    assert result.single_um == pytest.approx(max(map(abs, singles)))
    assert result.adjacent_difference_um == pytest.approx(max(abs(singles[i] - singles[i - 1]) for i in range(teeth)))
    assert result.total_um == pytest.approx(max(a - b for a, b in itertools.permutations(positions, 2)))
    assert result.sectors_um[3] == pytest.approx(
        max(abs(singles[i] + singles[i - 1] + singles[i - 2]) for i in range(teeth))
    )


def test_z_over_8_rounds_half_up_and_a_part_may_name_more_sectors():
    demands = (QuantityRequirement(Quantity.SECTOR_PITCH, sector=5, limit_um=13),)
    lines = judge(
        [PitchReadings(flank, ECCENTRIC, cumulative=True) for flank in Flank], demands=demands
    ).characteristics
    sectors = {line.sector: (round(line.value_um, 6), line.outcome) for line in lines if line.sector}
    # Across k pitches a sine differs by 2·e·sin(πk/z), seen here half a pitch off its steepest point.
    expected = {k: round(20 * math.sin(math.pi * k / 20) * math.cos(math.pi / 20), 6) for k in (3, 5)}
    assert sectors == {3: (expected[3], "informative"), 5: (expected[5], "fail")}


def test_pitch_is_needed_on_all_teeth_and_both_flanks():
    with pytest.raises(InputError, match="19 readings"):
        judge([PitchReadings(Flank.LEFT, ECCENTRIC[:19], cumulative=True)])
    one_flank = judge(
        [PitchReadings(Flank.LEFT, ECCENTRIC, cumulative=True)],
        demands=(QuantityRequirement(Quantity.TOTAL_PITCH, grade=8),),
    )
    assert [(line.flank, line.outcome) for line in one_flank.characteristics if line.required_grade] == [
        ("left", "pass"),
        ("right", "missing"),
    ]


def test_relative_single_readings_and_an_open_circle_are_warned_of():
    assert "mean of 3.00 µm" in str(judge([PitchReadings(Flank.LEFT, ECCENTRIC + 3, cumulative=False)]).warnings[0])
    closing = PitchReadings(Flank.LEFT, np.append(ECCENTRIC, ECCENTRIC[0] + 5), cumulative=True)
    assert "5.0 µm off" in str(judge([closing]).warnings[0])


@pytest.mark.parametrize(("in_microradians", "factor"), [(False, 1), (True, 20)])  # r = 50 mm
def test_a_tangential_trace_is_evaluated_like_a_radial_one_on_each_flank(in_microradians, factor):
    angles = np.arange(720) / 2
    traces = [
        TangentialTrace(Flank.LEFT, angles, factor * 8 * np.sin(np.radians(angles)), in_microradians),
        TangentialTrace(Flank.RIGHT, angles, factor * 3 * np.sin(np.radians(20 * angles)), in_microradians),
    ]
    assert [line.value_um for line in judge(traces).characteristics] == pytest.approx(
        [16, 6, 16 * math.sin(math.pi / 20), 6]
    )


def test_an_instruments_results_stand_beside_ours_and_a_difference_is_warned_of():
    machine = MachineResults(["total_pitch left", "single_pitch left"], np.array([20.1, 3.4]))
    evaluation = judge([PitchReadings(Flank.LEFT, ECCENTRIC, cumulative=True), machine])
    assert [line.machine_um for line in evaluation.characteristics] == [3.4, None, 20.1, None]
    assert [str(warning) for warning in evaluation.warnings] == [
        "f_pt differs from the instrument's own result by up to 0.3 µm."
    ]
