"""Divides a file of many gears into excerpts, each of which is then read, graded or held on its own."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError, MissingFieldError
from gearcert.pipeline.measurements.results import FileReadElsewhere, FileSplit, ReadResult
from gearcert.readers.formats import qdas
from gearcert.readers.profile import Profile
from gearcert.readers.splitting import Excerpt, has_values_only, split
from gearcert.store import held_gears, holds, job_queue, source_files
from gearcert.store.audit import append, append_all, batched_events
from gearcert.store.database import Database
from gearcert.store.models import Arrival, Hold, Job, Measurement, OpenHold, SourceFile, Split

_BATCH = 200
_BATCH_BYTES = 4 * 2**20
"""One transaction stores at most this many excerpts or bytes."""


def excerpts_of(session: Session, arrival: Arrival, content: bytes, profile: Profile) -> list[Excerpt] | None:
    """Return the excerpts of a file that could not be read as one gear's, or None if it holds no more than one."""
    description = _description_of(session, arrival) if has_values_only(arrival.path) else b""
    excerpts = split(content, profile, _first_path(session, arrival, profile), description=description)
    if not excerpts:
        return excerpts
    returned = _returned_keys(session, arrival, content, profile, description, excerpts)
    return [each.as_further_test(arrival.id) if each.key in returned else each for each in excerpts]


def _returned_keys(
    session: Session, arrival: Arrival, content: bytes, profile: Profile, description: bytes, excerpts: list[Excerpt]
) -> set[str | None]:
    """Return the keys of the undated rows that had gone from the file at this path, and are in it again.

    The tester overwrites that file, so each is a further test with the values of an earlier one.
    """
    rows = [each for each in excerpts if each.is_undated_row and not each.fault]
    at_path = (Arrival.path == arrival.path, Arrival.tester == arrival.tester, Arrival.excerpt_fault.is_(None))
    is_earlier = (Arrival.whole_id + 0 < arrival.id, Arrival.excerpt_key.is_not(None))
    latest = select(Arrival.whole_id).where(*at_path, *is_earlier).order_by(Arrival.id.desc()).limit(1)
    if not rows or (previous_id := session.scalar(latest)) is None:
        return set()
    previous = session.get_one(Arrival, previous_id)
    source = session.get_one(SourceFile, previous.source_id)
    if source_files.begins_with(content, source.size, source.sha256):
        return set()
    older: set[str | None] = set()
    for batch in _batches(rows):
        is_known = (Arrival.excerpt_key.in_([each.key for each in batch]), Arrival.tester + "" == arrival.tester)
        older.update(session.scalars(select(Arrival.excerpt_key).where(*is_known, Arrival.whole_id + 0 < previous_id)))
    with suppress(InputError):
        path = _first_path(session, previous, profile)
        kept = split(source.content, profile, path, description=description) if older else None
        older -= {each.key for each in kept or ()}
    return older


def _first_path(session: Session, arrival: Arrival, profile: Profile) -> str:
    """Return the path under which these bytes were first divided, so that a copy's undated rows are no new tests."""
    if profile.path_pattern:  # The path is part of what the file says.
        return arrival.path
    is_same = (Arrival.source_id == arrival.source_id, Arrival.tester == arrival.tester)
    query = select(Arrival.path).join(Split, Split.arrival_id == Arrival.id).where(*is_same)
    return session.scalar(query.order_by(Arrival.id).limit(1)) or arrival.path


def _paths_with_suffix(path: str, suffix: str) -> list[str]:
    return [path[: -len(suffix)] + spelling for spelling in (suffix, suffix.upper(), f".{suffix[1:].capitalize()}")]


def _description_of(session: Session, arrival: Arrival) -> bytes:
    is_its = (Arrival.path.in_(_paths_with_suffix(arrival.path, ".dfd")), Arrival.tester == arrival.tester)
    source = session.scalar(select(SourceFile).join(Arrival).where(*is_its).order_by(Arrival.id.desc()).limit(1))
    if source is None:
        raise MissingFieldError(
            "the .dfd of the same name, which describes these values, has not come", "Copy it into the same folder."
        )
    return source.content


