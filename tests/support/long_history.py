"""A simulated history of any length: a few real gears' rows, multiplied in SQL. Its audit chain does not verify.

It is counted back from the present, so histories of two lengths end in the same days. A day has 1,000 inspections,
in lots of 200. Half of the lots are of 5 parts and half of 200 others, for 20 customers on 10 testers. 3 % fail, and
two thirds of those are retested. All files came under one name, and 5 % were held at first. Files and PDFs are tiny.
"""

import time
import zlib
from contextlib import contextmanager

from sqlalchemy import NullPool, create_engine, text

from gearcert.pipeline.certificates import lot_issuing
from gearcert.pipeline.certificates.lot_selection import LotSelection
from gearcert.store.models import Base, Certificate, Inspection, Measurement, Release
from support.exports import composite, header, runout
from support.outside import register

LOT = 200
SECONDS_APART = 86
CUSTOMERS = [f"C-{number}" for number in range(20)]
_SIZES = (9.0, 10.4, 9.6, 11.0, 8.5, 10.1, 9.3, 25.0)  # the last fails
_NAMES = {"serial": "SEED", "part": "PART", "lot": "LOT", "order": "ORDER", "customer": "BUYER", "tester": "TESTER"}


def serial(age):
    """Of the gear that was inspected `age` inspections ago."""
    return f"SN-{90_000_000 - age}"


def lot(age):
    return f"L-{900_000 - age // LOT}"


def order(age):
    return f"PO-{900_000 - age // LOT}"


def number(age):
    return f"2026-{90_000_000 - 2 * age}"


def real_rows(plant, work):
    """What the service makes of a few simulated exports, and of their lot. `work` runs it."""
    plant.configure("[release]\nper_gear_pdfs = false")
    for index, size in enumerate(_SIZES):
        plant.drop(f"{index}.csv", header(**_NAMES | {"serial": f"SEED{index}"}) + composite(size) + runout())
    work()
    with plant.database.writing() as session:
        lot_issuing.certify(session, plant.site, LotSelection(lot="LOT"))
    judged = sorted(plant.rows(Inspection.serial, Inspection.verdict, Inspection.header, Inspection.evaluation))
    read = sorted(plant.rows(Measurement.serial, Measurement.statement, Measurement.profile))
    names = ("serial", "verdict", "header", "evaluation", "statement", "profile")
    return {
        "gears": [dict(zip(names, (*one, *other[1:]), strict=True)) for one, other in zip(judged, read, strict=True)],
        "released": plant.rows(Release.released)[0],
        "lot": next(filter(None, plant.rows(Certificate.lot))),
    }


def lengthen(plant, real, inspections):
    """Fill an empty site. `inspections` is a whole number of lots."""
    for code in CUSTOMERS[:-1]:
        register(plant, code)
    database, sqlite = plant.database, plant.database.is_sqlite
    seconds = f"{int(time.time())} - {SECONDS_APART} * age"
    at = f"datetime({seconds}, 'unixepoch') || '.000000'" if sqlite else f"to_timestamp({seconds}) AT TIME ZONE 'UTC'"
    statements = [_GEARS.format(count=inspections, at=at, lot=LOT, failed=len(_SIZES) - 1)]
    statements += [_insert(*each) for each in _ROWS]
    indexes = [index for table in Base.metadata.sorted_tables for index in table.indexes]
    records = [table for table in dict.fromkeys(each[0] for each in _ROWS) if _is_history(table)]
    values = {"released": real["released"], "lot_json": real["lot"], "byte": zlib.compress(b"x")}
    with _unchecked(database) as connection:
        columns = list(real["gears"][0])
        connection.execute(text(f"CREATE TEMP TABLE seed (k INTEGER PRIMARY KEY, {' TEXT, '.join(columns)} TEXT)"))
        gears = [gear | {"k": k} for k, gear in enumerate(real["gears"])]
        connection.execute(text(f"INSERT INTO seed VALUES (:k, :{', :'.join(columns)})"), gears)
        for index in indexes:
            index.drop(connection)
        for statement in statements:
            connection.execute(text(statement), values)
        for table in records:
            connection.execute(text(_EVENTS.format(table=table)))
        for index in indexes:
            index.create(connection)
        for table in ("seed", "gear"):
            connection.execute(text(f"DROP TABLE {table}"))
        if not sqlite:  # as its autovacuum would. Nothing analyses a site's SQLite file
            connection.execute(text("ANALYZE"))
            for table in records:
                connection.execute(text(f"SELECT setval('{table}_id_seq', max(id)) FROM {table}"))


