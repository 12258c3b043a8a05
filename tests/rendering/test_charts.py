"""Chart geometry."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gearcert.analysis.composite import analyse_composite
from gearcert.analysis.runout import analyse_runout
from gearcert.rendering.charts.composite import composite_chart
from gearcert.rendering.charts.runout import runout_chart
from gearcert.rendering.charts.scales import round_step, thinned
from gearcert.rendering.charts.shapes import Areas, Curve, Label, Lines, ShapeRole
from gearcert.rendering.notation import Notation
from support.specimens import TEETH, nicked, readings, trace

SIZE = (500, 130)


def chart_of(found):
    return composite_chart(found, analyse_composite(found, TEETH)[0], TEETH, SIZE, Notation())


def shapes(chart, kind, role):
    return [shape for shape in chart.shapes if isinstance(shape, kind) and shape.role is role]


def degrees(chart, x):
    (left, _), (right, _) = shapes(chart, Lines, ShapeRole.AXIS)[0].ends[0]
    return 360 * (x - left) / (right - left)


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(-50, 50)), min_size=1, max_size=200), st.integers(1, 16))
def test_thinning_keeps_the_ends_and_the_extremes_of_every_strip(samples, columns):
    steps, y = np.array(samples, dtype=float).T
    x = np.cumsum([0, *steps[1:]])
    kept = thinned(x, y, columns).tolist()
    assert kept == sorted(set(kept))
    assert (kept[0], kept[-1]) == (0, len(x) - 1)
    if x[-1]:
        assert len(kept) <= 2 * columns + 2
        strips = [min(int(at * (columns / x[-1])), columns - 1) for at in x]
        for strip in set(strips):
            every = [value for value, own in zip(y, strips, strict=True) if own == strip]
            drawn = [y[index] for index in kept if strips[index] == strip]
            assert (min(drawn), max(drawn)) == (min(every), max(every))


def test_a_spike_of_one_sample_in_a_dense_trace_is_drawn_and_dimensioned():
    dense = trace(points=200_000)
    dense.values[123_457] = 30
    chart = chart_of(dense)
    (curve,), (extensions,) = shapes(chart, Curve, ShapeRole.TRACE), shapes(chart, Lines, ShapeRole.EXTENSION)
    assert len(curve.x) < 1500
    assert degrees(chart, curve.x[curve.y.argmin()]) == pytest.approx(360 * 123_457 / 200_000)
    assert [start[1] for start, _ in extensions.ends] == pytest.approx([curve.y.min(), curve.y.max()])


@pytest.mark.parametrize(("span", "most", "step"), [(10, 5, 2), (11, 5, 5), (0.3, 5, 0.1), (9000, 6, 2000)])
def test_ticks_are_round_numbers(span, most, step):
    assert round_step(span, most) == pytest.approx(step)


@pytest.mark.parametrize(("angle", "pieces"), [(100, 1), (1.5, 2)])
def test_the_shaded_window_is_one_pitch_around_the_nick_and_wraps_round(angle, pieces):
    chart = chart_of(nicked(nicked(trace(ripple=0.2), angle, 15), (angle - 3) % 360, -2))
    spans = [
        (degrees(chart, area[0][0]), degrees(chart, area[1][0]))
        for area in shapes(chart, Areas, ShapeRole.WINDOW)[0].corners
    ]
    assert len(spans) == pieces
    assert sum(end - start for start, end in spans) == pytest.approx(360 / TEETH)
    assert any(start <= angle <= end for start, end in spans)
    (triangle,) = shapes(chart, Areas, ShapeRole.TRACE)[0].corners
    assert degrees(chart, triangle[0][0]) == pytest.approx(angle, abs=0.2)


def test_a_window_from_another_revolution_is_marked_on_that_revolution():
    values = np.append(trace(20, 0).values, nicked(trace(5, 0), 200, 10).values)
    chart = chart_of(replace(trace(revolutions=2), values=values))
    (other,), (deciding,) = shapes(chart, Curve, ShapeRole.OTHER_TRACE), shapes(chart, Curve, ShapeRole.DECIDING)
    assert degrees(chart, deciding.x[deciding.y.argmin()]) == pytest.approx(200)
    assert deciding.y.min() == other.y.min()


def test_angles_are_labelled_as_the_tester_counted_them():
    chart = chart_of(replace(trace(), angles=(100 - trace().angles) % 360))
    places = {label.text: degrees(chart, label.x) for label in shapes(chart, Label, ShapeRole.AXIS)}
    assert [places["90°"], places["0°"], places["330°"]] == pytest.approx([10, 100, 130])


def test_the_eccentricity_curve_runs_through_the_bars_of_a_purely_eccentric_gear():
    result, _ = analyse_runout(replace(readings(), values=np.roll(readings().values, 9)), TEETH)
    chart = runout_chart(result, SIZE, Notation())
    (bars,), (fit,) = shapes(chart, Areas, ShapeRole.BAR), shapes(chart, Curve, ShapeRole.FIT)
    assert len(bars.corners) == TEETH
    for (left, _), _, (right, tip), _ in bars.corners:
        assert np.interp((left + right) / 2, fit.x, fit.y) == pytest.approx(tip, abs=0.1)


@pytest.mark.parametrize("teeth", [2, 5, 201, 10_000])
def test_runout_stays_inside_its_chart_for_any_number_of_teeth(teeth):
    chart = runout_chart(analyse_runout(readings(teeth=teeth), teeth)[0], SIZE, Notation())
    for shape in chart.shapes:
        if isinstance(shape, Curve | Label):
            assert 0 <= np.min(shape.x) <= np.max(shape.x) <= SIZE[0]
            assert 0 <= np.min(shape.y) <= np.max(shape.y) <= SIZE[1]
