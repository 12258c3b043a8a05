"""Keeps the settings that bear on release on record, so that a lost settings file cannot relax them unnoticed."""

import json
import logging
from dataclasses import asdict, dataclass, field, replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import SiteError
from gearcert.common.text import listed
from gearcert.site import SETTINGS_FILE, Site
from gearcert.site.loading import release_keys_in_environment
from gearcert.site.settings import Releasing
from gearcert.store.audit import SERVICE, record_occurrence
from gearcert.store.database import Database
from gearcert.store.models import Occurrence

log = logging.getLogger(__name__)

CHANGED = "release settings changed"
_SAFEGUARDS = ("manual", "type_3_1")
_DEFAULTS = Releasing().model_dump()


@dataclass(frozen=True)
class _Recorded:
    """The details of one occurrence. A site without any has the defaults."""

    release: dict[str, bool] = field(default_factory=lambda: dict(_DEFAULTS))
    per_gear_pdfs: dict[str, bool] = field(default_factory=dict)
    """These are the values of the testers that state one."""
    from_environment: list[str] = field(default_factory=list)
    """These keys of `release` differ from their defaults because of an environment variable."""

    @property
    def by_key(self) -> dict[str, bool]:
        testers = {f"testers.{name}.per_gear_pdfs": value for name, value in self.per_gear_pdfs.items()}
        return {f"release.{key}": value for key, value in self.release.items()} | testers


def require_not_lost(session: Session, site: Site) -> None:
    """Raise `SiteError` if the settings file states nothing, although it last asked for manual release or 3.1."""
    if site.has_settings:
        return
    recorded = _last_recorded(session)
    stated = [*recorded.from_environment, *_keys_in_environment(site)]
    lost = [key for key in _SAFEGUARDS if recorded.release[key] and key not in stated]
    if lost:
        raise SiteError(
            f"it is missing or has lost its settings, which had {listed([f'release.{key}' for key in lost], 'and')} on",
            "Put the file back: every backup holds it. To turn that off on purpose, write "
            f"{listed([f'{key} = false' for key in lost], 'and')} under [release].",
            place=str(site.home / SETTINGS_FILE),
        )


def record_for_service(site: Site, database: Database) -> None:
    """Put the settings with which the service starts on record, if they have changed."""
    with database.reading() as session:
        require_not_lost(session, site)
    _record(database, _current(site, _keys_in_environment(site)), SERVICE)


def record_for_command(site: Site, database: Database, actor: str) -> Site:
    """Put a command's settings on record if they have changed, and return the site that it must use.

    A shell lacks the service's environment, so the site keeps the release settings that are on record as coming from
    there.
    """
    with database.reading() as session:
        recorded = _last_recorded(session)
    own = _keys_in_environment(site)
    inherited = {key: recorded.release[key] for key in recorded.from_environment if key not in own}
    release = site.settings.release.model_copy(update=inherited)
    site = replace(site, settings=site.settings.model_copy(update={"release": release}))
    _record(database, _current(site, [*own, *inherited]), actor)
    return site


def record_profiles(site: Site, database: Database) -> None:
    """Put the testers' settings on record after the service has reloaded them. It reloads no others."""
    with database.reading() as session:
        recorded = _last_recorded(session)
    _record(database, replace(recorded, per_gear_pdfs=_current(site, []).per_gear_pdfs), SERVICE)


def _keys_in_environment(site: Site) -> list[str]:
    return release_keys_in_environment() if site.uses_environment else []


def _current(site: Site, from_environment: list[str]) -> _Recorded:
    release = site.settings.release.model_dump()
    testers = site.settings.testers
    return _Recorded(
        release,
        {name: tester.per_gear_pdfs for name, tester in testers.items() if tester.per_gear_pdfs is not None},
        [key for key in release if key in from_environment and release[key] != _DEFAULTS[key]],
    )


def _last_recorded(session: Session) -> _Recorded:
    changes = select(Occurrence.details).where(Occurrence.topic == CHANGED)
    details = session.scalar(changes.order_by(Occurrence.id.desc()).limit(1))
    if details is None:
        return _Recorded()
    recorded = _Recorded(**json.loads(details))
    return replace(recorded, release=_DEFAULTS | recorded.release)


def _record(database: Database, current: _Recorded, actor: str) -> None:
    with database.reading() as session:
        if _last_recorded(session) == current:
            return
    with database.writing() as session:
        previous = _last_recorded(session)
        if previous == current:
            return
        before, after = previous.by_key, current.by_key
        changes = [
            f"{key} = {str(after[key]).lower()}" if key in after else f"{key} is no longer set"
            for key in before | after
            if before.get(key) != after.get(key)
        ]
        reason = ", ".join(changes) or f"a setting moved between {SETTINGS_FILE} and the environment"
        record_occurrence(session, CHANGED, asdict(current), actor=actor, reason=reason)
    is_relaxed = any(previous.release[key] and not current.release[key] for key in _SAFEGUARDS)
    log.log(logging.WARNING if is_relaxed else logging.INFO, "The release settings have changed: %s.", reason)
