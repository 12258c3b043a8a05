"""Gears are graded by the version in force of a shop's own table. All figures of the tables are made up."""

import json

import pytest

from gearcert.common.errors import InputError
from gearcert.pipeline.certificates.part_changes import PartChanges
from gearcert.proof.verifying import verify
from gearcert.quality.audit.gear_records import gather_records
from gearcert.store.models import Inspection, TableVersion
from support.line import command, decide, export
from support.plant import pdf_text

DIN = """Standard,Quantity,Grade,Module over,Module to,Diameter over,Diameter to,Limit (µm),Optional
DIN 3963,total_radial_composite,6,1,2,,50,21,
DIN 3963,total_radial_composite,7,1,2,,50,29,
DIN 3963,total_radial_composite,7,1,2,50,125,777,
DIN 3963,fi'',6,1,2,,50,8,
DIN 3963,fi'',7,1,2,,50,11,
DIN 3963,Fr,7,1,2,,50,22,yes
"""
AGMA = """Standard,Quantity,Grade,Diametral pitch from,Diametral pitch to,Limit (in)
AGMA 2000-A88,TCE,Q8,10,20,.002
AGMA 2000-A88,TCE,Q9,10,20,.001
AGMA 2000-A88,TCE,Q10,10,20,.0005
"""


@pytest.fixture
def load(tmp_path):
    def load(text, *options, register="standards"):
        (tmp_path / "list.csv").write_text(text, encoding="utf-8")
        return command(register, "import", tmp_path / "list.csv", *options)

    return load


def total(gear):
    first = gear["characteristics"][0]
    return gear["verdict"], first["limit_um"], first["achieved_grade"], first.get("table_version")


def test_a_certificate_names_the_table_and_carries_the_cells_of_its_gear(line, load):
    load(DIN)
    load("Part number,Teeth,Module,Standard,Grade\nG-1,20,2,din3963,7\n", register="parts")
    line.take("a.csv", export(10, 0), 0)
    assert total(line.gear()) == ("conforming", 29, 6, 1)
    (path,) = line.plant.certificates()
    assert "DIN 3963, from the issuer's own table, version 1" in " ".join(pdf_text(path).split())
    verification = verify(path.read_bytes())
    assert (verification.problems, verification.derived) == ([], True)
    assert any("table rests on the issuer's word" in note for note in verification.notes)
    (table,) = verification.record.gears[0].specification.tables
    assert sorted(cell.limit_um for cell in table.cells) == [8, 11, 21, 22, 29]
    assert "own table, version 1" in command("parts", "show", "G-1")


def test_grades_may_rise_with_accuracy(line, load):
    load(AGMA)
    line.take("a.csv", export(10, 0, grade="AGMA 2000-A88 Q8"), 0)
    line.take("b.csv", export(30, 0, grade="Q8", standard="ANSI/AGMA 2000-A88", serial="SN-2"), 0)
    assert total(line.gear()) == ("conforming", 50.8, 9, 1)
    assert total(line.gear("SN-2")) == ("nonconforming", 50.8, None, 1)
    (certificate,), (report,) = line.plant.certificates(), line.plant.reports()
    assert "Q9" in pdf_text(certificate)
    assert "< Q8" in " ".join(pdf_text(report).split())
    assert verify(certificate.read_bytes()).problems == []


def test_a_new_version_applies_on_reassessing_and_a_replay_keeps_the_old(line, load, tmp_path):
    load(DIN)
    line.take("a.csv", export(10, 0, standard="DIN 3963"), 0)
    assert "1 unchanged" in load(DIN)
    assert "1 up to date" in decide("parts", "reassess", "G-1")
    tighter = DIN.replace(",21,", ",14,").replace(",29,", ",19,")
    assert "29 µm -> 19 µm" in load(tighter, "--dry-run")
    assert line.plant.count(TableVersion) == 1
    load(tighter, "--by", "QE-1", "--reason", "a typing error")
    command("audit", "replay")
    with line.plant.database.reading() as session:
        inspection = session.get_one(Inspection, 1)
        assert "tightened" in PartChanges(session).warning_for(inspection)
        assert [each.version for each in gather_records(session, [inspection.gear_id]).of(TableVersion)] == [1]
    assert "conforming (certificate" in decide("parts", "reassess", "G-1")
    assert total(line.gear()) == ("nonconforming", 19, None, 2)
    command("audit", "replay")
    command("audit", "verify")
    assert "DIN 3963 version 2" in command("trace", "SN-1")
    assert "a typing error" in command("standards", "show", "din 3963")
    assert "DIN 3963" in command("standards")


