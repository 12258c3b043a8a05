"""The move of a site from SQLite to PostgreSQL.

Until the last step the site stays where it was, and a second run continues an interrupted move.
"""

import os
from contextlib import closing
from dataclasses import replace

import tomlkit
from sqlalchemy import select
from sqlalchemy.exc import DBAPIError

from gearcert.common.errors import InputError, SiteError
from gearcert.quality.audit.checkpoint_writer import write_checkpoint
from gearcert.quality.audit.findings import AuditReport
from gearcert.quality.audit.verify_history import verify_history
from gearcert.readers.parsing.decoding import decode
from gearcert.runtime import config_sync
from gearcert.runtime.opening import require_sound
from gearcert.site import SETTINGS_FILE, URL_VARIABLE, Site
from gearcert.store import audit, schema
from gearcert.store.database import Database
from gearcert.store.database_copy import copy_database
from gearcert.store.models import Event
from gearcert.store.private_files import private_file
from gearcert.store.service_lock import lock_site


def move_database(site: Site, url: str, *, actor: str) -> AuditReport:
    """Copy the history to `url`, check the copy, switch the site to it, and return the check's report.

    Unless the check passes, nothing of the site is changed.
    """
    moved = replace(site, settings=site.settings.model_copy(update={"database_url": url}))
    with closing(Database(site.database_url)) as source, closing(Database.of(moved)) as target:
        _check_can_move(site, source, target)
        require_sound(site, source)
        try:
            with lock_site(site, target, "Stop it for the move. Files wait in the inboxes meanwhile."):
                if schema.stored_version(source) != schema.HEAD:
                    schema.upgrade(source)
                with source.connection(writing=True) as connection:  # no command adds to the history meanwhile
                    if _last_hash(target) is None or _last_hash(target) != _last_hash(source):
                        schema.require_not_moved(connection, source)
                        copy_database(source, target)
                    report = verify_history(moved)
                    if not report.ok:
                        return report
                    schema.mark_moved(connection)
                _write_url_to_settings(site, url)
                with target.writing() as session:
                    details = {"from": source.name, "to": target.name, "last_event": report.events}
                    audit.record_occurrence(session, "database moved", details, actor=actor, reason=f"to {target.name}")
                config_sync.claim_site(moved, target, take_over=True)
                write_checkpoint(moved, target)
        except DBAPIError as error:
            raise (source if hasattr(error.orig, "sqlite_errorname") else target).explain(error) from None
    return report


def _check_can_move(site: Site, source: Database, target: Database) -> None:
    if not source.is_sqlite:
        remedy = "To go on to another server, use `gearcert backup` and `gearcert restore --database`."
        raise InputError("the site is on PostgreSQL already", remedy, place=source.name)
    if target.is_sqlite:
        raise InputError("it is not a PostgreSQL database", "Use postgresql://user@host/database.", place=target.name)
    if not source.file.exists():
        raise SiteError("there is no history here to move", "Check GEARCERT_HOME.", place=source.name)
    if os.environ.get(URL_VARIABLE):
        remedy = f"Unset it for good, and name the SQLite file as database_url in {SETTINGS_FILE} until the move."
        raise InputError(f"{URL_VARIABLE} would go on overruling the new address", remedy)
    if not os.access(site.home, os.W_OK):
        raise SiteError("it cannot be written to", "Run this as the user who owns the site.", place=str(site.home))


def _last_hash(database: Database) -> str | None:
    if schema.stored_version(database) is None:
        return None
    with database.reading() as session:
        return session.scalar(select(Event.hash).order_by(Event.id.desc()).limit(1))


def _write_url_to_settings(site: Site, url: str) -> None:
    """Set `database_url` in the settings file.

    Only its owner may read the file afterwards, since the address may hold a password.
    """
    path = site.home / SETTINGS_FILE
    try:
        settings = tomlkit.parse(decode(path.read_bytes())[0] if path.exists() else "")
        for key in [key for key in settings if key.lower() == "database_url"]:
            del settings[key]
        with private_file(path) as unfinished:
            # The address goes first, or it would land in a table that somebody later uncomments above it.
            unfinished.write_bytes((tomlkit.dumps({"database_url": url}) + tomlkit.dumps(settings)).encode())
    except OSError as error:
        raise SiteError(
            f"the history is moved, but the settings cannot be written ({error.strerror})",
            "Fix that, and run this command again.",
            place=str(path),
        ) from None
