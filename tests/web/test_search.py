"""Searching, paging and exporting."""

import csv
import html
import re

import pytest

from gearcert.pipeline.delivery import search_export
from gearcert.store.models import Certificate
from gearcert.web.pages import search
from support.exports import bad, good


def serials(answer):
    return [html.unescape(serial) for serial in re.findall(r'<a href="/gears/\d+">(.*?)</a>', answer.text)]


@pytest.fixture
def viewer(any_web):
    plant = any_web.plant
    plant.take("1.csv", good(serial="A-1", customer="ACME", order="PO-7"), pdfs=True)
    plant.take("2.csv", bad(serial="A-10", lot="L-2"))
    plant.take("3.csv", good(serial="A%<b>", part="G-2", measured_at="2026-03-05T23:59:00Z"))
    return any_web.logged_in("viewer")


def test_each_field_narrows_the_search_and_the_newest_comes_first(viewer, any_web):
    for asked, expected in [
        ({}, ["A%<b>", "A-10", "A-1"]),
        ({"serial": " A-1"}, ["A-10", "A-1"]),
        ({"serial": "A-1", "exact": "on"}, ["A-1"]),
        ({"serial": "A%"}, ["A%<b>"]),
        ({"serial": "a"}, []),
        ({"lot": "L-2"}, ["A-10"]),
        ({"order": "PO-7"}, ["A-1"]),
        ({"customer": "ACME"}, ["A-1"]),
        ({"part": "G-2"}, ["A%<b>"]),
        ({"verdict": "conforming", "part": "G-1"}, ["A-1"]),
        ({"from": "2026-03-05", "to": "2026-03-05"}, ["A%<b>"]),
        ({"certificate": any_web.plant.rows(Certificate.number)[0]}, ["A-1"]),
    ]:
        assert serials(viewer.get("/search", params=asked)) == expected, asked
    assert "A%<b>" not in viewer.get("/search").text


def test_a_new_gear_shifts_no_page_and_an_export_has_all_pages(viewer, any_web, monkeypatch):
    monkeypatch.setattr(search, "PAGE", 2)
    older = html.unescape(re.search(r'rel="next" href="(.*?)"', viewer.get("/search?serial=A").text)[1])
    any_web.plant.take("4.csv", good(serial="A-4"))
    last = viewer.get(older)
    assert serials(last) == ["A-1"]
    assert 'rel="next"' not in last.text
    export = viewer.get(html.unescape(re.search(r'href="(/search/export.csv.*?)"', last.text)[1]))
    rows = csv.DictReader(export.content.decode("utf-8-sig").splitlines())
    totals = [(row["serial"], float(row["value_um"])) for row in rows if row["quantity"] == "total_radial_composite"]
    assert totals == [("A-1", 20), ("A-10", 50), ("A%<b>", 20), ("A-4", 20)]


def test_an_export_over_the_limit_is_refused_and_not_cut_short(viewer, monkeypatch):
    monkeypatch.setattr(search_export, "MAX_EXPORTED", 2)
    assert "limit of one export" in viewer.get("/search/export.csv").text
    assert viewer.get("/search/export.xlsx?part=G-1").content.startswith(b"PK")
    assert viewer.get("/search/export.dfq?part=G-1").content.count(b"K0100") == 1


@pytest.mark.parametrize("query", ["from=soon", "to=2026-02-30", "from=2026-02-02&to=2026-02-01", "verdict=fine"])
def test_a_search_that_makes_no_sense_is_refused(web, query):
    assert web.logged_in("viewer").get(f"/search?{query}").status_code == 400
