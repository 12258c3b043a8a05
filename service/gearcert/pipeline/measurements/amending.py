"""Puts right what a person supplied for a file that has been measured.

The file is read again with the amended fields. Its old measurement is set aside, and stays in the history.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted, required_reason
from gearcert.domain.gear_id import GearId
from gearcert.domain.person import Person
from gearcert.domain.serials import OTHER_GEAR, SAME_GEAR
from gearcert.pipeline.certificates.withdrawing import recall_gear, withdraw_gear
from gearcert.pipeline.inspections import storing
from gearcert.pipeline.inspections.consequences import Papers
from gearcert.pipeline.inspections.stages import evidence_of_outdated_stages
from gearcert.pipeline.inspections.verdicts import Evidence
from gearcert.pipeline.measurements.held_files import check_supplied, require_unknown_gear
from gearcert.pipeline.measurements.measurement import read_file
from gearcert.pipeline.measurements.placement import place, store_inspections
from gearcert.readers.header.vocabulary import any_field_key, title_of
from gearcert.site import Site
from gearcert.store import gear_names, history, holds
from gearcert.store.audit import append
from gearcert.store.corrections import corrections_of
from gearcert.store.gear_tests import GearTests
from gearcert.store.identities import fields_stated_by, stage_stated_by
from gearcert.store.models import Arrival, Hold, HoldClosure, Inspection, Measurement, SetAside, SourceFile
from gearcert.store.parts import versions_of
from gearcert.store.recalls import standing_recall

_ANSWERS = (SAME_GEAR, OTHER_GEAR)
_SAME_ON_ARRIVING_AGAIN = ("source_id", "tester", "inbox", "path", "written_at", "whole_id", "excerpt_place")


@dataclass(frozen=True)
class AmendmentResult:
    inspection: Inspection
    """This is the current inspection of the gear that the file now belongs to."""
    consequences: list[str]
    """These sentences say what became of the release, the certificates and the concession."""


class SuppliedFile(NamedTuple):
    measurement: Measurement
    path: str
    fields: dict[str, str]


def supplied_files(session: Session, gear: GearId) -> list[SuppliedFile]:
    """Return the gear's measured files for which a person supplied fields, or must name the stage, newest first."""
    files = []
    measurements = history.measurements_of(session, gear)
    plan = GearTests(measurements, versions_of(session, gear.part)).plan
    for measurement in measurements:
        fields = holds.supplied_fields(session, measurement.arrival_id)
        stated = stage_stated_by(measurement)
        if plan.stages and plan.find(stated) is None:
            listed_names = (name for name in stated._fields if any(getattr(stage, name) for stage in plan.stages))
            fields = {title_of(name): getattr(stated, name) or "" for name in listed_names} | fields
        if fields:
            files.append(SuppliedFile(measurement, session.get_one(Arrival, measurement.arrival_id).path, fields))
    return files


def supplied_file(session: Session, gear: GearId, path: str | None = None) -> SuppliedFile:
    """Return the gear's newest file with supplied fields and this path. Without a path there must be only one."""
    files = [file for file in supplied_files(session, gear) if path in (None, file.path)]
    if not files:
        which = "any of its files" if path is None else quoted(path, 200)
        remedy = "What a file states itself is put right by exporting it again."
        raise InputError(f"nothing was supplied for {which}", remedy, place=str(gear))
    if path is None and len(files) > 1:
        names = listed((quoted(file.path, 200) for file in files), "and")
        raise InputError(f"fields were supplied for {names}", "Name one with --file.", place=str(gear))
    return files[0]


