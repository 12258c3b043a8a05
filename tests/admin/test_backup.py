import json
import shutil
import sqlite3
import threading
import zipfile
from contextlib import closing

import pytest
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, pkcs12
from sqlalchemy import select

from gearcert.admin.backup import archive
from gearcert.admin.backup.post_restore import numbers_at_risk, write_copies
from gearcert.admin.backup.restoring import restore_site
from gearcert.admin.backup.saving import back_up
from gearcert.common.errors import InputError, SiteError
from gearcert.common.resources import MIGRATIONS
from gearcert.proof.keys import signing_key
from gearcert.quality.audit.checkpoint_writer import write_checkpoint
from gearcert.quality.audit.verify_history import verify_history
from gearcert.store import numbers, schema
from gearcert.store.database import Database
from gearcert.store.database_copy import copy_database
from gearcert.store.job_queue import Step
from gearcert.store.models import Base, Certificate, Event, Inspection, Occurrence
from gearcert.store.schema import open_database
from gearcert.store.service_lock import lock_site
from support.exports import bad, good
from support.plant import Plant, eventually, gearcert
from support.tampering import changes, drop_guards, fill, sql

SECOND_MIGRATION = """
import sqlalchemy as sa
from alembic import op
revision, down_revision = "9000", "{head}"
def upgrade():
    op.add_column("inspections", sa.Column("later", sa.Text()))
"""


@pytest.fixture
def spare(tmp_path):
    with Plant(tmp_path / "spare") as plant:
        yield plant


@pytest.fixture
def saved(plant, tmp_path):
    plant.take("1.csv", good())
    return back_up(plant.site, tmp_path / "backup.zip", actor="tester").path


def contents(database):
    with database.connection(writing=False) as connection:
        tables = Base.metadata.sorted_tables
        return {t.name: connection.execute(select(t).order_by(*t.primary_key)).all() for t in tables}


def repacked(path, change):
    with zipfile.ZipFile(path) as zipped:
        members = {name: zipped.read(name) for name in zipped.namelist()}
    manifest = json.loads(members.pop("manifest.json"))
    change(members, manifest)
    with zipfile.ZipFile(path, "w") as zipped:
        for name, content in (members | {"manifest.json": json.dumps(manifest)}).items():
            zipped.writestr(name, content)


def test_a_backup_taken_under_load_restores_on_an_empty_site_and_passes_the_audit(any_plant, tmp_path, monkeypatch):
    stop = threading.Event()

    def feed():
        for index in range(2000):
            any_plant.drop(f"{index}.csv", (good if index % 4 else bad)(serial=f"SN-{index}"))
            if stop.wait(0.2):
                return

    any_plant.configure("[audit]\ncheckpoint_minutes = 0.01", settle=0.1)
    with any_plant.running():
        (feeder := threading.Thread(target=feed)).start()
        try:
            eventually(any_plant.certificates)
            issued = {path.name: path.read_bytes() for path in any_plant.certificates()}
            assert gearcert("backup", tmp_path / "backup.zip").returncode == 0
            assert changes(any_plant) == []
        finally:
            stop.set()
            feeder.join()
    hashes = any_plant.rows(Event.id, Event.hash)
    monkeypatch.delenv("GEARCERT_DATABASE_URL", raising=False)
    monkeypatch.setenv("GEARCERT_HOME", str(home := tmp_path / "empty"))
    result = gearcert("restore", tmp_path / "backup.zip", "--pdfs")
    assert result.returncode == 0, result.stdout + result.stderr
    checked = gearcert("audit", "verify", "--json")
    assert (checked.returncode, json.loads(checked.stdout)["findings"]) == (0, [])
    with closing(sqlite3.connect(home / "gearcert.db")) as connection:
        *restored, _ = connection.execute("SELECT id, hash FROM events ORDER BY id")
    assert restored == hashes[: len(restored)] and len(restored) < len(hashes)
    assert {name: (home / "certificates" / name).read_bytes() for name in issued} == issued


def test_a_copy_to_postgresql_and_back_changes_no_value(plant, postgres, tmp_path):
    fill(plant)
    with closing(Database(postgres.new_database())) as there, closing(Database.at(tmp_path / "back.db")) as back:
        assert copy_database(plant.database, there)["events"] == plant.count(Event)
        copy_database(there, back)
        assert contents(plant.database) == contents(there) == contents(back)
        with pytest.raises(SiteError, match="history already"):
            copy_database(back, there)


def test_a_copy_that_fails_leaves_no_row(plant, postgres):
    plant.take("1.csv", good())
    drop_guards(plant)
    sql(plant, "UPDATE releases SET recorded_at = 'noon'")
    with closing(Database(postgres.new_database())) as there:
        with pytest.raises(SiteError, match="table releases"):
            copy_database(plant.database, there)
        assert not any(contents(there).values())


def test_a_site_restored_onto_postgresql_goes_on_with_its_work(saved, spare, postgres):
    restore_site(saved, spare.home, database_url=postgres.new_database(), actor="tester")
    spare.take("2.csv", good(serial="SN-2"), pdfs=True)
    assert not spare.database.is_sqlite
    assert spare.rows(Certificate.sequence) == [1, 2]
    assert verify_history(spare.site).findings == []


