import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gearcert import InputError
from gearcert.analysis.composite import analyse_composite
from gearcert.analysis.sliding_window import window_ends, window_ranges
from gearcert.domain.traces import RadialTrace
from gearcert.readers import Profile, read_export

seeds, teeth_counts = st.integers(0, 2**32), st.integers(5, 40)


def analyse(angles, values, teeth, **conditions):
    result, warnings = analyse_composite(
        RadialTrace(np.asarray(angles, float), np.asarray(values, float), **conditions), teeth
    )
    return result, " ".join(map(str, warnings))


def even(points, revolutions=1):
    return np.arange(round(points * revolutions)) * 360 / points


def wave(angles, eccentricity=10.0, ripple=2.0, teeth=30):
    return eccentricity * np.sin(np.radians(angles)) + ripple * np.sin(np.radians(teeth * angles))


def rough_trace(seed, teeth, uneven=True):
    random = np.random.default_rng(seed)
    angles = even(int(teeth * random.uniform(7, 24)))
    if uneven:
        angles += random.uniform(-0.3, 0.3, len(angles)) * angles[1]
    return angles - angles[0], wave(angles, teeth=teeth) + random.normal(0, 2, len(angles))


def brute_force(angles, values, teeth):
    """f_i″ by its definition: from each sample, everything up to one pitch further round the circle."""
    reach = 360 / teeth + np.median(np.diff(angles)) / 10
    return max(np.ptp(values[(angles - start) % 360 <= reach]) for start in angles)


@given(seeds, st.floats(0, 30))
def test_every_window_equals_a_brute_force_one(seed, width):
    random = np.random.default_rng(seed)
    angles = np.cumsum(random.choice([0, 0.3, 1, 4], 120))
    values = random.normal(size=120)
    expected = [np.ptp(values[i:][angles[i:] <= angles[i] + width]) for i in range(120)]
    assert window_ranges(values, window_ends(angles, width)) == pytest.approx(expected)


@given(seeds, teeth_counts, st.booleans())
def test_both_deviations_equal_their_definitions(seed, teeth, uneven):
    angles, values = rough_trace(seed, teeth, uneven)
    result, _ = analyse(angles, values, teeth)
    assert result.total_um == pytest.approx(max(values) - min(values))
    assert result.tooth_um == pytest.approx(brute_force(angles, values, teeth))


@given(seeds, teeth_counts, st.floats(-720, 720), st.sampled_from([1, -1]), st.booleans(), st.floats(-1e5, 1e5))
def test_start_angle_direction_wrapping_and_offset_change_nothing(seed, teeth, start, direction, wraps, offset):
    angles, values = rough_trace(seed, teeth)
    moved = start + direction * angles
    result, _ = analyse(moved % 360 if wraps else moved, values + offset, teeth)
    assert result.total_um == pytest.approx(np.ptp(values))
    assert result.tooth_um == pytest.approx(brute_force(angles, values, teeth))


@given(seeds, teeth_counts, st.integers(0, 1000), st.booleans())
def test_starting_on_another_tooth_or_rolling_the_other_way_changes_nothing(seed, teeth, shift, backwards):
    angles, values = rough_trace(seed, teeth, uneven=False)
    reference, _ = analyse(angles, values, teeth)
    result, _ = analyse(angles, np.roll(values, shift)[:: -1 if backwards else 1], teeth)
    assert result.tooth_um == pytest.approx(brute_force(angles, values, teeth))
    assert result.eccentricity.amplitude_um == pytest.approx(reference.eccentricity.amplitude_um)
    assert result.composite_runout_um == pytest.approx(reference.composite_runout_um)


