"""Sizes, further characteristics and values without a trace on the certificates of gears and of lots."""

from dataclasses import replace

import pytest

from gearcert.proof.page_text import misprints
from gearcert.proof.verifying import verify
from gearcert.rendering.charts.shapes import Curve, Label, Lines, ShapeRole
from gearcert.rendering.figures import charts
from gearcert.rendering.notation import Notation
from gearcert.rendering.renderer import Renderer
from support.exports import header
from support.line import command
from support.plant import pdf_text
from support.sized import GAUGES, benched, measure, usual_gear
from support.specimens import LETTERHEAD, pages, says


def lot_of(plant):
    command("lots", "certify", "--lot", "L-1", "--by", "QE-1")
    plant.work()
    (path,) = (each for each in plant.certificates() if "lot" in each.name)
    return path


@pytest.mark.parametrize("language", ["en", "de"])
def test_a_lot_shows_every_reading_that_decides_and_verifies(plant, language, monkeypatch):
    benched(plant, language=language)
    for number, distance, bore in ((1, 49.93, 20.004), (2, 49.95, 20.010), (3, 49.97, 20.016)):
        measure(plant, number, distance, bore)
    path = lot_of(plant)
    text = " ".join(pdf_text(path).replace(",", ".").split())
    assert "3 49.920 49.950 49.980 0.0200 49.900 50.000 60 %" in text  # The trace swings by ±0.010 mm.
    assert "3 20.004 20.010 20.016 0.0060 20.000 20.021 62 %" in text
    assert "49.930 49.920 49.940" in text
    assert "OP-7" in text

    seen = []
    monkeypatch.setattr("gearcert.proof.verifying.misprints", lambda *given: seen.append(given) or misprints(*given))
    assert verify(path.read_bytes()).problems == []
    ((record, printed),) = seen
    mark = "." if language == "en" else ","
    for right, wrong in (("49.940", "49.945"), ("20.021", "20.031"), ("OP-7", "OP-8")):
        altered = [page.replace(right.replace(".", mark), wrong.replace(".", mark)) for page in printed]
        assert list(misprints(record, altered))


def test_gears_with_other_size_limits_get_a_section_of_their_own_and_need_no_deviation(plant):
    plant.configure("[testers.default]\nreported_values = true")
    for number, limits in enumerate(("15.30/15.34", "15.30/15.34", "15.28/15.34")):
        stated = header(serial=f"SN-{number}", grade=None, customer="ACME")
        plant.take(f"{number}.csv", f"{stated}Span tolerance (mm),{limits}\nSpan (mm),15.32\n")
    path = lot_of(plant)
    text = " ".join(pdf_text(path).split())
    assert "2 15.320 15.320 15.320 0.0000 15.300 15.340" in text
    assert "1 15.320 15.320 15.320 – 15.280 15.340" in text
    assert ("Required grade" in text, "Reported" in text, verify(path.read_bytes()).problems) == (False, True, [])


@pytest.mark.parametrize("language", ["en", "de"])
@pytest.mark.parametrize("paper", ["A4", "Letter"])
@pytest.mark.parametrize("is_calibrated", [False, True])
def test_the_usual_gear_keeps_to_one_page_with_its_sizes(paper, language, is_calibrated):
    gear = usual_gear(language=language)
    if is_calibrated:
        gear = replace(gear, gauges=GAUGES)
    pdf = Renderer(replace(LETTERHEAD, paper=paper)).render(gear)
    assert len(pages(pdf)) == 1
    assert says(pdf, "20.010" if language == "en" else "20,010")


def test_a_near_limit_is_drawn_to_scale_and_a_far_one_is_named_without_flattening_the_trace():
    chart = charts(usual_gear(limits="49.5/49.965"), "A4", Notation())["composite"]
    (trace,) = (shape for shape in chart.shapes if isinstance(shape, Curve) and shape.role is ShapeRole.TRACE)
    (limit,) = (shape for shape in chart.shapes if isinstance(shape, Lines) and shape.role is ShapeRole.LIMIT)
    top, bottom = trace.y.min(), trace.y.max()
    assert (top - limit.ends[0][0][1]) / (bottom - top) == pytest.approx(5 / 20, abs=0.01)
    assert bottom - top > chart.height / 3
    labels = {shape.text for shape in chart.shapes if isinstance(shape, Label)}
    assert {"Centre distance ≥ 49.500 mm", "Centre distance ≤ 49.965 mm"} <= labels


def test_an_inch_parts_chart_says_tce_and_tte():
    chart = charts(usual_gear(), "A4", Notation(inches=True))["composite"]
    assert {"TCE", "TTE"} <= {shape.text[:3] for shape in chart.shapes if isinstance(shape, Label)}
