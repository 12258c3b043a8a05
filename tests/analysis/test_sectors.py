"""F_pk by each edition, for a gear with z = 48 and m = 2, so that z/8 is 6 and a pitch is 6.28 mm of arc."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gearcert.domain.method import MethodVersion
from gearcert.domain.quantities import Flank, Quantity
from gearcert.domain.traces import MachineResults, PitchReadings
from gearcert.grading.drawing import Drawing, QuantityRequirement
from gearcert.grading.evaluation import grade_traces
from gearcert.grading.specification import specify

OF_1975, OF_1995, OF_2013 = "ISO 1328:1975", "ISO 1328-1:1995", "ISO 1328-1:2013"
GRADE_6 = QuantityRequirement(Quantity.SECTOR_PITCH, grade=6)
TABLE_13 = ((11.2, 11), (20, 16), (32, 20), (50, 22), (80, 25), (160, 32))  # Grade 6, by arc length.
# The wave repeats after z/8 pitches. It differs by 9 µm across one pitch, and by 18 across three.
WAVE = 9 * np.cos(math.tau * np.arange(48) / 6)


def judge(standard, left=WAVE, right=WAVE, demands=(GRADE_6,), method=MethodVersion.V2, more=()):
    traces = [PitchReadings(Flank.LEFT, left, cumulative=True), PitchReadings(Flank.RIGHT, right, cumulative=True)]
    drawing = Drawing(teeth=48, module=2, standard=standard, demands=demands)
    return grade_traces(specify([drawing]), [*traces, *more], method=method)


def sectors(evaluation, flank=Flank.LEFT):
    lines = [line for line in evaluation.characteristics if line.sector and line.flank is flank]
    return {line.sector: (round(line.value_um, 6), line.limit_um, line.outcome) for line in lines}


def test_in_1975_the_most_unfavourable_sector_decides_and_is_shown_beside_z_over_8():
    evaluation = judge(OF_1975)
    assert sectors(evaluation) == {3: (18, 16, "fail"), 6: (0, 22, "pass")}
    assert evaluation.verdict == "nonconforming"
    assert "All were evaluated" in " ".join(map(str, evaluation.notes))


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.floats(0.5, 4))
def test_in_1975_no_sector_uses_more_of_its_limit_than_one_that_is_shown(seed, spread):
    curves = np.cumsum(np.random.default_rng(seed).normal(0, spread, (2, 48)), axis=1)
    evaluation = judge(OF_1975, *curves)
    for flank, curve in zip(Flank, curves, strict=True):
        shares = [
            max(abs(curve[n] - curve[n - k]) for n in range(48))
            / next(um for arc, um in TABLE_13 if k * math.tau <= arc)
            for k in range(1, 25)
        ]
        assert max(value / limit for value, limit, _ in sectors(evaluation, flank).values()) == pytest.approx(
            max(shares), abs=1e-5
        )
    assert sectors(evaluation, Flank.LEFT).keys() == sectors(evaluation, Flank.RIGHT).keys()


def test_in_1975_a_named_sector_keeps_its_own_limit():
    own = QuantityRequirement(Quantity.SECTOR_PITCH, limit_um=19, sector=3)
    assert judge(OF_1975, demands=(GRADE_6, own)).verdict == "conforming"


def test_in_1975_a_grade_for_one_sector_claims_nothing_of_the_others():
    evaluation = judge(OF_1975, demands=(QuantityRequirement(Quantity.SECTOR_PITCH, grade=6, sector=12),))
    assert (evaluation.verdict, list(sectors(evaluation))) == ("conforming", [6, 12])
    assert "only those listed" in " ".join(map(str, evaluation.notes))


def test_in_1975_the_achieved_grade_is_that_of_the_most_unfavourable_sector_without_a_requirement_too():
    assert max(line.achieved_grade for line in judge(OF_1975, demands=()).characteristics if line.sector) == 7


def test_in_1995_a_smaller_sector_over_its_limit_is_only_warned_of():
    evaluation = judge(OF_1995)
    assert (evaluation.verdict, list(sectors(evaluation))) == ("conforming", [6])
    # √2 · (0.3 · (1 + 0.4 · √79.06) + 4 + 1.6 · √2) = 10.8
    assert "18.0 µm against 11.0 µm for k = 3" in str(evaluation.warnings[0])
    assert judge(OF_1995, WAVE / 2, WAVE / 2).warnings == ()


@given(st.integers(0, 2**32))
def test_in_2013_the_value_is_the_range_inside_a_sector(seed):
    curve = np.random.default_rng(seed).normal(0, 5, 48)
    expected = max(np.ptp(np.roll(curve, -start)[:7]) for start in range(48))
    assert sectors(judge(OF_2013, curve))[6][0] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("standard", "shown"), [(OF_1975, [None, 0.0]), (OF_1995, [0.0]), (OF_2013, [None])])
def test_an_instruments_value_stands_only_beside_the_difference_across_z_over_8(standard, shown):
    evaluation = judge(standard, more=[MachineResults(["sector_pitch left"], np.array([0.0]))])
    assert [line.machine_um for line in evaluation.characteristics if line.sector and line.flank == "left"] == shown
    assert not any("instrument" in str(warning) for warning in evaluation.warnings)


@pytest.mark.parametrize("standard", [OF_1975, OF_1995, OF_2013])
def test_method_1_takes_only_the_difference_across_z_over_8(standard):
    evaluation = judge(standard, method=MethodVersion.V1)
    assert {k: line[0] for k, line in sectors(evaluation).items()} == {6: 0}
    assert (evaluation.verdict, evaluation.warnings) == ("conforming", ())
