"""A site whose database has lost history stops, and has a way forward that is on record."""

import os
import shutil
import subprocess
import sys
import threading
from contextlib import closing

import pytest

from gearcert.admin.health.storage import check_history
from gearcert.common.errors import InputError, SiteError
from gearcert.quality.audit import issued_files, site_check
from gearcert.quality.audit.checkpoint_writer import write_checkpoint
from gearcert.quality.audit.site_check import require_whole
from gearcert.runtime.service import Service
from gearcert.site import Site
from gearcert.store import audit, schema
from gearcert.store.database import Database
from gearcert.store.high_water import HighWater
from gearcert.store.models import Certificate, Event
from support.exports import bad, good
from support.plant import Plant, eventually, gearcert

ENTRANCES = [
    ("run",),
    ("run", "--once"),
    ("watch", "default"),
    ("web",),
    ("inspections",),
    ("release", "SN-1", "--by", "Ann"),
    ("audit", "continue-from", "2026-000900", "--reason", "to get past it"),
    ("backup",),
]


def check(plant):
    site = Site.read(plant.home)
    with closing(Database(site.database_url)) as database:
        require_whole(site, database)


def files_of(plant):
    """SQLite makes an empty WAL and its index even for a reader."""
    paths = [path for path in plant.home.rglob("*") if path.is_file() and path.name != "gearcert.db-shm"]
    return {path: path.read_bytes() for path in paths if path.name != "gearcert.db-wal" or path.stat().st_size}


def grow(plant):
    with plant.database.writing() as session:
        audit.record_occurrence(session, "something happened", {})


def keep_only(plant, evidence):
    for name in {"checkpoints", "certificates", "last-event"} - {evidence}:
        shutil.rmtree(plant.home / name, ignore_errors=True)
        (plant.home / name).unlink(missing_ok=True)


def assert_every_entrance_stops(plant, command, said, entrances=ENTRANCES):
    before = files_of(plant)
    for entrance in entrances:
        with pytest.raises(SiteError, match=said):
            command(*entrance)
    assert files_of(plant) == before


@pytest.mark.parametrize("loss", ["empty", "missing"])
def test_a_site_without_its_database_stops_at_every_entrance_and_creates_nothing(plant, command, loss):
    plant.take("1.csv", good(), pdfs=True)
    plant.database.close()
    plant.database.file.write_bytes(b"") if loss == "empty" else plant.database.file.unlink()
    assert_every_entrance_stops(plant, command, f"it is {loss}, but .* has a history.*gearcert restore")
    with pytest.raises(SiteError, match=loss):
        command("audit", "accept-loss", "--reason", "start anew")


def test_an_emptied_postgresql_database_stops_at_every_entrance_and_gets_no_schema(
    plant, postgres, command, monkeypatch
):
    monkeypatch.setenv("GEARCERT_DATABASE_URL", postgres.new_database())
    plant.take("1.csv", good(), pdfs=True)
    monkeypatch.setenv("GEARCERT_DATABASE_URL", url := postgres.new_database())
    assert_every_entrance_stops(plant, command, "it is empty", [*ENTRANCES, ("worker",)])
    with closing(Database(url)) as database:
        assert schema.stored_version(database) is None


def test_the_exit_code_is_3_and_doctor_fails_while_verify_still_runs(plant, command):
    plant.take("1.csv", good(), pdfs=True)
    write_checkpoint(plant.site, plant.database)
    plant.database.close()
    plant.database.file.write_bytes(b"")
    result = gearcert("run", "--once")
    assert (result.returncode, "gearcert restore" in result.stderr) == (3, True)
    doctor = command("doctor")
    assert (doctor.exit_code, "FAILED   history" in doctor.stdout) == (1, True)
    assert "cut off" in command("audit", "verify").stdout
    assert plant.database.file.read_bytes() == b""


def test_a_file_that_is_no_database_is_answered_with_the_restore(plant, command):
    (plant.home / "gearcert.db").write_bytes(b"\xff" * 8192)
    assert_every_entrance_stops(plant, command, "damaged.*gearcert restore")


