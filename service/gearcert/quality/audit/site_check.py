"""The check, before any work, that the database holds all that the site's other files show it once held.

A site that went on from an empty or older database would certify withdrawn gears again, and use numbers twice. All
evidence is gathered before the database is read, so a service that works meanwhile causes no alarm.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import SiteError
from gearcert.quality.audit import issued_files
from gearcert.quality.audit.checkpoints import FOLDER, RESTORES, TrustedSigners, checkpoint_files, copies_folder
from gearcert.quality.audit.issued_files import IssuedFiles, number_of
from gearcert.site import SETTINGS_FILE, SHARED_FOLDER, SITE_ID_FILE, URL_VARIABLE, Site
from gearcert.store import numbers, schema
from gearcert.store.database import Database
from gearcert.store.high_water import HighWater, Mark
from gearcert.store.models import Event, Occurrence
from gearcert.store.service_lock import is_running

RESTORED = "site restored"
"""This occurrence puts a loss on record. Evidence from before it no longer stops the site."""
COPIES_SECONDS = 5
"""The check waits this long for the folder of checkpoint copies, which may be a share that hangs."""
_NEWEST_FILES = 20
_LAST_EVENT = select(Event.id, Event.hash).order_by(Event.id.desc()).limit(1)
_CHECK_ADDRESS = (
    f"If the service gets {URL_VARIABLE} from its environment, as from /etc/gearcert.env, set it here too. "
    f"If {SETTINGS_FILE} has lost its database_url, put that back."
)


class DamagedSiteError(SiteError):
    """The database lacks something that the site is known to have recorded."""


class NoHistoryError(DamagedSiteError):
    """The database is missing or empty, or is not the site's at all."""


class ContradictedCheckpointError(DamagedSiteError):
    """The database has a history, but not the one that a checkpoint vouches for."""


class NumbersAtRiskError(DamagedSiteError):
    """The loss is on record, but numbers that were issued would be drawn again."""


@dataclass(frozen=True)
class _Witness:
    """A file's statement that an event had been committed by some time."""

    path: Path
    event: int
    hash: str
    at: float


def require_whole(site: Site, database: Database, *, thorough: bool = False) -> None:
    """Raise `DamagedSiteError` unless the database agrees with the checkpoints, the mark and the issued files.

    The database is neither created nor changed. The PDFs are listed only if their folders have changed since the last
    commit or check, and the mark is brought up to date. A `thorough` check always lists them, and writes nothing.
    """
    started = time.time()
    high_water = HighWater(site.home)
    mark = high_water.read()
    must_list = thorough or _may_have_unknown_files(site, mark)
    files = IssuedFiles.of(site) if must_list else IssuedFiles()
    checkpoints = _newest_checkpoints(site)
    marks = _witnesses_of(high_water, mark)
    traces = [witness.path for witness in (*checkpoints, *marks)] + list(files.paths[:1])
    with suppress(OSError):  # Even a checkpoint whose key is lost shows that there was a history.
        traces += islice(checkpoint_files(site.home / FOLDER), 1)
    postgresql_trace = _postgresql_trace(site)

    with reading_untouched(database) as session:
        last = session.execute(_LAST_EVENT).first() if session else None
        restored_at = _restored_at(session) if session else 0.0
        if postgresql_trace and database.is_sqlite and not restored_at:
            if session:
                schema.require_not_moved(session.connection(), database)
            raise NoHistoryError(
                f"this site is on PostgreSQL, as {postgresql_trace} shows, but no address of a server is set",
                f"{_CHECK_ADDRESS} To go back to SQLite, use `gearcert restore`.",
                place=str(site.home),
            )
        if session is None and postgresql_trace:
            traces.append(postgresql_trace)
        if session is None or not last:
            if traces:
                raise _no_history_error(database, traces[0])
            return
        _compare_events(session, database, checkpoints, restored_at, ContradictedCheckpointError)
        _compare_events(session, database, marks, restored_at, DamagedSiteError)
        _compare_files(session, database, files, restored_at)
    if not thorough:
        known_at = mark.files_known_at if mark and not must_list else started
        high_water.move(mark, Mark(last.id, last.hash, time.time(), known_at))


def follow_history(site: Site, database: Database) -> None:
    """Raise the mark to the last event, which another machine may have added. It is cheap enough for every second.

    It raises `DamagedSiteError` if the database has lost the marked event.
    """
    high_water = HighWater(site.home)
    mark = high_water.read()
    with reading_untouched(database) as session:
        last = session.execute(_LAST_EVENT).first() if session else None
        if session is None or not last:
            if mark:
                raise _no_history_error(database, high_water.path)
            return
        if mark and (mark.event, mark.hash) == (last.id, last.hash):
            return
        _compare_events(session, database, _witnesses_of(high_water, mark), _restored_at(session), DamagedSiteError)
    high_water.note_commit((last.id, last.hash))


