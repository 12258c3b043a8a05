import hashlib
import json
import sqlite3
import zlib
from datetime import datetime

import psycopg
import pytest

from gearcert.common.errors import SiteError
from gearcert.quality.audit.verify_history import verify_history
from gearcert.store import audit
from gearcert.store.models import Certificate, Event, Inspection, SourceFile
from support.exports import good
from support.plant import gearcert
from support.tampering import changes, drop_guards, fill, record_models, sql, type_of

TABLES = [model.__table__ for model in record_models()]


@pytest.fixture
def unguarded(any_plant):
    fill(any_plant)
    drop_guards(any_plant)
    return any_plant


def found_after(plant, table, *statements):
    """The changes that the statements make. The table is then put back."""
    sql(plant, f"CREATE TABLE kept AS SELECT * FROM {table}", *statements)
    found = changes(plant)
    sql(plant, f"DELETE FROM {table}", f"INSERT INTO {table} SELECT * FROM kept", "DROP TABLE kept")
    return found


def blob(plant, content):
    return f"x'{content.hex()}'" if plant.database.is_sqlite else f"'\\x{content.hex()}'"


def test_the_triggers_refuse_every_way_to_change_every_table_of_the_history(any_plant):
    fill(any_plant)
    for table in [*TABLES, Event.__table__]:
        attempts = [f"UPDATE {table} SET id = id", f"DELETE FROM {table}"]
        if any_plant.database.is_sqlite:
            attempts.append(f"REPLACE INTO {table} SELECT * FROM {table}")
        else:
            upsert = f"INSERT INTO {table} SELECT * FROM {table} ON CONFLICT (id) DO UPDATE SET id = excluded.id"
            attempts += [f"TRUNCATE {table} CASCADE", upsert]
        for attempt in attempts:
            with pytest.raises((sqlite3.Error, psycopg.Error), match="never changed or deleted"):
                sql(any_plant, attempt)
    report = verify_history(any_plant.site)
    assert [finding.kind for finding in report.findings] == ["checkpoints-missing"]
    assert report.events == report.records == any_plant.count(Event)


def test_a_record_cannot_be_replaced_through_another_of_its_keys(plant):
    plant.take("1.csv", good())
    with pytest.raises(sqlite3.Error, match="never changed or deleted"):
        sql(plant, "REPLACE INTO source_files SELECT 99, recorded_at, sha256, 0, x'00', NULL FROM source_files")


def test_an_edit_of_any_column_of_any_record_is_named(unguarded):
    new = {str: "'edited'", int: "77", float: "0.5", datetime: "'2020-01-01 00:00:00.000000'"}
    new[bytes] = blob(unguarded, b"edited")
    for round in range(max(len(table.columns) for table in TABLES) - 1):
        edits = {table: table.columns[round + 1] for table in TABLES if round + 1 < len(table.columns)}
        for table, column in edits.items():
            value = new.get(type_of(column), f"COALESCE(NOT {column.name}, TRUE)")
            sql(
                unguarded,
                f"CREATE TABLE kept_{table} AS SELECT * FROM {table} WHERE id = 1",
                f'UPDATE {table} SET "{column.name}" = {value} WHERE id = 1',
            )
        edited = {(f.table, f.id) for f in changes(unguarded) if f.kind == "record-edited"}
        assert edited == {(table.name, 1) for table in edits}
        for table in edits:
            back = f"INSERT INTO {table} SELECT * FROM kept_{table}"
            sql(unguarded, f"DELETE FROM {table} WHERE id = 1", back, f"DROP TABLE kept_{table}")
    assert changes(unguarded) == []


def test_every_deleted_record_is_named(unguarded):
    sql(unguarded, *(f"DELETE FROM {table} WHERE id = 1" for table in TABLES))
    assert {(f.kind, f.table, f.id) for f in changes(unguarded)} == {("record-deleted", t.name, 1) for t in TABLES}


def test_a_finding_gives_the_true_serial_and_the_certificates_number(unguarded):
    (number,) = unguarded.rows(Certificate.number)
    other = blob(unguarded, zlib.compress(b"other"))
    for table, statement, names in [
        ("inspections", "UPDATE inspections SET serial = 'FORGED' WHERE id = 2", ["SN-1", "FORGED", number]),
        ("inspections", "DELETE FROM inspections WHERE id = 2", ["inspections 2", "SN-1", number]),
        ("measurements", "UPDATE measurements SET serial = 'FORGED' WHERE id = 1", ["SN-1"]),
        ("measurements", "DELETE FROM measurements WHERE id = 2", ["measurements 2", "SN-1"]),
        ("source_files", f"UPDATE source_files SET compressed = {other} WHERE id = 3", ["SN-1", "2.csv", "SHA-256"]),
        ("documents", f"UPDATE documents SET pdf = {other} WHERE certificate_id = 1", [number, "SN-1", "SHA-256"]),
    ]:
        (finding,) = found_after(unguarded, table, statement)
        assert all(name in str(finding) for name in names), finding


