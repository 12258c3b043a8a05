"""Passes the service's settings, logo and templates through PostgreSQL to the processes on other machines.

A worker that used its own defaults would certify without the site's release rules, profiles and letterhead.
"""

import hashlib
import json
import os
import tempfile
import uuid
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import urlsplit

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from gearcert import __version__
from gearcert.common.errors import SiteError
from gearcert.common.files import write_atomically
from gearcert.common.text import printable
from gearcert.site import SHARED_FOLDER, SITE_ID_FILE, RemoteSetup, Site
from gearcert.site.loading import settings_of
from gearcert.store.database import Database
from gearcert.store.models import SharedFile, SharedSetup

_LOCAL_SETTINGS = {"database_url", "workers", "signing", "audit"}
_LOCAL_WEB_SETTINGS = {"enabled", "host", "port", "proxies"}
_LOGO = "logo"


def _read_site_id(site: Site) -> str | None:
    """Return the id of this folder, or None if it has none."""
    try:
        return (site.home / SITE_ID_FILE).read_text("ascii", "replace").strip()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise SiteError(
            f"it cannot be read ({error.strerror})", "Let this user read it.", place=error.filename
        ) from None


def is_service_folder(session: Session, site: Site) -> bool:
    """Return whether the service last ran in this folder, or has yet to run in any. It is for PostgreSQL."""
    return session.scalar(select(SharedSetup.owner)) in (None, _read_site_id(site))


def require_service_folder(site: Site, database: Database) -> None:
    """Raise `SiteError` if the service last ran in another folder, because this one would lack its settings."""
    if database.is_sqlite:
        return
    with database.reading() as session:
        if is_service_folder(session, site):
            return
    raise SiteError(
        f"the service of {database.name} last ran in another folder, with that folder's settings",
        "To help it, run `gearcert worker` here. To replace it, bring its gearcert.toml, keys, templates and "
        "checkpoints here, and run once with --take-over.",
        place=str(site.home),
    )


def claim_site(site: Site, database: Database, *, take_over: bool) -> None:
    """Make this folder the service's own, and publish its settings.

    It does nothing on SQLite. If the service last ran in another folder, it raises `SiteError` unless `take_over` is
    set.
    """
    if database.is_sqlite:
        return
    if not take_over:
        require_service_folder(site, database)
    if not _read_site_id(site):
        write_atomically(site.home / SITE_ID_FILE, f"{uuid.uuid4().hex}\n".encode())
    publish(site, database)


def shared_paths(site: Site) -> dict[str, Path]:
    """Return the logo and every file that a template could include, by the names that they are shared under.

    Links are followed. Hidden files and folders are left out.
    """
    (root,) = site.template_folders()
    paths = {}
    for folder, _, names in os.walk(root, followlinks=True):
        for name in names:
            path = Path(folder, name)
            relative = path.relative_to(root).as_posix()
            is_hidden = "/." in f"/{relative}"
            if not is_hidden and path.is_file():
                # A name that is not valid UTF-8 may be altered, because no template can refer to it.
                paths[f"templates/{printable(relative)}"] = path
    if logo := site.settings.issuer.logo:
        paths[_LOGO] = site.home / logo
    return paths


def _fingerprint(site: Site, database: Database) -> str | None:
    """Return the fingerprint of the signing key, or None if there is no usable key.

    Grading goes on without a key, and each PDF reports why it waits.
    """
    from gearcert.proof.key_history import recorded_key

    try:
        return recorded_key(site, database).fingerprint
    except SiteError:
        return None


def publish(site: Site, database: Database) -> None:
    """Store the site's settings, logo and templates in the database if they have changed. No password is stored."""
    fingerprint = _fingerprint(site, database)
    settings = _shared_settings(site)
    files = _read_shared_files(site)
    files_digest = _digest({name: hashlib.sha256(content).hexdigest() for name, content in files.items()})
    identity = {
        "owner": _read_site_id(site),
        "version": __version__,
        "fingerprint": fingerprint,
        "files_digest": files_digest,
    }
    setup = SharedSetup(digest=_digest([identity, settings]), settings=json.dumps(settings), **identity)
    with database.writing() as session:
        if session.scalar(select(SharedSetup.digest)) != setup.digest:
            session.execute(delete(SharedSetup))
            session.execute(delete(SharedFile))
            session.add_all([setup, *(SharedFile(path=name, content=content) for name, content in files.items())])


