"""The step from an arrival to a measurement and a verdict, or to a held file."""

import json
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import BindParameter, bindparam, exists, func, select
from sqlalchemy.orm import Session, undefer

from gearcert.common.errors import GearcertError, InputError, MissingFieldError, SiteError
from gearcert.common.remarks import remark
from gearcert.common.text import quoted
from gearcert.domain.header import Header
from gearcert.domain.traces import MachineResults
from gearcert.grading.inspection import shows_results
from gearcert.pipeline.certificates.retest_order import is_undated_upload, overlap
from gearcert.pipeline.inspections.verdicts import Evidence, InspectionResult
from gearcert.readers import Export, Profile, read_export
from gearcert.site import Site
from gearcert.site.settings import DEFAULT_TESTER
from gearcert.store import codec, history, holds, job_queue
from gearcert.store.arrivals import sources_after
from gearcert.store.audit import append, events_together
from gearcert.store.database import Database
from gearcert.store.gauges import gauge_key
from gearcert.store.holds import is_completed_by
from gearcert.store.models import Arrival, Correction, CustomerVersion, Hold, Measurement, PartVersion, SourceFile

CLOCK_SLACK = timedelta(days=1)


class _Basis(NamedTuple):
    """Changes whenever judging a measurement might come out otherwise."""

    measurements: int
    """Of the gear."""
    copied: bool
    part_versions: int
    last_correction: int | None
    last_customer: int | None
    holds_of_gear: int
    holds_of_source: int
    """Both with the closed ones. Where there are none, as for most files, the writer need not look."""


_PART: BindParameter[str] = bindparam("part")
_SERIAL: BindParameter[str] = bindparam("serial")
_SOURCE: BindParameter[int] = bindparam("source_id")
_BASIS = select(
    select(func.count()).where(Measurement.serial == _SERIAL, Measurement.part == _PART).scalar_subquery(),
    exists().where(Measurement.source_id == _SOURCE),
    select(func.count()).where(PartVersion.part == _PART).scalar_subquery(),
    select(func.max(Correction.id)).scalar_subquery(),
    select(func.max(CustomerVersion.id)).scalar_subquery(),
    select(func.count()).where(Hold.part == _PART, Hold.serial == _SERIAL).scalar_subquery(),
    select(func.count()).where(Arrival.source_id == _SOURCE, Hold.arrival_id == Arrival.id).scalar_subquery(),
)
_ARRIVED = (
    select(Arrival, SourceFile, exists().where(Hold.arrival_id == Arrival.id))
    .join(SourceFile)
    .where(Arrival.id == bindparam("arrival_id"))
    .options(undefer(SourceFile.compressed))
)


@dataclass(frozen=True)
class ReadFile:
    export: Export
    measurement: Measurement
    content: bytes
    arrival: Arrival


def read_arrival(site: Site, database: Database, job_id: int, arrival_id: int) -> str:
    """Returns a line for the log. All the work is done outside the writing transaction.

    Any number of these may run at once, in any order, also for one gear or one job.
    """
    with database.reading() as session:
        arrival, source, was_held = session.execute(_ARRIVED, {"arrival_id": arrival_id}).one()
        supplied = holds.supplied_for(session, arrival_id) if was_held else {}
    try:
        read = read_file(site, arrival, source.content, supplied)
    except (InputError, SiteError) as error:
        with database.writing() as session:
            return hold_arrival(session, job_id, arrival, error)
    while (outcome := _try_to_judge(site, database, job_id, read)) is None:
        pass
    return outcome


def hold_arrival(
    session: Session, job_id: int, arrival: Arrival, error: GearcertError, gear: Measurement | None = None
) -> str:
    if not job_queue.finish(session, job_id):
        return ""
    if gear is None and _measurement_of(session, arrival):
        return f"{quoted(arrival.path, 200)} is a copy of a file that is already measured."
    held = holds.hold(session, arrival.id, error, gear.gear_id if gear else None)
    # The rest of a cut-off file may have come while this part was waiting to be read.
    for source in sources_after(session, arrival):
        if is_completed_by(holds.HeldFile(held, arrival, session.get(SourceFile, arrival.source_id)), source.content):
            holds.close(session, held, holds.ClosureKind.COMPLETED, reason="the rest of the file arrived")
            return ""
    return f"{quoted(arrival.path, 200)} is held. {error}"


def completed_header(header: Header, profile: Profile, arrival: Arrival) -> Header:
    """With what stands in where the file is silent."""
    by_lot = f"{header.lot}/{header.sequence}" if header.lot and header.sequence else None
    return replace(
        header,
        uncertainties=header.uncertainties | profile.uncertainties(),
        serial=header.serial or by_lot,
        measured_at=header.measured_at or arrival.written_at,
        tester=header.tester or (None if arrival.tester == DEFAULT_TESTER else arrival.tester),
    )


