"""What was not inspected stands by name beside the verdict of every certificate, and its values stay in the plant."""

import json

import pytest

from gearcert.admin.health.status import status
from gearcert.proof.verifying import verify
from support.exports import good
from support.line import command, decide
from support.plant import pdf_text
from support.web import Web

PARTS = "Part number,Teeth,Normal module,Required grade,Hub length (mm),Price\nG-1,20,2,7,19.871/19.953,47.11\n"


def register(plant):
    (plant.home / "parts.csv").write_text(PARTS)
    command("parts", "import", plant.home / "parts.csv")


def words(path):
    return " ".join(pdf_text(path).split())


@pytest.mark.parametrize(
    ("language", "banner"),
    [
        ("en", "Conforming Every inspected value is within its limit. Not inspected: Hub length, Bore"),
        ("de", "Jeder geprüfte Wert hält seinen Grenzwert ein. Nicht geprüft: Hub length, Bore"),
    ],
)
@pytest.mark.parametrize("type_3_1", [False, True])
def test_a_gears_certificate_names_them_and_no_value(plant, language, banner, type_3_1):
    plant.configure(f"[release]\ntype_3_1 = {str(type_3_1).lower()}", top=f'language = "{language}"')
    register(plant)
    plant.take("gear.csv", good(bore="20 H7", order="PO-1"), pdfs=True)
    if type_3_1:
        command("representatives", "add", "QE-1", "Head of quality")
        decide("release", "SN-1")
        plant.work()
    (path,) = plant.certificates()
    verification = verify(path.read_bytes())
    assert banner in words(path)
    assert verification.ok
    assert not any(secret in words(path) + repr(verification.record) for secret in ("19.871", "47.11", "Price"))
    assert json.loads(command("inspections", "--json"))[0]["not_inspected"] == ["Hub length", "Bore"]


def test_a_lot_certificate_names_them_and_says_which_gears_differ(plant):
    plant.configure("[release]\nper_gear_pdfs = false")
    register(plant)
    plant.take("1.csv", good())
    plant.take("2.csv", good(serial="SN-2", bore="20 H7"))
    command("lots", "certify", "--lot", "L-1")
    plant.work()
    (path,) = plant.certificates()
    assert "2 of 2 tested. Rejected: 0. Not inspected: Hub length, Bore" in words(path)
    assert "Every required value" not in words(path)
    assert "Not inspected Bore (SN-2)" in words(path)
    assert verify(path.read_bytes()).ok


def test_a_template_that_leaves_them_out_prints_no_certificate(plant):
    (plant.home / "templates" / "certificate").mkdir(parents=True)
    (plant.home / "templates" / "certificate" / "verdict.html").write_text("<p>{{ verdict }}</p>")
    plant.take("1.csv", good(), pdfs=True)
    plant.take("2.csv", good(serial="SN-2", bore="20 H7"), pdfs=True)
    assert len(plant.certificates()) == 1
    assert any("were not inspected" in finding.message for finding in status(plant.site, plant.database))


def test_the_gears_page_and_the_api_name_them(plant):
    plant.take("gear.csv", good(bore="20 H7"))
    web = Web(plant)
    assert "<b>Not inspected:</b> Bore" in web.logged_in("viewer").get("/gears/1").text
    assert web.with_token("viewer").get("/api/inspections/1").json()["not_inspected"] == ["Bore"]


@pytest.mark.parametrize(("settings", "level"), [("", "warning"), ('[issuer]\nname = "Gear Works"', "ok")])
def test_the_board_and_the_doctor_warn_while_the_issuer_has_no_name(plant, settings, level):
    plant.configure(settings)
    assert [each.level for each in status(plant.site, plant.database) if each.check == "issuer"] == [level]
    assert ("Certificates name no issuer" in Web(plant).logged_in("viewer").get("/").text) is (level == "warning")
