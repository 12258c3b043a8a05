"""The making of a backup, which works while the service runs."""

import os
import sqlite3
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy import func, select
from sqlalchemy.exc import DBAPIError

from gearcert import __version__
from gearcert.admin.backup import archive
from gearcert.admin.backup.archive import Manifest
from gearcert.common.errors import InputError, SiteError
from gearcert.common.files import name_part
from gearcert.proof.key_history import last_fingerprint
from gearcert.proof.keys import OWN_KEY, existing_key, keys_folder, signing_key, site_certificates
from gearcert.quality.audit.checkpoint_writer import write_checkpoint
from gearcert.runtime import config_sync
from gearcert.runtime.opening import require_sound
from gearcert.site import SETTINGS_FILE, URL_VARIABLE, Site
from gearcert.store import audit, schema
from gearcert.store.database import Database
from gearcert.store.database_copy import copy_database
from gearcert.store.models import Certificate, Event, now
from gearcert.store.private_files import private_file
from gearcert.store.sqlite_files import clone


@dataclass
class BackupResult:
    """Where a new backup is, what it holds, and any warnings about it."""

    path: Path
    manifest: Manifest = field(init=False)
    warnings: list[str] = field(default_factory=list)


def back_up(site: Site, out: Path | None = None, *, actor: str) -> BackupResult:
    """Back up the site to `out`, which is a new file or a folder, or else to the site's `backups` folder.

    The database is not upgraded, so a backup can be made before an upgrade. A damaged site raises `SiteError`, and
    gets no backup that could be taken for a good one. Without a usable signing key the history is still saved, and
    `SiteError` is raised afterwards.
    """
    with closing(Database.of(site)) as database:
        require_sound(site, database)
        try:
            version = schema.stored_version(database)
            if version is None:
                raise SiteError(
                    "there is no history here to back up",
                    f"Check GEARCERT_HOME and {URL_VARIABLE}.",
                    place=database.name,
                )
            if version == schema.HEAD and config_sync.with_published_settings(site, database).remote_setup:
                remedy = "Run it in the service's folder, which has the settings, keys and checkpoints."
                raise SiteError("a backup made here would not be whole", remedy, place=str(site.home))
            result = BackupResult(_destination(site, out))
            key_fault = _key_fault(site, database)
            if key_fault is None:  # Signing would make a new key in the place of a lost one.
                result.warnings += _sign_checkpoint(site, database)
            _write_archive(site, database, version, result)
        except DBAPIError as error:
            raise database.explain(error) from None
        except (OSError, sqlite3.Error) as error:
            raise SiteError(
                f"no backup was made ({error})",
                "Check that this user may read the site, and that the destination has room for twice the database.",
            ) from None
        if key_fault:
            raise SiteError(
                f"the backup has no usable signing key: {key_fault.cause}",
                f"{key_fault.remedy} Then back up again. The history itself is saved in {result.path}",
                place=key_fault.place,
            )
        if version == schema.HEAD:
            _record_backup(database, result, actor)
    return result


def _key_fault(site: Site, database: Database) -> SiteError | None:
    """Return why a backup would lack the key that signs for the site, if it would. A new site's key is made."""
    with database.reading() as session:
        recorded = last_fingerprint(session)
    try:
        key = existing_key(site)
        if key is None and not recorded and not site_certificates(site):
            key = signing_key(site)
        if key is None or (not site.settings.signing.pkcs12 and recorded not in (None, key.fingerprint)):
            return SiteError(
                "the key that the site last signed with is not there",
                "Put it back from an earlier backup, or set GEARCERT_SIGNING__PKCS12 as the service has it. "
                "If it is given up, `gearcert keys` puts another on record.",
                place=str(keys_folder(site) / OWN_KEY),
            )
        key.check_in_date()
    except SiteError as error:
        return error
    return None


def _sign_checkpoint(site: Site, database: Database) -> list[str]:
    """Write the checkpoint that vouches for the backup, and return any warnings."""
    try:
        outcome = write_checkpoint(site, database)
    except SiteError as error:  # a site in trouble needs its backup all the more
        return [f"The backup has no checkpoint of its own. {error}"]
    return list(filter(None, [outcome.contradiction, *outcome.warnings]))


def _has_damaged_own_key(site: Site) -> bool:
    try:
        existing_key(site)
    except SiteError:
        return not site.settings.signing.pkcs12
    return False


