"""Whatever the text, it is printed whole and as text."""

import os
import re
import subprocess
import sys
from dataclasses import replace
from io import BytesIO
from pathlib import Path

import pytest
from pypdf import PdfReader

from gearcert.common.errors import RenderError
from gearcert.common.remarks import remark
from gearcert.rendering.content import Source
from gearcert.rendering.markup import sentence
from gearcert.rendering.renderer import Renderer
from support.specimens import HEADER, LETTERHEAD, content, grey_pages, pages, says, text, with_notes

SCRIPTS = "Zakład Łódź, Зубчатое колесо, α β µ ″, 齿轮厂 歯車の\u00a0기어 공업"


def test_markup_in_a_name_stays_text(renderer):
    odd = '<b>A&amp;B</b> "x" {{ 7*7 }} F_r'
    pdf = renderer.render(content(header=replace(HEADER, customer=odd, serial='"><i>1')))
    assert says(pdf, f"Customer {odd} Order")
    assert says(pdf, 'serial "><i>1')


def test_subscripts_are_set_in_our_wording_and_never_in_what_it_quotes():
    found = remark("F_r″ and {symbol} in {name}, {miss:.1f}", symbol="f_i″", name="<F_r>.csv", miss=1.26)
    assert sentence(found) == "F<sub>r</sub>″ and f<sub>i</sub>″ in &lt;F_r&gt;.csv, 1.3"


def test_control_characters_and_undecodable_bytes_print_as_question_marks(renderer):
    pdf = renderer.render(content(header=replace(HEADER, customer="A\x00B\udcffC\u202eD\tE", serial="S\x1b1")))
    assert says(pdf, "Customer A?B?C?D E")


@pytest.mark.parametrize("length", [300, 3000])
def test_long_names_wrap_inside_the_margins_and_lose_nothing(length):
    # Each field is one letter, repeated, that occurs nowhere else on the page.
    fields = dict(zip(("customer", "part", "part_name", "tester", "operator"), "ÄÖÜÑØ", strict=True))
    header = replace(HEADER, serial="W" * 300, **{name: letter * length for name, letter in fields.items()})
    gear = content(header=header, sources=(Source("Ç" * length, "ab" * 32, header, ("runout",)),))
    pdf = Renderer(replace(LETTERHEAD, name="Å" * 300, address="É" * 300)).render(gear)
    printed = text(pdf)
    assert [printed.count(letter) for letter in "ÄÖÜÑØÇÅÉ"] == [length] * 6 + [300] * 2
    assert says(pdf, "ab" * 32)
    for page in grey_pages(pdf):
        margin = int(page.shape[1] * 15 / 210)
        assert page[:, :margin].min() == page[:, -margin:].min() == page[-margin // 2 :].min() == 255


@pytest.mark.parametrize("rows", [12, 20, 28, 36, 44, 90])
def test_nothing_vanishes_at_a_page_break(renderer, rows):
    gear = with_notes(content(), 30)
    lines = tuple(replace(gear.evaluation.characteristics[0], value_um=1000.5 + row) for row in range(rows))
    pdf = renderer.render(replace(gear, evaluation=replace(gear.evaluation, characteristics=lines)))
    printed = pages(pdf)
    whole = " ".join(printed)
    assert re.findall(r"\b1\d{3}\.5", whole) == [str(1000.5 + row) for row in range(rows)]
    assert re.findall(r"Remark (\d+)", whole) == [str(count) for count in range(30)]
    assert all(expected in whole for expected in ("330°", "from space 1", gear.sources[-1].sha256))
    for count, page in enumerate(printed, 1):
        assert f"Page {count} of {len(printed)}" in page
        assert "2026-000123" in page


def test_all_bundled_scripts_print_on_a_machine_with_no_fonts(tmp_path):
    (tmp_path / "fonts.conf").write_text(f"<fontconfig><cachedir>{tmp_path}</cachedir></fontconfig>")
    program = f"""
from support.specimens import *
from gearcert.rendering.renderer import Renderer
renderer = Renderer(Letterhead())
renderer.render(content())
open("out.pdf", "wb").write(renderer.render(content(header=replace(HEADER, customer={SCRIPTS!a}))))
"""
    environment = {"FONTCONFIG_FILE": str(tmp_path / "fonts.conf"), "PYTHONPATH": str(Path(__file__).parents[1])}
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, env=os.environ | environment, capture_output=True, check=True
    )
    assert done.stdout == done.stderr == b""
    assert says((tmp_path / "out.pdf").read_bytes(), SCRIPTS)


def font_names(pdf):
    return {font["/BaseFont"][8:] for font in PdfReader(BytesIO(pdf)).pages[0]["/Resources"]["/Font"].values()}


def test_bundled_fonts_come_before_the_machines_and_the_usual_page_needs_only_the_core(renderer):
    names = font_names(renderer.render(content(header=replace(HEADER, customer=SCRIPTS))))
    assert names == {"Gearcert-Sans", "Gearcert-Sans-Bold", "Gearcert-Wide", "Gearcert-CJK"}
    assert font_names(renderer.render(content())) == {"Gearcert-Sans", "Gearcert-Sans-Bold"}


def test_a_character_that_no_font_has_stops_the_page_with_a_remedy(renderer):
    with pytest.raises(RenderError, match=r"U\+50000.*install a font"):
        renderer.render(content(header=replace(HEADER, customer="A\U00050000")))
    assert says(renderer.render(content()), "Conforming")
