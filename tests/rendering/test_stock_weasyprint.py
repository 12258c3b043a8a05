"""With a version of WeasyPrint that the caches were not checked against, gearcert makes the same pages without them."""

import pickle
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gearcert.domain.release import Released
from gearcert.pipeline.certificates.lot_printing import render_lot
from gearcert.proof.attachments import attachments_of
from gearcert.proof.document import open_document
from gearcert.proof.page_text import misprints
from gearcert.proof.verifying import record_in
from gearcert.rendering.lot import Counts, Lot, LotContent
from support.flank_specimens import judged, whole
from support.specimens import HEADER, LETTERHEAD, content, grey_pages, pages, readings, trace

ROOT = Path(__file__).parents[2]

# The caches patch WeasyPrint for the whole process, so stock WeasyPrint needs a process of its own.
WITH_UNCHECKED_VERSION = """
import pickle, sys, warnings

with warnings.catch_warnings(action="ignore"):
    import weasyprint
weasyprint.__version__ = "70.99"

from gearcert.common.errors import RenderError
from gearcert.rendering.renderer import Renderer
from rendering.test_stock_weasyprint import DOCUMENTS, LETTERHEAD, named, render

renderer = Renderer(LETTERHEAD)
result = {"pdfs": {name: render(renderer, name) for name in DOCUMENTS}}
try:
    renderer.render(named(part_name="\\U00050000"))
except RenderError as error:
    result["refusal"] = str(error)
result["caches"] = [name for name in sys.modules if name.startswith("gearcert.rendering.pdf.caches.")]
patched = weasyprint.css.StyleFor, weasyprint.draw.draw_text, weasyprint.layout.inline.split_first_line
result["owners"] = {function.__module__.partition(".")[0] for function in patched}
pickle.dump(result, sys.stdout.buffer)
"""


def named(**fields):
    return content(header=replace(HEADER, **fields))


def lot():
    gears = tuple(
        content(trace(eccentricity=5 + serial / 10), header=replace(HEADER, serial=f"SN-{serial}"))
        for serial in range(30)
    )
    issued_at = gears[0].issued_at
    facts = Lot("L-0008", None, None, Counts(30, 30, 0, 0, 0), Released(issued_at), "en")
    return LotContent("2026-000200", issued_at, HEADER.customer, facts, gears)


DOCUMENTS = {
    "certificate": content,
    "report": lambda: content(trace(eccentricity=40), readings()),
    "lot certificate": lot,
    "flanks": lambda: judged(whole(), uncertainty=1.0),
    "Russian and Chinese": lambda: named(part_name="Шестерня 齿轮"),
}


def render(renderer, name):
    document = DOCUMENTS[name]()
    if isinstance(document, LotContent):
        return render_lot(renderer, LETTERHEAD.paper, document)
    return renderer.render(document, attachments_of(document))


@pytest.fixture(scope="module")
def stock():
    done = subprocess.run([sys.executable, "-c", WITH_UNCHECKED_VERSION], cwd=ROOT / "tests", capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return pickle.loads(done.stdout) | {"log": done.stderr.decode()}


def test_the_caches_were_checked_against_the_pinned_version(renderer):
    from gearcert.rendering.pdf.caches import CHECKED_VERSIONS

    (pinned,) = re.findall(r"(?im)^weasyprint==(\S+)", (ROOT / "constraints.txt").read_text())
    assert pinned in CHECKED_VERSIONS, "PDFs would take twice as long: see gearcert.rendering.pdf.caches"
    assert renderer._writer._caches is not None, "the installed WeasyPrint is not a checked one"


def test_an_unchecked_version_is_left_unpatched_with_one_warning(stock):
    assert (stock["caches"], stock["owners"]) == ([], {"weasyprint"})
    assert stock["log"].count("not checked against WeasyPrint 70.99") == 1


@pytest.mark.parametrize("name", DOCUMENTS)
def test_the_pages_read_and_look_the_same_without_the_caches(stock, renderer, name):
    cached, uncached = render(renderer, name), stock["pdfs"][name]
    assert pages(uncached) == pages(cached)
    for first, second in zip(grey_pages(uncached), grey_pages(cached), strict=True):
        assert np.mean(first != second) < 0.001  # a glyph's width may be rounded the other way


@pytest.mark.parametrize("name", DOCUMENTS)
def test_the_pages_pass_the_page_check_without_the_caches(stock, name):
    document = open_document(stock["pdfs"][name])
    assert list(misprints(record_in(document), document.pages)) == []


def test_a_character_that_no_font_has_is_refused_without_the_caches(stock):
    assert "U+50000" in stock["refusal"]
