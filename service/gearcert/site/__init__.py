"""A site: the folder that holds the settings, the inboxes, the copies of the PDFs and, by default, the database."""

import os
import shutil
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from zoneinfo import ZoneInfo

from gearcert.common.errors import SiteError
from gearcert.common.resources import TEMPLATES
from gearcert.common.text import listed, quoted
from gearcert.rendering.content import Letterhead
from gearcert.site.loading import read_settings_file, settings_from
from gearcert.site.settings import DEFAULT_TESTER, Settings, Tester

SETTINGS_FILE = "gearcert.toml"
URL_VARIABLE = "GEARCERT_DATABASE_URL"
SITE_ID_FILE = "site.id"
"""With PostgreSQL, the id in this file tells the service's own folder from those of the other machines."""
SHARED_FOLDER = "shared"
"""The other machines keep the service's logo and templates in this folder."""
ENTRY_TESTER = "(entry)"
"""The files of typed values arrive under this name. No tester can have it, and no certificate prints it."""
ENTRY_PROFILE = Tester(encoding="utf-8", separator=",", decimal=".", reported_values=True)


def home_folder() -> Path:
    """Return the site's folder: GEARCERT_HOME, or else `gearcert-data` in the current folder."""
    return Path(os.environ.get("GEARCERT_HOME") or "gearcert-data").expanduser().absolute()


def _changed_at(path: Path) -> int | None:
    try:
        return path.stat().st_ctime_ns
    except OSError:
        return None


@dataclass(frozen=True)
class RemoteSetup:
    """The set-up of a service that runs elsewhere."""

    digest: str
    folder: Path
    """This folder holds the service's templates and its logo."""
    fingerprint: str | None
    """This is the fingerprint of the service's signing key, if it has one."""