def store_excerpts(
    database: Database, job_id: int, arrival: Arrival, content: bytes, profile: Profile, excerpts: Sequence[Excerpt]
) -> ReadResult:
    """Give each new excerpt an arrival and a job, and end the file's own job. A rerun goes on where one stopped."""
    with database.reading() as session:
        known = _keys_of_first_version(session, arrival, profile)
        for batch in _batches(excerpts):
            known |= _stored_keys(session, arrival, batch)
    # A gear's tests are read one after another, so that its pass is not certified while its failed retest waits.
    by_gear: dict[str, list[Excerpt]] = {}
    for excerpt in {each.key: each for each in excerpts if each.key not in known}.values():
        by_gear.setdefault(excerpt.gear, []).append(excerpt)
    for batch in _batches([excerpt for own in by_gear.values() for excerpt in own]):
        with database.writing() as session, batched_events(session):
            stored = _stored_keys(session, arrival, batch)
            _add_arrivals(session, arrival, [excerpt for excerpt in batch if excerpt.key not in stored])

    with database.writing() as session:
        if not job_queue.finish(session, job_id):
            return FileReadElsewhere(arrival.path)
        new_ids = session.scalars(select(Arrival.id).where(Arrival.whole_id == arrival.id)).all()
        append(session, Split(arrival_id=arrival.id, gears=len(excerpts), new_gears=len(new_ids)), "file split")
        last = session.get_one(Arrival, max(new_ids)) if new_ids else None
        if last and job_queue.find_job(session, job_queue.Step.READ, last.id):
            held_gears.pass_links_on(session, arrival.id, last.id)
        held_gears.end_links_awaiting(session, arrival.id)
        _close_outgrown_holds(session, arrival, content, {excerpt.key for excerpt in excerpts}, last)
        if qdas.is_description(content) and arrival.path.casefold().endswith(".dfd"):
            _retry_values(session, arrival)
    return FileSplit(arrival.path, len(excerpts), len(new_ids))


def _batches(excerpts: Sequence[Excerpt]) -> Iterator[list[Excerpt]]:
    batch: list[Excerpt] = []
    size = 0
    for excerpt in excerpts:
        batch.append(excerpt)
        size += len(excerpt.content)
        if len(batch) == _BATCH or size >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _stored_keys(session: Session, whole: Arrival, excerpts: Sequence[Excerpt]) -> set[str | None]:
    is_known = (Arrival.excerpt_key.in_([each.key for each in excerpts]), Arrival.tester + "" == whole.tester)
    return set(session.scalars(select(Arrival.excerpt_key).where(*is_known)))


def _keys_of_first_version(session: Session, arrival: Arrival, profile: Profile) -> set[str | None]:
    """Return the key of the gear that was measured from this file while it held only that one."""
    at_path = (Arrival.path == arrival.path, Arrival.tester == arrival.tester, Arrival.whole_id.is_(None))
    is_measured = select(Measurement.id).where(Measurement.source_id == Arrival.source_id).exists()
    query = select(SourceFile).join(Arrival).where(*at_path, is_measured).order_by(Arrival.id.desc()).limit(1)
    with suppress(InputError):
        if first := session.scalar(query):
            excerpts = split(first.content, profile, arrival.path, even_one=True) or []
            return {excerpt.key for excerpt in excerpts} if len(excerpts) == 1 else set()
    return set()


def _add_arrivals(session: Session, whole: Arrival, excerpts: Sequence[Excerpt]) -> None:
    source_ids = source_files.keep(session, (excerpt.content for excerpt in excerpts))
    arrivals = [
        Arrival(
            source_id=source_id,
            tester=whole.tester,
            inbox=whole.inbox,
            path=whole.path,
            written_at=whole.written_at,
            whole_id=whole.id,
            excerpt_place=excerpt.place,
            excerpt_key=excerpt.key,
            excerpt_fault=excerpt.fault,
        )
        for excerpt, source_id in zip(excerpts, source_ids, strict=True)
    ]
    append_all(session, arrivals, "excerpt taken from a file of many gears")
    if arrivals:
        jobs = [{"kind": job_queue.Step.READ, "subject_id": arrival.id} for arrival in arrivals]
        session.connection().execute(insert(Job), jobs)


def _close_outgrown_holds(
    session: Session, arrival: Arrival, content: bytes, keys: set[str], last: Arrival | None
) -> None:
    """Close the holds on the last gears of the file's shorter versions, which this one has whole."""
    at_path = (OpenHold.tester == arrival.tester, OpenHold.path == arrival.path, Arrival.whole_id < arrival.id)
    for held in holds.held_files(session, *at_path):
        if held.arrival.excerpt_key not in keys:
            start = session.get_one(SourceFile, session.get_one(Arrival, held.arrival.whole_id).source_id)
            if source_files.begins_with(content, start.size, start.sha256):
                reason = "the rest of the file arrived"
                holds.close_hold(session, held.hold, holds.ClosureKind.COMPLETED, reason=reason, completed_by=last)


def _retry_values(session: Session, description: Arrival) -> None:
    waiting = (OpenHold.tester == description.tester, OpenHold.path.in_(_paths_with_suffix(description.path, ".dfx")))
    for held in holds.held_files(session, *waiting, Hold.lacks_field.is_(True), Arrival.whole_id.is_(None)):
        holds.close_hold(session, held.hold, holds.ClosureKind.RETRIED, reason="its .dfd arrived")
