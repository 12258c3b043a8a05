"""The read step: an arrival becomes a measurement with a verdict, or else a held file."""

import re
from typing import NamedTuple

from sqlalchemy import BindParameter, bindparam, exists, func, select
from sqlalchemy.orm import Session, undefer

from gearcert.common.errors import GearcertError, InputError, SiteError
from gearcert.common.text import quoted
from gearcert.grading.export import Export
from gearcert.pipeline.gate.failures import whole_kind
from gearcert.pipeline.gate.gear_history import measured_kinds
from gearcert.pipeline.gate.held_files import profile_of
from gearcert.pipeline.gate.retest_order import stated_time_of
from gearcert.pipeline.measurements import lot_papers, many_gears
from gearcert.pipeline.measurements.holding import hold_arrival, lift_holds_of_gear, lift_holds_of_source
from gearcert.pipeline.measurements.lots_of_excerpts import with_lots_of_file
from gearcert.pipeline.measurements.measurement import ReadFile, read_file
from gearcert.pipeline.measurements.placement import NewInspections, place, store_inspections
from gearcert.pipeline.measurements.results import FileAttached, FileIsCopy, FileMeasured, FileReadElsewhere, ReadResult
from gearcert.pipeline.measurements.samples import number_sample
from gearcert.readers.formats.foreign import is_document
from gearcert.readers.named_gears import NamedGears, gears_named_in
from gearcert.site import Site
from gearcert.store import held_gears, history, holds, job_queue
from gearcert.store.audit import append, batched_events
from gearcert.store.database import Database
from gearcert.store.identities import fields_stated_by
from gearcert.store.models import (
    Arrival,
    Correction,
    CustomerVersion,
    Hold,
    Measurement,
    PartVersion,
    SetAside,
    SourceFile,
    TableVersion,
)


class _Snapshot(NamedTuple):
    """Counts that change whenever the grading of a measurement might come out differently."""

    measurements_of_gear: int
    source_is_measured: bool
    part_versions: int
    last_correction: int | None
    last_customer: int | None
    last_set_aside: int | None
    last_table: int | None
    holds_of_gear: int
    holds_of_source: int
    """Both counts of holds include the closed ones. Where they are zero, as for most files, nothing is looked up."""


_PART: BindParameter[str] = bindparam("part")
_SERIAL: BindParameter[str] = bindparam("serial")
_SOURCE: BindParameter[int] = bindparam("source_id")
_SNAPSHOT = select(
    select(func.count()).where(Measurement.serial == _SERIAL, Measurement.part == _PART).scalar_subquery(),
    exists().where(Measurement.source_id == _SOURCE),
    select(func.count()).where(PartVersion.part == _PART).scalar_subquery(),
    select(func.max(Correction.id)).scalar_subquery(),
    select(func.max(CustomerVersion.id)).scalar_subquery(),
    select(func.max(SetAside.id)).scalar_subquery(),
    select(func.max(TableVersion.id)).scalar_subquery(),
    select(func.count()).where(Hold.part == _PART, Hold.serial == _SERIAL).scalar_subquery(),
    select(func.count()).where(Arrival.source_id == _SOURCE, Hold.arrival_id == Arrival.id).scalar_subquery(),
)
_ARRIVED = (
    select(Arrival, SourceFile, exists().where(Hold.arrival_id == Arrival.id))
    .join(SourceFile)
    .where(Arrival.id == bindparam("arrival_id"))
    .options(undefer(SourceFile.compressed))
)


def read_arrival(site: Site, database: Database, job_id: int, arrival_id: int) -> ReadResult:
    """Read and grade an arrival's file, and store the result together with the end of its job.

    The reading and grading happen outside the writing transaction. If the gear or its part has changed by the time
    of writing, they are done again. So any number of these may run at once, even for one gear or one job.
    """
    with database.reading() as session:
        arrival, source, was_held = session.execute(_ARRIVED, {"arrival_id": arrival_id}).one()
        supplied = holds.supplied_fields(session, arrival_id) if was_held else {}
        content = source.content

    def next_sample(export: Export) -> str | None:
        with database.reading() as session:
            return number_sample(session, export)

    read = None
    while True:
        try:
            if read is None or read.export.header.is_numbered:
                read = read_file(site, arrival, content, supplied, next_sample)
        except (InputError, SiteError) as error:
            return _read_otherwise(site, database, job_id, arrival, content, supplied, error)
        snapshot, outcome = _grade(database, read)
        with database.writing() as session, batched_events(session):
            is_number_free = (
                not read.export.header.is_numbered or number_sample(session, read.export) == read.measurement.serial
            )
            if is_number_free and _take_snapshot(session, read.measurement) == snapshot:
                return _store(session, site, job_id, read, snapshot, outcome)