@dataclass(frozen=True)
class Site:
    """A site's folder, with the settings that were read from it."""

    home: Path
    settings: Settings
    uses_environment: bool = True
    settings_time: int | None = None
    """This is the settings file's time of last change, in nanoseconds, when it was read."""
    remote_setup: RemoteSetup | None = None
    """This is set on a machine that works for a service elsewhere, and uses that service's set-up."""
    has_settings: bool = True
    """This is false if the settings file was missing, or stated nothing but the database's address."""

    @classmethod
    def read(cls, home: Path | None = None, *, environment: bool = True) -> "Site":
        """Read the site's settings, or take the defaults if it has none. Nothing is created."""
        home = home or home_folder()
        changed = _changed_at(home / SETTINGS_FILE)
        stated = read_settings_file(home / SETTINGS_FILE)
        settings = settings_from(stated, home / SETTINGS_FILE, environment=environment)
        site = cls(home, settings, environment, changed, has_settings=any(k.lower() != "database_url" for k in stated))
        site._check_inboxes()
        return site

    @classmethod
    def open(cls, home: Path | None = None, *, environment: bool = True) -> "Site":
        """Read the site, and create the folders and the settings file that it lacks."""
        return cls.read(home, environment=environment).create_missing()

    def create_missing(self) -> "Site":
        """Create the folders and the settings file that the site lacks, and return the site.

        An inbox outside the site is not created, because it may be a share that is not mounted just now.
        """
        try:
            self.certificates.mkdir(parents=True, exist_ok=True)
            if not (self.home / SETTINGS_FILE).exists():
                shutil.copyfile(TEMPLATES / SETTINGS_FILE, self.home / SETTINGS_FILE)
            for inbox in map(self.inbox, self.watched_testers):
                if inbox.is_relative_to(self.home) and not inbox.is_symlink():
                    with suppress(OSError):  # it may lie on a read-only mount; its watcher then reports it missing
                        inbox.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise SiteError(
                f"the site cannot be made ({error.strerror})",
                "Set GEARCERT_HOME to a folder that this user may write to.",
                place=str(error.filename or self.home),
            ) from None
        return self

    def with_current_profiles(self) -> "Site":
        """Return the site with the testers as the settings file has them now.

        A file that cannot be read, as in the middle of an edit, changes nothing.
        """
        changed = _changed_at(self.home / SETTINGS_FILE)
        if changed is None or changed == self.settings_time:
            return self
        try:
            current = self.read(self.home, environment=self.uses_environment)
        except SiteError:
            return self
        testers = self.settings.testers | current.settings.testers
        return replace(self, settings=self.settings.model_copy(update={"testers": testers}), settings_time=changed)

    @property
    def certificates(self) -> Path:
        return self.home / "certificates"

    @property
    def database_url(self) -> str:
        return self.settings.database_url or f"sqlite:///{self.home / 'gearcert.db'}"

    @property
    def base_url(self) -> str:
        """Return the web app's address for links that are given to others."""
        return self.settings.web.public_url or self.url_at(self.settings.web.port)

    def url_at(self, port: int) -> str:
        """Return the address at which this machine reaches the web app on a port."""
        host = self.settings.web.host
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        if ":" in host:
            host = f"[{host}]"
        return f"http://{host}:{port}"

    def on_port(self, port: int) -> "Site":
        """Return the site with its web app switched on at this port."""
        web = self.settings.web.model_copy(update={"port": port, "enabled": True})
        return replace(self, settings=self.settings.model_copy(update={"web": web}))

    def with_workers(self, count: int) -> "Site":
        return replace(self, settings=self.settings.model_copy(update={"workers": count}))

    def template_folders(self, name: str | None = None) -> list[Path]:
        """Return the folders whose templates override ours. A customer's named set comes first."""
        root = (self.remote_setup.folder if self.remote_setup else self.home) / "templates"
        return [root / "sets" / name, root] if name else [root]

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.settings.timezone)

    @property
    def testers(self) -> list[str]:
        """Return the testers' names. The default tester is among them, unless another has taken its `inbox/`."""
        names = list(self.settings.testers)
        if DEFAULT_TESTER in names or self.home / "inbox" in map(self.inbox, names):
            return names
        return [DEFAULT_TESTER, *names]

    @property
    def watched_testers(self) -> list[str]:
        """Return the names of the testers whose inboxes the service itself watches."""
        return [name for name in self.testers if not self.tester(name).own_watcher]

    def tester(self, name: str) -> Tester:
        """Return a tester's profile, with the site's time zone and default standard unless it has its own."""
        if name not in (*self.settings.testers, DEFAULT_TESTER, ENTRY_TESTER):
            raise SiteError(
                f"the tester {quoted(name)} is not in {SETTINGS_FILE}", f"Add it there, or use {listed(self.testers)}."
            )
        tester = ENTRY_PROFILE if name == ENTRY_TESTER else self.settings.testers.get(name) or Tester()
        if self.settings.default_standard and not tester.default_standard:
            tester = replace(tester, default_standard=self.settings.default_standard)
        return tester if tester.timezone else replace(tester, timezone=self.settings.timezone)

    def tester_called(self, name: str | None) -> Tester | None:
        """Return the configured tester that a file's header names, in any letter case, if there is exactly one."""
        testers = self.settings.testers
        if not name:
            return None
        if name in testers:
            return testers[name]
        matches = [tester for key, tester in testers.items() if key.casefold() == name.casefold()]
        return matches[0] if len(matches) == 1 else None

    def inbox(self, name: str) -> Path:
        tester = self.settings.testers.get(name)
        if tester and tester.inbox:
            folder = tester.inbox
        elif name == DEFAULT_TESTER:
            folder = "inbox"
        else:
            folder = f"inbox/{name}"
        return Path(os.path.normpath(self.home / Path(folder).expanduser()))

    def reply_folder(self, name: str) -> Path | None:
        tester = self.settings.testers.get(name)
        if not (tester and tester.reply_folder):
            return None
        folder = Path(os.path.normpath(self.home / Path(tester.reply_folder).expanduser()))
        if folder in map(self.inbox, self.testers):
            cause = "it is an inbox, so the replies would be read as exports"
            raise SiteError(cause, "Name a folder beside or below it.", place=f"testers.{name}.reply_folder")
        return folder

    @property
    def spool(self) -> Path:
        """Return the folder in which files wait between their inbox and the database."""
        return self.home / "spool"

    def letterhead(self) -> Letterhead:
        """Return what every PDF shows of the issuer, reading the logo from its file."""
        issuer = self.settings.issuer
        try:
            logo = (self.home / issuer.logo).read_bytes() if issuer.logo else None
        except OSError as error:
            raise SiteError(
                f"the logo {error.filename} cannot be read ({error.strerror})",
                "Name a PNG, JPEG or SVG file.",
                place=f"{SETTINGS_FILE}, issuer.logo",
            ) from None
        return Letterhead(issuer.name, issuer.address, logo, self.settings.paper, self.settings.timezone)

    def _check_inboxes(self) -> None:
        """Raise `SiteError` if two testers share an inbox, or if an inbox holds the site."""
        owners: dict[str, str] = {}
        for name in self.testers:
            inbox = self.inbox(name)
            has_own_watcher = name in self.settings.testers and self.settings.testers[name].own_watcher
            # A tester's own watcher may run on another machine, where the same path is another folder.
            owner = name if has_own_watcher else owners.setdefault(os.path.normcase(inbox), name)
            if owner != name:
                cause = f"{inbox} is already the inbox of {owner}"
            elif self.home.is_relative_to(inbox):
                cause = f"{inbox} holds the site itself"
            else:
                continue
            place = f"{SETTINGS_FILE}, testers.{name}.inbox"
            raise SiteError(cause, "Give each tester a folder of its own.", place=place)
