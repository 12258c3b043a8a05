"""Putting a loss of history on record, which lets a site go on from an older database."""

import time
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from sqlalchemy import func, select
from sqlalchemy.exc import DBAPIError

from gearcert.admin.backup.post_restore import numbers_at_risk
from gearcert.common.errors import InputError, SiteError
from gearcert.quality.audit.checkpoint_writer import write_checkpoint
from gearcert.quality.audit.issued_files import IssuedFiles, number_of
from gearcert.quality.audit.site_check import (
    RESTORED,
    DamagedSiteError,
    NoHistoryError,
    NumbersAtRiskError,
    require_whole,
)
from gearcert.runtime import config_sync
from gearcert.site import Site
from gearcert.store import audit, numbers, schema
from gearcert.store.database import Database
from gearcert.store.high_water import HighWater, Mark
from gearcert.store.models import Certificate, Event, now
from gearcert.store.service_lock import lock_site


def accept_loss(site: Site, *, actor: str, reason: str) -> list[str]:
    """Treat the database as it is like a backup that was just restored, and return notes for the administrator."""
    with closing(Database(site.database_url)) as database:
        try:
            damage = _damage_of(site, database)
            with database.reading() as session:
                if not database.is_sqlite and not config_sync.is_service_folder(session, site):
                    raise InputError("this is not the service's folder", "Run it there.", place=str(site.home))
            with lock_site(site, database, "Stop it first."):
                schema.upgrade(database)
                with database.writing() as session:
                    last_event = session.scalar(select(func.max(Event.id))) or 0
                    details = {"last_event": last_event, "found": damage.reason}
                    audit.record_occurrence(session, RESTORED, details, actor=actor, reason=reason)
                notes = settle_loss(site, database, actor=actor)
                write_checkpoint(site, database, restored_to=last_event)
        except DBAPIError as error:
            raise database.explain(error) from None
        except OSError as error:
            remedy = "Let this user write there, and run this again."
            raise SiteError(f"it cannot be moved ({error.strerror})", remedy, place=str(error.filename)) from None
    return [damage.reason, *notes]


def _damage_of(site: Site, database: Database) -> DamagedSiteError:
    """Return the damage that is to be accepted. Raise an error if there is none, or if it has another remedy."""
    try:
        require_whole(site, database, thorough=True)
    except (NoHistoryError, NumbersAtRiskError):
        raise
    except DamagedSiteError as damage:
        return damage
    raise InputError("nothing shows that this site has lost history", "`gearcert doctor` checks the rest of it.")


def settle_loss(site: Site, database: Database, folders: Sequence[Path] = (), *, actor: str) -> list[str]:
    """Bring the site's folder in line with a database that was just set back, and return notes about it.

    The numbers that were issued since go on record, so that the site stops until they are skipped.
    """
    if at_risk := numbers_at_risk(site, database, folders):
        with database.writing() as session:
            numbers.record_lost(session, [last for _, last, _ in at_risk], actor=actor)
    files = IssuedFiles.of(site, newest=None)
    with database.reading() as session:
        unknown = files.unknown_to(session)
        # These would be made again under the same name, and an issued PDF is never overwritten.
        in_the_way = list(unknown.reports) + [
            path
            for path in unknown.certificates
            if session.scalar(select(Certificate.id).where(Certificate.number == number_of(path)))
        ]
        last = session.execute(select(Event.id, Event.hash).order_by(Event.id.desc()).limit(1)).one()
    notes = [
        f"WARNING: the history no longer says what {path} does. Withdraw, correct or test its gears again."
        for path in unknown.notes
    ]
    if in_the_way:
        aside = site.certificates / f"before-restore-{now():%Y%m%dT%H%M%S.%f}Z"
        aside.mkdir()
        for path in in_the_way:
            path.rename(aside / path.name)
        notes.append(f"PDFs that the history no longer holds, and whose names may come up again, are now in {aside}.")
    high_water = HighWater(site.home)
    high_water.move(high_water.read(), Mark(last.id, last.hash, time.time(), files_known_at=0))
    return notes
