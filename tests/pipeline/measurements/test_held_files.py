import pytest

from gearcert import InputError
from gearcert.pipeline.measurements import held_files
from gearcert.pipeline.measurements.results import (
    FileHeld,
)
from gearcert.store.models import Event, SourceFile
from support.exports import composite, good, header, values
from support.plant import gearcert, pdf_text

NO_UNIT = good().replace(" (µm)", "")


def retry(plant, **supplied):
    return held_files.retry(
        plant.site, plant.database, plant.held()[0]["id"], actor="QE-1", reason="checked", supplied=supplied
    )


def test_a_mended_profile_needs_no_new_export(any_plant):
    any_plant.take("a.csv", NO_UNIT)
    (any_plant.inbox / "a.csv").unlink()
    assert isinstance(retry(any_plant), FileHeld)
    any_plant.configure('[testers.default]\nunit = "um"')
    assert retry(any_plant).verdict == "conforming"
    assert (any_plant.held(), values(any_plant.inspections()[0])["runout"]) == ([], 16)


def test_supplied_fields_add_up_and_are_on_record_and_on_the_pdf(any_plant):
    any_plant.take("a.csv", good(serial=None, teeth=21))
    retry(any_plant, serial="007")
    retry(any_plant, teeth="20")
    any_plant.work()
    assert [each["serial"] for each in any_plant.inspections(verdict="conforming")] == ["007"]
    assert "serial = 007, teeth = 20" in pdf_text(any_plant.certificates()[0])
    assert any_plant.rows(Event.actor, Event.action, Event.reason).count(("QE-1", "held file retried", "checked")) == 2


@pytest.mark.parametrize("supplied", [{"teeth": "many"}, {"serial": ""}])
def test_an_unusable_supplied_value_changes_nothing(plant, supplied):
    plant.take("a.csv", good(teeth=None))
    before = plant.held()
    with pytest.raises(InputError):
        retry(plant, **supplied)
    assert plant.held() == before


def test_a_dismissed_file_keeps_its_bytes_and_does_not_come_back(any_plant):
    any_plant.take("notes.txt", "lunch at noon")
    held_files.dismiss(any_plant.database, [1], actor="QE-1", reason="no export")
    any_plant.take("notes.txt", "lunch at noon")
    assert (any_plant.held(), any_plant.count(SourceFile)) == ([], 1)
    assert ("QE-1", "held file dismissed", "no export") in any_plant.rows(Event.actor, Event.action, Event.reason)
    with pytest.raises(InputError, match="No file is held under 1"):
        held_files.dismiss(any_plant.database, [1], actor="QE-1", reason="again")


@pytest.mark.parametrize("start", ["", good()[:3000], good()[:3000] + "\0" * 2000], ids=["empty", "cut", "reserved"])
def test_a_cut_off_files_entry_clears_when_the_whole_file_arrives(plant, start):
    plant.take("a.csv", start)
    assert len(plant.held()) == 1
    plant.take("a.csv", good())
    assert (plant.held(), len(plant.inspections(replaced_too=True))) == ([], 1)


def test_it_also_clears_when_the_whole_file_has_another_name(plant):
    plant.take("a.csv", good().split("212.500")[0])
    plant.take("b.csv", good())
    assert plant.held() == []


def test_another_gear_under_the_same_name_clears_nothing(plant):
    plant.take("result.csv", good()[:3000])
    plant.take("result.csv", good(serial="SN-2"))
    assert len(plant.held()) == 1


def test_the_commands_retry_supply_save_and_dismiss(plant, tmp_path):
    plant.take("a.csv", header(serial=None) + composite())
    plant.take("b.csv", "junk")
    assert "serial number is not stated" in gearcert("held").stdout
    assert "SN-9 is conforming" in gearcert("held", "supply", 1, "serial=SN-9", "--by", "QE-1").stdout
    assert '"b.csv" is held' in gearcert("held", "retry", "--all").stdout
    gearcert("held", "save", 3, tmp_path / "kept")
    assert (tmp_path / "kept").read_text() == "junk"
    assert gearcert("held", "dismiss", 3).returncode == 2
    assert gearcert("held", "dismiss", 3, "--reason", "no export").returncode == 0
    assert plant.held() == []
    assert any(actor.startswith("QE-1 (login ") for actor in plant.rows(Event.actor))
