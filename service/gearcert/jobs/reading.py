"""The step from an arrival to a measurement and a verdict, or to a held file."""

import json
from dataclasses import dataclass, replace
from datetime import timedelta

from sqlalchemy import func, or_, select
from sqlalchemy.orm import Session

from gearcert.analysis.header import Header
from gearcert.analysis.traces import MachineResults
from gearcert.errors import GearcertError, InputError, MissingFieldError, SiteError, quoted
from gearcert.inspection import shows_results
from gearcert.intake.recording import is_completed_by
from gearcert.jobs.judging import Evidence, Judged
from gearcert.readers import Export, Profile, read_export
from gearcert.remarks import remark
from gearcert.site import Site
from gearcert.site.settings import DEFAULT_TESTER
from gearcert.store import codec, history, holds, todo
from gearcert.store.audit import append
from gearcert.store.database import Database
from gearcert.store.gauges import gauge_key
from gearcert.store.models import Arrival, Correction, CustomerVersion, Hold, Measurement, PartVersion, SourceFile

CLOCK_SLACK = timedelta(days=1)


@dataclass(frozen=True)
class ReadFile:
    export: Export
    measurement: Measurement
    content: bytes


def read_arrival(site: Site, database: Database, job_id: int, arrival_id: int) -> str:
    """Returns a line for the log. All the work is done outside the writing transaction."""
    with database.reading() as session:
        arrival = session.get_one(Arrival, arrival_id)
        content = session.get_one(SourceFile, arrival.source_id).content
        supplied = holds.supplied_for(session, arrival_id)
    try:
        read = read_file(site, arrival, content, supplied)
    except (InputError, SiteError) as error:
        with database.writing() as session:
            return hold_arrival(session, job_id, arrival, error)
    while (outcome := _try_to_judge(site, database, job_id, arrival, read)) is None:
        pass
    return outcome


def hold_arrival(
    session: Session, job_id: int, arrival: Arrival, error: GearcertError, gear: Measurement | None = None
) -> str:
    if not todo.finish(session, job_id):
        return ""
    if gear is None and _measurement_of(session, arrival):
        return f"{quoted(arrival.path, 200)} is a copy of a file that is already measured."
    held = holds.hold(session, arrival.id, error, gear.part if gear else None, gear.serial if gear else None)
    # The rest of a cut-off file may have come while this part was waiting to be read.
    later = select(SourceFile).join(Arrival).where(Arrival.tester == arrival.tester, Arrival.path == arrival.path)
    for source in session.scalars(later.where(Arrival.id > arrival.id).limit(20)):
        if is_completed_by(holds.HeldFile(held, arrival, session.get(SourceFile, arrival.source_id)), source.content):
            holds.close(session, held, holds.Closing.COMPLETED, reason="the rest of the file arrived")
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
        statement=codec.dump(codec.Stated(export.format, header, export.drawing, export.warnings)),
        profile=codec.dump(profile, Profile),
        tester_key=gauge_key(header.tester),
        inbox_key=None if arrival.tester == DEFAULT_TESTER else gauge_key(arrival.tester),
        master_gear_key=gauge_key(header.master_gear),
        traces=codec.dump_traces(export.traces),
    )
    return ReadFile(export, measurement, content)


def _measurement_of(session: Session, arrival: Arrival) -> Measurement | None:
    return session.scalar(select(Measurement).where(Measurement.source_id == arrival.source_id))


def _basis(session: Session, new: Measurement) -> tuple[object, ...]:
    """Changes whenever judging this measurement might come out otherwise."""
    same_gear = (Measurement.serial == new.serial) & (Measurement.part == new.part)
    measurements = select(func.count()).where(or_(same_gear, Measurement.source_id == new.source_id))
    versions = select(func.count()).where(PartVersion.part == new.part)
    counts = (measurements, versions, select(func.max(Correction.id)), select(func.max(CustomerVersion.id)))
    return tuple(session.execute(select(*(count.scalar_subquery() for count in counts))).one())


def _try_to_judge(site: Site, database: Database, job_id: int, arrival: Arrival, read: ReadFile) -> str | None:
    """None if another process changed the gear or its part meanwhile."""
    new, past, present, refusal = read.measurement, None, None, None
    try:
        with database.reading() as session:
            basis = _basis(session, new)
            copied = _measurement_of(session, arrival)
            evidence = (None, None) if copied else evidence_for(session, read)
        if copied and (copied.part, copied.serial) != (new.part, new.serial):
            raise InputError(
                f"the very same bytes were already measured as {quoted(copied.serial)} of {quoted(copied.part)}",
                "One measurement cannot be two gears': measure this gear, or dismiss the copy.",
            )
        past, present = (found.judge() if found else None for found in evidence)
    except InputError as error:
        refusal = error

    with database.writing() as session:
        if _basis(session, new) != basis:
            return None
        if refusal:
            return hold_arrival(session, job_id, arrival, refusal, new)
        if not todo.finish(session, job_id) or copied:
            return f"{quoted(arrival.path, 200)} is a copy of a file that is already measured."
        verdict = _store(session, site, read, past, present)
    return f"{quoted(arrival.path, 200)}: {new.part} {new.serial} {verdict}."


def evidence_for(session: Session, read: ReadFile) -> tuple[Evidence | None, Evidence | None]:
    """For the inspection as of a late file's own time, and for the gear's new current one. Either may be needless."""
    new = read.measurement
    stored = history.measurements_of(session, new.part, new.serial)
    newer = [other for other in stored if history.age(other) > history.age(new)]
    older = stored[len(newer) :]
    outdated = {kind for other in newer for kind in json.loads(other.kinds)}
    kinds = json.loads(new.kinds).keys()
    if newer and kinds == {MachineResults.kind}:  # an earlier run's results change no inspection unless they are shown
        present = Evidence.gather(session, [*newer, new, *older], read.export)
        return None, present if shows_results(read.export, present.exports) else None
    return (
        Evidence.gather(session, [new, *older], read.export) if kinds & outdated else None,
        Evidence.gather(session, [*newer, new, *older], read.export) if kinds - outdated else None,
    )


def _store(session: Session, site: Site, read: ReadFile, past: Judged | None, present: Judged | None) -> str:
    new = read.measurement
    current = history.current_inspection(session, new.part, new.serial)
    append(session, new, "file measured")
    verdict = "has an earlier test added to its history"
    if present:
        current = present.store(session, site, replaces=current)
        verdict = f"is {current.verdict}"
    if past and current:
        past.store_outdated(session, site, current)

    for held in holds.held_files(session, Arrival.source_id == new.source_id):
        holds.close(session, held.hold, holds.Closing.MEASURED, reason="the same bytes were read under another name")
    for held in holds.held_files(session, Hold.part == new.part, Hold.serial == new.serial):
        if is_completed_by(held, read.content):
            holds.close(session, held.hold, holds.Closing.COMPLETED, reason="the whole file arrived")
        elif held.hold.lacks_field:
            holds.close(session, held.hold, holds.Closing.RETRIED, reason="another file of the gear arrived")
    return verdict
