"""Keeps files' bytes. Of a file that has only grown, no more than what was added is stored again."""

import hashlib
import zlib
from collections.abc import Iterable

from sqlalchemy import Row, bindparam, select
from sqlalchemy.orm import Session

from gearcert.store.audit import SERVICE, append_all
from gearcert.store.models import Arrival, SourceFile

_LAST_AT_PATH = (
    select(SourceFile.id, SourceFile.size, SourceFile.sha256)
    .join(Arrival)
    .where(Arrival.path == bindparam("path"), Arrival.tester == bindparam("tester"), Arrival.whole_id.is_(None))
    .order_by(Arrival.id.desc())
    .limit(1)
)


def begins_with(content: bytes, size: int, sha256: str) -> bool:
    """Return whether the content is a longer version of the file with this size and hash."""
    return 0 < size < len(content) and hashlib.sha256(memoryview(content)[:size]).hexdigest() == sha256


def last_at_path(session: Session, tester: str, path: str) -> Row[int, int, str] | None:
    """Return the id, size and hash of the file that last arrived at this path."""
    return session.connection().execute(_LAST_AT_PATH, {"path": path, "tester": tester}).first()


def as_continuation(session: Session, tester: str, path: str, content: bytes, sha256: str) -> SourceFile | None:
    """Return a new record that holds only what was added to the last file at this path, if that is all that changed."""
    last = last_at_path(session, tester, path)
    if last is None or not begins_with(content, last.size, last.sha256):
        return None
    added = zlib.compress(memoryview(content)[last.size :], 1)
    return SourceFile(sha256=sha256, size=len(content), compressed=added, start_id=last.id)


def keep(session: Session, contents: Iterable[bytes], actor: str = SERVICE) -> list[int]:
    """Store up to some hundred files unless their bytes are stored, and return their ids in the same order."""
    hashed = [(hashlib.sha256(content).hexdigest(), content) for content in contents]
    stored = select(SourceFile.sha256, SourceFile.id).where(SourceFile.sha256.in_([sha256 for sha256, _ in hashed]))
    ids = dict(session.execute(stored).all())
    new = [
        SourceFile(sha256=sha256, size=len(content), compressed=zlib.compress(content, 1))
        for sha256, content in dict(hashed).items()
        if sha256 not in ids
    ]
    append_all(session, new, "source file kept", actor=actor)
    ids |= {source.sha256: source.id for source in new}
    return [ids[sha256] for sha256, _ in hashed]