@pytest.mark.parametrize("evidence", ["checkpoints", "certificates", "last-event"])
def test_each_kind_of_evidence_alone_stops_an_older_database(any_plant, marked, copy_of, command, evidence):
    marked(any_plant).take("1.csv", good(), pdfs=True)
    put_back = copy_of(any_plant)
    any_plant.take("2.csv", good(serial="SN-2"), pdfs=True)
    write_checkpoint(any_plant.site, any_plant.database)
    put_back()
    keep_only(any_plant, evidence)
    assert_every_entrance_stops(any_plant, command, f"{evidence}.*older copy")
    assert [finding.level for finding in check_history(any_plant.site, any_plant.database)] == ["failed"]


def test_the_copies_of_the_checkpoints_stop_it_too(plant, copy_of, tmp_path):
    (tmp_path / "worm").mkdir()
    plant.configure(f"[audit]\ncheckpoint_copies = '{tmp_path / 'worm'}'")
    grow(plant)
    put_back = copy_of(plant)
    grow(plant)
    write_checkpoint(plant.site, plant.database)
    put_back()
    keep_only(plant, None)
    with pytest.raises(SiteError, match="worm"):
        check(plant)


def test_a_folder_of_copies_that_hangs_stops_nothing(plant, tmp_path, monkeypatch):
    plant.configure(f"[audit]\ncheckpoint_copies = '{tmp_path / 'worm'}'")
    answer, scandir = threading.Event(), os.scandir
    monkeypatch.setattr(site_check, "COPIES_SECONDS", 0.1)
    monkeypatch.setattr(os, "scandir", lambda path: (path == tmp_path / "worm" and answer.wait(), scandir(path))[1])
    check(plant)
    answer.set()


@pytest.mark.parametrize("lost", ["WITHDRAWN", "REPLACED", "report"])
def test_a_note_or_a_report_alone_stops_an_older_database(any_plant, copy_of, command, lost):
    any_plant.take("1.csv", good(measured_at="2026-03-01"), pdfs=True)
    put_back = copy_of(any_plant)
    any_plant.take("2.csv", good() if lost == "REPLACED" else bad(), pdfs=True)
    check(any_plant)
    put_back()
    keep_only(any_plant, "certificates")
    for path in (any_plant.home / "certificates").rglob("*.*"):
        if lost not in path.name:
            path.unlink()
    with pytest.raises(SiteError, match=f"no record of .*{lost}"):
        command("inspections")


def test_an_older_database_that_has_since_grown_past_the_evidence_still_stops(plant, marked, copy_of):
    grow(marked(plant))
    put_back = copy_of(plant)
    grow(plant)
    put_back()
    for _ in range(3):
        grow(plant)
    with pytest.raises(SiteError, match="event 2 is another"):
        check(plant)


def test_a_withdrawal_that_is_lost_with_the_wal_stops_the_site_though_no_file_shows_it(plant, command):
    plant.take("1.csv", good(), pdfs=True)
    write_checkpoint(plant.site, plant.database)
    plant.database.close()
    withdraw_and_die = (
        "import os; from gearcert import cli; from gearcert.store.database import Database; "
        "from gearcert.runtime.steps import StepRunner; StepRunner.run_all_printing = lambda _: os._exit(0); "
        "Database.close = lambda _: None; cli.main(); "
    )
    arguments = ["withdraw", "SN-1", "--by", "Ann", "--reason", "cracked"]
    subprocess.run([sys.executable, "-c", withdraw_and_die, *arguments], check=True)
    check(plant)  # A kill alone loses nothing.
    wal = plant.home / "gearcert.db-wal"
    os.truncate(wal, wal.stat().st_size - 100)
    assert not list(plant.home.rglob("*WITHDRAWN*"))
    assert_every_entrance_stops(plant, command, "has lost event")


