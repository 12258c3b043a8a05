"""Checks that the certificate numbers, the triggers and the working tables fit the history."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import Select, exists, select
from sqlalchemy.orm import Session

from gearcert.grading.characteristics import Verdict
from gearcert.quality.audit.findings import AuditFinding
from gearcert.quality.audit.stored_tables import StoredTables
from gearcert.store import raw_rows
from gearcert.store.job_queue import Step
from gearcert.store.models import (
    Arrival,
    Certificate,
    Document,
    Hold,
    HoldClosure,
    Inspection,
    Job,
    LotDocument,
    Measurement,
    OpenHold,
    Release,
    Replacement,
    Split,
    Waiting,
    Withdrawal,
)
from gearcert.store.numbers import format_number, skipped_ranges
from gearcert.store.triggers import is_guarded


def check_numbers(stored: StoredTables) -> Iterator[AuditFinding]:
    """Yield a finding for each certificate number out of series, and each gap that was not skipped on record."""
    try:
        with Session(stored.connection) as session:
            skipped = skipped_ranges(session)
    except (ValueError, TypeError, LookupError):  # a record was edited, which another check reports
        skipped = []
    query = select(Certificate.id, Certificate.year, Certificate.sequence, Certificate.number)
    year = None
    expected = 1
    for row in raw_rows.stream_rows(stored.connection, query.order_by(Certificate.year, Certificate.sequence)):
        if type(row["year"]) is not int or type(row["sequence"]) is not int:
            continue
        if row["year"] != year:
            year = row["year"]
            expected = 1
        for of_year, first, last in sorted(skipped):
            if (of_year, first) == (year, expected):
                expected = last + 1
        if row["sequence"] > expected:
            ends = " to ".join(dict.fromkeys(format_number(year, end) for end in (expected, row["sequence"] - 1)))
            yield AuditFinding("number-missing", f"the certificate numbers have a gap: {ends}")
        elif row["sequence"] < expected or row["number"] != format_number(year, row["sequence"]):
            yield AuditFinding("number-wrong", "its number is out of the series", "certificates", row["id"])
        expected = max(expected, row["sequence"] + 1)


def check_triggers(stored: StoredTables) -> Iterator[AuditFinding]:
    """Warn if any table lacks the triggers that refuse changes."""
    unguarded = [name for name in stored.tables if not is_guarded(stored.connection, name)]
    if unguarded:
        which = "every table" if len(unguarded) == len(stored.tables) else ", ".join(unguarded)
        message = f"the triggers that refuse changes are missing or altered on {which}"
        yield AuditFinding("triggers-missing", message, changed=False)


def check_database_file(stored: StoredTables) -> Iterator[AuditFinding]:
    """Run SQLite's integrity check, since an index that disagrees with its table would hide a record from queries."""
    if stored.connection.dialect.name == "sqlite":
        for fault in stored.connection.exec_driver_sql("PRAGMA integrity_check(5)").scalars().all():
            if fault != "ok":
                yield AuditFinding("database-damaged", f"the database file is damaged ({' '.join(fault.split())})")


def check_working_tables(stored: StoredTables) -> Iterator[AuditFinding]:
    """Warn of each place where the release queue, the held files or the jobs disagree with the records."""
    for table, message, query in _contradiction_queries():
        for row in raw_rows.stream_rows(stored.connection, query):
            (id,) = row.values()
            yield AuditFinding("working-state", message, table, id if type(id) is int else None, changed=False)


def _contradiction_queries() -> Iterator[tuple[str, str, Select[Any]]]:
    """Yield a table, a message, and a query for the ids in that table to which the message applies."""

    def has_job(step: Step, subject: Any) -> Any:
        return exists().where(Job.kind == step, Job.subject_id == subject)

    withdrawn = exists().where(Withdrawal.release_id == Release.id)
    should_wait = (
        (Inspection.verdict == Verdict.CONFORMING.value)
        & Inspection.is_final.is_not(False)
        & ~exists().where(Replacement.inspection_id == Inspection.id)
        & ~exists().where(Release.inspection_id == Inspection.id, ~withdrawn)
    )
    yield (
        "inspections",
        "it is in the release queue, but is not a current, conforming gear without a release",
        select(Waiting.inspection_id).where(~exists().where(Inspection.id == Waiting.inspection_id, should_wait)),
    )
    yield (
        "inspections",
        "it conforms, but is neither released nor in the release queue",
        select(Inspection.id).where(should_wait, ~exists().where(Waiting.inspection_id == Inspection.id)),
    )
    yield (
        "arrivals",
        "its file is neither measured nor held, and no job will read it",
        select(Arrival.id).where(
            ~exists().where(Measurement.source_id == Arrival.source_id),
            ~exists().where(Hold.arrival_id == Arrival.id),
            ~exists().where(Split.arrival_id == Arrival.id),
            ~exists().where(LotDocument.source_id == Arrival.source_id),
            ~has_job(Step.READ, Arrival.id),
        ),
    )
    yield (
        "holds",
        "the list of held files disagrees with its record",
        select(Hold.id).where(
            exists().where(HoldClosure.hold_id == Hold.id) == exists().where(OpenHold.hold_id == Hold.id)
        ),
    )
    yield (
        "certificates",
        "it has no PDF, and no job will make one",
        select(Certificate.id).where(
            ~exists().where(Document.certificate_id == Certificate.id),
            ~has_job(Step.CERTIFY, Certificate.release_id),
            ~has_job(Step.LOT, Certificate.id),
        ),
    )
    subjects = {
        Step.READ: Arrival,
        Step.RECHECK: Inspection,
        Step.ANNOUNCE: Certificate,
        Step.COPY: Document,
        Step.CERTIFY: Release,
        Step.REPORT: Inspection,
        Step.LOT: Certificate,
    }
    for step, model in subjects.items():
        yield (
            "jobs",
            f"it is about a row of {model.__tablename__} that is not there",
            select(Job.id).where(Job.kind == step, ~exists().where(model.id == Job.subject_id)),
        )