def _destination(site: Site, out: Path | None) -> Path:
    """Return the path of the new backup file, or raise `InputError` if it must not go there."""
    if out is None:
        out = site.home / "backups"
        out.mkdir(mode=0o700, exist_ok=True)
    if out.is_dir():
        out /= f"gearcert-{now():%Y%m%dT%H%M%S.%f}"[:-3] + "Z.zip"
    elif out.suffix.lower() != ".zip":
        # Otherwise a share that is missing would become a file, and the backup would fail only the next night.
        raise InputError("there is no such folder", "Make it, mount its share, or name a .zip file.", place=str(out))
    if os.path.lexists(out):
        raise InputError("it exists already", "Name a new file, or a folder.", place=str(out))
    if not out.parent.is_dir():
        raise InputError("there is no such folder", "Make it, or mount its share.", place=str(out.parent))
    watched = [*map(site.inbox, site.testers), *(site.home / name for name in archive.FOLDERS)]
    for folder in watched:
        if out.resolve().is_relative_to(folder.resolve()):
            raise InputError(f"a backup does not belong in {folder}", "Name another folder.", place=str(out))
    return out.absolute()


def _write_archive(site: Site, database: Database, version: str, result: BackupResult) -> None:
    """Write the backup to `result.path`, and fill in the result's manifest and warnings."""
    members: dict[str, archive.Member] = {}
    paths: dict[str, str] = {}
    with (
        private_file(result.path) as unfinished,
        tempfile.TemporaryDirectory(prefix=".gearcert-", dir=result.path.parent) as scratch,
        zipfile.ZipFile(unfinished, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as zipped,
    ):

        def add(name: str, path: Path) -> bool:
            if not archive.is_allowed(name):
                result.warnings.append(f"{path} is left out: its name could not be restored everywhere.")
                return False
            try:
                members[name] = archive.add(zipped, name, path)
            except FileNotFoundError:
                return False
            return True

        # Checkpoints go in before the snapshot, so that none is ahead of it. Keys go in after, so that none is missing.
        for name, path in _files_below(site.home, "checkpoints"):
            add(name, path)
        snapshot = Path(scratch, archive.DATABASE)
        last_event, last_number = _take_snapshot(database, snapshot)
        members[archive.DATABASE] = archive.add(zipped, archive.DATABASE, snapshot)
        add(SETTINGS_FILE, site.home / SETTINGS_FILE)
        for name, path in (*_files_below(site.home, "keys"), *_files_below(site.home, "templates")):
            if name != f"keys/{OWN_KEY}" or not _has_damaged_own_key(site):  # It would make the restore fail.
                add(name, path)
        for key in archive.PATH_SETTINGS:
            section, setting = key.split(".")
            if stated := getattr(getattr(site.settings, section), setting):
                path = site.home / Path(stated).expanduser()
                name = f"{archive.NAMED_FILES}/{setting}.{name_part(path.suffix)}"
                if add(name, path):
                    paths[key] = name
                else:
                    result.warnings.append(f"{path}, which {key} names, is not there, and so not in the backup.")
        result.manifest = Manifest(
            format=archive.FORMAT,
            program_version=__version__,
            database_format=version,
            made_at=now(),
            last_event=last_event,
            last_number=last_number,
            paths=paths,
            environment=_setting_variables() if site.uses_environment else [],
            members=members,
        )
        zipped.writestr(archive.MANIFEST, result.manifest.model_dump_json(indent=1))


def _take_snapshot(database: Database, file: Path) -> tuple[int, str | None]:
    """Copy either kind of database to a SQLite file, and return its last event and last certificate number."""
    with closing(Database.at(file)) as copy:
        if database.is_sqlite:
            clone(database.file, file)
        else:
            copy_database(database, copy)
        with copy.connection(writing=False) as connection:
            fault = connection.exec_driver_sql("PRAGMA quick_check(1)").scalar()
            if fault != "ok":
                raise SiteError(
                    f"it is damaged ({' '.join(str(fault).split())}), so no backup was made",
                    "Keep the earlier backups, and run `gearcert doctor`.",
                    place=database.name,
                )
            number = connection.scalar(select(Certificate.number).order_by(Certificate.id.desc()).limit(1))
            return connection.scalar(select(func.max(Event.id))) or 0, number


def _files_below(home: Path, folder: str) -> Iterator[tuple[str, Path]]:
    """Yield the member name and path of each file below a folder, except locks and unfinished files.

    A folder that cannot be listed raises `OSError`.
    """
    if (home / folder).is_dir():
        for path in sorted((home / folder).iterdir()):
            if path.name.startswith("."):
                continue
            if path.is_dir():
                yield from _files_below(home, f"{folder}/{path.name}")
            elif path.is_file():
                yield f"{folder}/{path.name}", path


def _setting_variables() -> list[str]:
    """Return the names of the environment variables that overrule settings, other than the database's address."""
    ours = (name for name, value in os.environ.items() if name.startswith("GEARCERT_") and value)
    return sorted(set(ours) - {"GEARCERT_HOME", "GEARCERT_DATABASE_URL"})


def _record_backup(database: Database, result: BackupResult, actor: str) -> None:
    try:
        with database.writing() as session:
            details = {"file": str(result.path), "last_event": result.manifest.last_event}
            audit.record_occurrence(session, "backup made", details, actor=actor)
    except DBAPIError as error:
        result.warnings.append(f"The backup is whole, but not on record. {database.explain(error)}")