def read_file(site: Site, arrival: Arrival, content: bytes, supplied: dict[str, str]) -> ReadFile:
    profile = site.tester(arrival.tester)
    export = read_export(content, profile, arrival.path, supplied=supplied, written_at=arrival.written_at)
    if not profile.uncertainty and (named := site.tester_called(export.header.tester)):
        profile = replace(profile, uncertainty=named.uncertainty)
    header, warnings = completed_header(export.header, profile, arrival), list(export.warnings)
    if not header.part or not header.serial:
        raise MissingFieldError(
            f"the {'serial' if header.part else 'part'} number is not stated",
            "Give it in the file, supply it, or take it from the file's name with path_pattern in the profile.",
        )
    if supplied:
        listing = ", ".join(f"{label} = {value}" for label, value in supplied.items())
        warnings.append(remark("A person supplied what the file lacked or had wrong: {fields}.", fields=listing))
    if export.header.measured_at is None:
        warnings.append(remark("The file states no measuring time; the time it was written stands in for it."))
    elif export.header.measured_at > arrival.recorded_at + CLOCK_SLACK:
        warnings.append(remark("The measuring time lies in the future: check the tester's clock and date order."))
    export = replace(export, header=header, warnings=tuple(warnings))
    measurement = Measurement(
        source_id=arrival.source_id,
        arrival_id=arrival.id,
        part=header.part,
        serial=header.serial,
        measured_at=header.measured_at,
        written_at=arrival.written_at,
        kinds=json.dumps(codec.digests_by_kind(export.traces)),
        statement=codec.dump(codec.StoredStatement(export.format, header, export.drawing, export.warnings)),
        profile=codec.dump(profile, Profile),
        tester_key=gauge_key(header.tester),
        inbox_key=None if arrival.tester == DEFAULT_TESTER else gauge_key(arrival.tester),
        master_gear_key=gauge_key(header.master_gear),
        traces=codec.dump_traces(export.traces),
    )
    return ReadFile(export, measurement, content, arrival)


def _measurement_of(session: Session, arrival: Arrival) -> Measurement | None:
    return session.scalar(select(Measurement).where(Measurement.source_id == arrival.source_id))


def _basis(session: Session, new: Measurement) -> _Basis:
    known = {"part": new.part, "serial": new.serial, "source_id": new.source_id}
    return _Basis(*session.connection().execute(_BASIS, known).one())


def _try_to_judge(site: Site, database: Database, job_id: int, read: ReadFile) -> str | None:
    """None if another process changed the gear or its part meanwhile."""
    new, arrival, past, present, refusal = read.measurement, read.arrival, None, None, None
    try:
        with database.reading() as session:
            basis = _basis(session, new)
            copied = _measurement_of(session, arrival) if basis.copied else None
            evidence = (None, None) if copied else evidence_for(session, read, first=not basis.measurements)
        if copied and copied.gear_id != new.gear_id:
            raise InputError(
                f"the very same bytes were already measured as {quoted(copied.serial)} of {quoted(copied.part)}",
                "One measurement cannot be two gears': measure this gear, or dismiss the copy.",
            )
        past, present = (found.judge() if found else None for found in evidence)
    except InputError as error:
        refusal = error

    with database.writing() as session, events_together(session):
        if _basis(session, new) != basis:
            return None
        if refusal:
            return hold_arrival(session, job_id, arrival, refusal, new)
        if not job_queue.finish(session, job_id):
            return ""
        if copied:
            return f"{quoted(arrival.path, 200)} is a copy of a file that is already measured."
        verdict = _store(session, site, new, basis, past, present)
        _lift_holds(session, read, basis)
    return f"{quoted(arrival.path, 200)}: {new.part} {new.serial} {verdict}."


def evidence_for(session: Session, read: ReadFile, *, first: bool = False) -> tuple[Evidence | None, Evidence | None]:
    """For the inspection as of a late file's own time, and for the gear's new current one. Either may be needless.

    `first` spares the search for measurements of a gear that is known to have none.
    """
    new = read.measurement
    stored = [] if first else history.measurements_of(session, new.gear_id)
    newer = [other for other in stored if history.age(other) > history.age(new)]
    older = stored[len(newer) :]
    outdated = {kind for other in newer for kind in json.loads(other.kinds)}
    kinds = json.loads(new.kinds).keys()
    if is_undated_upload(new, read.arrival) and any(overlap(kinds, json.loads(other.kinds)) for other in stored):
        raise InputError(
            "the file states no measuring time, so it may be older than the gear's test that it would replace",
            'Supply the time of this test as "Measured at", or dismiss the file.',
        )
    if newer and kinds == {MachineResults.kind}:  # an earlier run's results change no inspection unless they are shown
        present = Evidence.gather(session, [*newer, new, *older], read.export)
        return None, present if shows_results(read.export, present.exports) else None
    return (
        Evidence.gather(session, [new, *older], read.export) if kinds & outdated else None,
        Evidence.gather(session, [*newer, new, *older], read.export) if kinds - outdated else None,
    )


def _store(
    session: Session,
    site: Site,
    new: Measurement,
    basis: _Basis,
    past: InspectionResult | None,
    present: InspectionResult | None,
) -> str:
    current = history.current_inspection(session, new.gear_id) if basis.measurements else None
    append(session, new, "file measured")
    verdict = "has an earlier test added to its history"
    if present:
        current = present.store(session, site, replaces=current)
        verdict = f"is {current.verdict}"
    if past and current:
        past.store_outdated(session, site, current)
    return verdict


def _lift_holds(session: Session, read: ReadFile, basis: _Basis) -> None:
    new = read.measurement
    for held in holds.of_source(session, new.source_id) if basis.holds_of_source else ():
        holds.close(
            session, held.hold, holds.ClosureKind.MEASURED, reason="the same bytes were read under another name"
        )
    for held in holds.of_gear(session, new.gear_id) if basis.holds_of_gear else ():
        if is_completed_by(held, read.content):
            holds.close(session, held.hold, holds.ClosureKind.COMPLETED, reason="the whole file arrived")
        elif held.hold.lacks_field:
            holds.close(session, held.hold, holds.ClosureKind.RETRIED, reason="another file of the gear arrived")