def test_values_that_no_longer_parse_or_that_only_look_alike_are_named(plant):
    fill(plant)
    drop_guards(plant)
    ((pdf,),) = sql(plant, "SELECT pdf FROM documents WHERE id = 1")
    for table, assignment in [
        ("inspections", "measured_at = 'yesterday'"),
        ("inspections", "measured_at = measured_at || '+05:00'"),
        ("inspections", "serial = CAST(x'ff' AS TEXT)"),
        ("inspections", "evaluation = x'00', inputs = '['"),
        ("certificates", "sequence = 'one'"),
        ("withdrawals", "by_person = 2"),
        ("documents", f"pdf = '{hashlib.sha256(pdf).hexdigest()}'"),
    ]:
        (finding,) = found_after(plant, table, f"UPDATE {table} SET {assignment} WHERE id = 1")
        assert (finding.table, finding.id) == (table, 1)
    (finding,) = found_after(plant, "events", "UPDATE events SET at = 'noon' WHERE id = 4")
    assert "event 4 was edited" in str(finding)


def test_edited_removed_and_reordered_events_are_named(unguarded):
    for assignment in ("actor = 'someone'", "reason = 'why not'", "hash = 'f'", "at = '2020-01-01 00:00:00.000000'"):
        (finding,) = found_after(unguarded, "events", f"UPDATE events SET {assignment} WHERE id = 5")
        assert (finding.kind, finding.event) == ("event-changed", 5)
    (record,) = sql(unguarded, "SELECT record_table, record_id FROM events WHERE id = 5")
    gap, orphan = found_after(unguarded, "events", "DELETE FROM events WHERE id = 5")
    assert (str(gap), orphan.kind, (orphan.table, orphan.id)) == (
        "Event 5 was removed.",
        "record-without-event",
        record,
    )
    swap = (f"UPDATE events SET id = {new} WHERE id = {old}" for old, new in ((5, 999), (6, 5), (999, 6)))
    assert [finding.event for finding in found_after(unguarded, "events", *swap)] == [5, 6]


def test_a_record_that_was_slipped_in_needs_no_dropped_trigger_and_is_named(any_plant):
    any_plant.take("1.csv", good())
    sql(any_plant, "INSERT INTO authorisations VALUES (7, '2026-01-01 00:00:00.000000', 'Nobody', 'Inspector')")
    assert [(f.kind, f.table, f.id) for f in changes(any_plant)] == [("record-without-event", "authorisations", 7)]


def test_a_wrong_file_hash_and_a_gap_in_the_numbers_show_even_in_a_sound_chain(any_plant):
    with any_plant.database.writing() as session:
        audit.append(session, SourceFile(sha256="0" * 64, size=1, compressed=zlib.compress(b"x")), "kept")
        audit.append(session, Certificate(year=2026, sequence=3, number="2026-000003", status_token="t"), "numbered")
    wrong, gap = changes(any_plant)
    assert (wrong.kind, wrong.table) == ("file-changed", "source_files")
    assert "2026-000001 to 2026-000002" in str(gap)


def test_lost_triggers_and_contradicting_working_tables_are_warnings(any_plant):
    any_plant.take("1.csv", good())
    any_plant.drop("2.csv", good(serial="SN-2"))
    any_plant.work(())
    off = "ALTER TABLE releases DISABLE TRIGGER releases_no_change"
    sql(any_plant, "DROP TRIGGER releases_no_delete" if any_plant.database.is_sqlite else off)
    sql(any_plant, "DELETE FROM jobs WHERE kind = 'read'", "INSERT INTO waiting VALUES (1, 'why', false)")
    report = verify_history(any_plant.site)
    triggers, queue, unread, _ = map(str, report.findings)
    assert report.ok
    assert triggers.endswith("on releases.") and "release queue" in queue and "2.csv" in unread


@pytest.mark.parametrize("table", ["withdrawals", "events"])
def test_a_dropped_table_is_named(unguarded, table):
    sql(unguarded, f"DROP TABLE {table}")
    assert str(changes(unguarded)[0]) == f"{table}: the table was removed."


def test_the_command_exits_with_1_names_the_record_and_writes_nothing(plant):
    plant.take("1.csv", good())
    assert gearcert("audit", "verify").returncode == 0
    drop_guards(plant)
    sql(plant, "UPDATE inspections SET verdict = 'nonconforming'")
    assert plant.count(Inspection) == 1
    plant.database.close()
    before = plant.database.file.read_bytes()
    result = gearcert("audit", "verify", "--json")
    finding = json.loads(result.stdout)["findings"][0]
    assert (result.returncode, finding["table"], finding["id"], finding["names"][0]) == (
        1,
        "inspections",
        1,
        "G-1 SN-1",
    )
    assert plant.database.file.read_bytes() == before


def test_a_site_without_a_database_is_neither_intact_nor_given_one(plant):
    with pytest.raises(SiteError, match="no history here"):
        verify_history(plant.site)
    assert not (plant.home / "gearcert.db").exists()