@pytest.mark.parametrize("fields", [{"module": 3}, {"teeth": 40}, {"module": 3, "outside_scope_agreed": "yes"}])
def test_a_gear_without_its_cell_is_never_conforming(line, load, fields):
    load(DIN)
    line.take("a.csv", export(10, 0, standard="DIN 3963", **fields), 0)
    assert (line.gear()["verdict"], line.numbered()) == ("incomplete", 0)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("3,DIN 3963,7", "no cell"),
        ("2,DIN 3963,9", "no grade 9"),
        ("2,DIN 3962,7", "import"),
        ("2,DIN 3963 7,", "may be"),
    ],
)
def test_a_part_is_checked_against_the_tables(line, load, row, cause):
    load(DIN)
    with pytest.raises(InputError, match=cause):
        load(f"Part number,Teeth,Module,Standard,Grade\nG-1,20,{row}\n", register="parts")


def test_a_version_that_leaves_a_part_without_limits_says_so(line, load):
    load(DIN)
    load("Part number,Teeth,Module,Standard,Grade\nG-1,20,2,DIN 3963,7\n", register="parts")
    assert "can conform any more" in load(DIN.replace(",1,2,", ",2,3,"))
    assert "cannot be graded" in command("parts", "show", "G-1")


def test_evaluate_and_tolerance_use_the_sites_tables(line, load, tmp_path):
    load(DIN)
    (tmp_path / "a.csv").write_text(export(10, 0, grade=None, runout_grade=None), encoding="utf-8")
    options = ("--set", "total_radial_composite_grade=DIN 3963 grade 6", "--json")
    assert total(json.loads(command("evaluate", tmp_path / "a.csv", *options))) == ("conforming", 21, 6, 1)
    limits = json.loads(command("tolerance", "--teeth", 20, "--module", 2, "--standard", "DIN 3963", "--json"))
    assert [each["limit_um"] for each in limits["limits"]] == [21, 29, 8, 11, 22]


def test_a_lot_certificate_names_each_version_that_its_gears_were_graded_by(line, load):
    load(AGMA)
    line.take("a.csv", export(10, 0, grade="AGMA 2000-A88 Q8", lot="L-1"), 0)
    load(AGMA.replace(".0005", ".0004"))
    line.take("b.csv", export(10, 0, grade="AGMA 2000-A88 Q8", lot="L-1", serial="SN-2"), 0)
    before = set(line.plant.certificates())
    command("lots", "certify", "--lot", "L-1", "--by", "QE-1")
    line.work()
    (path,) = set(line.plant.certificates()) - before
    assert all(f"own table, version {number}" in " ".join(pdf_text(path).split()) for number in (1, 2))
    assert verify(path.read_bytes()).problems == []


def test_the_register_keeps_its_versions_on_either_database(any_plant, load):
    load(DIN)
    load(DIN.replace(",29,", ",28,"))
    assert [each["version"] for each in json.loads(command("standards", "--json"))] == [2]
    assert [each["in_force"] for each in json.loads(command("standards", "show", "DIN 3963", "--json"))] == [
        False,
        True,
    ]
    command("audit", "verify")


def test_limits_under_such_a_name_need_no_table_and_no_site(tmp_path, monkeypatch):
    monkeypatch.setenv("GEARCERT_HOME", str(tmp_path / "none"))
    text = export(10, 0, grade=None, standard="DIN 3963", total_radial_composite_limit=25)
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    assert total(json.loads(command("evaluate", tmp_path / "a.csv", "--json"))) == ("conforming", 25, None, None)
    assert not (tmp_path / "none").exists()


@pytest.mark.parametrize(
    ("standard", "grade", "cause"),
    [
        ("DIN 3963 Q7/6", None, "more than one grade"),
        ("DIN 3963 Q7-Q6", None, "more than one grade"),
        ("DIN 3963 grade 7 (Fi'' 6)", None, "more than one grade"),
        ("DIN 3963 / ISO 1328-2", 7, "without a grade"),
        ("ISO 1328-2; DIN 3963", 7, "without a grade"),
    ],
)
def test_a_grade_that_may_be_a_tables_is_not_passed_over(line, load, standard, grade, cause):
    load(DIN)
    line.take("a.csv", export(12, 0, standard=standard, grade=grade), 0)
    (held,) = line.plant.held()
    assert (cause in held["reason"], line.numbered()) == (True, 0)


def test_a_thickness_field_after_a_tables_grade_is_no_second_grade(line, load):
    load(DIN)
    line.take("a.csv", export(10, 0, grade="DIN 3963 Q7 f26"), 0)
    assert total(line.gear()) == ("conforming", 29, 6, 1)


@pytest.mark.parametrize("standard", ["WN 12; ISO 1328-2", "ISO 1328-2; WN 12"])
def test_a_standard_that_gives_no_limit_is_named_wherever_it_stands(line, standard):
    line.take("a.csv", export(10, 0, standard=standard), 0)
    assert line.gear()["not_inspected"] == ["WN 12"]
