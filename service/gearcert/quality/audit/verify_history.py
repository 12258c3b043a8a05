"""Every check of the history that `gearcert audit verify` runs. They share one snapshot, and write nothing."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from sqlalchemy import Connection, inspect, select
from sqlalchemy.exc import DBAPIError

from gearcert.common.errors import InputError, SiteError
from gearcert.quality.audit import verify_consistency
from gearcert.quality.audit.checkpoints import TrustedSigners, checkpoint_files, checkpoint_folders, copies_folder
from gearcert.quality.audit.findings import AuditFinding, AuditReport
from gearcert.quality.audit.record_labels import names_for
from gearcert.quality.audit.stored_tables import StoredTables
from gearcert.quality.audit.verify_chain import check_chain
from gearcert.quality.audit.verify_checkpoints import check_checkpoints
from gearcert.quality.audit.verify_records import check_none_deleted, check_records
from gearcert.site import Site
from gearcert.store import raw_rows, schema
from gearcert.store.database import Database
from gearcert.store.models import Base, Event


def verify_history(site: Site, *, folders: Sequence[Path] = (), signers: TrustedSigners | None = None) -> AuditReport:
    """Check the whole history against its hashes and checkpoints, and return the report.

    `folders` hold checkpoints besides the site's own. `signers` are trusted in place of the site's keys.
    """
    check_folders(folders)
    report = AuditReport()
    places = list(dict.fromkeys(place.resolve() for place in [*checkpoint_folders(site), *folders]))
    if signers is None:
        signers = TrustedSigners.of(site)
    copies = copies_folder(site)
    if copies and not copies.is_dir():
        message = f"checkpoints were not checked: {copies} is not there"
        _add_finding(report, AuditFinding("checkpoints-missing", message, changed=False))
    with closing(Database(site.database_url, read_only=True)) as database:
        try:
            if not _check_database(database, places, signers, report):
                for finding in check_checkpoints(places, signers, lambda _: None, report):
                    _add_finding(report, finding)
                if report.ok:
                    raise SiteError("there is no history here", "Check GEARCERT_HOME.", place=database.name)
        except DBAPIError as error:
            if not getattr(error.orig, "sqlite_errorname", "").startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
                raise database.explain(error) from None
            _add_finding(report, AuditFinding("database-damaged", f"{database.name} is damaged ({error.orig})"))
    return report


def check_folders(folders: Sequence[Path]) -> None:
    """Raise `InputError` unless each folder holds a checkpoint, since whoever names a folder relies on it."""
    for folder in folders:
        try:
            cause = None if next(checkpoint_files(folder), None) else "it holds no checkpoint"
        except OSError as error:
            cause = f"it cannot be read ({error.strerror})"
        if cause:
            raise InputError(cause, "Name a copy of a site's checkpoints folder.", place=str(folder))


def _add_finding(report: AuditReport, finding: AuditFinding, stored: StoredTables | None = None) -> None:
    """Count a finding, and list it if there is room. With `stored`, add the names of its record."""
    if report.count(finding):
        report.findings.append(replace(finding, names=names_for(stored, finding)) if stored else finding)


def _check_database(database: Database, places: list[Path], signers: TrustedSigners, report: AuditReport) -> bool:
    """Run every check and add the findings to `report`. Return False if there is no database to check."""
    if database.is_sqlite and not database.file.exists():
        return False
    version = schema.stored_version(database)
    with raw_rows.snapshot(database) as connection:
        stored = StoredTables(connection)
        if version is None and not stored.tables:
            return False
        # An older format is right to lack tables and columns. If they held anything, digests and events show it.
        schema_findings = list(_check_schema(connection))
        if version in (None, schema.HEAD):
            for finding in schema_findings:
                _add_finding(report, finding)
        events = stored.tables.get("events")
        if events is None or not set(Event.__table__.columns.keys()) <= set(events.c.keys()):
            _add_finding(
                report, AuditFinding("schema-changed", "without its events, nothing of the history can be checked")
            )
            return True
        for finding in _check_tables(stored, report, complete=not schema_findings):
            _add_finding(report, finding, stored)

        def hash_of(event: int) -> object:
            query = select(Event.hash).where(Event.id == event)
            stored_hash = connection.scalar(query)
            if stored_hash is not None:
                return stored_hash
            with raw_rows.snapshot(database) as later:  # the service may have gone on since the snapshot
                return later.scalar(query)

        for finding in check_checkpoints(places, signers, hash_of, report):
            _add_finding(report, finding)
    return True


def _check_tables(stored: StoredTables, report: AuditReport, *, complete: bool) -> Iterator[AuditFinding]:
    """Yield the findings about all tables. Checks that need every column run only if the schema is `complete`."""
    yield from check_chain(stored, report)
    for name in stored.models:
        if name != "events":
            if name in stored.tables:
                yield from check_records(stored, name, report)
            yield from check_none_deleted(stored, name)
    yield from verify_consistency.check_triggers(stored)
    if complete:
        yield from verify_consistency.check_numbers(stored)
        yield from verify_consistency.check_working_tables(stored)
    yield from verify_consistency.check_database_file(stored)


def _check_schema(connection: Connection) -> Iterator[AuditFinding]:
    """Yield a finding for each table that is missing or has lost columns."""
    inspector = inspect(connection)
    present = inspector.get_table_names()
    for name, table in Base.metadata.tables.items():
        if name not in present:
            yield AuditFinding("schema-changed", "the table was removed", name)
            continue
        gone = set(table.columns.keys()) - {column["name"] for column in inspector.get_columns(name)}
        if gone:
            yield AuditFinding("schema-changed", f"the table has lost {', '.join(sorted(gone))}", name)
