"""A report cannot be taken for a certificate."""

import re
from dataclasses import replace
from io import BytesIO

import pytest
from pypdf import PdfReader

from gearcert.grading.characteristics import Verdict
from support.specimens import DRAWING, content, grey_pages, pages, readings, says, trace, with_notes

REPORTS = {
    "NONCONFORMING": content(trace(eccentricity=40)),
    "INCOMPLETE": content(readings()),
    "NOT ASSESSED": content(drawing=replace(DRAWING, grade=None, module=None)),
    "UNDECIDED": content(evaluation=replace(content().evaluation, verdict=Verdict.UNDECIDED)),
    "CONFORMING": content(number=None),
}


@pytest.mark.parametrize("verdict", REPORTS)
def test_every_page_of_a_report_gives_the_verdict_and_denies_being_a_certificate(renderer, verdict):
    pdf = renderer.render(with_notes(REPORTS[verdict], 60))
    printed = pages(pdf)
    assert len(printed) > 1
    for page in printed:
        assert f"{verdict} · This is not a certificate" in page
        assert "Evaluation report" in page
        assert "Inspection certificate" not in page
        assert "2026-000123" not in page
        assert verdict == "CONFORMING" or not re.search(r"\bconforming", page, re.IGNORECASE)
    assert "not a certificate" in PdfReader(BytesIO(pdf)).metadata.title


def test_only_a_report_has_a_black_bar_across_every_page(renderer):
    def barred(gear):
        return [(page[: len(page) // 15] < 40).mean(axis=1).max() > 0.8 for page in grey_pages(renderer.render(gear))]

    assert barred(with_notes(REPORTS["CONFORMING"], 60)) == [True, True]
    assert barred(with_notes(content(), 60)) == [False, False]


def test_a_missing_value_still_has_its_line(renderer):
    assert says(renderer.render(REPORTS["INCOMPLETE"]), "Total radial composite deviation – 60.8 8 – Missing")


def test_a_report_does_not_claim_to_replace_a_certificate(renderer):
    pdf = renderer.render(replace(REPORTS["NONCONFORMING"], replaces="2026-000077"))
    assert says(pdf, "Follows the earlier certificate 2026-000077")


@pytest.mark.parametrize("number", ["2026-000123", None])
def test_simulated_data_is_marked_on_every_page(renderer, number):
    printed = pages(renderer.render(with_notes(content(simulated=True, number=number), 60)))
    assert len(printed) > 1
    assert all("Simulated data" in page for page in printed)
