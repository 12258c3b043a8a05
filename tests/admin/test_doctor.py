import json
import os
import shutil
import sqlite3
import threading
from contextlib import closing
from datetime import timedelta

import pytest
from filelock import FileLock

from gearcert.admin.health import disks, folders
from gearcert.admin.health.status import status
from gearcert.admin.health.storage import check_database, check_disk, check_sqlite
from gearcert.admin.health.trial_pdfs import check_printing
from gearcert.store.database import Database
from gearcert.store.models import InboxState, now
from support.exports import good
from support.floor import obey_permissions
from support.plant import gearcert


def by_check(findings):
    return {finding.check: finding for finding in findings}


def test_a_new_site_is_well():
    result = gearcert("doctor")
    assert result.returncode == 0
    passed = [line.split()[1] for line in result.stdout.splitlines() if line.startswith("ok")]
    assert {"settings", "history", "inbox", "rendering", "fonts"} <= set(passed)
    assert "WAL-reset bug" in result.stdout


def test_every_fault_is_told_at_once_with_its_remedy(plant, tmp_path):
    plant.drop("junk.csv", "nothing")
    plant.take("gear.csv", good(operator="\U00018b00"), pdfs=True)
    plant.configure('[testers.away]\ninbox = "../away"\n[testers.tidy]\nmove_after_seconds = 1')
    plant.site.inbox("tidy").chmod(0o555)
    plant.drop("closed.csv", "").chmod(0)
    (tmp_path / "libpango-1.0.so.0").write_text("no library")
    variables = os.environ | {"LD_LIBRARY_PATH": str(tmp_path)}
    result = gearcert("doctor", "--json", env=variables, preexec_fn=obey_permissions)
    report = json.loads(result.stdout)
    assert (result.returncode, report["ok"]) == (1, False)
    said = {each["check"]: "{level} {message} {remedy}".format(**each) for each in report["checks"]}
    for check, words in {
        "inbox away": ["failed", "testers.away.inbox"],
        "inbox default": ["failed", "closed.csv"],
        "inbox tidy": ["failed", "move_after_seconds"],
        "rendering": ["failed", "libpango-1.0-0"],
        "stopped PDFs": ["failed", "G-1 SN-1", "U+18B00", "restart"],
        "held files": ["warning", ": 1.", "gearcert held"],
        "service": ["warning", "gearcert run"],
        "database": ["ok", "quick check"],
    }.items():
        assert all(word in said[check] for word in words), said[check]


def test_a_mistake_in_the_settings_is_told_by_its_key(plant):
    plant.configure(top='papre = "A4"')
    result = gearcert("doctor")
    assert (result.returncode, "Did you mean paper?" in result.stdout) == (1, True)


def test_the_trial_uses_the_sites_own_letterhead(plant):
    plant.configure('[issuer]\nname = "Gears \U0010fffd"')
    (found,) = check_printing(plant.site)
    assert (found.level, "U+10FFFD" in found.message) == ("failed", True)


def test_a_share_that_hangs_fails_and_keeps_no_other_from_its_check(plant, monkeypatch):
    plant.configure("[testers.hung]")
    site, answer, scandir = plant.site, threading.Event(), os.scandir
    monkeypatch.setattr(folders, "ANSWER_SECONDS", 1)
    monkeypatch.setattr(os, "scandir", lambda path: (path == site.inbox("hung") and answer.wait(), scandir(path))[1])
    found = by_check(folders.check_folders(site))
    answer.set()
    assert (found["inbox hung"].level, found["inbox default"].level) == ("failed", "ok")
    assert "no answer" in found["inbox hung"].message


@pytest.mark.parametrize(("minutes", "level"), [(0, "ok"), (30, "failed")])
def test_a_running_service_that_has_stopped_scanning_is_not_well(any_plant, minutes, level):
    with any_plant.database.writing() as session:
        session.add(InboxState(tester="default", scanned_at=now() - timedelta(minutes=minutes)))
    with FileLock(any_plant.home / "service.lock"):
        found = by_check(status(any_plant.site, any_plant.database))
    assert (found["service"].level, found["watch default"].level) == ("ok", level)
    assert check_database(any_plant.database).level == "ok"


def test_work_that_waits_for_long_is_warned_of(plant, monkeypatch):
    plant.take("gear.csv", good())
    assert by_check(status(plant.site, plant.database))["work"].level == "ok"
    monkeypatch.setattr("gearcert.admin.health.status.now", lambda: now() + timedelta(hours=1))
    work = by_check(status(plant.site, plant.database))["work"]
    assert (work.level, "PDFs to make: 1" in work.message) == ("warning", True)


def test_a_damaged_database_fails(plant):
    plant.take("gear.csv", good())
    plant.database.close()
    with closing(sqlite3.connect(plant.home / "gearcert.db")) as connection:
        (page,) = connection.execute("SELECT rootpage FROM sqlite_master WHERE name = 'measurements'").fetchone()
    with (plant.home / "gearcert.db").open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(b"\xff" * 4096)
    found = check_database(plant.database)
    assert (found.level, "backup" in found.remedy) == ("failed", True)


def test_a_database_of_a_newer_gearcert_fails(plant):
    with plant.database.connection(writing=True) as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    assert "newer gearcert" in check_database(plant.database).remedy


def test_a_server_that_is_away_fails_and_its_password_is_not_shown(tmp_path):
    found = check_database(Database(f"postgresql://gearcert:secret@/site?host={tmp_path}"))
    assert (found.level, "secret" in found.message) == ("failed", False)


@pytest.mark.parametrize(("kind", "fails"), [("cifs", True), ("nfs4", True), ("xfs", False)])
def test_sqlite_on_a_share_fails(tmp_path, monkeypatch, kind, fails):
    (tmp_path / "mounts").write_text(f"/dev/sda / ext4 rw 0 0\nserver {tmp_path}/my\\040share {kind} rw 0 0\n")
    monkeypatch.setattr(disks, "MOUNTS", tmp_path / "mounts")
    (found,) = check_disk(Database(f"sqlite:///{tmp_path}/my share/site/gearcert.db"))
    assert ("network file system" in found.message) is fails


@pytest.mark.parametrize(("megabytes", "level"), [(50, "failed"), (500, "warning"), (5000, "ok")])
def test_a_filling_disk_is_warned_of_before_it_fails(tmp_path, monkeypatch, megabytes, level):
    usage = shutil.disk_usage(tmp_path)._replace(free=megabytes * 2**20)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    assert disks.check_free_space("disk", tmp_path).level == level


@pytest.mark.parametrize(
    ("versions", "level"),
    [
        ([(3, 40, 1), (3, 44, 5), (3, 45, 0), (3, 49, 9), (3, 50, 6), (3, 51, 0), (3, 51, 2)], "warning"),
        ([(3, 44, 6), (3, 50, 7), (3, 51, 3), (3, 53, 0)], "ok"),
    ],
)
def test_a_sqlite_with_the_wal_reset_bug_is_warned_of(versions, level):
    assert {check_sqlite(version).level for version in versions} == {level}
