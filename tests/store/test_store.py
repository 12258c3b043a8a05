import hashlib
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import select

from gearcert.common.errors import SiteError
from gearcert.pipeline.certificates import numbering, printing
from gearcert.runtime.steps import StepRunner, StepStatus
from gearcert.store import audit, job_queue, schema
from gearcert.store.job_queue import Task
from gearcert.store.models import Base, Certificate, Document, Event, Inspection, Job, Measurement, Record
from gearcert.store.schema import open_database
from support.exports import bad, good
from support.plant import pdf_text


def test_the_migrations_make_exactly_the_models_schema(any_plant):
    with any_plant.database.connection(writing=False) as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []
    assert ScriptDirectory.from_config(schema.alembic_config()).get_current_head() == schema.HEAD


def test_a_partial_index_is_the_same_from_the_migration_and_from_its_model(any_plant):
    (index,) = (each for each in Certificate.__table__.indexes if each.name == "ix_certificates_of_lots")
    sqlite = any_plant.database.is_sqlite
    query = "SELECT sql FROM sqlite_master WHERE name" if sqlite else "SELECT indexdef FROM pg_indexes WHERE indexname"
    with any_plant.database.connection(writing=True) as connection:
        migrated = connection.exec_driver_sql(f"{query} = '{index.name}'").scalar_one()
        index.drop(connection)
        index.create(connection)
        assert connection.exec_driver_sql(f"{query} = '{index.name}'").scalar_one() == migrated
    assert "WHERE" in migrated


def test_sqlite_commits_durably(plant):
    with plant.database.connection(writing=False) as connection:
        pragmas = [
            connection.exec_driver_sql(f"PRAGMA {name}").scalar()
            for name in ("journal_mode", "synchronous", "foreign_keys")
        ]
    assert pragmas == ["wal", 2, 1]


def test_a_database_of_a_newer_program_is_refused(any_plant):
    with any_plant.database.connection(writing=True) as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(SiteError, match="newer gearcert"):
        open_database(any_plant.site.database_url)


def sha256_of(row):
    """Compute the documented digest without the code under test."""

    def plain(value):
        return hashlib.sha256(value).hexdigest() if isinstance(value, bytes) else f"{value:%Y-%m-%dT%H:%M:%S.%f}+00:00"

    text = json.dumps(
        {k: v for k, v in row.items() if v is not None}, sort_keys=True, separators=(",", ":"), default=plain
    )
    return hashlib.sha256(text.encode()).hexdigest()


def test_every_record_has_one_event_in_a_chain_that_covers_its_content(any_plant):
    any_plant.drop("junk.csv", "junk")
    any_plant.take("1.csv", bad(measured_at="2026-03-01"), pdfs=True)
    any_plant.take("2.csv", good(), pdfs=True)
    with any_plant.database.connection(writing=False) as connection:
        events = [dict(row) for row in connection.execute(select(Event).order_by(Event.id)).mappings()]
        models = [mapper.class_ for mapper in Record.registry.mappers if issubclass(mapper.class_, Record)]
        records = {
            (model.__tablename__, row["id"]): sha256_of(row)
            for model in models
            for row in connection.execute(select(model.__table__)).mappings()
        }
    assert {(event["record_table"], event["record_id"]): event["record_digest"] for event in events} == records
    assert {"file held", "inspection replaced", "certificate issued"} <= {event["action"] for event in events}
    previous = "0" * 64
    for event in events:
        previous, expected = event["hash"], sha256_of(event | {"hash": None, "previous": previous})
        assert previous == expected


def test_a_step_that_fails_midway_leaves_neither_records_nor_events(any_plant, monkeypatch):
    any_plant.drop("1.csv", good())
    any_plant.work(())
    events = any_plant.count(Event)
    with monkeypatch.context() as patch:
        patch.setattr(job_queue, "add", lambda *_: 1 / 0)  # the last write of the step
        assert (
            StepRunner(any_plant.site, any_plant.database).run(Task(job_queue.Step.READ, 1, 1)).status
            is StepStatus.FAILED
        )
    assert (any_plant.count(Event), any_plant.count(Measurement), any_plant.count(Inspection)) == (events, 0, 0)
    any_plant.work((job_queue.Step.READ,))
    assert len(any_plant.inspections()) == 1