def test_a_running_service_stops_when_its_database_is_deleted(plant):
    plant.drop("1.csv", bad())
    with plant.running() as service:
        eventually(plant.reports)
        for path in plant.home.glob("gearcert.db*"):
            path.unlink()
        assert service.wait(60) == 3
    assert "has a history" in plant.log.read_text()


def test_the_service_marks_the_events_of_other_machines(any_plant):
    grow(any_plant)
    site_check.follow_history(any_plant.site, any_plant.database)
    mark = HighWater(any_plant.home).read()
    assert [(mark.event, mark.hash)] == any_plant.rows(Event.id, Event.hash)


def test_the_mark_never_names_an_event_that_was_rolled_back(any_plant, marked):
    grow(marked(any_plant))
    with pytest.raises(ZeroDivisionError), any_plant.database.writing() as session:
        raise ZeroDivisionError(audit.record_occurrence(session, "failed", {}))
    with any_plant.database.writing() as session:
        audit.record_occurrence(session, "a trial", {})
        session.connection().rollback()
    assert HighWater(any_plant.home).read().event == any_plant.count(Event) == 1


@pytest.mark.parametrize(
    "spoil", [lambda _: b"", lambda mark: bytes(len(mark)), lambda mark: mark.replace(b'"event": 1', b'"event": 9')]
)
def test_a_mark_that_a_crash_has_torn_raises_no_alarm_and_is_made_again(plant, marked, spoil):
    grow(marked(plant))
    path = plant.home / "last-event"
    path.write_bytes(spoil(path.read_bytes()))
    check(plant)
    assert HighWater(plant.home).read().event == 1


def test_work_that_goes_on_during_the_check_raises_no_alarm(any_plant, marked):
    marked(any_plant)
    work = threading.Thread(target=lambda: [grow(any_plant) for _ in range(150)])
    work.start()
    while work.is_alive():
        check(any_plant)
    assert HighWater(any_plant.home).read().event == 150


def test_the_pdfs_are_listed_only_after_their_folder_has_changed(plant, marked, monkeypatch):
    marked(plant).take("1.csv", good(), pdfs=True)
    listings, names = [], issued_files._names
    monkeypatch.setattr(issued_files, "_names", lambda *given: (listings.append(given), names(*given))[1])
    check(plant)
    assert not listings
    eventually(lambda: (plant.home / "certificates" / os.urandom(4).hex()).touch() or check(plant) or listings)
    listings.clear()
    check(plant)
    assert not listings


def test_deleted_pdfs_and_peoples_own_files_stop_nothing(plant):
    plant.take("1.csv", good(), pdfs=True)
    plant.take("2.csv", good(serial="SN-2"), pdfs=True)
    first, second = plant.certificates()
    shutil.copy(first, first.with_stem(f"{first.stem}-copy"))
    second.rename(second.with_name("2099-12 audit.pdf"))
    check(plant)
    shutil.rmtree(plant.home / "certificates")
    check(plant)


def test_a_command_without_the_services_database_address_makes_no_sqlite_file(plant, postgres, command, monkeypatch):
    with monkeypatch.context() as environment:
        environment.setenv("GEARCERT_DATABASE_URL", postgres.new_database())
        Service(plant.site).run_once()
    keep_only(plant, None)
    assert_every_entrance_stops(plant, command, "on PostgreSQL.*GEARCERT_DATABASE_URL")
    assert not list(plant.home.glob("gearcert.db*"))
    grow(plant)  # An earlier gearcert has left such a file.
    plant.database.close()
    assert_every_entrance_stops(plant, command, "on PostgreSQL")


def test_a_sqlite_file_that_only_the_services_environment_names_is_not_replaced_either(plant, command, monkeypatch):
    with monkeypatch.context() as environment:
        environment.setenv("GEARCERT_DATABASE_URL", f"sqlite:///{plant.home.parent}/elsewhere.db")
        command("keys")
    assert_every_entrance_stops(plant, command, "GEARCERT_DATABASE_URL")


