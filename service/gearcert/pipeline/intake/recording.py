"""The first step: keep a file's bytes, and note where and when they came."""

import hashlib
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import bindparam, delete, insert, select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.readers.limits import check_file_size
from gearcert.store import holds, job_queue
from gearcert.store.audit import SERVICE, append_all, events_together
from gearcert.store.holds import is_completed_by
from gearcert.store.models import Arrival, Job, OpenHold, SeenFile, SourceFile

_PATHS_PER_QUERY = 500
_SAME_ARRIVAL = select(Arrival).where(
    Arrival.source_id == bindparam("source_id"),
    Arrival.path == bindparam("path"),
    Arrival.tester == bindparam("tester"),
)


@dataclass(frozen=True)
class IncomingFile:
    """A file made ready outside the transaction. One over the size limit has no content."""

    path: str
    size: int
    written_at: datetime
    content: bytes | None = None
    sha256: str = ""
    compressed: bytes = b""

    @classmethod
    def of(cls, path: str, content: bytes, written_at: datetime) -> "IncomingFile":
        return cls(
            path, len(content), written_at, content, hashlib.sha256(content).hexdigest(), zlib.compress(content, 1)
        )


def record(session: Session, tester: str, inbox: str, file: IncomingFile, actor: str = SERVICE) -> Arrival:
    """The file's arrival. The same bytes in the same place, such as on a share that came back, add nothing."""
    return _record_batch(session, tester, inbox, [file], actor)[0]


def record_all(session: Session, tester: str, inbox: str, files: Iterable[IncomingFile]) -> None:
    """As if one by one. Files with new bytes take the same few statements however many they are."""
    with events_together(session):
        for run in _split_into_batches(files):
            _record_batch(session, tester, inbox, run, SERVICE)


def _split_into_batches(files: Iterable[IncomingFile]) -> Iterator[list[IncomingFile]]:
    """No path comes twice in a run, since a file may complete or repeat the one before it."""
    run: dict[str, IncomingFile] = {}
    for file in files:
        if file.path in run:
            yield list(run.values())
            run = {}
        run[file.path] = file
    yield list(run.values())


def _record_batch(session: Session, tester: str, inbox: str, files: list[IncomingFile], actor: str) -> list[Arrival]:
    kept = select(SourceFile.sha256, SourceFile.id).where(SourceFile.sha256.in_([file.sha256 for file in files]))
    known = dict(session.execute(kept).all())
    sources = {
        file.sha256: SourceFile(sha256=file.sha256, size=file.size, compressed=file.compressed)
        for file in files
        if file.content is not None and file.sha256 not in known
    }
    append_all(session, list(sources.values()), "source file kept", actor=actor)
    source_ids = known | {sha256: source.id for sha256, source in sources.items()}

    with_holds = select(OpenHold.path).where(OpenHold.tester == tester, OpenHold.path.in_([f.path for f in files]))
    held_paths = set(session.scalars(with_holds.distinct()))
    arrivals, new = [], []
    for file in files:
        held_here = holds.at_path(session, tester, file.path) if file.path in held_paths else []
        source_id = source_ids.get(file.sha256)
        if file.content is None:
            arrival = next((held.arrival for held in held_here if held.source is None), None)
        else:
            here = {"source_id": source_id, "path": file.path, "tester": tester}
            arrival = session.scalar(_SAME_ARRIVAL, here) if file.sha256 in known else None
            _close_completed_holds(session, held_here, file.content)
        if arrival is None:
            arrival = Arrival(
                source_id=source_id, tester=tester, inbox=inbox, path=file.path, written_at=file.written_at
            )
            new.append((arrival, file))
        arrivals.append(arrival)
    append_all(session, [arrival for arrival, _ in new], "file arrived", actor=actor)
    _queue_or_hold(session, new)
    return arrivals


def _close_completed_holds(session: Session, held_here: list[holds.HeldFile], content: bytes) -> None:
    for held in held_here:
        if is_completed_by(held, content):
            holds.close(session, held.hold, holds.ClosureKind.COMPLETED, reason="the rest of the file arrived")
        elif held.source is None:
            holds.close(
                session, held.hold, holds.ClosureKind.COMPLETED, reason="a file within the size limit replaced it"
            )


def _queue_or_hold(session: Session, new: list[tuple[Arrival, IncomingFile]]) -> None:
    jobs = []
    for arrival, file in new:
        try:
            check_file_size(file.size)
        except InputError as error:
            holds.hold(session, arrival.id, error)
        else:
            jobs.append({"kind": job_queue.Step.READ, "subject_id": arrival.id})
    if jobs:
        session.connection().execute(insert(Job), jobs)


def stamps_seen(session: Session, tester: str, paths: Sequence[str]) -> dict[str, str]:
    seen: dict[str, str] = {}
    for start in range(0, len(paths), _PATHS_PER_QUERY):
        among = SeenFile.path.in_(paths[start : start + _PATHS_PER_QUERY])
        seen.update(
            session.execute(select(SeenFile.path, SeenFile.stamp).where(SeenFile.tester == tester, among)).all()
        )
    return seen


def note_seen(session: Session, tester: str, stamps: dict[str, str]) -> None:
    connection = session.connection()
    connection.execute(delete(SeenFile).where(SeenFile.tester == tester, SeenFile.path.in_(stamps)))
    connection.execute(
        insert(SeenFile), [{"tester": tester, "path": path, "stamp": stamp} for path, stamp in stamps.items()]
    )


def unfinished_paths(session: Session, tester: str) -> set[str]:
    """The files that are held or not read yet. One of them may still grow."""
    due = select(Job.subject_id).where(Job.kind == job_queue.Step.READ)
    unread = session.execute(select(Arrival.tester, Arrival.path).where(Arrival.id.in_(due)))
    held = session.scalars(select(OpenHold.path).where(OpenHold.tester == tester))
    return {*held, *(path for its_tester, path in unread if its_tester == tester)}
