"""A gear's gearing, operation, cavity and heat show in search, trends, `trace`, the API and the exports."""

import csv
import io
import json

import pytest

from support.line import command, decide, export
from support.plant import pdf_text
from support.web import Web

PARTS = """Part number,Gearing,Operation,Final,Teeth,Module,Grade
G-1,A,soft,,20,2,8
G-1,A,hard,yes,20,2,7
G-1,B,hard,yes,20,2,7
"""


@pytest.fixture
def shafts(any_plant):
    """Both shafts pass soft. SN-1 is finished; SN-2 fails hard at gearing A, and its gearing B is not measured."""
    (any_plant.home / "parts.csv").write_text(PARTS)
    command("parts", "import", any_plant.home / "parts.csv")
    tests = [("SN-1", "A", "soft", 21), ("SN-2", "A", "soft", 23), ("SN-1", "A", "hard", 10), ("SN-1", "B", "hard", 11)]
    for minute, (serial, gearing, operation, size) in enumerate([*tests, ("SN-2", "A", "hard", 22)]):
        fields = {"serial": serial, "gearing": gearing, "operation": operation, "heat": f"H-{serial[-1]}"}
        any_plant.take(f"{minute}.csv", export(size, minute, grade=None, **fields))
    any_plant.work()
    return Web(any_plant)


def test_the_api_finds_each_stage_and_judges_the_whole_shaft(shafts):
    api = shafts.with_token()

    def found(**search):
        listed = api.get("/api/inspections", params=search).json()["items"]
        return sorted(f"{each['serial']} {each['gearing']} {each['operation']} {each['verdict']}" for each in listed)

    assert found(gearing="B") == ["SN-1 B hard conforming"]
    assert found(operation="soft") == ["SN-1 A soft conforming", "SN-2 A soft conforming"]
    assert found(heat="H-2") == ["SN-2 A hard nonconforming", "SN-2 A soft conforming"]
    finished, failed = (api.get(f"/api/verdicts/{serial}").json() for serial in ("SN-1", "SN-2"))
    assert (finished["verdict"], finished["may_ship"], len(finished["inspections"])) == ("conforming", True, 3)
    assert (failed["verdict"], failed["may_ship"]) == ("nonconforming", False)
    assert found(certificate=finished["certificate"]) == ["SN-1 A hard conforming", "SN-1 B hard conforming"]


def test_the_pages_and_the_trace_name_the_stages(shafts):
    viewer = shafts.logged_in("viewer")
    page = viewer.get("/search", params={"gearing": "B"}).text
    assert "SN-1" in page
    assert "SN-2" not in page
    for gear in shafts.plant.inspections(serial="SN-1"):
        page = viewer.get(f"/gears/{gear['id']}").text
        assert all(words in page for words in ("soft", "hard", "H-1"))
    story = command("trace", "SN-1")
    assert all(words in story for words in ("soft", "hard", "H-1", "0.csv", "2.csv", "3.csv"))


def test_each_gearing_is_printed_with_its_own_chart_even_by_a_sites_own_template(shafts):
    plant = shafts.plant
    own = plant.home / "templates" / "certificate" / "composite.html"
    own.parent.mkdir(parents=True)
    own.write_text("{% for name in charts %}<img src='chart:{{ name }}'>{% endfor %}")
    decide("correct", "SN-1", "order=PO-2")
    first, second, _ = pdf_text(plant.certificates()[-1]).split("\f")
    assert "20.0 µm" in first
    assert "22.0 µm" in second
    assert "20.0 µm" not in second


def test_each_operation_has_its_own_yield_and_trend(shafts):
    def trends(*options):
        return json.loads(command("trends", "G-1", "--json", "--gearing", "A", *options))

    soft, hard = trends("--operation", "soft"), trends("--operation", "hard")
    assert [each["yield"]["first_pass"] for each in (soft, hard)] == [2, 1]
    assert [each["series"][0]["median_um"] for each in (soft, hard)] == pytest.approx([44, 32], abs=0.01)
    assert trends()["operation"] == "hard"
    page = shafts.logged_in("viewer").get("/trends", params={"part": "G-1", "gearing": "A", "operation": "soft"})
    assert "44.0" in page.text


def test_a_bad_cavity_shows_in_the_trends_and_the_exports(plant):
    for shot in range(3):
        for cavity, size in enumerate((9, 10, 25), 1):
            fields = {"serial": None, "sequence": shot + 1, "cavity": cavity, "heat": "H-7"}
            plant.take(f"{shot}-{cavity}.csv", export(size + shot, shot * 3 + cavity, **fields))

    cavities = json.loads(command("trends", "G-1", "--json"))["cavities"]
    assert [(each["cavity"], each["gears"], each["yield"]["first_pass"]) for each in cavities] == [
        ("1", 3, 3),
        ("2", 3, 3),
        ("3", 3, 0),
    ]
    assert [each["series"][0]["median_um"] for each in cavities] == pytest.approx([20, 22, 52], abs=0.01)
    assert {each["verdict"] for each in plant.inspections(cavity="3")} == {"nonconforming"}
    viewer = Web(plant).logged_in("viewer")
    assert viewer.get("/trends", params={"part": "G-1", "cavity": "3"}).status_code == 200

    rows = csv.DictReader(
        io.StringIO(viewer.get("/search/export.csv", params={"lot": "L-1"}).content.decode("utf-8-sig"))
    )
    assert {(row["cavity"], row["heat"], row["verdict"]) for row in rows} == {
        ("1", "H-7", "conforming"),
        ("2", "H-7", "conforming"),
        ("3", "H-7", "nonconforming"),
    }
