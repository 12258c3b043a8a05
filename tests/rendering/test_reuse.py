"""A renderer uses styles, lines and font subsets again. No page may show that it did."""

from dataclasses import replace
from io import BytesIO

import numpy as np
import pytest
from fontTools.ttLib import TTFont
from pypdf import PdfReader

from gearcert.rendering.renderer import Renderer
from support.flank_specimens import judged, whole
from support.specimens import HEADER, LETTERHEAD, content, grey_pages, pages, readings, says, trace, with_notes


def named(**fields):
    return content(header=replace(HEADER, **fields))


GEARS = {
    "certificate": content,
    "report": lambda: content(trace(eccentricity=40), readings()),
    "German": lambda: content(language="de"),
    "flanks": lambda: judged(whole(), uncertainty=1.0),
    "several pages": lambda: with_notes(content(), 60),
    "a long name": lambda: named(serial="SN-" + "7" * 70, part_name="Ritzel für die zweite Stufe, gehärtet " * 3),
    "Polish": lambda: named(part_name="Koło zębate"),
    "Russian and Chinese": lambda: named(part_name="Шестерня 齿轮"),
}


@pytest.fixture(scope="module")
def used():
    renderer = Renderer(LETTERHEAD)
    for gear in GEARS.values():
        renderer.render(gear())
    return renderer


@pytest.fixture(scope="module")
def keeping_nothing(used, tmp_path_factory):
    folder = tmp_path_factory.mktemp("templates")
    (folder / "unused.html").write_text("")
    return used.overridden_by([folder])


@pytest.mark.parametrize("name", GEARS)
def test_a_pdf_does_not_depend_on_those_made_before_it(used, name):
    assert used.render(gear := GEARS[name]()) == Renderer(LETTERHEAD).render(gear)


@pytest.mark.parametrize("name", GEARS)
def test_cached_styles_and_lines_do_not_change_the_pages(used, keeping_nothing, name):
    ours, theirs = (renderer.render(GEARS[name]()) for renderer in (used, keeping_nothing))
    assert pages(ours) == pages(theirs)
    for first, second in zip(grey_pages(ours), grey_pages(theirs), strict=True):
        assert np.mean(first != second) < 0.001  # a glyph's width may be rounded the other way


def test_the_styles_that_are_kept_do_not_grow_with_the_gears(used):
    kept = used._writer._stylesheets[0].cached_styles
    before = len(kept)
    assert says(used.render(named(serial="SN-9", lot="L-9")), "SN-9")
    assert len(kept) == before > 0


def test_a_font_is_cut_anew_for_other_letters(used):
    for name, letters in (("Жук", 3), ("Щит и меч", 6)):
        fonts = PdfReader(BytesIO(used.render(named(part_name=name)))).pages[0]["/Resources"]["/Font"].values()
        (wide,) = (font for font in fonts if "Wide" in font["/BaseFont"])
        described = wide["/DescendantFonts"][0]
        outlines = TTFont(BytesIO(described["/FontDescriptor"]["/FontFile2"].get_data()))["glyf"]
        widths = described["/W"]
        shown = [first + step for first, run in zip(widths[::2], widths[1::2], strict=True) for step in range(len(run))]
        assert sum(outlines[outlines.glyphOrder[glyph]].numberOfContours != 0 for glyph in shown) == letters


def test_fonts_are_subset_without_the_optional_harfbuzz_library(monkeypatch):
    renderer = Renderer(LETTERHEAD)
    monkeypatch.setattr("weasyprint.pdf.fonts.harfbuzz_subset", None)
    assert says(renderer.render(named(part_name="Шестерня ведущая")), "Шестерня ведущая")