@contextmanager
def reading_untouched(database: Database) -> Iterator[Session | None]:
    """Yield a reading session, or None if the database has no schema. The schema may be an older one.

    A SQLite file is opened read-only, since a writer would create it, or discard what is left of its WAL.
    """
    if not database.is_sqlite:
        with database.reading() as session:
            yield session if schema.known_version_of(session.connection()) else None
    elif not database.file.is_file() or database.file.stat().st_size == 0:
        yield None
    else:
        # A first start that was killed may have left a journal, which only a writer can roll back.
        has_journal = Path(f"{database.file}-journal").exists()
        url = database.url.render_as_string()
        with closing(Database(url, read_only=not has_journal)) as reader, reader.reading() as session:
            yield session if schema.known_version_of(session.connection()) else None


def _may_have_unknown_files(site: Site, mark: Mark | None) -> bool:
    """Return whether the PDFs have to be listed. A running service, which keeps adding to them, did so at its start."""
    if mark is None:
        return True
    try:
        return issued_files.changed_since(site, mark.files_known_at) and not is_running(site)
    except OSError:
        return True


def _witnesses_of(high_water: HighWater, mark: Mark | None) -> list[_Witness]:
    return [_Witness(high_water.path, mark.event, mark.hash, mark.at)] if mark else []


def _postgresql_trace(site: Site) -> Path | None:
    """Return a file or folder that only a site on PostgreSQL has, if there is one."""
    with suppress(OSError):
        for path in (site.home / SITE_ID_FILE, *site.home.glob(f"{SHARED_FOLDER}/{'[0-9a-f]' * 16}")):
            if path.exists():
                return path
    return None


def _newest_checkpoints(site: Site) -> list[_Witness]:
    """Return what the newest checkpoints of both folders say. Each carries on a contradiction of the earlier ones."""
    signers = TrustedSigners.of(site)
    found: list[_Witness] = []

    def read(folder: Path) -> None:
        with suppress(OSError):  # `gearcert audit verify` reports a folder that cannot be read.
            days = (path for path in checkpoint_files(folder) if path.parent.name != RESTORES)
            for paths in (days, checkpoint_files(folder / RESTORES)):
                for checkpoint in islice(signers.valid(islice(paths, _NEWEST_FILES)), 1):
                    path = folder / checkpoint.path
                    found.extend(_Witness(path, at.event, at.hash, at.at.timestamp()) for at in checkpoint.marks)

    read(site.home / FOLDER)
    if copies := copies_folder(site):
        thread = threading.Thread(target=read, args=(copies,), name="checkpoint copies", daemon=True)
        thread.start()
        thread.join(COPIES_SECONDS)
    return list(found)


def _restored_at(session: Session) -> float:
    """Return when the last loss was put on record, or 0 if none was."""
    restores = select(Occurrence.recorded_at).where(Occurrence.topic == RESTORED)
    instant = session.scalar(restores.order_by(Occurrence.id.desc()).limit(1))
    return instant.timestamp() if instant else 0.0


def _compare_events(
    session: Session, database: Database, witnesses: list[_Witness], restored_at: float, error: type[DamagedSiteError]
) -> None:
    for witness in witnesses:
        stored = session.scalar(select(Event.hash).where(Event.id == witness.event))
        if stored != witness.hash and witness.at > restored_at:
            if database.is_sqlite:
                schema.require_not_moved(session.connection(), database)
            loss = f"it has lost event {witness.event}" if stored is None else f"its event {witness.event} is another"
            when = f"{datetime.fromtimestamp(witness.at, UTC):%Y-%m-%d %H:%M} UTC"
            cause = f"{loss}, which contradicts what {witness.path} noted on {when}"
            raise error(cause, _older_remedy(database), place=database.name)


def _compare_files(session: Session, database: Database, files: IssuedFiles, restored_at: float) -> None:
    unknown = files.unknown_to(session).paths
    for path in unknown:
        with suppress(FileNotFoundError):
            if path.stat().st_mtime > restored_at or not restored_at:
                remedy = f"{_older_remedy(database)} If the file is another site's, move it away."
                raise DamagedSiteError(f"it has no record of {path}", remedy, place=database.name)
    issued = [*numbers.lost_numbers(session), *filter(None, map(number_of, unknown))]
    if at_risk := numbers.not_drawn(session, issued):
        first, last, free = at_risk[0]
        raise NumbersAtRiskError(
            f"certificates {first} to {last} were issued before the restore, and their numbers would be drawn again",
            f'Run: gearcert audit continue-from {free} --reason "issued before the restore"',
            place=database.name,
        )


def _no_history_error(database: Database, trace: Path) -> NoHistoryError:
    state = "missing" if database.is_sqlite and not database.file.exists() else "empty"
    return NoHistoryError(
        f"it is {state}, but {trace} shows that this site has a history",
        f"Nothing was started anew. {_CHECK_ADDRESS} If the database is lost, {_restore_steps(database)}",
        place=database.name,
    )


def _older_remedy(database: Database) -> str:
    return (
        f"The database is an older copy, was cut off, or is not this site's. Put the right one back, or "
        f"{_restore_steps(database)} If nothing newer exists, `gearcert audit accept-loss` puts the loss on record."
    )


def _restore_steps(database: Database) -> str:
    if database.is_sqlite:
        return "move it and its -wal and -shm files away, and run `gearcert restore` with the last backup."
    return "run `gearcert restore` with the last backup, onto an empty database."
