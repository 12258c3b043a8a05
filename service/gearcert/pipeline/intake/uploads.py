"""Previews and records an export that a person or a program uploads instead of putting it in an inbox."""

import hashlib
import logging
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import GearcertError, InputError, SiteError
from gearcert.common.text import FIELD_LENGTH, listed, quoted
from gearcert.grading.inspection import GradedGear
from gearcert.pipeline.intake.recording import IncomingFile, record
from gearcert.pipeline.measurements.many_gears import excerpts_of
from gearcert.pipeline.measurements.measurement import read_file
from gearcert.pipeline.measurements.placement import place
from gearcert.pipeline.measurements.reading import read_arrival
from gearcert.pipeline.measurements.samples import number_sample
from gearcert.readers.limits import check_file_size
from gearcert.site import ENTRY_TESTER, Site
from gearcert.store import history, holds, job_queue
from gearcert.store.arrivals import UPLOAD_INBOX_PREFIX
from gearcert.store.audit import append
from gearcert.store.database import Database
from gearcert.store.models import Arrival, Hold, Job, Measurement, SourceFile, Split, now

log = logging.getLogger(__name__)

_PREVIEW_ARRIVAL_ID = 2**63 - 1
"""A preview's arrival is never stored. This id sorts it after every real one."""


@dataclass(frozen=True)
class Preview:
    """What uploading a file would lead to.

    The file has `findings`, or would be held for a `reason`, or is `known` already. With none of these, it would change
    no inspection.
    """

    name: str
    sha256: str
    format: str | None = None
    findings: GradedGear | None = None
    registered_version: int | None = None
    """This is the version of the registered part that the gear is graded against."""
    outdated: bool = False
    """It is True if the gear has a later test, so that these findings would only add to its history."""
    known: bool = False
    """It is True if these bytes are measured already or, with a `hold_id`, are held under this name."""
    inspection_id: int | None = None
    verdict: str | None = None
    """This and `inspection_id` describe the gear's current inspection, as it is without this file."""
    hold_id: int | None = None
    reason: str | None = None
    remedy: str | None = None
    gears: int | None = None
    """If the file holds many gears, this is the number of their tests. Each is graded or held on its own."""


@dataclass(frozen=True)
class UploadResult:
    """What became of an uploaded file.

    With neither an inspection nor a hold, the file is stored and waits for the service to read it.
    """

    name: str
    sha256: str
    arrival_id: int
    known: bool
    """It is True if these bytes had been measured before, or held under this name."""
    inspection_id: int | None = None
    """This is the gear's current inspection, which rests on a later test if there is one."""
    hold_id: int | None = None
    reason: str | None = None
    remedy: str | None = None
    gears: int | None = None
    """If the file holds many gears, this is the number of their tests. Each is graded or held on its own."""


def clean_file_name(name: str) -> str:
    """Return an uploaded file's name without folders and control characters.

    The name is only a label in the history, and is never opened.
    """
    base_name = name.replace("\\", "/").rpartition("/")[2]
    cleaned = "".join(char if char.isprintable() else "_" for char in base_name).strip(". ")
    return cleaned[-FIELD_LENGTH:] if cleaned else "upload"


def unstored_arrival(tester: str, name: str) -> Arrival:
    """Return the arrival of a file that comes just now, and is only tried out."""
    moment = now()
    return Arrival(
        id=_PREVIEW_ARRIVAL_ID,
        recorded_at=moment,
        tester=tester,
        inbox=UPLOAD_INBOX_PREFIX,
        path=name,
        written_at=moment,
    )


def preview(site: Site, database: Database, content: bytes, name: str, tester: str) -> Preview:
    """Return what `submit` would make of the file now, without writing anything."""
    _check_upload(site, content, tester)
    name = clean_file_name(name)
    sha256 = hashlib.sha256(content).hexdigest()
    arrival = unstored_arrival(tester, name)
    with database.reading() as session:
        measured = _find_measurement(session, sha256)
        if held := _find_hold(session, sha256, tester, name):
            return Preview(name, sha256, known=True, hold_id=held.id, reason=held.reason, remedy=held.remedy)
    try:
        with database.reading() as session:
            read = read_file(site, arrival, content, {}, partial(number_sample, session))
    except (InputError, SiteError) as error:
        if measured is None:
            return _preview_of_unread(site, database, arrival, content, Preview(name, sha256), error)
        read = None
    try:
        with database.reading() as session:
            measurement = measured
            if measurement is None and read:
                measurement = read.measurement
            current = history.inspection_of_measurement(session, measurement) if measurement else None
            inspection_id = current.id if current else None
            verdict = current.verdict if current else None
            if measured and read and not read.export.header.is_numbered:
                _check_same_gear(measured, read.measurement)
            if measured or read is None:
                return Preview(name, sha256, known=True, inspection_id=inspection_id, verdict=verdict)
            placement = place(session, read)
        inspections = placement.grade()
    except InputError as error:
        return Preview(name, sha256, reason=error.reason, remedy=error.remedy)
    result = inspections.current if inspections.current else inspections.earlier
    part = result.evidence.part if result else None
    return Preview(
        name,
        sha256,
        format=read.export.format,
        findings=result.graded if result else None,
        registered_version=part.version if part else None,
        outdated=inspections.current is None,
        inspection_id=inspection_id,
        verdict=verdict,
    )


