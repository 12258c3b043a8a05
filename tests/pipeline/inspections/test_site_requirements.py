import pytest

from gearcert.common.errors import InputError
from gearcert.pipeline.certificates.printing import content_of
from gearcert.quality.registers.part_import import import_parts
from gearcert.quality.registers.part_list_rows import read_parts
from gearcert.store.models import Inspection
from support.exports import header, runout
from support.plant import gearcert

GUARDED = "# Runout limit: 20\n# Decision rule: undecided\n# Runout uncertainty: 0.5\n"
TESTERS = "[testers.DF-1]\nuncertainty = { runout = 3 }\n[testers.DF-2]\nuncertainty = { runout = 1 }"


def export(lines):
    return lines + header(grade=None) + runout(9)


def register(plant, heading, row):
    parts = read_parts(f"Part number,Teeth,Module,{heading}\nG-1,20,2,{row}\n".encode())
    return import_parts(plant.database, parts, actor="quality", reason="drawing").changes[0]


@pytest.mark.parametrize(
    ("path", "named", "verdict"),
    [
        ("a.csv", "other", "conforming"),
        ("a.csv", "df-1", "undecided"),
        ("DF-1/a.csv", "other", "undecided"),
        ("DF-2/a.csv", "DF-1", "conforming"),
    ],
)
def test_the_uncertainty_is_the_inboxs_testers_or_else_the_named_ones_or_else_the_files(plant, path, named, verdict):
    plant.configure(TESTERS)
    plant.take(path, export(f"{GUARDED}# Tester: {named}\n"))
    assert [found["verdict"] for found in plant.inspections()] == [verdict]


def test_evaluate_applies_a_testers_uncertainty(plant):
    plant.configure(TESTERS)
    path = plant.drop("a.csv", export(GUARDED))
    assert [gearcert("evaluate", path, *more).returncode for more in ((), ("--tester", "DF-1"))] == [0, 1]


@pytest.mark.parametrize(("stated", "language"), [("", "de"), ("# Language: English\n", "en")])
def test_a_pdf_has_the_parts_language_or_else_the_sites(plant, stated, language):
    plant.configure(top='language = "de"')
    plant.take("a.csv", export(stated))
    with plant.database.reading() as session:
        assert content_of(session, plant.site, session.get_one(Inspection, 1), None).language == language


def test_the_register_stores_compares_and_shows_every_kind_of_requirement(plant):
    heading = "Face width,Standard,Working flank,Non-working flank grade,Pitch grade,Fp2 limit,Fp4 limit,Helix crowning"
    row = "20,ISO 1328-1:1995 grade 6; R{},left,{},5,9,{},{}"
    register(plant, heading, row.format(41, 8, 12, 6))
    assert register(plant, heading, row.format(41, 8, 12, 6)).effect == "unchanged"
    change = register(plant, heading, row.format(42, 9, 13, 7))
    assert {each.field: each.new for each in change.differences} == {
        "ISO 1328-2:2020.grade": 42,
        "flank.non-working.grade": 9,
        "sector_pitch.k4.limit_um": 13,
        "helix_crowning": 7,
    }
    shown = gearcert("parts", "show", "G-1").stdout
    assert "R42" in shown
    assert "k = 4, left" in shown


def test_a_part_may_lack_what_only_an_optional_quantity_needs(plant):
    register(plant, "Grade", "6 FL")
    assert "if measured" in gearcert("parts", "show", "G-1").stdout
    with pytest.raises(InputError, match="face width is not stated"):
        register(plant, "Grade,Helix grade", "6 FL,6")
