"""Release, gauges and concession on a gear's page, and the pages of a lot."""

import re
from dataclasses import replace

import pytest

from gearcert.domain.gauge_use import GaugeUse
from gearcert.domain.quantities import Flank, Quantity
from gearcert.domain.release import ConcessionNote, Released
from gearcert.pipeline.certificates.lot_printing import render_lot
from gearcert.rendering.lot import Counts, Lot, LotContent, sections
from gearcert.rendering.renderer import Renderer
from support.flank_specimens import judged, whole
from support.specimens import DRAWING, HEADER, LETTERHEAD, content, pages, readings, says, text, trace

GEAR = content()
AT = GEAR.issued_at
GAUGES = (
    GaugeUse("DF-1", "tester", "K-113", "2026-01-12", "2027-01-11", 1.5),
    GaugeUse("RP-2", "tester", "K-114", "2026-01-12", "2027-01-11", 0.85),
    GaugeUse("MG-7", "master_gear", "K-7", "2026-02-01", "2027-01-31"),
)
FULL = replace(
    GEAR,
    sources=tuple(replace(source, content=b"raw") for source in GEAR.sources),
    released=Released(AT, "QR-1", "Head of inspection", True),
    gauges=GAUGES,
    replaces="2026-000100",
    replaces_because="wrong order typed",
    corrected=("order",),
)


def lot_of(gears, language="en"):
    gears = tuple(replace(gear, header=replace(gear.header, serial=f"SN-{n}")) for n, gear in enumerate(gears))
    lot = Lot("L-0008", None, None, Counts(len(gears), len(gears), 0, 0, 0), Released(AT, gauges=GAUGES), language)
    return LotContent("2026-000200", AT, HEADER.customer, lot, gears)


def test_a_3_1_certificate_declares_compliance_and_names_its_representative(renderer):
    pdf = renderer.render(FULL)
    for words in (
        "Inspection certificate 3.1",
        "complies with the requirements of order PO-77120",
        "QR-1, Head of inspection",
        "RP-2: K-114, 2026-01-12 to 2027-01-11, U 0.85 µm",
        "2026-000100: wrong order typed",
        "Corrected Order",
        "gearcert verify",
    ):
        assert says(pdf, words), words


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_all_of_that_fits_one_page(paper):
    renderer = Renderer(replace(LETTERHEAD, paper=paper))
    assert [len(pages(renderer.render(replace(FULL, language=language)))) for language in ("en", "de")] == [1, 1]


def test_a_page_claims_no_signature_and_no_3_1_that_it_lacks(renderer):
    found = text(renderer.render(replace(GEAR, released=Released(AT))))
    assert "Automatic" in found
    assert not re.search("signed|10204|declares", found)


def test_a_concession_never_reads_as_conforming(renderer):
    conceded = ConcessionNote(AT, "QE-1", "customer accepts", "C-17")
    gear = content(trace(40), readings(), concession=conceded, gauges=(GaugeUse("MG-7", "master_gear"),))
    pdf = renderer.render(replace(gear, released=FULL.released))
    for words in ("NONCONFORMING · Concession · This is not", "by QE-1", "C-17: customer accepts", "none was in force"):
        assert says(pdf, words), words
    assert not re.search(r"\bConforming|declares", text(pdf))


@pytest.mark.parametrize("count", [1, 62, 63, 130])
def test_every_value_of_a_lot_is_printed_under_its_headings(renderer, count):
    total, *others = GEAR.evaluation.characteristics
    gears = [
        replace(GEAR, evaluation=replace(GEAR.evaluation, characteristics=(replace(total, value_um=n / 10), *others)))
        for n in range(count)
    ]
    found = pages(render_lot(renderer, "A4", lot_of(gears)))
    rows = [row for page in found for row in re.findall(r"SN-(\d+) ?2026-12-01 ?(\d+\.\d)", page)]
    assert rows == [(str(n), f"{n / 10:.1f}") for n in range(count)]
    assert all("Serial no." in page for page in found if "SN-" in page)


def test_other_parts_versions_and_limits_get_their_own_sections():
    finer, other_part = content(drawing=replace(DRAWING, grade=7)), replace(GEAR, header=replace(HEADER, part="G-2"))
    found = sections([GEAR, finer, replace(GEAR, part_version=2), other_part, GEAR])
    assert [len(section.gears) for section in found] == [2, 1, 1, 1]


def test_a_flank_gear_counts_with_its_worst_tooth_and_a_slope_keeps_its_sign():
    gear = judged(whole())
    slope = next(line for line in gear.evaluation.characteristics if line.quantity is Quantity.PROFILE_SLOPE)
    teeth = (Flank.LEFT, 1, 2.0), (Flank.RIGHT, 1, -3.0), (Flank.RIGHT, 13, 2.5)
    lines = tuple(replace(slope, flank=flank, tooth=tooth, value_um=value) for flank, tooth, value in teeth)
    (section,) = sections([replace(gear, evaluation=replace(gear.evaluation, characteristics=lines))])
    assert [(column.line.flank, column.values) for column in section.columns] == [(None, [-3.0])]


def test_a_lot_in_german_and_inches_marks_simulated_data_on_every_page(renderer):
    gear = content(trace(12.7, 0), drawing=replace(DRAWING, inches=True), simulated=True)
    pdf = render_lot(renderer, "A4", lot_of([gear] * 70, "de"))
    assert all("Simulierte Daten" in page for page in pages(pdf))
    assert says(pdf, "SN-69 01.12.2026 0,00100")
    assert not re.search(r"\b(the|of|and|limit|gears|listed|µm)\b", text(pdf), re.IGNORECASE)