def _preview_of_unread(
    site: Site, database: Database, arrival: Arrival, content: bytes, bare: Preview, error: GearcertError
) -> Preview:
    try:
        with database.reading() as session:
            if (excerpts := excerpts_of(session, arrival, content, site.tester(arrival.tester))) is not None:
                return replace(bare, gears=len(excerpts))
    except InputError as refusal:
        error = refusal
    return replace(bare, reason=error.reason, remedy=error.remedy)


def submit(
    site: Site,
    database: Database,
    content: bytes,
    name: str,
    tester: str,
    *,
    actor: str,
    sent_at: datetime | None = None,
) -> UploadResult:
    """Store the file, and read it at once.

    The service may take the same job. Whichever finishes first stores the result. Files that are sent together
    share one `sent_at`, since their order says nothing of the order of their tests.
    """
    _check_upload(site, content, tester)
    file = IncomingFile.of(clean_file_name(name), content, sent_at or now())
    inbox = UPLOAD_INBOX_PREFIX + actor
    with database.writing() as session:
        was_measured = _find_measurement(session, file.sha256) is not None
        arrival = record(session, tester, inbox, file, actor)
        job_id = session.scalar(select(Job.id).where(Job.kind == job_queue.Step.READ, Job.subject_id == arrival.id))
        was_held = _find_hold(session, file.sha256, tester, file.path) is not None
        if not (was_measured or was_held or job_id):  # the file was dismissed earlier, so it must arrive anew
            new_arrival = Arrival(
                source_id=arrival.source_id, tester=tester, inbox=inbox, path=file.path, written_at=file.written_at
            )
            arrival = append(session, new_arrival, "file arrived", actor=actor)
            job_queue.add(session, job_queue.Step.READ, arrival.id)
            job_id = job_queue.job_id_of(session, job_queue.Step.READ, arrival.id)
        arrival_id = arrival.id
    if job_id is not None:
        try:
            read_arrival(site, database, job_id, arrival_id)
        except Exception:  # the job is still due, and the service tries again or holds the file
            log.exception("%s is kept, and could not be read at once.", quoted(file.path, 200))
    with database.reading() as session:
        return _with_current_state(
            session, UploadResult(file.path, file.sha256, arrival_id, known=was_measured or was_held)
        )


def refresh_result(database: Database, earlier: UploadResult) -> UploadResult:
    """Return an upload's result as it is now. A later file of the same gear may have joined it, or lifted its hold."""
    with database.reading() as session:
        return _with_current_state(session, earlier)


def _check_upload(site: Site, content: bytes, tester: str) -> None:
    """Raise `InputError` if the file is too large or the tester is unknown."""
    check_file_size(len(content))
    if tester == ENTRY_TESTER:  # The file could name anyone as the person who entered it.
        raise InputError(f"{quoted(tester)} is not a tester", f"Use {listed(site.testers)}.")
    try:
        site.tester(tester)
    except SiteError as error:
        raise InputError(error.cause, error.remedy) from None


def _check_same_gear(measured: Measurement, copy: Measurement) -> None:
    if measured.gear_id != copy.gear_id:
        raise InputError(
            f"these bytes are on record as {quoted(measured.serial)} of {quoted(measured.part)}",
            "One measurement cannot belong to two gears: measure this gear.",
        )


def _find_measurement(session: Session, sha256: str) -> Measurement | None:
    return history.measurement_of_source(
        session, session.scalar(select(SourceFile.id).where(SourceFile.sha256 == sha256))
    )


def _find_hold(session: Session, sha256: str, tester: str, name: str) -> Hold | None:
    """Return the open hold on these bytes under this tester and name, if any."""
    source_id = session.scalar(select(SourceFile.id).where(SourceFile.sha256 == sha256))
    files = holds.of_source(session, source_id) if source_id else []
    return next((file.hold for file in files if (file.arrival.tester, file.arrival.path) == (tester, name)), None)


def _with_current_state(session: Session, upload: UploadResult) -> UploadResult:
    """Return the upload with its open hold, or else with its gear's current inspection."""
    bare = UploadResult(upload.name, upload.sha256, upload.arrival_id, upload.known)
    tester = session.get_one(Arrival, upload.arrival_id).tester
    if hold := _find_hold(session, upload.sha256, tester, upload.name):
        return replace(bare, hold_id=hold.id, reason=hold.reason, remedy=hold.remedy)
    if split := session.scalar(select(Split).where(Split.arrival_id == upload.arrival_id)):
        return replace(bare, gears=split.gears, known=not split.new_gears)
    measurement = _find_measurement(session, upload.sha256)
    current = history.inspection_of_measurement(session, measurement) if measurement else None
    return replace(bare, inspection_id=current.id if current else None)
