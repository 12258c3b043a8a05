"""The restore of a backup onto a site that has no history."""

import filecmp
import os
import sqlite3
import tempfile
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import tomlkit
from sqlalchemy import func, select
from sqlalchemy.exc import DBAPIError
from tomlkit.exceptions import TOMLKitError

from gearcert.admin.backup import archive
from gearcert.admin.backup.lost_history import settle_loss
from gearcert.common.errors import InputError, SiteError
from gearcert.common.text import listed
from gearcert.proof.keys import existing_key
from gearcert.quality.audit.checkpoint_writer import write_checkpoint
from gearcert.quality.audit.site_check import RESTORED
from gearcert.readers.parsing.decoding import decode
from gearcert.runtime import config_sync, release_settings
from gearcert.site import SETTINGS_FILE, URL_VARIABLE, Site
from gearcert.store import audit, schema
from gearcert.store.database import Database
from gearcert.store.database_copy import copy_database, require_no_history
from gearcert.store.models import Event, now
from gearcert.store.service_lock import lock_site
from gearcert.store.sqlite_files import clone

_SQLITE_HEADER = b"SQLite format 3\0"


@dataclass
class RestoreResult:
    """The restored site, how far its history goes, and notes for the administrator."""

    site: Site = field(init=False)
    database_name: str
    last_event: int = 0
    notes: list[str] = field(default_factory=list)


def restore_site(
    file: Path,
    home: Path,
    *,
    database_url: str | None = None,
    folders: Sequence[Path] = (),
    actor: str,
    reason: str = "",
) -> RestoreResult:
    """Restore a backup into `home`.

    The history goes to `database_url`, or else to the database that `home` has now, and never to the one that the
    backup names. `file` may also be a bare SQLite database, such as the copy that an upgrade keeps. `folders` hold
    further checkpoints, which may show numbers that were issued after the backup.
    """
    if database_url and os.environ.get(URL_VARIABLE) not in (None, "", database_url):
        raise InputError(f"{URL_VARIABLE} names another database, and would overrule --database", "Unset it.")
    try:
        with file.open("rb") as opened:
            is_bare_database = opened.read(len(_SQLITE_HEADER)) == _SQLITE_HEADER
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror})", "Name a backup.", place=str(file)) from None
    old_site = Site.read(home)
    with closing(Database(database_url or old_site.database_url)) as target:
        result = RestoreResult(target.name)
        try:
            home.mkdir(parents=True, exist_ok=True)
            with (
                lock_site(old_site, target, "Stop it, and restore onto a site that has no history."),
                tempfile.TemporaryDirectory(prefix=".restore-", dir=home) as scratch,
            ):
                _refuse_history(target)
                staged = Path(scratch)
                snapshot = staged / archive.DATABASE
                if is_bare_database:
                    clone(file, snapshot)
                    manifest = None
                else:
                    manifest = archive.unpack(file, staged)
                own_url = database_url or Site.read(home, environment=False).settings.database_url
                _adapt_settings(staged, home, own_url, manifest.paths if manifest else {})
                _check_key(staged if manifest else home)
                with closing(Database.at(snapshot)) as source:
                    result.last_event = _prepare_snapshot(source, file, actor, reason)
                    result.notes += _move_files_into_site(staged, home)
                    if target.is_sqlite:
                        _refuse_history(target)
                        clone(snapshot, target.file)
                    else:
                        copy_database(source, target)
                result.site = Site.open(home)
                result.notes += settle_loss(result.site, target, folders, actor=actor)
                result.notes += _claim_site(result.site, target)
                write_checkpoint(result.site, target, restored_to=result.last_event)
        except DBAPIError as error:
            raise target.explain(error) from None
        except (OSError, sqlite3.Error) as error:
            raise SiteError(
                f"the backup cannot be restored ({error})",
                "Check that this user may write there, and that there is room for twice the database.",
                place=str(home),
            ) from None
    original_variables = manifest.environment if manifest else []
    unset = [name for name in original_variables if not os.environ.get(name)]
    if unset:
        result.notes.append(f"The original had {listed(unset, 'and')} in its environment, which no backup holds.")
    if shared := _shared_folders(result.site):
        result.notes.append(f"The site uses {listed(shared, 'and')}. Do not run it while the original still does.")
    return result