@given(
    seeds,
    st.sampled_from([("µm", 1), ("μm", 1), ("um", 1), ("mm", 1000), ("in", 25400), ("mil", 25.4), ("µin", 0.0254)]),
    st.sampled_from([("deg", 360), ("°", 360), ("rad", math.tau), ("counts", 4096)]),
)
def test_the_units_of_a_file_change_nothing(seed, length, angle):
    angles, values = rough_trace(seed, 24)
    rows = "".join(f"{a * angle[1] / 360:.12g};{v / length[1]:.12g}\n" for a, v in zip(angles, values, strict=True))
    text = f"Angle ({angle[0]});Centre distance ({length[0]})\n{rows}"
    (trace,) = read_export(text.encode(), Profile(counts_per_revolution=4096)).traces
    result, _ = analyse_composite(trace, 24)
    assert (result.total_um, result.tooth_um) == pytest.approx((np.ptp(values), brute_force(angles, values, 24)))


def test_a_real_trace_gives_its_authors_results(shared):
    data = (shared / "samples/double-flank/lab-z30.txt").read_bytes()
    (trace,) = read_export(data, Profile(unit="um", points_per_revolution=840)).traces
    result, warnings = analyse_composite(trace, 30)
    assert (result.total_um, result.tooth_um, warnings) == (pytest.approx(190.369), pytest.approx(100.739), [])


def test_a_window_includes_both_ends_though_the_angles_were_rounded():
    angles = np.round(even(37 * 30), 2)
    result, _ = analyse(angles, 100 * np.sin(np.radians(even(37 * 30))), 37)
    assert result.tooth_um == pytest.approx(200 * math.sin(math.pi / 37), abs=1e-3)


def test_a_single_spike_is_not_filtered_out():
    angles = even(3600)
    values = wave(angles, ripple=0)
    values[900] += 30
    assert analyse(angles, values, 30)[0].total_um == pytest.approx(50)


def test_a_window_across_the_seam_counts_and_is_named():
    angles = even(720)
    values = wave(angles, 1, 0.5)
    values[2], values[-3] = 9, -9
    result, warnings = analyse(angles, values, 30)
    assert result.tooth_um == 18
    assert "crosses the seam" in warnings


def test_a_recorded_overrun_replaces_the_seam():
    angles = even(720, 1.05)
    result, warnings = analyse(angles, wave(angles, 10, 0) + angles / 36, 30)  # drifts by 10 µm a revolution
    assert result.tooth_um == pytest.approx(20 * math.sin(math.pi / 30) + 12 / 36, abs=0.02)
    assert "is 10.0 µm from its start" in warnings
    assert "seam" not in warnings


def test_a_trace_that_does_not_close_is_graded_with_its_jump_and_warned_of():
    angles = even(720)
    result, warnings = analyse(angles, wave(angles, 10, 0) - angles / 36, 30)
    assert result.tooth_um > 10
    assert "does not close" in warnings
    assert "seam" in warnings


def test_the_worst_revolution_counts_for_each_quantity():
    angles = even(720)
    values = np.concatenate([wave(angles, 20, 0), wave(angles, 10, 0), wave(angles, 15, 0)])
    values[720 + 180] += 9
    result, _ = analyse(even(720, 3), values, 30)
    assert [revolution.total_um for revolution in result.revolutions] == pytest.approx([40, 29, 30])
    assert (result.total_revolution, result.tooth_revolution, result.total_spread_um) == (0, 1, pytest.approx(11))
    assert result.tooth_um == pytest.approx(9 + 10 * (1 - math.cos(math.tau / 30)))


def test_something_worse_in_a_long_overrun_is_warned_of():
    angles = even(720, 1.5)
    values = wave(angles)
    values[900] += 20
    assert "after the last whole revolution" in analyse(angles, values, 30)[1]


def test_a_resting_and_trembling_spindle_loses_no_reading():
    angles = np.concatenate([[0, 0.01, -0.01, 0, 0], even(720), [359.5] * 50])
    values = wave(angles, ripple=0)
    values[3] = 15
    assert analyse(angles, values, 30)[0].total_um == pytest.approx(25)


