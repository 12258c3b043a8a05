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
from gearcert.site.loading import load_settings
from gearcert.site.settings import DEFAULT_TESTER, Settings, Tester

SETTINGS_FILE = "gearcert.toml"
URL_VARIABLE = "GEARCERT_DATABASE_URL"


def home_folder() -> Path:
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
    """Holds its templates and its logo."""
    fingerprint: str | None
    """Of its signing key."""


@dataclass(frozen=True)
class Site:
    home: Path
    settings: Settings
    uses_environment: bool = True
    settings_time: int | None = None
    """When the settings file had last changed, as it was read."""
    followed: RemoteSetup | None = None

    @classmethod
    def read(cls, home: Path | None = None, *, environment: bool = True) -> "Site":
        """The settings as they stand, or the defaults. Nothing is made."""
        home = home or home_folder()
        changed = _changed_at(home / SETTINGS_FILE)
        site = cls(home, load_settings(home / SETTINGS_FILE, environment=environment), environment, changed)
        site._check_one_tester_to_an_inbox()
        return site

    @classmethod
    def open(cls, home: Path | None = None, *, environment: bool = True) -> "Site":
        """The site, with whatever it lacks made. An inbox outside it is not: it may be a share that is away."""
        site = cls.read(home, environment=environment)
        try:
            site.certificates.mkdir(parents=True, exist_ok=True)
            if not (site.home / SETTINGS_FILE).exists():
                shutil.copyfile(TEMPLATES / SETTINGS_FILE, site.home / SETTINGS_FILE)
            for inbox in map(site.inbox, site.watched_testers):
                if inbox.is_relative_to(site.home) and not inbox.is_symlink():
                    with suppress(OSError):  # below a read-only mount; its watcher says that it is missing
                        inbox.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise SiteError(
                f"the site cannot be made ({error.strerror})",
                "Set GEARCERT_HOME to a folder that this user may write to.",
                place=str(error.filename or site.home),
            ) from None
        return site

    def with_current_profiles(self) -> "Site":
        """With the testers as the settings file has them now. A file in the middle of an edit changes nothing."""
        changed = _changed_at(self.home / SETTINGS_FILE)
        if changed is None or changed == self.settings_time:
            return self
        try:
            testers = self.settings.testers | self.read(self.home, environment=self.uses_environment).settings.testers
        except SiteError:
            return self
        return replace(self, settings=self.settings.model_copy(update={"testers": testers}), settings_time=changed)

    @property
    def certificates(self) -> Path:
        return self.home / "certificates"

    @property
    def database_url(self) -> str:
        return self.settings.database_url or f"sqlite:///{self.home / 'gearcert.db'}"

    @property
    def base_url(self) -> str:
        """Of the web app, for links that are handed on."""
        return self.settings.web.public_url or self.url_at(self.settings.web.port)

    def url_at(self, port: int) -> str:
        """Of the web app on this machine."""
        host = self.settings.web.host
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        return f"http://{f'[{host}]' if ':' in host else host}:{port}"

    def on_port(self, port: int) -> "Site":
        web = self.settings.web.model_copy(update={"port": port, "enabled": True})
        return replace(self, settings=self.settings.model_copy(update={"web": web}))

    def with_workers(self, count: int) -> "Site":
        return replace(self, settings=self.settings.model_copy(update={"workers": count}))

    def template_folders(self, name: str | None = None) -> list[Path]:
        """Where the owner's templates overrule ours: a customer's named set first."""
        root = (self.followed.folder if self.followed else self.home) / "templates"
        return [*([root / "sets" / name] if name else []), root]

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.settings.timezone)

    @property
    def testers(self) -> list[str]:
        """The default tester has `inbox/`, unless another has taken it."""
        names = list(self.settings.testers)
        if DEFAULT_TESTER in names or self.home / "inbox" in map(self.inbox, names):
            return names
        return [DEFAULT_TESTER, *names]

    @property
    def watched_testers(self) -> list[str]:
        """Those whose inboxes the service itself watches."""
        return [name for name in self.testers if not self.tester(name).own_watcher]

    def tester(self, name: str) -> Tester:
        if name not in (*self.settings.testers, DEFAULT_TESTER):
            raise SiteError(
                f"the tester {quoted(name)} is not in {SETTINGS_FILE}", f"Add it there, or use {listed(self.testers)}."
            )
        tester = self.settings.testers.get(name) or Tester()
        return tester if tester.timezone else replace(tester, timezone=self.settings.timezone)

    def tester_called(self, name: str | None) -> Tester | None:
        """The configured tester that a file's header names, in any letter case."""
        testers = self.settings.testers
        alike = [tester for own, tester in testers.items() if name and own.casefold() == name.casefold()]
        return testers.get(name or "") or (alike[0] if len(alike) == 1 else None)

    def inbox(self, name: str) -> Path:
        tester = self.settings.testers.get(name)
        folder = (tester and tester.inbox) or ("inbox" if name == DEFAULT_TESTER else f"inbox/{name}")
        return Path(os.path.normpath(self.home / Path(folder).expanduser()))

    def letterhead(self) -> Letterhead:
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

    def _check_one_tester_to_an_inbox(self) -> None:
        owners: dict[str, str] = {}
        for name in self.testers:
            inbox = self.inbox(name)
            elsewhere = name in self.settings.testers and self.settings.testers[name].own_watcher
            other = name if elsewhere else owners.setdefault(os.path.normcase(inbox), name)
            if other != name or self.home.is_relative_to(inbox):
                raise SiteError(
                    f"{inbox} is already the inbox of {other}" if other != name else f"{inbox} holds the site itself",
                    "Give each tester a folder of its own.",
                    place=f"{SETTINGS_FILE}, testers.{name}.inbox",
                )