@contextmanager
def _unchecked(database):
    """A connection for loading quickly: with no foreign keys and, on SQLite, no journal and no triggers."""
    database.close()
    with create_engine(database.url, poolclass=NullPool).begin() as connection:
        run = connection.exec_driver_sql
        if database.is_sqlite:
            for pragma in ("journal_mode = OFF", "synchronous = OFF", "cache_size = -200000", "temp_store = MEMORY"):
                run(f"PRAGMA {pragma}")
            guards = run("SELECT 'DROP TRIGGER ' || name, sql FROM sqlite_master WHERE type = 'trigger'").all()
        else:
            run("SET work_mem = '256MB'; SET maintenance_work_mem = '256MB'")
            guards = run(_FOREIGN_KEYS).all()
        for drop, _ in guards:
            run(drop)
        yield connection
        for _, create in guards:
            run(create)


_FOREIGN_KEYS = """
SELECT concat('ALTER TABLE ', conrelid::regclass, ' DROP CONSTRAINT ', conname),
    concat('ALTER TABLE ', conrelid::regclass, ' ADD CONSTRAINT ', conname, ' ', pg_get_constraintdef(oid))
    || ' NOT VALID'
FROM pg_constraint WHERE contype = 'f'
"""
_GEARS = """
CREATE TEMP TABLE gear AS
WITH RECURSIVE ids(id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM ids WHERE id < {count}),
aged AS (SELECT id, {count} - id AS age, ({count} - id) / {lot} AS l FROM ids),
made AS (
    SELECT *, CASE WHEN l % 2 = 0 THEN l / 2 % 5 ELSE 5 + l / 2 % 200 END AS p,
        age % 50 = 10 OR age % 100 = 30 AS fails, age BETWEEN 100 AND 159 AS waits
    FROM aged
)
SELECT *, {at} AS at, 'SN-' || (90000000 - age - CASE WHEN age % 50 = 9 THEN 1 ELSE 0 END) AS serial,
    CASE WHEN id <= {lot} THEN 'RARE' ELSE 'P-' || p END AS part,
    CASE WHEN id <= {lot} THEN 'RARE' ELSE 'C-' || (p % 20) END AS customer,
    'L-' || (900000 - l) AS lot, 'PO-' || (900000 - l) AS po, 't' || (l % 10) AS tester,
    CASE WHEN fails THEN {failed} ELSE age % {failed} END AS k, NOT (fails OR waits) AS released,
    NOT (fails OR waits) AND p % 20 NOT IN (3, 19) AS sent, l % 4 = 1 AS in_lot,
    2 * id + 2 * (age % {lot}) + 1 AS lot_id
FROM made
"""
_EVENTS = """
INSERT INTO events (id, at, actor, action, reason, record_table, record_id, record_digest, hash)
SELECT (SELECT coalesce(max(id), 0) FROM events) + row_number() OVER (ORDER BY id), recorded_at, 'gearcert',
    'simulated', '', '{table}', id, '', '' FROM {table}
"""


def _is_history(table):
    return "recorded_at" in Base.metadata.tables[table].columns


def _insert(table, where, columns):
    values = {"id": "id", "recorded_at": "at"} if _is_history(table) else {}
    values |= {name: value or name for name, _, value in (each.partition("=") for each in columns.split("; "))}
    source = "gear CROSS JOIN seed" if "seed." in where else "gear"
    return f"INSERT INTO {table} ({', '.join(values)}) SELECT {', '.join(values.values())} FROM {source} WHERE {where}"


def _renamed(column):
    for name, stands_for in (("part", "part"), ("lot", "lot"), ("order", "po"), ("customer", "customer")):
        column = f"replace({column}, '{_NAMES[name]}', {stands_for})"
    return f"replace(replace({column}, 'TESTER', tester), seed.serial, gear.serial)"


