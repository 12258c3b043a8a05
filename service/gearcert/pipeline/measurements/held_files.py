"""What a person can do about a held file. Each is on record."""

from collections.abc import Sequence

from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.pipeline.measurements.reading import read_arrival
from gearcert.pipeline.measurements.results import (
    ReadResult,
)
from gearcert.readers.header.fields import interpret
from gearcert.readers.sheet import Entry
from gearcert.site import Site
from gearcert.store import holds, job_queue
from gearcert.store.database import Database
from gearcert.store.models import Hold


def held_file(session: Session, hold_id: int) -> holds.HeldFile:
    found = holds.held_files(session, Hold.id == hold_id) if 0 < hold_id < 2**63 else []
    if not found:
        raise InputError(f"no file is held under {hold_id}", "`gearcert held` lists the held files and their ids.")
    return found[0]


def retry(
    site: Site, database: Database, hold_id: int, *, actor: str, reason: str, supplied: dict[str, str] | None = None
) -> ReadResult:
    """Read the kept bytes again with today's profile and register, and say what came of it.

    `supplied` fields overrule the file's, and the PDF names them.
    """
    for label, value in (supplied or {}).items():
        if not value:
            raise InputError(f"no value is given for {quoted(label)}", "Give one.")
    interpret(Entry(label, value) for label, value in (supplied or {}).items())
    with database.writing() as session:
        held = held_file(session, hold_id)
        if held.source is None:
            raise InputError(
                f"{quoted(held.arrival.path, 200)} was too large to keep", "Export a smaller file, or dismiss it."
            )
        holds.close(session, held.hold, holds.ClosureKind.RETRIED, actor=actor, reason=reason, supplied=supplied)
        job_id = job_queue.job_of(session, job_queue.Step.READ, held.arrival.id)
    return read_arrival(site, database, job_id, held.arrival.id)


def dismiss(database: Database, hold_ids: Sequence[int], *, actor: str, reason: str) -> None:
    """The files' bytes stay in the history."""
    if not reason.strip():
        raise InputError("no reason is given", "Say why the file needs no measurement.")
    with database.writing() as session:
        for hold_id in dict.fromkeys(hold_ids):
            holds.close(
                session, held_file(session, hold_id).hold, holds.ClosureKind.DISMISSED, actor=actor, reason=reason
            )
