"""Every setting, with its default. docs/reference/settings.md describes them."""

import os
import re
from dataclasses import dataclass
from typing import Annotated, ClassVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.domain.method import CURRENT_METHOD, MethodVersion
from gearcert.grading.drawing import Language
from gearcert.readers.header.fields import interpret
from gearcert.readers.profile import Profile, check_timezone, default_standard_named
from gearcert.readers.sheet import Entry
from gearcert.rendering.content import Paper
from gearcert.site.addresses import parse_addresses
from gearcert.site.mail_server import MailServer

DEFAULT_TESTER = "default"


def _machine_zone() -> str:
    """Return the name of this machine's time zone, or UTC if it cannot be told."""
    from tzlocal import get_localzone_name

    try:
        return _validate_timezone(get_localzone_name() or "UTC")
    except (LookupError, ValueError):
        return "UTC"


def _validate_timezone(name: str) -> str:
    check_timezone(name)
    return name


def _validate_tester_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w .-]{0,59}", name):
        raise InputError(
            f"{quoted(name)} cannot name a tester", "Use up to 60 letters, digits, spaces, dots and dashes."
        )
    return name


def default_workers() -> int:
    """Return the number of cores that this process may use, but at most four."""
    if hasattr(os, "sched_getaffinity"):
        return min(4, len(os.sched_getaffinity(0)))
    return min(4, os.cpu_count() or 1)


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Issuer(_Section):
    name: str = ""
    address: str = ""
    logo: str | None = None


class Intake(_Section):
    settle_seconds: float = Field(default=2.0, ge=0, le=3600)
    scan_seconds: float = Field(default=10.0, ge=0.05, le=86_400)
    use_events: bool = True


class Signing(_Section):
    pkcs12: str | None = None
    password: SecretStr | None = None


class Releasing(_Section):
    manual: bool = False
    type_3_1: bool = False
    per_gear_pdfs: bool = True


class Auditing(_Section):
    checkpoint_minutes: float = Field(default=15.0, ge=0.01, le=1440)
    checkpoint_copies: str | None = None


def _validate_public_url(url: str) -> str:
    if not re.fullmatch(r"https?://[\w.:\[\]-]+/?", url, re.ASCII):
        raise InputError(
            f"{quoted(url)} is not a valid address of a server", 'Write it like "https://certificates.example.com".'
        )
    return url.rstrip("/")


def _validate_smtp_url(url: str) -> str:
    MailServer.at(url)
    return url


def _validate_address(text: str) -> str:
    parsed = parse_addresses(text)
    if len(parsed) != 1:
        raise InputError(f"{quoted(text)} is not a single e-mail address", "Write it like quality@example.com.")
    return parsed[0]


class Web(_Section):
    enabled: bool = True
    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65_535)
    public_url: Annotated[str, AfterValidator(_validate_public_url)] | None = None
    proxies: list[str] = ["127.0.0.1", "::1"]
    session_hours: float = Field(default=12.0, gt=0, le=24 * 365)


class Mail(_Section):
    sender: Annotated[str, AfterValidator(_validate_address)] | None = None
    ca_file: str | None = None
    link_days: float = Field(default=30.0, gt=0, le=3650)
    staff: list[Annotated[str, AfterValidator(_validate_address)]] = []
    alert_seconds: float = Field(default=60.0, ge=0, le=86_400)


def _check_document_pattern(pattern: str) -> None:
    remedy = "Name the group lot, and if you like part and heat, as in 'papers/(?P<lot>[^/]+)/'."
    try:
        groups = set(re.compile(pattern).groupindex)
    except re.error as error:
        raise InputError(
            f"the pattern is not a valid regular expression ({error})", remedy, place="lot_documents"
        ) from None
    if "lot" not in groups or not groups <= {"lot", "part", "heat"}:
        raise InputError("the pattern does not have the right groups", remedy, place="lot_documents")


@dataclass(frozen=True, kw_only=True)
class Tester(Profile):
    """An instrument's inbox, and the profile that says how to read the files that land there."""

    inbox: str | None = None
    own_watcher: bool = False
    ignore: tuple[str, ...] = ()
    complete_on_close: bool = False
    reply_folder: str | None = None
    lot_documents: str | None = None
    per_gear_pdfs: bool | None = None
    move_after_seconds: Annotated[float, Field(ge=0)] | None = None

    method: ClassVar[MethodVersion] = CURRENT_METHOD  # type: ignore[misc]
    """A site cannot choose the method, so here it is no field, and the settings refuse it as an unknown key."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lot_documents is not None:
            _check_document_pattern(self.lot_documents)
        of_times = Profile(date_order=self.date_order, time_format=self.time_format, timezone=self.timezone)
        try:
            interpret((Entry(label, str(value)) for label, value in self.fields.items()), of_times)
        except InputError as error:
            error.place = f"fields.{error.place}"
            raise


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="GEARCERT_", env_nested_delimiter="__", env_ignore_empty=True, extra="forbid", frozen=True
    )

    database_url: str | None = None
    smtp_url: Annotated[str, AfterValidator(_validate_smtp_url)] | None = None
    timezone: Annotated[str, AfterValidator(_validate_timezone)] = Field(default_factory=_machine_zone)
    paper: Paper = "A4"
    language: Language = "en"
    default_standard: Annotated[str, AfterValidator(default_standard_named)] | None = None
    workers: int = Field(default_factory=default_workers, ge=0, le=64)
    stalled_seconds: float = Field(default=30.0, ge=1, le=3600)
    simulated: bool = False
    issuer: Issuer = Issuer()
    intake: Intake = Intake()
    release: Releasing = Releasing()
    web: Web = Web()
    mail: Mail = Mail()
    signing: Signing = Signing()
    audit: Auditing = Auditing()
    testers: dict[Annotated[str, AfterValidator(_validate_tester_name)], Tester] = {}