_HELD, _STILL_HELD = "age % 20 = 5", "age < 100"
_LOT_ENDS = f"in_lot AND age % {LOT} = 0"
_FLAGGED = f"{_LOT_ENDS} AND l % 80 = 1"
_LINKED = "sent AND p = 1"
_UNDER_WAY = "age < 5"
_CERTIFICATE = (
    "id=2 * id; year=2026; sequence=id; number='2026-' || (90000000 - 2 * age); customer; status_token='t' || id"
)
_ROWS = (
    ("source_files", "TRUE", "sha256='s' || (100000000 + id); size=1; compressed=:byte"),
    ("arrivals", "TRUE", "source_id=id; tester='default'; inbox='inbox'; path='export.csv'; written_at=at"),
    (
        "holds",
        _HELD,
        "arrival_id=id; reason='it ends early'; remedy='Export it again.'; lacks_field=FALSE; "
        "part=CASE WHEN age % 40 = 5 THEN part END; serial=CASE WHEN age % 40 = 5 THEN serial END",
    ),
    ("hold_closures", f"{_HELD} AND NOT {_STILL_HELD}", "hold_id=id; how='retried'"),
    ("open_holds", f"{_HELD} AND {_STILL_HELD}", "hold_id=id; tester='default'; path='export.csv'"),
    (
        "measurements",
        "gear.k = seed.k",
        "source_id=id; arrival_id=id; part; serial=gear.serial; measured_at=at; written_at=at; profile; traces=:byte; "
        """kinds='{"radial_composite": "' || id || '", "runout": "' || id || '"}'; """
        f"statement={_renamed('statement')}; tester_key=tester",
    ),
    (
        "inspections",
        "gear.k = seed.k",
        "part; serial=gear.serial; lot; order_number=po; customer; measured_at=at; verdict; evaluation; "
        """inputs='[{"measurement": ' || id || ', "kinds": ["radial_composite", "runout"]}]'; """
        f"header={_renamed('header')}; program_version='0'",
    ),
    ("replacements", "age % 50 = 10", "inspection_id=id; by_id=id + 1"),
    ("releases", "released", "inspection_id=id; released=:released"),
    ("waiting", "waits AND NOT fails", "inspection_id=id; reason='It waits for a person.'; blocked=FALSE"),
    ("certificates", "released", f"{_CERTIFICATE}; inspection_id=id; release_id=id"),
    (
        "certificates",
        _LOT_ENDS,
        "id=lot_id; year=2025; sequence=id; number='2025-' || (90000000 - age); customer; status_token='l' || id; "
        "lot=replace(:lot_json, 'LOT', lot)",
    ),
    ("lot_entries", "in_lot AND released", "certificate_id=lot_id; inspection_id=id"),
    ("lot_flags", _FLAGGED, "certificate_id=lot_id; part; serial; reason='it was dropped'"),
    ("withdrawals", f"{_FLAGGED} AND l > 1", "certificate_id=lot_id; reason='it is flagged'; by_person=TRUE"),
    ("documents", "released", "id=2 * id; certificate_id=2 * id; file_name='c' || id; sha256=''; pdf=:byte"),
    ("documents", "fails", "id=2 * id; inspection_id=id; file_name='r' || id; sha256=''; pdf=:byte"),
    ("documents", _LOT_ENDS, "id=lot_id; certificate_id=lot_id; file_name='l' || id; sha256=''; pdf=:byte"),
    (
        "deliveries",
        "sent",
        "kind='certificates'; channel=CASE WHEN p = 1 THEN 'link' ELSE 'email' END; customer; "
        "recipient='quality@example.com'; token='d' || (100000000 + id)",
    ),
    ("delivery_items", "sent", "delivery_id=id; certificate_id=2 * id"),
    ("delivery_attempts", f"sent AND NOT {_UNDER_WAY}", "delivery_id=id; outcome='sent'; detail=''"),
    ("outbox", f"sent AND {_UNDER_WAY}", "delivery_id=id; due_at=at; failures=0; under_way=FALSE"),
    ("download_links", _LINKED, "delivery_id=id; secret_hash='h' || id; expires_at=at"),
    (
        "occurrences",
        _LINKED,
        "topic='certificate downloaded'; "
        """details='{"certificate": "2026-' || (90000000 - 2 * age) || '", "delivery": ' || id || '}'""",
    ),
    (
        "unsent",
        "released AND NOT sent",
        "certificate_id=2 * id; why=CASE WHEN p % 20 = 3 THEN 'waits for a person' ELSE 'unknown customer' END",
    ),
)
"""Table, which gears have a row in it, and its columns. A bare name takes the gear's column of that name."""
