"""Pitch, profile, helix and tangential results on the page."""

import math
from dataclasses import replace

import numpy as np
import pytest

from gearcert.domain.quantities import Family, Flank, Quantity
from gearcert.domain.traces import MachineResults
from gearcert.grading.decision import Rule
from gearcert.grading.drawing import QuantityRequirement
from gearcert.rendering.charts.flanks import flank_charts
from gearcert.rendering.charts.shapes import Curve, Label, Lines, ShapeRole
from gearcert.rendering.notation import Notation
from support.flank_specimens import FACE, ROLL, but, helix, judged, pitch, profile, tangential, whole
from support.specimens import TEETH, pages, readings, says, text, trace

LEFT, RIGHT = Flank
# ISO 1328-1:1995, tables 3 and 4, allow this gear F_α = 12 and F_β = 15 at grade 7.


def on_page_one(pdf, words):
    return words.replace(" ", "") in pages(pdf)[0].replace(" ", "")


def gapped(found):
    kept = abs(found.positions - 12) > 1
    return replace(found, positions=found.positions[kept], values=found.values[kept])


def test_the_first_page_has_the_worst_tooth_of_each_flank_and_no_chart(renderer):
    pdf = renderer.render(judged(but(whole(), profile(LEFT, 13, 11), profile(RIGHT, 25, 8))))
    assert on_page_one(pdf, "Total profile deviation 13 11.0 12.0 7 / 7 Pass 25 8.0 12.0 7 / 6 Pass")
    assert on_page_one(pdf, "Sector pitch deviation, k = 5")
    assert on_page_one(pdf, "SHA-256")
    assert [("Tip" in page, "Far face" in page, "Pitch, left" in page) for page in pages(pdf)] == [
        (False, False, False),
        (True, True, False),
        (False, False, True),
    ]


def test_no_failing_undecided_or_missing_tooth_hides_another(renderer):
    odd = profile(LEFT, 1, 20), profile(LEFT, 10, 12.5), gapped(profile(LEFT, 19)), profile(LEFT, 28, 15)
    pdf = renderer.render(judged(but(whole((1, 10, 19, 28)), *odd), 1.0, decision_rule=Rule.UNDECIDED_BAND))
    assert on_page_one(pdf, "1 20.0 12.0 7 / – FAIL ×2 Missing Undecided")
    assert says(pdf, "damaged")


def test_a_curve_that_has_lost_its_points_keeps_its_column(renderer):
    lost = replace(profile(LEFT, 5), positions=ROLL[:0], values=ROLL[:0])
    pdf = renderer.render(judged([lost, helix(LEFT, 1)], tip_diameter=None))
    assert says(pdf, "damaged")
    assert says(pdf, "Limit 5 Tooth")


def test_a_failure_in_an_end_zone_shows_its_depth_beside_three_times_the_limit(renderer):
    chipped = replace(helix(RIGHT, 13), values=np.where(FACE < 0.4, -48.5, helix(RIGHT, 13).values))
    pdf = renderer.render(judged(but(whole(), chipped, helix(RIGHT, 1, 9))))
    assert on_page_one(pdf, "13 3.0 15.0 7 / 8 FAIL")
    assert on_page_one(pdf, "End zone 50.0 (Limit 45.0)")


def test_every_tooth_has_its_values_in_the_text(renderer):
    falls = {(flank, tooth): 100 + tooth + (0.2 if flank is LEFT else 0.7) for flank in Flank for tooth in range(1, 38)}
    printed = text(renderer.render(judged([profile(*which, fall) for which, fall in falls.items()])))
    assert all(f"−{fall:.1f}" in printed for fall in falls.values())


def test_the_instruments_values_stand_beside_ours(renderer):
    theirs = MachineResults(["total_pitch left", "profile_total right 13"], np.array([16.7, 4.4]))
    pdf = renderer.render(judged([*whole(), theirs]))
    assert says(pdf, f"Total cumulative pitch deviation {16 * math.cos(math.pi / 2 / TEETH):.1f} 16.7 37.0")
    assert says(pdf, "Instrument – 4.4 –")