def amend(
    session: Session,
    site: Site,
    old: Measurement,
    fields: Mapping[str, str],
    person: Person,
    reason: str,
    *,
    is_same_gear: bool = False,
) -> AmendmentResult:
    """Read a measurement's file again with these fields in place of those supplied before. An empty value drops one.

    Whatever was released or certified on the old reading is withdrawn, and only a person can release the gear again.
    If the file cannot be graded with the new fields, `InputError` is raised, and the caller must roll back.
    """
    reason = required_reason(reason)
    supplied = _amended_fields(holds.supplied_fields(session, old.arrival_id), fields)
    before = history.inspection_of_measurement(session, old)
    if before is None or old.id not in {each.id for each in history.measurements_of(session, old.gear_id)}:
        raise InputError("this file no longer counts for the gear", "Look at the gear's current inspection.")
    papers = [Papers.of(session, before)]

    content = session.get_one(SourceFile, old.source_id).content
    numbered = old.serial if fields_stated_by(old).get("is_numbered") else None
    gear = read_file(
        site, session.get_one(Arrival, old.arrival_id), content, supplied, lambda _: numbered
    ).measurement.gear_id
    if gear != old.gear_id:
        if not is_same_gear:
            spellings = [gear, *gear_names.lookalikes_of(session, [gear])[gear]]
            require_unknown_gear(session, [each for each in spellings if each != old.gear_id])
        if other := history.current_inspection(session, gear):
            papers.append(Papers.of(session, other))
        # What people decided about the gear under its wrong name goes with the file.
        supplied = _overlaid(_overlaid(supplied, corrections_of(session, [old])), fields)
        if recall := standing_recall(session, old.gear_id):
            recall_gear(session, gear, recall.reason, person)

    read = read_file(site, _arrive_again(session, old, supplied, person, reason), content, supplied, lambda _: numbered)
    new = read.measurement
    is_first = not history.measurements_of(session, new.gear_id, set_aside_too=True)
    inspections = place(session, read, without=old).grade()

    append(session, new, "file measured", actor=person.actor, reason=reason)
    record = SetAside(measurement_id=old.id, successor_id=new.id)
    append(session, record, "measurement set aside", actor=person.actor, reason=reason)
    was_in_use = old.id in history.inputs_of(before)
    if was_in_use:
        withdraw_gear(session, old.gear_id, reason)
    stored = store_inspections(session, site, new, inspections, is_first=is_first, actor=person.actor, reason=reason)
    if stored is None:
        raise InputError("the file would change no inspection with these fields", "Check them.")
    if was_in_use and history.is_current(session, before):
        regrade_without(session, site, before, person, reason, successor=stored)
    gear_names.queue_rechecks(session, [old.gear_id])
    current = history.current_inspection(session, new.gear_id) or stored
    return AmendmentResult(current, [f"{each.gear}: {text}" for each in papers for text in each.consequences(session)])


def regrade_without(
    session: Session, site: Site, old: Inspection, person: Person, reason: str, successor: Inspection | None = None
) -> None:
    """Replace an inspection that uses a measurement which was set aside.

    If the gear has no other measurement, it was never measured, and its inspection gives way to the `successor`.
    """
    if remaining := history.measurements_of(session, old.gear_id):
        tests = GearTests.of(session, remaining)
        outdated = (
            evidence_of_outdated_stages(session, tests, None)
            if tests.plan.stages
            else [Evidence.gather(session, remaining)]
        )
        if results := [evidence.grade() for evidence in outdated]:
            storing.store_current(session, site, results, actor=person.actor, reason=reason)
    if successor and history.is_current(session, old):
        storing.replace_inspection(session, old, successor, reason, person.actor)
        gear_names.queue_rechecks(session, gear_names.lookalikes_of(session, [old.gear_id])[old.gear_id])


def _amended_fields(before: Mapping[str, str], changes: Mapping[str, str]) -> dict[str, str]:
    check_supplied({label: value for label, value in changes.items() if value and label not in _ANSWERS})
    amended = _overlaid(before, changes)
    if {_key_of(label): value for label, value in amended.items()} == {
        _key_of(label): value for label, value in before.items()
    }:
        raise InputError("no field was changed", "Give a field its right value, or leave it empty to drop it.")
    return amended


def _key_of(label: str) -> object:
    return "serial" if label in _ANSWERS else any_field_key(label)


def _overlaid(fields: Mapping[str, str], changes: Mapping[str, str]) -> dict[str, str]:
    """Return the fields with these changes, under whichever label. An empty value drops a field."""
    changed_keys = set(map(_key_of, changes))
    kept = {label: value for label, value in fields.items() if _key_of(label) not in changed_keys}
    return kept | {label: value for label, value in changes.items() if value}


def _arrive_again(session: Session, old: Measurement, supplied: dict[str, str], person: Person, reason: str) -> Arrival:
    """Record a new arrival of the file with the amended fields. The old one keeps its own, which its PDFs name."""
    first = session.get_one(Arrival, old.arrival_id)
    arrival = Arrival(**{name: getattr(first, name) for name in _SAME_ON_ARRIVING_AGAIN})
    append(session, arrival, "file read again", actor=person.actor, reason=reason)
    hold = Hold(arrival_id=arrival.id, reason="A person amends its fields.", remedy="", lacks_field=False)
    append(session, hold, "file held", actor=person.actor, reason=reason)
    closure = HoldClosure(hold_id=hold.id, how=holds.ClosureKind.RETRIED.value, supplied=json.dumps(supplied))
    append(session, closure, "supplied fields amended", actor=person.actor, reason=reason)
    return arrival
