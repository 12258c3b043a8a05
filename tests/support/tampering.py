"""A history with every kind of record, and plain SQL on it as its database's owner could run."""

import sqlite3
from contextlib import closing
from datetime import UTC, datetime

import psycopg
from sqlalchemy import delete, func, select

from gearcert.quality.audit.verify_history import verify_history
from gearcert.store import audit
from gearcert.store.models import Base, Instant, OpenHold, Record
from support.exports import bad, good


def record_models():
    """Each after those that it points at."""
    by_table = {each.local_table: each.class_ for each in Record.registry.mappers if issubclass(each.class_, Record)}
    return [by_table[table] for table in Base.metadata.sorted_tables if table in by_table]


def fill(plant):
    """A retested gear and a held file by the real steps, and a made-up row in each table that they leave empty."""
    plant.drop("junk.csv", "junk")
    plant.take("1.csv", bad(measured_at="2026-03-01"), pdfs=True)
    plant.take("2.csv", good(), pdfs=True)
    made_up = {str: "{}", int: 1, float: 2, bool: True, bytes: b"x", datetime: datetime(2026, 3, 1, tzinfo=UTC)}
    with plant.database.writing() as session:
        for model in record_models():
            if not session.scalar(select(func.count()).select_from(model)):
                columns = [c for c in model.__table__.columns if c.name != "id"]
                needed = [c for c in columns if not (c.nullable and c.foreign_keys)]
                audit.append(session, model(**{c.name: made_up[type_of(c)] for c in needed}), "made up")
        session.execute(delete(OpenHold))  # the made-up closure is of the one hold


def type_of(column):
    return datetime if isinstance(column.type, Instant) else column.type.python_type


def sql(plant, *statements):
    """With no foreign key enforced. Returns the rows of the last statement."""
    url = plant.site.database_url
    if plant.database.is_sqlite:
        connection = sqlite3.connect(plant.database.file, isolation_level=None, timeout=30)
    else:
        connection = psycopg.connect(url, autocommit=True)
    with closing(connection):
        for statement in statements:
            cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


def drop_guards(plant):
    if plant.database.is_sqlite:
        names = sql(plant, "SELECT name FROM sqlite_master WHERE type = 'trigger'")
        sql(plant, *(f"DROP TRIGGER {name}" for (name,) in names))
    else:
        keys = sql(plant, "SELECT conrelid::regclass::text, conname FROM pg_constraint WHERE contype = 'f'")
        drops = (f"ALTER TABLE {table} DROP CONSTRAINT {name}" for table, name in keys)
        sql(plant, "DROP FUNCTION gearcert_refuse CASCADE", *drops)


def changes(plant, **options):
    return [finding for finding in verify_history(plant.site, **options).findings if finding.changed]