@pytest.mark.parametrize(
    ("missing", "refused"),
    [(slice(100, 105), False), (slice(100, 106), True), (slice(715, 720), False), (slice(714, 720), True)],
)
def test_a_gap_over_a_quarter_pitch_gives_no_values(missing, refused):
    angles = np.delete(even(720), missing)  # a quarter pitch is six steps
    if refused:
        with pytest.raises(InputError, match=r"quarter pitch|short of one revolution"):
            analyse(angles, wave(angles, ripple=0), 30)
    else:
        assert analyse(angles, wave(angles, ripple=0), 30)[0].total_um == pytest.approx(20)


def test_a_trace_that_turns_back_is_refused():
    angles = np.concatenate([even(720)[:300], even(720)[250:]])
    with pytest.raises(InputError, match="turns back"):
        analyse(angles, wave(angles), 30)


@pytest.mark.parametrize(("points", "warned"), [(570, True), (600, False)])
def test_fewer_than_twenty_samples_a_pitch_are_warned_of(points, warned):
    assert ("samples a pitch" in analyse(even(points), wave(even(points)), 30)[1]) is warned


@pytest.mark.parametrize(("factor", "cause"), [(0, "flat"), (0.001, "flat"), (1000, "no gear does")])
def test_a_flat_trace_or_one_in_the_wrong_unit_is_refused(factor, cause):
    with pytest.raises(InputError, match=cause):
        analyse(even(720), factor * wave(even(720)), 30)


@pytest.mark.parametrize("limits", [(-99, 9), (-10.5, 99)])
@pytest.mark.parametrize("decimals", [3, 1])
def test_a_clipped_trace_is_refused(limits, decimals):
    with pytest.raises(InputError, match="clipped"):
        analyse(even(3600), np.round(np.clip(wave(even(3600)), limits[0] + 1, limits[1]), decimals), 30)


@given(st.floats(2, 30), st.floats(0, 1), st.sampled_from([1, 0.5, 0.1]), st.sampled_from([0, 0.3, 2]))
def test_a_coarse_probe_is_not_taken_for_a_clipped_one(eccentricity, offset, resolution, ripple):
    values = np.round((wave(even(3600), eccentricity, ripple) + offset) / resolution) * resolution
    assert analyse(even(3600), values, 30)[0].total_um == pytest.approx(np.ptp(values))


def test_a_stated_probe_range_finds_even_one_clipped_reading():
    values = wave(even(720), ripple=0)
    assert analyse(even(720), values, 30, probe_low=-10.1, probe_high=10.1)[0].total_um == pytest.approx(20)
    with pytest.raises(InputError, match="clipped at 10 µm"):
        analyse(even(720), values, 30, probe_low=-50, probe_high=10)


def test_diagnostics_match_their_closed_forms():
    angles = (40 - even(3600)) % 360
    result, _ = analyse(
        angles, 74_000 + 10 * np.cos(np.radians(angles - 125)) + 2 * np.sin(np.radians(30 * angles)), 30
    )
    assert result.eccentricity.amplitude_um == pytest.approx(10)
    assert result.tester_angle(result.eccentricity.peak_angle) == pytest.approx(125)
    assert result.composite_runout_um == pytest.approx(20 * np.sinc(1 / 30), abs=1e-3)
    assert result.tooth_without_eccentricity_um == pytest.approx(4)
    assert [(h.order, round(h.amplitude_um, 3)) for h in result.orders[:2]] == [(1, 10), (30, 2)]
    assert result.centre_distance.mean_mm == pytest.approx(74)
    assert result.centre_distance.greatest_mm == pytest.approx(74.012, abs=1e-4)
    assert result.nicks == ()


@given(seeds, st.sets(st.sampled_from([1, 4, 17, 23]), max_size=2))
def test_nicks_are_found_by_tooth_and_noise_is_not(seed, nicked):
    angles = even(3600)
    values = wave(angles) + np.random.default_rng(seed).normal(0, 0.3, 3600)
    for tooth in nicked:
        values += 12 * np.exp(-(((angles - 12 * (tooth - 0.5)) / 0.8) ** 2))
    nicks = analyse(angles, values, 30)[0].nicks
    assert [nick.tooth for nick in nicks] == sorted(nicked)
    assert all(9.5 < nick.height_um < 13 for nick in nicks)