def _claim_site(site: Site, database: Database) -> list[str]:
    """Make this folder the service's own, or return a warning if its settings are lost and must not be published."""
    try:
        with database.reading() as session:
            release_settings.require_not_lost(session, site)
    except SiteError as error:
        return [f"WARNING: {error}"]
    config_sync.claim_site(site, database, take_over=True)
    return []


def _refuse_history(target: Database) -> None:
    if schema.stored_version(target) is not None:
        with target.connection(writing=False) as connection:
            require_no_history(target, connection)


def _adapt_settings(staged: Path, home: Path, database_url: str | None, paths: dict[str, str]) -> None:
    """Point the staged settings at the target database and the restored files.

    The comments and all other settings stay as they were.
    """
    file = staged / SETTINGS_FILE
    original = next((path for path in (file, home / SETTINGS_FILE) if path.exists()), None)
    try:
        settings = tomlkit.parse(decode(original.read_bytes())[0] if original else "")
    except TOMLKitError as error:
        raise InputError(f"the backup's {SETTINGS_FILE} is not valid TOML: {error}", "Use another backup.") from None
    for key in [key for key in settings if key.lower() == "database_url"]:
        del settings[key]
    if database_url:
        settings["database_url"] = database_url
    for key, member in paths.items():
        section, setting = key.split(".")
        settings.setdefault(section, tomlkit.table())[setting] = member
    file.touch(mode=0o600)
    with file.open("wb") as opened:
        opened.write(tomlkit.dumps(settings).encode())
        opened.flush()
        os.fsync(opened.fileno())


def _check_key(home: Path) -> None:
    """Load the signing key.

    The restore must be signed, so a missing key or password is reported before anything is changed.
    """
    site = Site.read(home)
    pkcs12 = site.settings.signing.pkcs12
    if pkcs12 and not (home / pkcs12).exists():
        raise SiteError(f"the signing key {pkcs12} is not in the backup", "Name it with GEARCERT_SIGNING__PKCS12.")
    existing_key(site)


def _prepare_snapshot(source: Database, file: Path, actor: str, reason: str) -> int:
    """Upgrade the snapshot and record the restore in it, so that the site gets both or neither.

    Return the id of the backup's last event.
    """
    try:
        if schema.stored_version(source) is None:
            raise InputError("it does not hold a gearcert database", "Name a backup.", place=str(file))
        schema.upgrade(source, keep_copy=False)
        with source.writing() as session:
            last_event = session.scalar(select(func.max(Event.id))) or 0
            details = {"file": file.name, "last_event": last_event}
            audit.record_occurrence(session, RESTORED, details, actor=actor, reason=reason)
    except DBAPIError as error:
        raise InputError(
            f"its database cannot be used ({error.orig})", "Use another backup.", place=str(file)
        ) from None
    return last_event


def _move_files_into_site(staged: Path, home: Path) -> list[str]:
    """Move the staged files into the site, and return notes for the user.

    No file of the site is lost: one that is in the way is moved aside.
    """
    aside = home / f"before-restore-{now():%Y%m%dT%H%M%S}Z"
    (home / "keys").mkdir(mode=0o700, exist_ok=True)
    for path in [path for path in staged.rglob("*") if path.is_file()]:
        name = path.relative_to(staged)
        if name.parts[0].startswith(archive.DATABASE):
            continue
        if (home / name).is_file() and filecmp.cmp(path, home / name, shallow=False):
            continue
        if os.path.lexists(home / name):
            aside.mkdir(mode=0o700, exist_ok=True)
            (aside / name).parent.mkdir(parents=True, exist_ok=True)
            (home / name).rename(aside / name)
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        path.rename(home / name)
    return [f"Files of the site that differed from the backup's are now in {aside}."] if aside.exists() else []


def _shared_folders(site: Site) -> list[str]:
    """Return the inboxes outside the site and the folder of checkpoint copies, which the original may still use."""
    folders = [str(inbox) for inbox in map(site.inbox, site.testers) if not inbox.is_relative_to(site.home)]
    if copies := site.settings.audit.checkpoint_copies:
        folders.append(copies)
    return folders
