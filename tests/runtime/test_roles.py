import os
import re
import signal

import httpx
import pytest

from gearcert.runtime import config_sync
from gearcert.site import Site
from gearcert.store.models import SharedSetup
from support.exports import good
from support.plant import eventually, gearcert, gearcert_json

RICH = """
[issuer]
name = "Hub Gears"
[release]
type_3_1 = true
[mail]
staff = ["quality@example.com"]
[signing]
password = "key-secret"
[testers."DF 1"]
unit = "um"
ignore = ["*.log"]
path_pattern = '(?P<serial>[^/]+)\\.txt$'
fields = { teeth = 30, module = 2.5, part = "007" }
uncertainty = { total_radial_composite = 1.5 }
move_after_seconds = 60
"""


def levels():
    return {check["check"]: check["level"] for check in gearcert_json("doctor")["checks"]}


def test_another_machine_has_the_services_settings_and_none_of_its_passwords(hub, tmp_path):
    hub.configure(RICH, top='smtp_url = "smtp://user:mail-secret@127.0.0.1:1"')
    assert gearcert("run", "--once").returncode == 0
    ours, theirs = (
        hub.site.settings,
        config_sync.with_published_settings(Site.read(tmp_path / "other"), hub.database).settings,
    )
    for section in ("testers", "issuer", "release", "mail", "intake", "timezone"):
        assert getattr(theirs, section) == getattr(ours, section)
    assert "secret" not in hub.rows(SharedSetup.settings)[0]


def test_templates_behind_a_link_are_passed_on_and_an_odd_name_stops_nothing(hub, tmp_path):
    (tmp_path / "acme").mkdir()
    (tmp_path / "acme/certificate.css").write_text("h1 { color: red }")
    (hub.home / "templates/sets").mkdir(parents=True)
    (hub.home / "templates/sets/acme").symlink_to(tmp_path / "acme")
    (hub.home / "templates" / os.fsdecode(b"Pr\xfcf.html")).write_text("unused")
    assert gearcert("run", "--once").returncode == 0
    theirs = config_sync.with_published_settings(Site.read(tmp_path / "other"), hub.database)
    assert (theirs.template_folders("acme")[0] / "certificate.css").read_text() == "h1 { color: red }"


@pytest.mark.parametrize("url", ["u:p@secret@/db?host=/nowhere", "u:secret@/db?host=/nowhere&sslpassword=secret"])
def test_no_message_shows_a_password(url, monkeypatch):
    monkeypatch.setenv("GEARCERT_DATABASE_URL", f"postgresql://{url}")
    refusal = gearcert("worker")
    assert (refusal.returncode, "database_url" in refusal.stderr, "secret" in refusal.stderr) == (3, True, False)


def test_a_machine_with_another_version_is_refused(hub, machine):
    assert gearcert("run", "--once").returncode == 0
    with hub.database.writing() as session:
        session.query(SharedSetup).one().version = "0.0.0"
    refusal = machine("other").with_key_of(hub).run("worker")
    assert (refusal.returncode, "same version" in refusal.stderr) == (3, True)


def test_a_second_service_is_refused_on_any_machine_and_needs_leave_even_after_the_first_has_stopped(hub, machine):
    with hub.running():
        other = machine("other").with_key_of(hub)
        assert "already running" in other.run("run", "--once", "--take-over").stderr
        assert "would not be whole" in other.run("backup").stderr
    refusal = other.run("run", "--once")
    assert (refusal.returncode, "last ran in another folder" in refusal.stderr) == (3, True)
    assert other.run("run", "--once", "--take-over").returncode == 0
    assert "last ran in another folder" in gearcert("run", "--once").stderr


def test_a_watcher_near_its_tester_takes_in_what_the_service_cannot_see(hub, machine, monkeypatch, tmp_path):
    monkeypatch.setenv("GEARCERT_WORKERS", "1")
    hub.configure('[testers.far]\nown_watcher = true\ninbox = "exports"\nfields = { grade = 7 }')
    near = machine("near")
    (near.home / "exports").mkdir(parents=True)
    watcher = near.start("watch", "far", until="Waiting for the first start")
    with hub.running():
        (near.home / "exports/1.csv").write_text(good(grade=None), "utf-8")
        eventually(hub.certificates)
        assert (levels()["watch far"], "inbox far" in levels()) == ("ok", False)
        assert "own_watcher" in near.run("watch", "default").stderr
    watcher.send_signal(signal.SIGTERM)
    assert watcher.wait(60) == 0
    assert not (hub.home / "exports").exists()


def test_health_tells_of_a_watcher_and_of_workers_that_are_not_running(hub, machine):
    hub.configure("[testers.far]\nown_watcher = true")
    with hub.running():
        found = levels()
        assert (found["watch far"], found["workers"]) == ("failed", "warning")
        machine("other").with_key_of(hub).work()
        eventually(lambda: levels()["workers"] == "ok")


@pytest.mark.parametrize("where", ["beside SQLite", "on another machine"])
def test_the_web_app_runs_as_a_process_of_its_own(plant, machine, request, where):
    other = machine("web")
    if where == "beside SQLite":
        other.environment["GEARCERT_HOME"] = str(plant.home)
    else:
        request.getfixturevalue("hub")
    plant.drop("1.csv", good())
    assert gearcert("run", "--once").returncode == 0
    token = re.search(r"\S{30,}", other.run("tokens", "create", "test").stdout)[0]
    process = other.start("web", "--port", 0, until="The web app is at")
    url = re.search(r"is at (\S+)", other.said())[1]
    found = httpx.get(f"{url}/api/inspections", headers={"Authorization": f"Bearer {token}"}, timeout=60)
    assert "SN-1" in found.text
    process.send_signal(signal.SIGTERM)
    assert process.wait(60) == 0
