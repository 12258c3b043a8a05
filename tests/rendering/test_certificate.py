"""What a certificate says."""

import hashlib
import math
from dataclasses import replace
from datetime import UTC, datetime
from io import BytesIO

import numpy as np
import pytest
from pypdf import PdfReader

from gearcert import __version__
from gearcert.common.errors import SiteError
from gearcert.domain.quantities import Quantity
from gearcert.domain.traces import RunoutReadings
from gearcert.grading.drawing import QuantityRequirement
from gearcert.grading.specification import Origin
from gearcert.rendering.content import Letterhead
from gearcert.rendering.renderer import Renderer
from support.specimens import (
    DRAWING,
    HEADER,
    LETTERHEAD,
    content,
    nicked,
    pages,
    readings,
    says,
    text,
    trace,
)

# Clause 7 for m = 2 and d = 74, at grade 8.
TOTAL_LIMIT = (3.2 * 2 + 1.01 * math.sqrt(74) + 6.4) * 2**1.5
TOOTH_LIMIT = (2.96 * 2 + 0.01 * math.sqrt(74) + 0.8) * 2**1.5


def test_a_certificate_names_issuer_part_gear_and_method(renderer):
    pdf = renderer.render(content())
    for expected in (
        "Inspection certificate No. 2026-000123 · Issued 2026-12-01",
        "Example Gear Works 1 Example Road 12345 Exampleton",
        "Conforming",
        "Customer Example Drives Ltd Order PO-77120 Part no. G-1042 Revision C",
        "Name Intermediate pinion Lot L-0008 Serial no. SN-000417",
        "Teeth 37 Normal module 2 mm Ref. diameter 74.000 mm Helix angle 0° Pressure angle 20° Face width 18 mm",
        "Master gear MG-7",
        "ISO 1328-2:1997, formula basis",
        "Simple acceptance",
        "unfiltered readings; fi″ from a one-pitch window that slides",
        "says nothing of the grades for pitch, profile and helix",
        f"gearcert {__version__}",
        "Page 1 of 1",
    ):
        assert says(pdf, expected), expected
    for absent in ("not a certificate", "Simulated", "Attempt", "Replaces", "None"):
        assert absent not in text(pdf)


def test_each_value_stands_beside_its_limit_grades_and_outcome(renderer):
    pdf = renderer.render(content(trace(eccentricity=10, ripple=0)))
    tooth = 2 * 10 * math.sin(math.pi / 37)
    assert says(pdf, f"Fi″ Total radial composite deviation 20.0 {TOTAL_LIMIT:.1f} 8 5 Pass")
    assert says(pdf, f"fi″ Tooth-to-tooth radial composite deviation {tooth:.1f} {TOOTH_LIMIT:.1f} 8 4 Pass")
    assert says(pdf, "Fr″ Runout estimated from the composite trace 20.0 – – – Informative")


def test_the_charts_dimension_their_values_in_real_text(renderer):
    pdf = renderer.render(content(trace(eccentricity=10, ripple=0), readings(7)))
    for label in ("Fi″ 20.0 µm", "fi″ 1.7 µm", f"Fr {7 + 7 * math.cos(math.pi / 37):.1f} µm", "270° 300° 330° 360°"):
        assert says(pdf, label), label


def test_a_narrow_failure_gets_the_digits_that_show_it(renderer):
    drawing = replace(DRAWING, demands=(QuantityRequirement(Quantity.TOTAL_RADIAL_COMPOSITE, limit_um=20),))
    pdf = renderer.render(content(trace(eccentricity=10.002, ripple=0), drawing=drawing))
    assert says(pdf, "20.004 20.000 – 5 FAIL")
    assert says(pdf, "Fi″ 20.004 µm")


def test_a_value_beyond_the_coarsest_grade_says_so(renderer):
    assert says(renderer.render(content(trace(eccentricity=200, ripple=0))), f"400.0 {TOTAL_LIMIT:.1f} 8 > 12 FAIL")


def test_runout_taken_from_the_composite_trace_says_so(renderer):
    pdf = renderer.render(content(trace(), drawing=replace(DRAWING, composite_runout_as_runout=True)))
    assert says(pdf, "Fr Runout, from the composite trace")
    assert says(pdf, "By agreement Fr is Fr″, the runout of the composite trace")


def test_a_quantity_on_another_basis_points_to_its_own(renderer):
    drawing = replace(DRAWING, demands=(QuantityRequirement(Quantity.RUNOUT, basis="table", grade=8),))
    pdf = renderer.render(content(drawing=drawing))
    assert says(pdf, "Runout [2]")
    assert says(pdf, "[2] ISO 1328-2:1997, table basis")