def test_steps_run_twice_and_at_once_still_record_each_thing_once(any_plant):
    for index in range(8):
        any_plant.drop(f"{index}.csv", good(serial=f"SN-{index // 2}", measured_at=f"2026-03-0{index + 1}"))
    any_plant.work(())
    site, database = any_plant.site, any_plant.database

    def jobs(step):
        with database.reading() as session:
            return [job for job in job_queue.due_jobs(session, step, 100) for _ in range(2)]

    with ThreadPoolExecutor(4) as pool:
        results = list(
            pool.map(
                lambda job: StepRunner(site, database).run(Task(job_queue.Step.READ, *job)), jobs(job_queue.Step.READ)
            )
        )
        assert {result.status for result in results} == {StepStatus.DONE}
        list(
            pool.map(
                lambda job: printing.print_certificate(site, database, lambda content: content.number.encode(), *job),
                jobs(job_queue.Step.CERTIFY),
            )
        )
    assert (any_plant.count(Measurement), any_plant.count(Document)) == (8, 4)
    assert any_plant.rows(Certificate.sequence) == [1, 2, 3, 4]
    assert sorted(each["measured_at"][:10] for each in any_plant.inspections()) == [
        f"2026-03-0{day}" for day in (2, 4, 6, 8)
    ]


def test_a_number_that_was_drawn_is_printed_even_after_a_crash_and_a_retest(plant):
    plant.take("1.csv", good(measured_at="2026-03-01"))
    with pytest.raises(ZeroDivisionError):
        printing.print_certificate(plant.site, plant.database, lambda _: 1 / 0, 2, 1)
    plant.take("2.csv", bad(), pdfs=True)
    assert plant.rows(Document.certificate_id) == [None, 1]


@pytest.mark.parametrize(
    ("zone", "instant", "number", "day"),
    [
        ("Europe/Berlin", (2026, 12, 31, 22, 59), "2026-000001", "2026-12-31"),
        ("Europe/Berlin", (2026, 12, 31, 23, 0), "2027-000001", "2027-01-01"),
        ("America/Chicago", (2027, 1, 1, 5, 59), "2026-000001", "2026-12-31"),
        ("Europe/Berlin", (2027, 7, 1, 22, 0), "2027-000001", "2027-07-02"),
    ],
)
def test_number_pdf_and_database_agree_on_the_day_whatever_the_servers_zone(
    any_plant, monkeypatch, zone, instant, number, day
):
    monkeypatch.setenv("PGTZ", "Asia/Tokyo")
    monkeypatch.setattr(numbering, "now", lambda: datetime(*instant, tzinfo=UTC))
    any_plant.configure(top=f'timezone = "{zone}"')
    any_plant.take("1.csv", good(), pdfs=True)
    assert any_plant.rows(Certificate.number, Certificate.recorded_at) == [(number, datetime(*instant, tzinfo=UTC))]
    assert day in pdf_text(any_plant.certificates()[0])


def test_an_empty_column_added_by_a_migration_changes_no_digest():
    assert audit.digest({"id": 1, "later": None}) == hashlib.sha256(b'{"id":1}').hexdigest()


def test_a_job_that_failed_goes_behind_the_others_that_are_due(any_plant):
    with any_plant.database.writing() as session:
        for subject in (1, 2, 3):
            job_queue.add(session, job_queue.Step.READ, subject)
        session.get_one(Job, job_queue.job_id_of(session, job_queue.Step.READ, 1)).losses = 1
        assert [subject for _, subject in job_queue.due_jobs(session, job_queue.Step.READ, 10)] == [2, 3, 1]
