"""The first step: keep a file's bytes, and note where and when they came."""

import hashlib
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import delete, insert, select
from sqlalchemy.orm import Session

from gearcert.errors import InputError
from gearcert.readers.limits import check_file_size
from gearcert.store import holds, todo
from gearcert.store.audit import SERVICE, append
from gearcert.store.models import Arrival, Job, SeenFile, SourceFile

_CHUNK = 500


@dataclass(frozen=True)
class Incoming:
    """A file made ready outside the transaction. One over the size limit has no content."""

    path: str
    size: int
    written_at: datetime
    content: bytes | None = None
    sha256: str = ""
    compressed: bytes = b""

    @classmethod
    def of(cls, path: str, content: bytes, written_at: datetime) -> "Incoming":
        return cls(
            path, len(content), written_at, content, hashlib.sha256(content).hexdigest(), zlib.compress(content, 1)
        )


def record(session: Session, tester: str, inbox: str, file: Incoming, actor: str = SERVICE) -> Arrival:
    """The file's arrival. The same bytes in the same place, such as on a share that came back, add nothing."""
    source_id = None
    if file.content is not None:
        source_id = session.scalar(select(SourceFile.id).where(SourceFile.sha256 == file.sha256))
        if source_id is None:
            source = SourceFile(sha256=file.sha256, size=file.size, compressed=file.compressed)
            source_id = append(session, source, "source file kept", actor=actor).id

    here = (Arrival.tester == tester, Arrival.path == file.path)
    held_here = holds.held_files(session, *here)
    if file.content is None:
        earlier = next((held.arrival for held in held_here if held.source is None), None)
    else:
        earlier = session.scalar(select(Arrival).where(Arrival.source_id == source_id, *here))
    for held in held_here:
        if file.content is not None and is_completed_by(held, file.content):
            holds.close(session, held.hold, holds.Closing.COMPLETED, reason="the rest of the file arrived")
        elif file.content is not None and held.source is None:
            holds.close(session, held.hold, holds.Closing.COMPLETED, reason="a file within the size limit replaced it")
    if earlier is not None:
        return earlier

    arrival = Arrival(source_id=source_id, tester=tester, inbox=inbox, path=file.path, written_at=file.written_at)
    append(session, arrival, "file arrived", actor=actor)
    try:
        check_file_size(file.size)
    except InputError as error:
        holds.hold(session, arrival.id, error)
    else:
        todo.add(session, todo.Step.READ, arrival.id)
    return arrival


def is_completed_by(held: holds.HeldFile, content: bytes) -> bool:
    """Whether the held bytes are the start of these. A copy may reserve the whole length first, with zeros."""
    if held.source is None or held.source.size > len(content):
        return False
    start = held.source.content
    return start != content and content.startswith(start.rstrip(b"\0"))


def stamps_seen(session: Session, tester: str, paths: Sequence[str]) -> dict[str, str]:
    seen: dict[str, str] = {}
    for start in range(0, len(paths), _CHUNK):
        among = SeenFile.path.in_(paths[start : start + _CHUNK])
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
    unread = select(Arrival.path).join(Job, Job.subject_id == Arrival.id).where(Job.kind == todo.Step.READ)
    held = holds.held_files(session, Arrival.tester == tester)
    return {*session.scalars(unread.where(Arrival.tester == tester)), *(file.arrival.path for file in held)}
