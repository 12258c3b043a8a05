import sqlite3
from contextlib import closing
from unittest.mock import Mock

import pytest

from gearcert.admin.backup import database_move
from gearcert.runtime import config_sync
from gearcert.site import Site
from gearcert.store import audit
from gearcert.store.models import Certificate, Document, Event
from support.exports import bad, good
from support.plant import Plant, gearcert, gearcert_json


@pytest.fixture
def lived_in(plant):
    plant.take("1.csv", good(serial="SN-1"), pdfs=True)
    plant.take("2.csv", bad(serial="SN-2"), pdfs=True)
    plant.take("junk.csv", "nothing")
    plant.take("3.csv", good(serial="SN-3"))  # its PDF is still due
    return plant


def on_postgresql(plant):
    plant.database.close()
    plant._database = None
    assert not plant.database.is_sqlite
    return plant


def test_a_moved_site_keeps_its_chain_and_goes_on_where_it_was(lived_in, postgres, tmp_path):
    before = lived_in.rows(Event.id, Event.hash), lived_in.rows(Document.id, Document.pdf), gearcert_json("held")
    assert gearcert("move-database", postgres.new_database()).returncode == 0
    plant = on_postgresql(lived_in)
    events = plant.rows(Event.id, Event.hash)
    assert (
        config_sync.with_published_settings(Site.read(tmp_path / "other"), plant.database).settings.intake
        == plant.site.settings.intake
    )
    assert (events[:-1], plant.rows(Document.id, Document.pdf), gearcert_json("held")) == before
    assert plant.rows(Event.id, Event.action)[-1][1] == "database moved"

    plant.drop("4.csv", good(serial="SN-4"))
    assert gearcert("run", "--once").returncode == 0
    assert [number[5:] for number in plant.rows(Certificate.number)] == ["000001", "000002", "000003"]
    assert len(plant.inspections(replaced_too=True)) == 4
    assert gearcert_json("audit", "verify")["findings"] == []


def test_the_old_file_takes_no_more_records_even_from_a_process_that_has_it_open(lived_in, postgres, monkeypatch):
    old = lived_in.database
    assert gearcert("move-database", postgres.new_database()).returncode == 0
    with pytest.raises(Exception, match="moved to PostgreSQL"), old.writing() as session:
        audit.record_occurrence(session, "late", {})
    monkeypatch.setenv("GEARCERT_DATABASE_URL", f"sqlite:///{old.file}")
    refusal = gearcert("run", "--once")
    assert (refusal.returncode, "moved to PostgreSQL" in refusal.stderr) == (3, True)


def test_a_move_that_ended_before_the_settings_were_written_is_finished_by_a_second_run(lived_in, postgres):
    url, settings = postgres.new_database(), (lived_in.home / "gearcert.toml").read_text()
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(database_move, "_write_url_to_settings", Mock(side_effect=KeyboardInterrupt))
        database_move.move_database(lived_in.site, url, actor="test")
    assert "moved to PostgreSQL" in gearcert("move-database", postgres.new_database()).stderr
    assert gearcert("move-database", url).returncode == 0
    assert (lived_in.home / "gearcert.toml").read_text() == f'database_url = "{url}"\n{settings}'
    assert gearcert("audit", "verify").returncode == 0


def test_a_damaged_history_stays_where_it_is(lived_in, postgres):
    with closing(sqlite3.connect(lived_in.database.file)) as connection:
        connection.executescript("DROP TRIGGER inspections_no_update; UPDATE inspections SET verdict = 'conforming'")
    result = gearcert("move-database", postgres.new_database())
    assert (result.returncode, "SN-2" in result.stdout) == (1, True)
    assert lived_in.site.settings.database_url is None
    assert gearcert("inspections").returncode == 0


def test_a_move_is_refused_while_the_service_runs_and_onto_another_history(lived_in, postgres, tmp_path):
    url = postgres.new_database()
    with lived_in.running():
        assert "already running" in gearcert("move-database", url).stderr
    with Plant(tmp_path / "other") as other:
        other.configure(top=f'database_url = "{url}"')
        other.take("1.csv", good(serial="theirs"))
        assert "has a history already" in gearcert("move-database", url).stderr
        assert [found["serial"] for found in other.inspections()] == ["theirs"]
    assert gearcert("inspections").returncode == 0
