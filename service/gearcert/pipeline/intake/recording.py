"""Stores a file's bytes, records where and when they arrived, and queues the file for reading."""

import hashlib
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import bindparam, delete, insert, select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.readers import Profile
from gearcert.readers.limits import check_file_size
from gearcert.readers.named_gears import gears_named_in
from gearcert.store import holds, job_queue, source_files
from gearcert.store.audit import SERVICE, append_all, batched_events
from gearcert.store.holds import is_completed_by
from gearcert.store.models import Arrival, Job, OpenHold, SeenFile, SourceFile

_PATHS_PER_QUERY = 500
_IS_UNREAD = Arrival.id.in_(select(Job.subject_id).where(Job.kind == job_queue.Step.READ))
_SAME_ARRIVAL = select(Arrival).where(
    Arrival.source_id == bindparam("source_id"),
    Arrival.path == bindparam("path"),
    Arrival.tester == bindparam("tester"),
)


@dataclass(frozen=True)
class IncomingFile:
    """A file that was hashed and compressed outside the transaction. One over the size limit has no content."""

    path: str
    size: int
    written_at: datetime
    content: bytes | None = None
    sha256: str = ""
    compressed: bytes = b""

    @classmethod
    def of(cls, path: str, content: bytes, written_at: datetime) -> "IncomingFile":
        sha256 = hashlib.sha256(content).hexdigest()
        return cls(path, len(content), written_at, content, sha256, compressed=zlib.compress(content, 1))


def record(session: Session, tester: str, inbox: str, file: IncomingFile, actor: str = SERVICE) -> Arrival:
    """Record a file, and return its arrival.

    The same bytes at the same path, such as on a share that was mounted again, add nothing and give the earlier
    arrival.
    """
    return _record_batch(session, tester, inbox, [file], actor)[0]


def record_all(session: Session, tester: str, inbox: str, files: Iterable[IncomingFile]) -> None:
    """Record the files with the same result as calling `record` for each.

    Files with new bytes take the same few statements however many they are.
    """
    with batched_events(session):
        for batch in _split_into_batches(files):
            _record_batch(session, tester, inbox, batch, SERVICE)


def _split_into_batches(files: Iterable[IncomingFile]) -> Iterator[list[IncomingFile]]:
    """Yield batches in which no path occurs twice, since a file may complete or repeat an earlier one at its path."""
    batch: dict[str, IncomingFile] = {}
    for file in files:
        if file.path in batch:
            yield list(batch.values())
            batch = {}
        batch[file.path] = file
    yield list(batch.values())


def _record_batch(session: Session, tester: str, inbox: str, files: list[IncomingFile], actor: str) -> list[Arrival]:
    """Record files whose paths all differ, and return the arrival of each."""
    stored = select(SourceFile.sha256, SourceFile.id).where(SourceFile.sha256.in_([file.sha256 for file in files]))
    known_ids = dict(session.execute(stored).all())
    paths = [file.path for file in files]
    known_paths = set(load_stamps(session, tester, paths)) if len(files) > 1 else set(paths)
    new_sources = {
        file.sha256: (
            file.path in known_paths
            and source_files.as_continuation(session, tester, file.path, file.content, file.sha256)
        )
        or SourceFile(sha256=file.sha256, size=file.size, compressed=file.compressed)
        for file in files
        if file.content is not None and file.sha256 not in known_ids
    }
    append_all(session, list(new_sources.values()), "source file kept", actor=actor)
    source_ids = known_ids | {sha256: source.id for sha256, source in new_sources.items()}

    with_holds = select(OpenHold.path).where(OpenHold.tester == tester, OpenHold.path.in_(paths))
    held_paths = set(session.scalars(with_holds.distinct()))
    arrivals = []
    new_arrivals = []
    replacing = []
    for file in files:
        held_here = holds.at_path(session, tester, file.path) if file.path in held_paths else []
        source_id = source_ids.get(file.sha256)
        if file.content is None:
            # A file that is too large has no hash. It counts as the same if one is held at this path already.
            arrival = next((held.arrival for held in held_here if held.source is None), None)
        else:
            parameters = {"source_id": source_id, "path": file.path, "tester": tester}
            arrival = session.scalar(_SAME_ARRIVAL, parameters) if file.sha256 in known_ids else None
        if arrival is None:
            arrival = Arrival(
                source_id=source_id, tester=tester, inbox=inbox, path=file.path, written_at=file.written_at
            )
            new_arrivals.append((arrival, file))
        arrivals.append(arrival)
        if held_here and file.content is not None:
            replacing.append((held_here, arrival, file.content))
    append_all(session, [arrival for arrival, _ in new_arrivals], "file arrived", actor=actor)
    _queue_or_hold(session, new_arrivals)
    for held_here, arrival, content in replacing:
        _close_completed_holds(session, held_here, arrival, content)
    return arrivals