def test_an_older_database_is_not_moved_to_postgresql(plant, marked, copy_of, postgres, command):
    grow(marked(plant))
    put_back = copy_of(plant)
    grow(plant)
    put_back()
    with pytest.raises(SiteError, match="older copy"):
        command("move-database", postgres.new_database())


def test_a_restore_into_the_same_folder_goes_on_once_the_numbers_are_skipped(plant, marked, command, tmp_path):
    marked(plant).take("1.csv", good(), pdfs=True)
    plant.take("2.csv", bad(serial="SN-2"))  # Its report is made after the backup, and again after the restore.
    command("backup", tmp_path / "backup.zip")
    plant.take("3.csv", good(serial="SN-3"), pdfs=True)
    command("withdraw", "SN-1", "--by", "Ann", "--reason", "cracked")
    year = plant.rows(Certificate.year)[0]
    issued = {path.read_bytes() for path in (plant.home / "certificates").rglob("*.pdf")}
    plant.database.close()
    plant.database.file.unlink()

    restored = command("restore", tmp_path / "backup.zip", "--pdfs")
    assert (restored.exit_code, f"{year}-000001_WITHDRAWN.txt" in restored.stdout) == (0, True)
    with pytest.raises(SiteError, match=f"continue-from {year}-000003"):
        command("run", "--once")
    command("audit", "continue-from", f"{year}-000003", "--reason", "issued before")
    check(plant)
    plant.work()
    check(plant)
    assert (plant.rows(Certificate.sequence), len(plant.reports())) == ([1, 3], 1)
    assert issued < {path.read_bytes() for path in (plant.home / "certificates").rglob("*.pdf")}


def test_a_restore_into_a_new_folder_remembers_the_numbers_that_the_old_checkpoints_showed(
    plant, command, tmp_path, monkeypatch
):
    plant.take("1.csv", good(), pdfs=True)
    command("backup", tmp_path / "backup.zip")
    plant.take("2.csv", good(serial="SN-2"), pdfs=True)
    number = write_checkpoint(plant.site, plant.database).checkpoint.last_number
    monkeypatch.setenv("GEARCERT_HOME", str(tmp_path / "new"))
    command("inspections")  # A look at the new site does not stand in the way.
    command("restore", tmp_path / "backup.zip", "--checkpoints", plant.home / "checkpoints")
    with pytest.raises(SiteError, match=f"{number} were issued"):
        command("inspections")
    command("audit", "continue-from", f"{number[:4]}-000050", "--reason", "with a margin")
    assert "SN-1" in command("inspections").stdout


def test_a_loss_that_is_accepted_is_on_record_and_excuses_no_later_one(any_plant, marked, copy_of, command, tmp_path):
    marked(any_plant).take("1.csv", good(), pdfs=True)
    with pytest.raises(InputError, match="Nothing shows"):
        command("audit", "accept-loss", "--reason", "just in case")
    put_back = copy_of(any_plant)
    any_plant.take("2.csv", bad(serial="SN-2"))
    write_checkpoint(any_plant.site, any_plant.database)
    with Plant(tmp_path / "other machine") as other:
        shutil.copy(any_plant.home / "last-event", other.home)
        put_back()
        assert command("audit", "accept-loss", "--reason", "the disk failed").exit_code == 0
        assert ("site restored", "the disk failed") in any_plant.rows(Event.action, Event.reason)
        assert command("audit", "verify").exit_code == command("inspections").exit_code == 0
        require_whole(other.site, any_plant.database)
    put_back = copy_of(any_plant)
    any_plant.database.close()
    grow(marked(any_plant))
    put_back()
    with pytest.raises(SiteError, match="has lost event"):
        check(any_plant)


def test_an_older_format_is_compared_before_it_is_upgraded(plant, marked, copy_of, command, monkeypatch):
    grow(marked(plant))
    put_back = copy_of(plant)
    grow(plant)
    put_back()
    monkeypatch.setattr(schema, "HEAD", "9000")
    assert_every_entrance_stops(plant, command, "has lost event")