def _read_otherwise(
    site: Site,
    database: Database,
    job_id: int,
    arrival: Arrival,
    content: bytes,
    supplied: dict[str, str],
    error: GearcertError,
) -> ReadResult:
    """Deal with a file that is not one gear's export: attach it to a lot, divide it among its gears, or hold it."""
    tester = site.tester(arrival.tester) if arrival.tester in site.testers else None
    try:
        if (
            tester
            and tester.lot_documents
            and is_document(content)
            and (rule := re.search(tester.lot_documents, arrival.path))
        ):
            return _attach(database, job_id, arrival, rule, content)
        if tester and isinstance(error, InputError) and arrival.whole_id is None:
            with database.reading() as session:
                excerpts = many_gears.excerpts_of(session, arrival, content, tester)
            if excerpts is not None:
                return many_gears.store_excerpts(database, job_id, arrival, content, tester, excerpts)
    except InputError as refusal:
        error = refusal
    profile = profile_of(site, arrival.tester)
    named = gears_named_in(content, arrival.path, profile, supplied)
    with database.reading() as session:
        named = with_lots_of_file(session, arrival, profile, named)
    with database.writing() as session:
        return hold_arrival(session, job_id, arrival, error, named)


def _attach(database: Database, job_id: int, arrival: Arrival, rule: re.Match[str], content: bytes) -> ReadResult:
    with database.writing() as session:
        if not job_queue.finish(session, job_id):
            return FileReadElsewhere(arrival.path)
        held_gears.end_links_awaiting(session, arrival.id)
        return FileAttached(arrival.path, lot_papers.attach_by_rule(session, rule, arrival.path, content).lot)


def _take_snapshot(session: Session, new: Measurement) -> _Snapshot:
    parameters = {**new.gear_id._asdict(), "source_id": new.source_id}
    return _Snapshot(*session.connection().execute(_SNAPSHOT, parameters).one())


def _grade(database: Database, read: ReadFile) -> tuple[_Snapshot, NewInspections | FileIsCopy | InputError]:
    """Work out what the file leads to, and return that with the state of the database that it rests on."""
    try:
        with database.reading() as session:
            snapshot = _take_snapshot(session, read.measurement)
            if snapshot.source_is_measured:
                _check_copy_is_of_same_gear(session, read)
                return snapshot, FileIsCopy(read.arrival.path)
            placement = place(session, read, is_first=not snapshot.measurements_of_gear)
        return snapshot, placement.grade()
    except InputError as error:
        return snapshot, error


def _check_copy_is_of_same_gear(session: Session, read: ReadFile) -> None:
    copy = read.measurement
    original = history.measurement_of_source(session, copy.source_id)
    is_same_sample = (
        read.export.header.is_numbered and original and fields_stated_by(original).get("lot") == read.export.header.lot
    )
    if original and original.gear_id != copy.gear_id and not is_same_sample:
        raise InputError(
            f"the very same bytes were already measured as {quoted(original.serial)} of {quoted(original.part)}",
            "One measurement cannot belong to two gears: measure this gear, or dismiss the copy.",
        )


def _store(
    session: Session,
    site: Site,
    job_id: int,
    read: ReadFile,
    snapshot: _Snapshot,
    outcome: NewInspections | FileIsCopy | InputError,
) -> ReadResult:
    """Write what `_grade` worked out, and end the job."""
    new = read.measurement
    if isinstance(outcome, InputError):
        lot = read.export.header.lot
        named = NamedGears(
            frozenset([new.gear_id]),
            stated_time_of(new),
            frozenset(map(whole_kind, measured_kinds(new))),
            frozenset([(new.part, lot)] if lot else []),
        )
        named = with_lots_of_file(session, read.arrival, profile_of(site, read.arrival.tester), named)
        return hold_arrival(session, job_id, read.arrival, outcome, named, new.gear_id)
    if not job_queue.finish(session, job_id):
        return FileReadElsewhere(read.arrival.path)
    held_gears.end_links_awaiting(session, read.arrival.id)
    if isinstance(outcome, FileIsCopy):
        return outcome

    # Holds that this file ends go first, so that they do not stop its own gear.
    if snapshot.holds_of_source:
        lift_holds_of_source(session, new.source_id)
    if snapshot.holds_of_gear:
        lift_holds_of_gear(session, read)
    append(session, new, "file measured")
    inspection = store_inspections(session, site, new, outcome, is_first=not snapshot.measurements_of_gear)
    verdict = inspection.verdict if inspection and outcome.current else None
    return FileMeasured(read.arrival.name, new.gear_id, verdict)
