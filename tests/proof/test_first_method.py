"""What release 0.1.0 certified still verifies, and what it passed wrongly gets no new certificate."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from gearcert import InputError, cli
from gearcert.proof.verifying import verify
from support.line import Line, command, decide
from support.plant import Plant, pdf_text


@pytest.fixture
def upgraded(tmp_path):
    with Plant(tmp_path / "site") as plant:
        (plant.home / "gearcert.toml").unlink()
        command("restore", Path(__file__).with_name("first_method") / "backup.zip", "--pdfs")
        yield Line(plant)


def verifications(plant):
    results = (verify(path.read_bytes()) for path in plant.certificates())
    return {each.record.gears[0].header.serial: each for each in results}


def test_an_old_certificate_verifies_with_a_note_where_todays_method_differs(upgraded):
    results = verifications(upgraded.plant)
    notes = {serial: " ".join(note for note in each.notes if "method" in note) for serial, each in results.items()}
    assert all(each.ok and each.derived for each in results.values())
    assert notes["SOUND"] == ""
    assert "The verdict is stated as conforming, and the data give nonconforming." in notes["TCE"]
    assert "It would not grade these files. A quality number like Q10 is ambiguous" in notes["Q10"]


def test_the_replay_lists_the_gears_that_todays_method_grades_otherwise(upgraded):
    result = CliRunner().invoke(cli.app, ["audit", "replay", "--json"])
    listed = {each["serial"]: each["method_version"] for each in json.loads(result.stdout)}
    assert result.exit_code == 1
    assert listed == dict.fromkeys(["TCE", "Q10", "TCE-WAITS", "HARDNESS-WAITS", "TCE-NO-PDF"], 1)


def test_a_new_release_or_certificate_needs_todays_method_to_agree(upgraded):
    with upgraded.nothing_leaves():
        for arguments in (("release", "TCE-WAITS", "--by", "QE-1"), ("pdf", "TCE-NO-PDF")):
            with pytest.raises(InputError, match="today's finds it nonconforming"):
                command(*arguments)
        with pytest.raises(InputError, match='names "Hardness" as not inspected'):
            decide("release", "HARDNESS-WAITS")
    decide("release", "SOUND-WAITS")
    command("lots", "certify", "--lot", "L-1", "--part", "G-1", "--by", "QE-1")
    upgraded.work()
    results = (verify(path.read_bytes()) for path in upgraded.plant.certificates())
    (lot,) = (each for each in results if each.record.lot)
    assert (lot.ok, [gear.header.serial for gear in lot.record.gears]) == (True, ["SOUND", "SOUND-WAITS"])


def test_reassessing_reads_the_old_files_again(upgraded):
    assert "4 judged again, 2 up to date" in decide("parts", "reassess", "G-1")
    decide("release", "HARDNESS-WAITS")
    upgraded.work()
    assert (upgraded.gear("TCE")["verdict"], upgraded.gear("TCE")["certificate"]) == ("nonconforming", None)
    assert "Not inspected: Hardness" in pdf_text(upgraded.plant.certificates()[-1])
    assert verifications(upgraded.plant)["HARDNESS-WAITS"].ok


def test_a_correction_applies_todays_method(upgraded):
    decide("correct", "TCE", "order=PO-2")
    assert upgraded.gear("TCE")["verdict"] == "nonconforming"
