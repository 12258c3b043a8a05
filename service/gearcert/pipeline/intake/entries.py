"""Records the values that a person types in. They become a source file, which goes the way of every other."""

import hashlib
import json
import logging
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import one_line, quoted
from gearcert.domain.gear_id import GearId
from gearcert.domain.header import Header
from gearcert.domain.person import Person
from gearcert.domain.traces import ReportedValue
from gearcert.pipeline.inspections.stages import evidence_of_each_stage
from gearcert.pipeline.inspections.verdicts import Evidence, InspectionResult
from gearcert.pipeline.intake.entry_fields import EntryField, fields_of, grade_as_it_stands, typed_value
from gearcert.pipeline.intake.entry_file import TypedValue, check_read_as_typed, entry_file
from gearcert.pipeline.intake.recording import IncomingFile, record
from gearcert.pipeline.intake.uploads import UploadResult, refresh_result, unstored_arrival
from gearcert.pipeline.measurements.measurement import read_file
from gearcert.pipeline.measurements.placement import place
from gearcert.pipeline.measurements.reading import read_arrival
from gearcert.site import ENTRY_TESTER, Site
from gearcert.store import history, job_queue
from gearcert.store.customers import customer_key
from gearcert.store.database import Database
from gearcert.store.gear_tests import GearTests
from gearcert.store.models import Arrival, Job, Measurement, SourceFile, now
from gearcert.store.parts import registered_revision, revision_key

log = logging.getLogger(__name__)

REPEAT_WITHIN = timedelta(minutes=1)
"""An entry without a token that repeats the gear's last one within this time is the same entry."""
_OF_THE_GEAR = ("revision", "lot", "order", "customer", "cavity")


@dataclass(frozen=True)
class EntryHeader:
    """What a person states about the gear. An empty text states nothing."""

    part: str = ""
    serial: str = ""
    revision: str = ""
    lot: str = ""
    order: str = ""
    customer: str = ""
    gauge: str = ""
    gearing: str = ""
    operation: str = ""
    cavity: str = ""

    def checked(self) -> dict[str, str]:
        """Return the stated fields, tidied, under their names in `Header`."""
        return {
            "tester" if key == "gauge" else key: _tidied(text, key)
            for key, text in vars(self).items()
            if text.strip() or key in ("part", "serial")
        }


@dataclass(frozen=True)
class EntrySheet:
    """What can be entered for one gear."""

    header: dict[str, str]
    """These are the header fields of the entry's file."""
    fields: list[EntryField]
    standing: InspectionResult
    """This is the gear as it is without the entry."""

    @property
    def gear(self) -> GearId:
        return GearId(self.header["part"], self.header["serial"])

    @property
    def is_new(self) -> bool:
        return all(measurement.id is None for measurement in self.standing.evidence.measurements)


def entry_sheet(session: Session, stated: EntryHeader) -> EntrySheet:
    """Return the fields for a gear of a registered part. Raise `InputError` if the header contradicts the gear's."""
    header = stated.checked()
    gear = GearId(header["part"], header["serial"])
    registered_revision(session, gear.part, header.get("revision"))
    if measurements := history.measurements_of(session, gear):
        header = _joined_with_the_gears(
            header, evidence_of_each_stage(session, GearTests.of(session, measurements))[-1]
        )
    standing = grade_as_it_stands(session, gear, Header(**header))  # type: ignore[arg-type]
    return EntrySheet(header, fields_of(standing.graded.evaluation), standing)


def _joined_with_the_gears(header: dict[str, str], evidence: Evidence) -> dict[str, str]:
    """Return the header with what only the gear's files of values state, since the entry may replace those.

    An entry is the gear's newest file, so another lot or customer in it would be a correction that nobody checks.
    """
    joined = dict(header)
    of_values = [each for each in evidence.exports if all(isinstance(trace, ReportedValue) for trace in each.traces)]
    for key in _OF_THE_GEAR:
        stated = (
            evidence.corrected.get(key),
            evidence.shared.get(key),
            *(getattr(export.header, key) for export in evidence.exports),
        )
        known = next(filter(None, stated), None)
        if known is None and key == "customer" and evidence.part:
            known = evidence.part.customer
        if known is None:
            continue
        same_form = {"revision": revision_key, "customer": customer_key}.get(key, str)
        if key in header and same_form(header[key]) != same_form(known):
            correction = (
                ""
                if key in ("revision", "cavity")
                else f" If the gear's {key} is wrong, correct it on the gear's page."
            )
            raise InputError(
                f"the gear's {key} is {quoted(known)}, and not {quoted(header[key])}",
                f"Check the serial, or leave the {key} empty.{correction}",
                place=header["serial"],
            )
        if key in header or any(getattr(export.header, key) for export in of_values):
            joined[key] = known
    return joined