def test_every_source_has_its_name_and_whole_hash(renderer):
    printed = text(renderer.render(content()))
    for name, kind in (("SN-000417-rad.csv", b"radial_composite"), ("SN-000417-run.csv", b"runout")):
        assert name in printed
        assert hashlib.sha256(kind).hexdigest() in printed


def test_sources_that_differ_are_told_apart(renderer):
    pdf = renderer.render(content())
    assert says(pdf, "2026-12-01 08:30 +01:00 (composite) 2026-12-01 09:05 +01:00 (runout)")
    assert says(pdf, "Tester DF-1 (composite) RP-2 (runout)")
    assert says(renderer.render(content(trace())), "Tester DF-1 Master gear MG-7 Operator OP-1")


def test_dates_are_those_of_the_letterheads_zone():
    instant = datetime(2027, 1, 1, 2, 15, tzinfo=UTC)
    gear = content(issued_at=instant, header=replace(HEADER, measured_at=instant), sources=())
    pdf = Renderer(Letterhead(timezone="America/New_York")).render(gear)
    assert says(pdf, "Issued 2026-12-31")
    assert says(pdf, "Measured 2026-12-31 21:15 −05:00")
    assert PdfReader(BytesIO(pdf)).metadata.creation_date == instant


def test_an_unknown_zone_is_the_sites_error():
    with pytest.raises(SiteError, match="Europe/Berlin"):
        Renderer(Letterhead(timezone="Middle/Earth"))


@pytest.mark.parametrize(
    ("origin", "words"),
    [
        (Origin.FILE, "As stated in the source file, not taken from the part register"),
        (Origin.REGISTER, "From the part register, version 3"),
        (Origin.OPTIONS, "As given on the command line"),
    ],
)
def test_the_page_says_where_the_requirements_came_from(renderer, origin, words):
    assert says(renderer.render(content(origin=origin, part_version=3)), words)


def test_a_retest_shows_its_attempt_and_the_certificate_it_replaces(renderer):
    pdf = renderer.render(content(attempt=3, replaces="2026-000077"))
    assert says(pdf, "Attempt 3")
    assert says(pdf, "Replaces certificate 2026-000077")


def test_diagnostics_are_given_in_the_testers_angles(renderer):
    plain = nicked(trace(), angle=100, height=9)
    backwards = replace(plain, angles=(50 - plain.angles) % 360, values=plain.values + 74_000)
    pdf = renderer.render(content(backwards))
    assert says(pdf, "Eccentricity 8.0 µm at 320°")
    assert says(pdf, "Strongest orders: 1 (8.0 µm), 37 (2.0 µm)")
    assert says(pdf, f"tooth {int(100 / (360 / 37)) + 1} (")
    assert says(pdf, "at 310°)")
    assert says(pdf, "Centre distance: mean 74.0000 mm, least 73.9900 mm")


def test_several_revolutions_show_their_spread_and_which_one_decides(renderer):
    first, second = trace(10, 0), trace(2, 2)
    pdf = renderer.render(content(replace(trace(revolutions=2), values=np.append(first.values, second.values))))
    assert says(pdf, f"Over 2 revolutions Fi″ spreads by {20 - np.ptp(second.values):.1f} µm")
    assert says(pdf, "Revolution 1 (black) decides Fi″, and revolution 2 (grey) fi″")


def test_runout_shows_its_eccentricity_and_closure(renderer):
    closed = RunoutReadings(np.append(readings(7).values, 7.4))
    pdf = renderer.render(content(trace(), closed))
    assert says(pdf, "Eccentricity 7.0 µm at 0° from space 1. Closure: the first space read again differs by 0.4 µm")


@pytest.mark.parametrize(("paper", "size"), [("A4", (595, 842)), ("Letter", (612, 792))])
@pytest.mark.parametrize("number", ["2026-000123", None])
def test_the_usual_gear_takes_one_page(paper, size, number):
    helical = replace(DRAWING, helix_angle=15)
    gear = content(drawing=helical, number=number, attempt=2, replaces="2026-000077", simulated=True)
    assert len(gear.evaluation.notes) == 3
    pdf = Renderer(replace(LETTERHEAD, paper=paper)).render(gear)
    assert len(pages(pdf)) == 1
    box = PdfReader(BytesIO(pdf)).pages[0].mediabox
    assert (round(box.width), round(box.height)) == size