def test_a_restored_site_never_uses_the_originals_postgresql(plant, spare, postgres, tmp_path, monkeypatch):
    url = postgres.new_database()
    plant.configure(top=f'database_url = "{url}"  # live')
    plant.take("1.csv", good())
    path = back_up(plant.site, tmp_path, actor="tester").path
    events = plant.count(Event)
    with monkeypatch.context() as patch:
        patch.setenv("GEARCERT_DATABASE_URL", url)
        with pytest.raises(SiteError, match="history already"):
            restore_site(path, spare.home, actor="tester")
    restore_site(path, spare.home, actor="tester")
    assert (spare.database.is_sqlite, spare.count(Inspection), plant.count(Event)) == (True, 1, events)


def test_settings_logo_templates_and_a_company_key_come_back_for_the_owner_alone(plant, spare, tmp_path, monkeypatch):
    key = signing_key(plant.site)
    company = pkcs12.serialize_key_and_certificates(
        b"company", key.private_key, key.certificate, None, BestAvailableEncryption(b"secret")
    )
    (outside := tmp_path / "outside").mkdir()
    (outside / "company.p12").write_bytes(company)
    (outside / "logo.svg").write_text("<svg/>")
    (plant.home / "templates").mkdir()
    (plant.home / "templates" / "terms.html").write_text("ours")
    plant.configure(f"# kept\n[issuer]\nlogo = '{outside}/logo.svg'\n[signing]\npkcs12 = '{outside}/company.p12'")
    monkeypatch.setenv("GEARCERT_SIGNING__PASSWORD", "secret")
    plant.take("1.csv", good())
    path = back_up(plant.site, actor="tester").path
    shutil.rmtree(outside)
    with monkeypatch.context() as patch:
        patch.delenv("GEARCERT_SIGNING__PASSWORD")
        with pytest.raises(SiteError, match="without a password"):
            restore_site(path, spare.home, actor="tester")
    site = restore_site(path, spare.home, actor="tester").site
    assert (site.letterhead().logo, signing_key(site).path.read_bytes()) == (b"<svg/>", company)
    assert (site.home / "templates" / "terms.html").read_text() == "ours"
    assert "# kept" in (site.home / "gearcert.toml").read_text()
    for private in (path, signing_key(site).path, site.home / "keys", site.home / "keys" / "signing-key.pem"):
        assert private.stat().st_mode & 0o077 == 0


def test_a_backup_is_written_whole_or_not_at_all_and_over_nothing(plant, saved, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="exists already"):
        back_up(plant.site, saved, actor="tester")
    with pytest.raises(InputError, match="does not belong"):
        back_up(plant.site, plant.inbox, actor="tester")
    with pytest.raises(InputError, match="no such folder"):
        back_up(plant.site, tmp_path / "unmounted", actor="tester")

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(archive, "_copy_and_hash", full)
    (folder := tmp_path / "out").mkdir()
    with pytest.raises(SiteError, match="No space left"):
        back_up(plant.site, folder, actor="tester")
    assert list(folder.iterdir()) == []
    assert plant.rows(Occurrence.topic).count("backup made") == 1


def test_a_site_with_a_history_or_a_running_service_is_refused(plant, saved, spare):
    with pytest.raises(SiteError, match="history already"):
        restore_site(saved, plant.home, actor="tester")
    with (
        lock_site(spare.site, Database(spare.site.database_url), ""),
        pytest.raises(SiteError, match="already running"),
    ):
        restore_site(saved, spare.home, actor="tester")


def with_member(name):
    def change(members, manifest):
        members[name], manifest["members"][name] = members["gearcert.toml"], manifest["members"]["gearcert.toml"]

    return lambda path: repacked(path, change)


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-200]), "damaged"),
        (lambda path: path.write_bytes((b := path.read_bytes())[:3000] + bytes([b[3000] ^ 1]) + b[3001:]), "damaged"),
        (lambda path: repacked(path, lambda m, _: m.update({"gearcert.toml": m["gearcert.toml"].upper()})), "SHA-256"),
        (lambda path: repacked(path, lambda m, _: m.pop("keys/signing-key.pem")), "manifest lists"),
        (lambda path: repacked(path, lambda _, manifest: manifest.update(format=2)), "newer gearcert"),
        (lambda path: repacked(path, lambda _, manifest: manifest.update(database_format="9999")), "newer gearcert"),
        (with_member("../escaped"), "not a path within"),
        (with_member("keys/../../escaped"), "not a path within"),
        (with_member("keys/..\\..\\escaped"), "not a path within"),
        (lambda path: with_member(str(path.with_name("escaped")))(path), "not a path within"),
    ],
)
def test_a_damaged_newer_or_escaping_archive_is_refused_and_changes_nothing(saved, tmp_path, spoil, said):
    spoil(saved)
    with pytest.raises(InputError, match=said):
        restore_site(saved, tmp_path / "empty", actor="tester")
    assert {path.name for path in (tmp_path / "empty").iterdir()} <= {"service.lock"}
    assert not list(tmp_path.rglob("escaped"))


