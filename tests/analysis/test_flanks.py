"""Constructed traces of a gear with z = 30, m = 4, α = 20° and b = 40, against their closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gearcert import InputError
from gearcert.analysis.flank import gaussian_filter
from gearcert.domain.quantities import Family, Flank, Quantity
from gearcert.domain.traces import FlankTrace
from gearcert.grading.drawing import Drawing, QuantityRequirement
from gearcert.grading.evaluation import grade_traces
from gearcert.grading.specification import specify

BASE = 120 * math.cos(math.radians(20))
E, A = 10.0, 30.0  # roll lengths; the evaluation range is 18.4 mm long
ROLL, FACE = np.linspace(E, A, 2001), np.linspace(0, 40, 2001)
OF_1995, OF_2013 = "ISO 1328-1:1995", "ISO 1328-1:2013"


def diameter(roll):
    return np.hypot(BASE, 2 * roll)


def judge(traces, **stated):
    geometry = {"teeth": 30, "module": 4, "pressure_angle": 20, "face_width": 40, "standard": OF_1995}
    geometry |= {"active_profile_diameter": float(diameter(E)), "tip_diameter": float(diameter(A))}
    return grade_traces(specify([Drawing(**geometry | stated)]), traces)


def profile(values, positions=ROLL, flank=Flank.LEFT, tooth=1, **declared):
    return FlankTrace(Family.PROFILE, flank, tooth, positions, values, **declared)


def helix(values, positions=FACE, flank=Flank.LEFT, tooth=1, **declared):
    return FlankTrace(Family.HELIX, flank, tooth, positions, values, **declared)


def total_form_slope(trace, **stated):
    return tuple(line.value_um for line in judge([trace], **stated).characteristics)


def approx(*values):
    return pytest.approx(values, abs=0.01)


def all_teeth(values, teeth=(1, 11, 21), flanks=tuple(Flank)):
    return [helix(values, flank=flank, tooth=tooth) for flank in flanks for tooth in teeth]


def test_minus_material_counts_only_over_92_per_cent_of_the_active_profile():
    assert total_form_slope(profile(-0.5 * ROLL)) == approx(9.2, 0, -9.2)


def test_plus_material_near_the_tip_counts_for_the_total_and_not_for_the_slope():
    assert total_form_slope(profile(0.5 * ROLL)) == approx(10, 0, 9.2)


def test_nothing_below_the_active_profile_or_beyond_the_tip_counts():
    roll = np.linspace(5, 32, 2701)
    values = np.where((roll < E - 1e-6) | (roll > A + 1e-6), 50, -0.5 * roll)
    assert total_form_slope(profile(values, roll)) == approx(9.2, 0, -9.2)


@pytest.mark.parametrize(("module", "length"), [(4, 36), (1, 38)])
def test_a_helix_loses_the_lesser_of_5_per_cent_and_one_module_at_each_end(module, length):
    assert total_form_slope(helix(0.25 * FACE), module=module)[2] == pytest.approx(0.25 * length)


def test_form_is_the_range_about_the_least_squares_line():
    # Whole waves of a cosine have no slope of their own.
    values = 3 * np.cos(math.tau * (FACE - 2) / 9) + 0.2 * FACE
    assert total_form_slope(helix(values))[1:] == approx(6, 7.2)


def test_an_unwanted_crown_is_form():
    assert total_form_slope(helix(-8 * ((FACE - 20) / 18) ** 2)) == approx(8, 8, 0)


@pytest.mark.parametrize("axis", ["diameter", "roll_angle"])
def test_a_profile_may_be_given_by_diameter_or_roll_angle(axis):
    positions = diameter(ROLL) if axis == "diameter" else np.degrees(2 * ROLL / BASE)
    assert total_form_slope(profile(-0.5 * ROLL[::-1], positions[::-1], axis=axis)) == approx(9.2, 0, -9.2)


def test_an_internal_gears_profile_runs_inwards():
    turned = {"internal": True, "active_profile_diameter": float(diameter(A)), "tip_diameter": float(diameter(E))}
    assert total_form_slope(profile(0.5 * ROLL), **turned) == approx(9.2, 0, -9.2)


def test_without_a_mating_gear_the_active_profile_starts_where_a_basic_rack_touches():
    start = 60 * math.sin(math.radians(20)) - 4 * (1 - 0.2) / math.sin(math.radians(20))
    slope = total_form_slope(profile(-ROLL), active_profile_diameter=None, profile_shift=0.2)[2]
    assert slope == pytest.approx(-0.92 * (A - start))


@pytest.mark.parametrize("unstated", ["tip_diameter", "active_profile_diameter", "pressure_angle"])
def test_a_profiles_range_is_never_taken_from_the_trace(unstated):
    with pytest.raises(InputError, match=r"not stated|without its range"):
        judge([profile(ROLL)], **{unstated: None})


@pytest.mark.parametrize("power", [1, 2])
def test_a_profile_is_measured_against_its_reliefs_and_crowning(power):
    drawn = -20 * np.clip((ROLL - 25) / 5, 0, 1) ** power - 8 * np.clip((14 - ROLL) / 4, 0, 1) ** power
    drawn -= 3 * ((ROLL - 20) / 10) ** 2
    design = {"tip_relief": 20, "tip_relief_diameter": float(diameter(25)), "profile_crowning": 3}
    design |= {"root_relief": 8, "root_relief_diameter": float(diameter(14)), "parabolic_reliefs": power == 2}
    assert total_form_slope(profile(drawn - 0.25 * ROLL), **design) == approx(4.6, 0, -4.6)


def test_a_tip_relief_that_was_not_cut_is_plus_material():
    values = 0.02 * np.sin(ROLL)
    assert total_form_slope(profile(values), tip_relief=20, tip_relief_diameter=float(diameter(25)))[
        0
    ] == pytest.approx(20, abs=0.05)


def test_a_helix_is_measured_against_its_crowning_and_end_reliefs():
    drawn = -6 * ((FACE - 20) / 20) ** 2 - 10 * np.clip((np.abs(FACE - 20) - 15) / 5, 0, 1)
    assert total_form_slope(helix(drawn + 0.1 * FACE), helix_crowning=6, end_relief=10, end_relief_length=5) == approx(
        3.8, 0, 3.6
    )


def with_end(depth):
    """±1 µm over the range, and a step in the first end zone."""
    return np.where(FACE < 1, depth, np.cos(math.tau * (FACE - 2) / 9))


def test_plus_material_in_an_end_zone_counts_in_full():
    assert total_form_slope(helix(with_end(7))) == approx(8, 8, 0)


@pytest.mark.parametrize(("depth", "verdict", "grade"), [(-22.9, "conforming", 5), (-23.1, "nonconforming", 6)])
def test_minus_material_in_an_end_zone_has_three_times_the_limit(depth, verdict, grade):
    # Table 4 gives F_β 8.5 µm at grade 5 and 12 at grade 6, for d 50–125 and b 20–40.
    limited = judge(all_teeth(with_end(depth)), demands=(QuantityRequirement(Quantity.HELIX_TOTAL, limit_um=8),))
    line = limited.characteristics[0]
    assert (limited.verdict, line.value_um, line.end_zone_um) == (verdict, pytest.approx(2), pytest.approx(1 - depth))
    assert any("end zone" in str(warning) for warning in limited.warnings) is (verdict == "nonconforming")
    graded = judge([helix(with_end(-24.4 if grade == 5 else -24.6))])
    assert graded.characteristics[0].achieved_grade == grade


def test_an_instruments_own_range_length_and_sign_are_used_and_named():
    declared = {"declared_start": 5.0, "declared_end": 35.0, "slope_length": 40.0, "slope_sign": -1}
    trace = helix(np.where(FACE < 1, 99, 0.2 * FACE), **declared)
    assert total_form_slope(trace) == approx(6, 0, -8)
    assert "instrument's own range of 30.00 mm" in str(judge([trace]).notes[0])
    assert total_form_slope(trace, helix_start=2, helix_end=38) == approx(7.2, 0, -8)  # the drawing overrules it


def test_the_2013_edition_extends_slopes_to_the_tip_and_over_the_whole_face():
    assert total_form_slope(profile(-0.5 * ROLL), standard=OF_2013) == approx(9.5, 0, -10)
    assert total_form_slope(helix(0.25 * FACE), standard=OF_2013)[2] == pytest.approx(10)


def test_the_2013_edition_halves_a_wave_as_long_as_its_cut_off():
    values = 4 * np.cos(math.tau * (FACE - 2) / (40 / 30)) * (np.abs(FACE - 20) < 19)
    assert total_form_slope(helix(values), standard=OF_2013)[1] == pytest.approx(4, abs=0.05)
    assert total_form_slope(helix(values))[1] == pytest.approx(8, abs=0.05)


@given(st.floats(0.5, 5))
def test_the_filter_has_a_gaussians_transmission(wavelength):
    filtered = gaussian_filter(FACE, np.cos(math.tau * (FACE - 20) / wavelength), 1.0)
    assert filtered[1000] == pytest.approx(0.5 ** (1 / wavelength**2), abs=2e-3)


@pytest.mark.parametrize(
    ("traces", "verdict"),
    [
        (all_teeth(0.1 * FACE), "conforming"),
        (all_teeth(0.1 * FACE, teeth=(1, 16)), "incomplete"),
        (all_teeth(0.1 * FACE, flanks=[Flank.LEFT]), "incomplete"),
        ([*all_teeth(0.1 * FACE), helix(FACE[:1500], FACE[:1500], tooth=26)], "incomplete"),
        ([*all_teeth(0.1 * FACE), helix(np.array([]), np.array([]), tooth=26)], "incomplete"),
        ([*all_teeth(0.1 * FACE), helix(0 * FACE, tooth=26)], "incomplete"),
        ([*all_teeth(0.1 * FACE), helix(-0.4 * FACE, tooth=26)], "nonconforming"),
    ],
)
def test_a_grade_needs_three_sound_teeth_on_both_flanks(traces, verdict):
    evaluation = judge(traces, demands=(QuantityRequirement(Quantity.HELIX_SLOPE, grade=6),))
    assert evaluation.verdict == verdict
    assert evaluation.characteristics[0].value_um == pytest.approx(3.8)


def test_a_requirement_on_one_flank_leaves_the_other_informative():
    traces = all_teeth(0.1 * FACE, flanks=[Flank.LEFT]) + all_teeth(FACE, teeth=[1], flanks=[Flank.RIGHT])
    assert (
        judge(traces, demands=(QuantityRequirement(Quantity.HELIX_TOTAL, Flank.LEFT, grade=6),)).verdict == "conforming"
    )


def test_neighbouring_teeth_are_warned_of():
    assert "one half of the gear" in str(judge(all_teeth(0.1 * FACE, teeth=(29, 30, 1))).warnings[0])
