import json

import pytest

from gearcert.common.errors import InputError
from gearcert.pipeline.inspections.regrading import regrade_part
from gearcert.pipeline.inspections.verdicts import Evidence
from gearcert.quality.registers.part_import import import_parts
from gearcert.quality.registers.part_list_rows import read_parts
from gearcert.quality.registers.part_lookup import part_history
from gearcert.store.models import Event, Inspection, PartVersion
from gearcert.store.parts import part_in_force
from support.exports import TOOTH_LIMIT, TOTAL_LIMIT, bad, good
from support.plant import eventually, gearcert, gearcert_json

HEADING = "Part number,Revision,Teeth,Module,Grade\n"


def register(plant, *rows, heading=HEADING, **options):
    parts = read_parts((heading + "\n".join(rows) + "\n").encode())
    return import_parts(plant.database, parts, actor="quality", reason="drawing", **options).changes


def again(plant, **options):
    return list(regrade_part(plant.site, plant.database, "G-1", reason="concession", actor="quality", **options))


def verdicts(plant, **search):
    return [(found["serial"], found["verdict"]) for found in plant.inspections(**search)]


def test_a_change_makes_a_version_on_record_and_an_unchanged_row_makes_none(any_plant):
    register(any_plant, "G-1,A,20,2,7", "G-2,,30,2,7")
    rows = "G-1,A,20,2,8", "G-2,,30,2.0,7", "G-3,,40,2,7"
    planned = register(any_plant, *rows, dry_run=True)
    assert [change.effect for change in planned] == ["changed", "unchanged", "new"]
    assert planned[0].summary()["differences"] == [{"field": "grade", "old": 7, "new": 8}]
    assert any_plant.count(PartVersion) == 2

    assert register(any_plant, *rows) == planned
    assert any_plant.rows(Event.id, Event.action, Event.actor, Event.reason)[2:] == [
        (3, "part changed", "quality", "drawing"),
        (4, "part registered", "quality", "drawing"),
    ]


def test_another_order_of_columns_or_another_unit_is_no_change(plant):
    register(plant, "G-1,20,2,7,35", heading="Part,z,mn,Runout grade,F_i″ limit\n")
    [change] = register(plant, "0.035,7,2,20,G-1", heading="F_i″ limit (mm),Runout grade,mn,z,Part\n")
    assert change.effect == "unchanged"


@pytest.mark.parametrize(
    ("revisions", "version"),
    [("A B A", 2), ("B A", 1), ("A B A B", 4), ("10 9", 1), ("AA Z", 1), ("01 1", 2), ("03 A 03", 2), ("- A -", 2)],
)
def test_a_file_without_a_revision_gets_the_latest_even_after_an_older_was_corrected(plant, revisions, version):
    for grade, revision in enumerate(revisions.split(), 5):
        register(plant, f"G-1,{revision},20,2,{grade}")
    with plant.database.reading() as session:
        assert part_in_force(session, "G-1", None).version == version


def test_a_revision_that_the_register_lacks_warns_if_it_has_none_and_holds_if_it_has_others(any_plant):
    register(any_plant, "G-1,,20,2,7")
    any_plant.take("1.csv", good(revision="C"))
    assert any('revision "C"' in warning for warning in any_plant.inspections()[0]["warnings"])

    register(any_plant, "G-1,A,20,2,7")
    any_plant.take("2.csv", good(serial="SN-2", revision="C"))
    any_plant.take("3.csv", good(serial="SN-3", revision="a"))
    assert 'has only "A"' in any_plant.held()[0]["reason"]
    assert not any("revision" in warning for warning in any_plant.inspections(serial="SN-3")[0]["warnings"])


def test_old_inspections_keep_their_version_until_they_are_reassessed(any_plant):
    register(any_plant, "G-1,A,20,2,7")
    any_plant.take("1.csv", bad())
    any_plant.take("2.csv", bad(serial="SN-2", lot="L-2"))
    register(any_plant, "G-1,A,20,2,8")  # F_i″ 50 against 54.3
    assert [gear.new_verdict for gear in again(any_plant, dry_run=True)] == ["conforming"] * 2
    assert verdicts(any_plant, replaced_too=True) == [("SN-1", "nonconforming"), ("SN-2", "nonconforming")]

    again(any_plant, lot="L-2")
    assert verdicts(any_plant) == [("SN-1", "nonconforming"), ("SN-2", "conforming")]
    assert [gear.new_verdict for gear in again(any_plant)] == ["conforming", None]
    assert [version for _, version in any_plant.rows(Inspection.id, Inspection.part_version_id)] == [1, 1, 2, 2]
    events = [event[1:] for event in any_plant.rows(Event.id, Event.action, Event.actor, Event.reason)]
    assert events[-2:] == [
        ("inspection replaced", "quality", "concession"),
        ("gear released", "gearcert", "automatic release"),
    ]


def test_a_gear_that_contradicts_the_new_version_keeps_its_inspection(plant):
    plant.take("1.csv", good())
    with pytest.raises(InputError, match="not in the register"):
        again(plant)
    register(plant, "G-1,A,21,2,7")
    assert "number of teeth" in again(plant)[0].problem
    assert plant.count(Inspection) == 1


@pytest.mark.parametrize("meanwhile", ["retest", "import"])
def test_reassessing_never_overwrites_what_came_meanwhile(any_plant, monkeypatch, meanwhile):
    any_plant.take("1.csv", good())
    register(any_plant, "G-1,A,20,2,7")
    grade = Evidence.grade

    def overtaken(evidence):
        monkeypatch.setattr(Evidence, "grade", grade)
        if meanwhile == "retest":
            any_plant.take("2.csv", bad(measured_at="2026-03-05T08:30:00+01:00"))
        else:
            register(any_plant, "G-1,A,20,2,4")  # F_i″ 20 against 13.6
        return grade(evidence)

    monkeypatch.setattr(Evidence, "grade", overtaken)
    again(any_plant)
    assert verdicts(any_plant) == [("SN-1", "nonconforming")]
    assert any_plant.count(Inspection) == 2


def test_a_parts_history_shows_its_limits(any_plant):
    register(any_plant, "G-1,A,20,2,9")
    register(any_plant, "G-1,A,20,2,7")
    with any_plant.database.reading() as session:
        first, second = part_history(session, "G-1")
    assert (first["in_force"], second["in_force"], second["by"]) == (False, True, "quality")
    limits = [line["limit_um"] for line in second["requirements"]]
    assert limits == pytest.approx([TOTAL_LIMIT, TOOTH_LIMIT], abs=1e-3)


def test_the_commands_import_all_or_nothing_and_reassess_beside_the_service(plant, tmp_path):
    path = tmp_path / "parts.csv"
    path.write_text(HEADING + "G-1,A,20,2,8\nG-2,A,20,2,13\n")
    refused = gearcert("parts", "import", path, "--json")
    assert (refused.returncode, json.loads(refused.stdout)["errors"][0]["column"]) == (2, "E")
    assert "row 3, column E (Grade)" in refused.stderr
    assert gearcert_json("parts") == []

    plant.take("1.csv", bad())
    path.write_text(HEADING + "G-1,A,20,2,8\n")
    with plant.running():
        assert "1 new" in gearcert("parts", "import", path).stdout
        assert "nonconforming -> conforming" in gearcert("parts", "reassess", "G-1", "--reason", "agreed").stdout
        eventually(plant.certificates)
    assert f"{TOTAL_LIMIT * 2**0.5:.3f}" in gearcert("parts", "show", "G-1").stdout
