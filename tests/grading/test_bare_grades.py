"""Which standard a grade is taken under: the one it names, a national adoption's edition, or the site's default."""

import json

import pytest

from gearcert import Gear, InputError, tolerance
from gearcert.common.errors import SiteError
from gearcert.domain.method import MethodVersion
from gearcert.grading.inspection import grade_exports
from gearcert.proof.verifying import verify
from gearcert.quality.registers.part_list_rows import PartListOptions, read_parts
from gearcert.readers import read_export
from support.exports import composite, good, header
from support.line import command
from support.plant import pdf_text

BARE = b"Part number,Teeth,Normal module,Face width,Required grade\nG-1,20,2,20,7\n"


def specification(**fields):
    return grade_exports([read_export((header(**fields) + composite()).encode())]).evaluation.specification


@pytest.mark.parametrize(
    "fields",
    [
        {"grade": "Q10"},
        {"grade": "Class Q 10"},
        {"grade": None, "quality": "10"},
        {"grade": None, "standard": "Q10"},
        {"grade": None, "runout_grade": "q10"},
        {"grade": "Q10", "output_units": "metric"},
    ],
)
def test_a_q_number_on_a_part_in_diametral_pitch_is_refused(fields):
    with pytest.raises(InputError, match="AGMA's Q numbers rise with accuracy"):
        specification(module=None, diametral_pitch=12, **fields)


def test_a_q_number_is_a_grade_on_a_metric_part_or_beside_its_standard():
    for fields in ({}, {"module": None, "diametral_pitch": 12, "standard": "ISO 1328-2:1997"}):
        assert {each.grade for each in specification(grade="Q10", **fields).requirements} == {10}


def test_a_part_list_with_a_q_number_in_diametral_pitch_is_refused():
    with pytest.raises(InputError, match="Q10 is ambiguous"):
        read_parts(b"Part number,Teeth,Diametral pitch,Quality\nP,48,48,Q10\n")


@pytest.mark.parametrize(("default", "named"), [(None, "ISO 1328-2:1997"), ("ISO 1328-1:2013", "ISO 1328-1:2013")])
def test_an_import_says_which_standard_a_bare_grade_was_taken_under(default, named):
    parts = read_parts(BARE, PartListOptions(default_standard=default))
    assert f'grades of "G-1", so they were taken under {named}.' in parts.notes[0]
    assert parts.parts[0].drawing.standard == default


def test_a_site_can_demand_a_standard_of_lists_and_files(plant):
    plant.configure(top='default_standard = "none"')
    (plant.home / "parts.csv").write_bytes(BARE)
    with pytest.raises(InputError, match="this site has no default"):
        command("parts", "import", plant.home / "parts.csv")
    plant.take("bare.csv", good())
    plant.take("named.csv", good(serial="SN-2", standard="ISO 1328-2:1997"))
    assert "this site has no default" in plant.held()[0]["reason"]
    assert [gear["serial"] for gear in plant.inspections()] == ["SN-2"]


def test_a_sites_default_applies_to_files_and_is_proved_by_their_certificates(plant):
    plant.configure(top='default_standard = "iso 1328-2:2020"')
    plant.take("gear.csv", header(grade=44) + composite(), pdfs=True)
    assert plant.inspections()[0]["characteristics"][0]["standard"] == "ISO 1328-2:2020"
    assert verify(plant.certificates()[0].read_bytes()).ok


def test_a_default_that_names_no_edition_is_refused(plant):
    with pytest.raises(SiteError, match="default_standard"):
        plant.configure(top='default_standard = "ISO 1328-1"') or plant.site


@pytest.mark.parametrize(
    ("standard", "grade", "edition"),
    [
        ("GB/T 10095.1-2008", 7, "ISO 1328-1:1995"),
        ("GB/T 10095.2—2008", 7, "ISO 1328-2:1997"),
        ("JIS B 1702-2:1998", "N7", "ISO 1328-2:1997"),
        ("JIS B1702-2:1998 N7", None, "ISO 1328-2:1997"),
        ("ANSI/AGMA ISO 1328-1-B14", "A7", "ISO 1328-1:2013"),
        ("ANSI/AGMA ISO 1328-2-A21", "R44", "ISO 1328-2:2020"),
    ],
)
def test_a_national_adoption_stands_for_its_edition(standard, grade, edition):
    stated = specification(standard=standard, grade=grade, face_width=20)
    assert {each.standard for each in stated.requirements} == set(dict(stated.adoptions)) == {edition}


@pytest.mark.parametrize("standard", ["JIS B 1702-1:2016", "GB/T 10095.1-2022"])
def test_a_modified_or_another_adoption_is_no_alias(standard):
    with pytest.raises(InputError):
        specification(standard=standard)


def test_the_first_method_takes_an_adoption_for_a_drawings_own_rule():
    text = header(standard="GB/T 10095.2-2008", grade=None) + composite()
    assert read_export(text.encode(), method=MethodVersion.V1).drawing.standard == "GB/T 10095.2-2008"


def test_both_names_of_an_adoption_are_printed(plant):
    plant.take("gear.csv", good(standard="JIS B 1702-2:1998", grade="N7"), pdfs=True)
    assert "JIS B 1702-2:1998 (ISO 1328-2:1997), formula basis" in pdf_text(plant.certificates()[0])
    assert json.loads(command("inspections", "--json"))[0]["adoptions"] == {"ISO 1328-2:1997": "JIS B 1702-2:1998"}


def test_a_tolerance_can_be_asked_for_under_an_adoptions_name():
    assert tolerance("GB/T 10095.2-2008", "total_radial_composite", 7, Gear(20, 2)) == pytest.approx(38.4, abs=0.05)