def test_each_flanks_tangential_trace_has_its_chart_and_the_method_names_only_what_was_measured(renderer):
    pdf = renderer.render(judged([tangential(LEFT, 9), tangential(RIGHT, 6)], grade=None))
    for words in ("Tangential composite trace, right flank", "Fi′ 18.0 µm", "Fi′ 12.0 µm", "Method Tangential"):
        assert says(pdf, words), words
    assert "″" not in text(pdf)
    assert "least-squares" not in text(pdf)


def test_an_undecided_report_names_its_rule_guard_band_and_uncertainty(renderer):
    stated = {
        "grade": None,
        "demands": (QuantityRequirement(Quantity.TOTAL_RADIAL_COMPOSITE, limit_um=21),),
        "guard_band": 1.5,
    }
    pdf = renderer.render(judged([trace(10, 0)], 2.0, decision_rule=Rule.UNDECIDED_BAND, **stated))
    for words in ("UNDECIDED · This is not a certificate", "20.0 2.0 21.0 18.0", "undecided band", "w = 1.5 × U"):
        assert says(pdf, words), words
    pdf = renderer.render(judged([trace(10, 0)], 2.0, decision_rule=Rule.GUARDED, **stated))
    assert says(pdf, "At least one value exceeds its acceptance limit")


def test_grades_of_the_2020_edition_have_their_letter(renderer):
    # (0.08 · 74 + 64) / 2 = 35 at R40, and 20.8 at R37.
    assert says(renderer.render(judged([trace(10, 0)], standard="ISO 1328-2:2020", grade=40)), "20.0 35.0 R40 R37 Pass")


def test_a_reconstructed_limit_is_marked_and_a_printed_one_is_not(renderer):
    pdf = renderer.render(judged(whole(), standard="ISO 1328:1975"))
    assert on_page_one(pdf, "14.0 7 /")  # table 14
    assert on_page_one(pdf, "* 7 /")
    assert on_page_one(pdf, "* Rests on a reconstructed limit")


def test_a_drawings_own_rule_is_named_and_not_claimed(renderer):
    gear = judged(
        [readings()], standard="DIN 3962", grade=None, demands=(QuantityRequirement(Quantity.RUNOUT, limit_um=20),)
    )
    assert says(renderer.render(gear), "DIN 3962, limits as stated on the drawing, and not from that standard's tables")


def test_a_part_drawn_in_inches_has_no_metric_figure(renderer):
    pdf = renderer.render(judged([*but(whole(), pitch(LEFT, 12.7)), trace(12.7, 0), readings()], inches=True))
    for words in ("Diametral pitch 12.7", "2.9134 in", "TCE 0.00100 in", "0.00016 0.00047", "range of 0.362 in"):
        assert says(pdf, words), words
    assert "µm" not in text(pdf)
    assert " mm" not in text(pdf)


def test_a_narrow_failure_in_inches_gets_the_digits_that_show_it(renderer):
    demands = (QuantityRequirement(Quantity.TOTAL_RADIAL_COMPOSITE, limit_um=25.4),)
    pdf = renderer.render(judged([trace(12.75, 0)], grade=None, demands=demands, inches=True))
    assert says(pdf, "0.001004 0.001000")


@pytest.mark.parametrize("internal", [False, True])
def test_traces_rise_to_the_tip_with_plus_material_outwards_at_the_scale_of_the_bar(internal):
    traces = [profile(LEFT, 1, -9.2), profile(RIGHT, 1, -4.6)]  # 10 and 5 µm more at the greatest roll length
    plain = judged(traces).evaluation.specification.design
    turned = {"internal": True, "tip_diameter": plain.active_profile_diameter}
    gear = judged(traces, **turned | {"active_profile_diameter": plain.tip_diameter} if internal else {})
    (chart,) = flank_charts(Family.PROFILE, gear.evaluation, traces, (500, 300), Notation())

    def shapes(kind, role):
        return [shape for shape in chart.shapes if isinstance(shape, kind) and shape.role is role]

    (start, _), (end, _) = shapes(Lines, ShapeRole.DIMENSION)[0].ends[0]
    per_um = (end - start) / float(shapes(Label, ShapeRole.DIMENSION)[0].text.split()[0])
    left, right = shapes(Curve, ShapeRole.TRACE)
    assert len(left.x) == len(ROLL)
    assert left.x.max() < 250 < right.x.min()
    assert [(curve.x[-1] - curve.x[0]) / per_um for curve in (left, right)] == pytest.approx([-10, 5])
    assert (left.y[-1] > left.y[0]) == internal