def enter_values(
    site: Site,
    database: Database,
    stated: EntryHeader,
    typed: Sequence[tuple[str, str]],
    person: Person,
    *,
    token: str = "",
) -> UploadResult:
    """Record each pair of a label and a text as a value of the gear, and grade the gear at once.

    An empty text is left for later. If any other cannot be used, this raises `InputError` and records nothing. `token`
    identifies one showing of a form: the same values under the same token are recorded once.
    """
    name = _tidied(person.name, "name")
    with database.reading() as session:
        sheet = entry_sheet(session, stated)
        values = _typed_values(sheet, typed)
        _try_out(session, site, sheet, name, values)
    identity = json.dumps([token, person.actor, stated.checked(), [vars(value) for value in values]])
    path = f"entry-{hashlib.sha256(identity.encode()).hexdigest()[:16]}.csv"

    with database.writing() as session:
        earlier = _arrivals_for(session, sheet.gear)
        arrival = _repeated(earlier, path, has_token=bool(token))
        is_repeat = arrival is not None
        if arrival is None:
            moment = _moment_after(earlier)
            file = IncomingFile.of(path, entry_file(sheet.header, name, moment, values), moment)
            arrival = record(session, ENTRY_TESTER, f"entry by {person.actor}", file, person.actor)
        result = UploadResult(path, session.get_one(SourceFile, arrival.source_id).sha256, arrival.id, is_repeat)
        job_id = session.scalar(select(Job.id).where(Job.kind == job_queue.Step.READ, Job.subject_id == arrival.id))
    if job_id is not None:
        try:
            read_arrival(site, database, job_id, result.arrival_id)
        except Exception:  # the job is still due, and the service tries again or holds the file
            log.exception("%s is kept, and could not be read at once.", path)
    return refresh_result(database, result)


def _tidied(text: str, what: str) -> str:
    if not text.strip():
        raise InputError(f"the {what} is empty", "Fill it in.")
    return one_line(unicodedata.normalize("NFC", text), what)


def _typed_values(sheet: EntrySheet, typed: Sequence[tuple[str, str]]) -> list[TypedValue]:
    tooth_count = sheet.standing.graded.evaluation.specification.gear.z
    values: dict[str, TypedValue] = {}
    for label, text in typed:
        if not text.strip():
            continue
        value = typed_value(sheet.fields, label, text, tooth_count)
        if value.subject in values:
            raise InputError("it is given twice", "Give one value: the worst of the readings.", place=value.name)
        values[value.subject] = value
    if not values:
        raise InputError("no value is given", "Fill in at least one.")
    return list(values.values())


def _try_out(session: Session, site: Site, sheet: EntrySheet, name: str, values: Sequence[TypedValue]) -> None:
    """Read and grade the entry without storing it, so that the person gets the error, and no file is held."""
    arrival = unstored_arrival(ENTRY_TESTER, "entry.csv")
    read = read_file(site, arrival, entry_file(sheet.header, name, arrival.written_at, values), {})
    check_read_as_typed(read.export, sheet.header, name, values)
    place(session, read).grade()


def _arrivals_for(session: Session, gear: GearId) -> list[Arrival]:
    """Return the arrivals of the gear's measurements and of the entries that are not read yet, from the oldest."""
    measured = session.scalars(select(Measurement.arrival_id).where(Measurement.is_of(gear))).all()
    unread = select(Job.subject_id).where(Job.kind == job_queue.Step.READ)
    ids = session.scalars(select(Arrival.id).where(Arrival.id.in_(unread), Arrival.tester + "" == ENTRY_TESTER)).all()
    return list(session.scalars(select(Arrival).where(Arrival.id.in_([*measured, *ids])).order_by(Arrival.id)))


def _repeated(earlier: Sequence[Arrival], path: str, *, has_token: bool) -> Arrival | None:
    """Return the arrival of the entry that this one only repeats, if any."""
    candidates = earlier if has_token else [each for each in earlier[-1:] if now() - each.recorded_at < REPEAT_WITHIN]
    return next((each for each in candidates if (each.tester, each.path) == (ENTRY_TESTER, path)), None)


def _moment_after(earlier: Sequence[Arrival]) -> datetime:
    """Return the present time, or one just after the last entry if the clock has not passed that."""
    tick = timedelta(microseconds=1)
    return max([now(), *(each.written_at + tick for each in earlier if each.tester == ENTRY_TESTER)])