def _close_completed_holds(session: Session, held_here: list[holds.HeldFile], arrival: Arrival, content: bytes) -> None:
    """Close the holds on earlier files at the same path that were cut off or too large."""
    for held in held_here:
        if held.arrival.whole_id:  # The longer file has this excerpt too, and is not read for it again.
            continue
        if is_completed_by(held, content):
            reason = "the rest of the file arrived"
        elif held.source is None:
            reason = "a file within the size limit replaced it"
        else:
            continue
        holds.close_hold(session, held.hold, holds.ClosureKind.COMPLETED, reason=reason, completed_by=arrival)


def _queue_or_hold(session: Session, new_arrivals: list[tuple[Arrival, IncomingFile]]) -> None:
    """Queue a read job for each new arrival, or hold the file if it is over the size limit."""
    jobs = []
    for arrival, file in new_arrivals:
        try:
            check_file_size(file.size)
        except InputError as error:
            holds.open_hold(session, arrival.id, error, gears_named_in(None, arrival.path, Profile(), {}))
        else:
            jobs.append({"kind": job_queue.Step.READ, "subject_id": arrival.id})
    if jobs:
        session.connection().execute(insert(Job), jobs)


def load_stamps(session: Session, tester: str, paths: Sequence[str]) -> dict[str, str]:
    """Return the stamp that each of these paths had when it was last recorded. Unknown paths are left out."""
    stamps: dict[str, str] = {}
    for start in range(0, len(paths), _PATHS_PER_QUERY):
        is_wanted = SeenFile.path.in_(paths[start : start + _PATHS_PER_QUERY])
        query = select(SeenFile.path, SeenFile.stamp).where(SeenFile.tester == tester, is_wanted)
        stamps.update(session.execute(query).all())
    return stamps


def save_stamps(session: Session, tester: str, stamps: dict[str, str]) -> None:
    """Save the stamp of each recorded path, so that the file is not read again after a restart."""
    connection = session.connection()
    connection.execute(delete(SeenFile).where(SeenFile.tester == tester, SeenFile.path.in_(stamps)))
    connection.execute(
        insert(SeenFile), [{"tester": tester, "path": path, "stamp": stamp} for path, stamp in stamps.items()]
    )


def unread_arrivals(session: Session, tester: str) -> Sequence[Arrival]:
    return session.scalars(select(Arrival).where(_IS_UNREAD, Arrival.tester + "" == tester)).all()


def unread_paths(session: Session, tester: str) -> set[str]:
    """Return the paths of the tester's files that wait to be read, as a whole or in excerpts."""
    return set(session.scalars(select(Arrival.path).where(_IS_UNREAD, Arrival.tester + "" == tester)))


def unfinished_paths(session: Session, tester: str) -> set[str]:
    """Return the paths of the tester's files that are held or not read yet. Such a file may still grow."""
    held = session.scalars(select(OpenHold.path).where(OpenHold.tester == tester))
    return {*held, *unread_paths(session, tester)}
