"""An export that a person or a program hands in, and that no inbox has seen."""

import hashlib
import logging
from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError, SiteError
from gearcert.common.text import FIELD_LENGTH, quoted
from gearcert.grading.inspection import GradedGear
from gearcert.pipeline.intake.recording import IncomingFile, record
from gearcert.pipeline.measurements.measurement import read_file
from gearcert.pipeline.measurements.placement import place
from gearcert.pipeline.measurements.reading import read_arrival
from gearcert.readers.limits import check_file_size
from gearcert.site import Site
from gearcert.store import history, holds, job_queue
from gearcert.store.arrivals import UPLOAD_BY
from gearcert.store.audit import append
from gearcert.store.database import Database
from gearcert.store.models import Arrival, Hold, Job, Measurement, SourceFile, now

log = logging.getLogger(__name__)

_PREVIEW_ARRIVAL_ID = 2**63 - 1
"""As the id of an arrival that has not happened."""


@dataclass(frozen=True)
class Preview:
    """It has `findings`, or the `reason` for a hold, or is `known`; with none of them it changes no inspection."""

    name: str
    sha256: str
    format: str | None = None
    findings: GradedGear | None = None
    registered_version: int | None = None
    """Of the part that it is judged by."""
    outdated: bool = False
    """The gear has a later test, so these findings are for its history alone."""
    known: bool = False
    """These bytes are measured already, or with a `hold_id` held under this name."""
    inspection_id: int | None = None
    verdict: str | None = None
    """These two are of the gear's current inspection, as it is without this file."""
    hold_id: int | None = None
    reason: str | None = None
    remedy: str | None = None


@dataclass(frozen=True)
class UploadResult:
    """With neither an inspection nor a hold, the file is kept and waits for the service to read it."""

    name: str
    sha256: str
    arrival_id: int
    known: bool
    """These bytes had been measured before, or held under this name."""
    inspection_id: int | None = None
    """The gear's current inspection, which rests on a later test if there is one."""
    hold_id: int | None = None
    reason: str | None = None
    remedy: str | None = None


def file_name(name: str) -> str:
    """Without folders and control characters. It is a label in the history, and never opened."""
    last = name.replace("\\", "/").rpartition("/")[2]
    return "".join(char if char.isprintable() else "_" for char in last).strip(". ")[-FIELD_LENGTH:] or "upload"


def preview(site: Site, database: Database, content: bytes, name: str, tester: str) -> Preview:
    """What `submit` would make of the file now. It writes nothing."""
    _check_upload(site, content, tester)
    name, sha256, moment = file_name(name), hashlib.sha256(content).hexdigest(), now()
    arrival = Arrival(
        id=_PREVIEW_ARRIVAL_ID, recorded_at=moment, tester=tester, inbox=UPLOAD_BY, path=name, written_at=moment
    )
    with database.reading() as session:
        measured = _find_measurement(session, sha256)
        if held := _find_hold(session, sha256, tester, name):
            return Preview(name, sha256, known=True, hold_id=held.id, reason=held.reason, remedy=held.remedy)
    try:
        read = read_file(site, arrival, content, {})
    except (InputError, SiteError) as error:
        if measured is None:
            return Preview(name, sha256, reason=error.reason, remedy=error.remedy)
        read = None
    try:
        with database.reading() as session:
            gear = measured or (read and read.measurement)
            current = history.current_inspection(session, gear.gear_id) if gear else None
            inspection_id, verdict = (current.id, current.verdict) if current else (None, None)
            if measured and read:
                _check_same_gear(measured, read.measurement)
            if measured or read is None:
                return Preview(name, sha256, known=True, inspection_id=inspection_id, verdict=verdict)
            placement = place(session, read)
        inspections = placement.grade()
    except InputError as error:
        return Preview(name, sha256, reason=error.reason, remedy=error.remedy)
    result = inspections.current or inspections.earlier
    return Preview(
        name,
        sha256,
        read.export.format,
        result.graded if result else None,
        result.evidence.part.version if result and result.evidence.part else None,
        outdated=inspections.current is None,
        inspection_id=inspection_id,
        verdict=verdict,
    )


def submit(site: Site, database: Database, content: bytes, name: str, tester: str, *, actor: str) -> UploadResult:
    """Keep the file, and read it at once. The service may take the same job: whoever ends first stores the result."""
    _check_upload(site, content, tester)
    file, inbox = IncomingFile.of(file_name(name), content, now()), UPLOAD_BY + actor
    with database.writing() as session:
        measured = _find_measurement(session, file.sha256) is not None
        arrival = record(session, tester, inbox, file, actor)
        job_id = session.scalar(select(Job.id).where(Job.kind == job_queue.Step.READ, Job.subject_id == arrival.id))
        held = _find_hold(session, file.sha256, tester, file.path) is not None
        if not (measured or held or job_id):  # it was dismissed once, and is wanted after all
            again = Arrival(
                source_id=arrival.source_id, tester=tester, inbox=inbox, path=file.path, written_at=file.written_at
            )
            arrival = append(session, again, "file arrived", actor=actor)
            job_queue.add(session, job_queue.Step.READ, arrival.id)
            job_id = job_queue.job_of(session, job_queue.Step.READ, arrival.id)
        arrival_id = arrival.id
    if job_id is not None:
        try:
            read_arrival(site, database, job_id, arrival_id)
        except Exception:  # the job is still due, and the service tries again or holds the file
            log.exception("%s is kept, and could not be read at once.", quoted(file.path, 200))
    with database.reading() as session:
        return _with_current_state(session, UploadResult(file.path, file.sha256, arrival_id, measured or held))


def refreshed(database: Database, earlier: UploadResult) -> UploadResult:
    """As it stands now: a later file of the same gear may have joined it, or lifted its hold."""
    with database.reading() as session:
        return _with_current_state(session, earlier)


def _check_upload(site: Site, content: bytes, tester: str) -> None:
    check_file_size(len(content))
    try:
        site.tester(tester)
    except SiteError as error:
        raise InputError(error.cause, error.remedy) from None


def _check_same_gear(measured: Measurement, copy: Measurement) -> None:
    if measured.gear_id != copy.gear_id:
        raise InputError(
            f"these bytes are on record as {quoted(measured.serial)} of {quoted(measured.part)}",
            "One measurement cannot be two gears': measure this gear.",
        )


def _find_measurement(session: Session, sha256: str) -> Measurement | None:
    return session.scalar(select(Measurement).join(SourceFile).where(SourceFile.sha256 == sha256))


def _find_hold(session: Session, sha256: str, tester: str, name: str) -> Hold | None:
    """Of these bytes under this name."""
    source_id = session.scalar(select(SourceFile.id).where(SourceFile.sha256 == sha256))
    files = holds.of_source(session, source_id) if source_id else []
    return next((file.hold for file in files if (file.arrival.tester, file.arrival.path) == (tester, name)), None)


def _with_current_state(session: Session, file: UploadResult) -> UploadResult:
    kept = (file.name, file.sha256, file.arrival_id, file.known)
    if held := _find_hold(session, file.sha256, session.get_one(Arrival, file.arrival_id).tester, file.name):
        return UploadResult(*kept, hold_id=held.id, reason=held.reason, remedy=held.remedy)
    gear = _find_measurement(session, file.sha256)
    current = history.current_inspection(session, gear.gear_id) if gear else None
    return UploadResult(*kept, inspection_id=current.id if current else None)