def _shared_settings(site: Site) -> dict[str, Any]:
    """Return the settings that all machines have in common, without the mail server's login."""
    settings = site.settings.model_dump(mode="json", exclude=_LOCAL_SETTINGS)
    settings["web"] = {key: value for key, value in settings["web"].items() if key not in _LOCAL_WEB_SETTINGS}
    if url := site.settings.smtp_url:
        settings["smtp_url"] = f"smtp://{urlsplit(url).netloc.rpartition('@')[2]}"
    return settings


def _read_shared_files(site: Site) -> dict[str, bytes]:
    """Read the templates and the logo.

    A logo that cannot be read is left out, so that printing fails on the other machines as it would on this one.
    """
    files = {}
    for name, path in sorted(shared_paths(site).items()):
        try:
            files[name] = path.read_bytes()
        except OSError as error:
            if name != _LOGO:  # Without its template a page would still be printed, and wrongly.
                raise SiteError(
                    f"it cannot be read ({error.strerror})", "Let the service's user read it.", place=str(path)
                ) from None
    return files


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def is_published(database: Database) -> bool:
    """Return whether a service has published its settings in this database."""
    with database.reading() as session:
        return session.scalar(select(SharedSetup.digest)) is not None


def with_published_settings(site: Site, database: Database, *, even_at_home: bool = False) -> Site:
    """Return the site with the settings, logo and templates that its service has published.

    The site is returned unchanged on SQLite and if nothing is published. The same goes for the service's own folder,
    unless `even_at_home` is set.
    """
    if database.is_sqlite:
        return site
    with database.reading() as session:
        setup = session.scalar(select(SharedSetup))
        if setup is None or (not even_at_home and setup.owner == _read_site_id(site)):
            return site
        if setup.version != __version__:
            raise SiteError(
                f"the site's service is gearcert {setup.version}, and this is {__version__}",
                "Install the same version on every machine.",
            )
        folder = _unpack_shared_files(session, site.home / SHARED_FOLDER / setup.files_digest[:16])
        published: dict[str, Any] = json.loads(setup.settings)
        followed = RemoteSetup(setup.digest, folder, setup.fingerprint)
    if published["issuer"]["logo"]:
        published["issuer"]["logo"] = str(folder / _LOGO)
    published["web"] |= site.settings.web.model_dump(include=_LOCAL_WEB_SETTINGS)
    settings = settings_of(published | {key: getattr(site.settings, key) for key in _LOCAL_SETTINGS})
    return replace(site, settings=settings, remote_setup=followed)


def refresh_site(site: Site, database: Database) -> Site:
    """Return the site with the changes that were made since it was loaded.

    A site that uses its own settings reloads only the testers' profiles. One that follows the published settings takes
    over every change to them.
    """
    if site.remote_setup is None:
        return site.with_current_profiles()
    with database.reading() as session:
        digest = session.scalar(select(SharedSetup.digest))
    is_up_to_date = digest == site.remote_setup.digest and site.remote_setup.folder.is_dir()
    return site if is_up_to_date else with_published_settings(site, database, even_at_home=True)


def _unpack_shared_files(session: Session, folder: Path) -> Path:
    """Write the published logo and templates to this folder unless it exists, and return it.

    The folder appears atomically. It is named after its content, so it never has to change.
    """
    if folder.is_dir():
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=folder.parent) as scratch:
            staged = Path(scratch, "files")
            staged.mkdir()
            for file in session.scalars(select(SharedFile)):
                path = staged / PurePosixPath(file.path)
                if path.resolve().is_relative_to(staged.resolve()):
                    write_atomically(path, file.content)
            with suppress(OSError):  # Another process may have been quicker.
                staged.rename(folder)
        folder.stat()
    except OSError as error:
        raise SiteError(
            f"the service's logo and templates cannot be kept here ({error.strerror})",
            "Set GEARCERT_HOME to a folder that this user may write to.",
            place=str(folder.parent),
        ) from None
    return folder