def test_a_restore_does_not_launder_a_changed_history(plant, spare, tmp_path, monkeypatch):
    plant.take("1.csv", good())
    drop_guards(plant)
    sql(plant, "UPDATE inspections SET lot = 'other'")
    path = back_up(plant.site, tmp_path, actor="tester").path
    monkeypatch.setenv("GEARCERT_HOME", str(spare.home))
    result = gearcert("restore", path)
    assert result.returncode == 1 and "CHANGED inspections 1 (G-1 SN-1" in result.stdout


@pytest.fixture
def set_back(plant, saved):
    """Three certificates were issued after the backup. The database and their copies were then lost."""
    plant.drop("2.csv", good(serial="SN-2"))
    plant.take("3.csv", good(serial="SN-3"), pdfs=True)
    write_checkpoint(plant.site, plant.database)
    year = plant.rows(Certificate.year)[0]
    plant.database.close()
    plant.database.file.unlink()
    shutil.rmtree(plant.home / "certificates")
    result = gearcert("restore", saved)
    assert result.returncode == 0, result.stdout + result.stderr
    return year, result.stdout


def test_later_checkpoints_warn_of_numbers_that_would_be_drawn_twice(plant, set_back):
    year, said = set_back
    assert f"{year}-000001 to {year}-000003" in said and f"continue-from {year}-000004" in said
    plant.work((Step.READ,))
    assert write_checkpoint(plant.site, plant.database).contradiction is None
    assert [(f.kind, f.changed) for f in verify_history(plant.site).findings] == [("lost-in-restore", False)]
    assert gearcert("audit", "continue-from", f"{year}-000004", "--reason", "issued before").returncode == 0
    assert numbers_at_risk(plant.site, plant.database) == []
    with pytest.raises(InputError, match="is taken"), plant.database.writing() as session:
        numbers.continue_from(session, f"{year}-000002", actor="tester", reason="too low")


def test_numbers_go_on_from_the_stated_one_and_the_audit_accepts_that_gap(plant):
    plant.take("1.csv", good(), pdfs=True)
    (year,) = plant.rows(Certificate.year)
    with plant.database.writing() as session:
        numbers.continue_from(session, f"{year}-000010", actor="tester", reason="issued before the restore")
    plant.take("2.csv", good(serial="SN-2"), pdfs=True)
    assert (plant.rows(Certificate.sequence), changes(plant)) == ([1, 10], [])


def test_a_withdrawn_certificates_copy_comes_back_with_its_notice(plant, spare, tmp_path):
    plant.take("1.csv", good(measured_at="2026-03-01"), pdfs=True)
    plant.take("2.csv", bad(), pdfs=True)
    restore_site(back_up(plant.site, tmp_path, actor="tester").path, spare.home, actor="tester")
    assert write_copies(spare.site, spare.database) == 2
    before, after = ({p.name: p.read_bytes() for p in s.site.certificates.rglob("*.*")} for s in (plant, spare))
    assert before == after and any("WITHDRAWN" in name for name in after)


@pytest.fixture
def next_release(tmp_path, monkeypatch):
    def install():
        folder = shutil.copytree(MIGRATIONS, tmp_path / "migrations")
        (folder / "versions" / "9000_later.py").write_text(SECOND_MIGRATION.format(head=schema.HEAD))
        monkeypatch.setattr(schema, "MIGRATIONS", folder)
        monkeypatch.setattr(schema, "HEAD", "9000")

    return install


def test_an_upgrade_backs_a_sqlite_site_up_first_and_old_backups_still_restore(plant, saved, tmp_path, next_release):
    old, before = schema.HEAD, contents(plant.database)
    next_release()
    open_database(plant.site.database_url).close()
    (copy,) = plant.home.glob("*.bak")
    assert copy.stat().st_mode & 0o077 == 0
    with closing(Database.at(copy)) as kept:
        assert (schema.stored_version(kept), contents(kept)) == (old, before)
    assert (schema.stored_version(plant.database), changes(plant)) == ("9000", [])
    for backup in (saved, copy):
        site = restore_site(backup, tmp_path / backup.suffix[1:], actor="tester").site
        with closing(Database(site.database_url)) as database:
            assert schema.stored_version(database) == "9000" and verify_history(site).ok


def test_an_upgrade_that_cannot_back_up_does_not_begin(plant, saved, next_release):
    old = schema.HEAD
    (plant.home / f"gearcert.db.format-{old}.bak").mkdir()
    next_release()
    with pytest.raises(SiteError, match="cannot be backed up"):
        open_database(plant.site.database_url)
    assert schema.stored_version(plant.database) == old


def test_a_newer_program_backs_up_without_upgrading(any_plant, tmp_path, next_release):
    any_plant.take("1.csv", good())
    old = schema.HEAD
    next_release()
    assert back_up(any_plant.site, tmp_path, actor="tester").manifest.database_format == old
    assert schema.stored_version(any_plant.database) == old
