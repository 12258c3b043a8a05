"""Finds the held files that may be a retest of a gear, which may have failed."""

import json
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import PurePosixPath
from typing import NamedTuple

from sqlalchemy.orm import Session

from gearcert.domain.gear_id import name_key
from gearcert.pipeline.gate.failures import whole_kind
from gearcert.pipeline.gate.gear_history import GearHistory, measured_kinds
from gearcert.pipeline.gate.retest_order import Timing, doubt_about, doubt_from_clock, zone_of
from gearcert.readers import Profile
from gearcert.readers.named_gears import NamedGears, gears_named_in
from gearcert.site import Site
from gearcert.site.settings import DEFAULT_TESTER
from gearcert.store import held_gears, holds
from gearcert.store.holds import HeldFile
from gearcert.store.models import Arrival, Inspection, Measurement


class _Concern(NamedTuple):
    part_key: str
    serial_key: str
    file: HeldFile
    stated_at: datetime | None
    kinds: Collection[str]


def find_held_retests(session: Session, gears: Sequence[GearHistory]) -> dict[int, list[HeldFile]]:
    """Return, by inspection id, the held files that name its gear and are not known to be replaced by later tests."""
    keys = {gear.inspection.id: _serial_keys_of(gear.inspection) for gear in gears}
    concerns = _concerns_by_serial_key(session, {key for own in keys.values() for key in own})
    retests: dict[int, list[HeldFile]] = {}
    for gear in gears:
        part_key = name_key(gear.inspection.part)
        files = {
            concern.file.hold.id: concern.file
            for serial_key, is_own in keys[gear.inspection.id].items()
            for concern in concerns.get(serial_key, ())
            if is_own or _may_be_of_shorter_name(concern, gear)
            if concern.part_key in ("", part_key) and not _is_superseded(session, concern, gear)
        }
        retests[gear.inspection.id] = list(files.values())
    return retests


def _serial_keys_of(inspection: Inspection) -> dict[str, bool]:
    """Return the keys of the gear's serial, also without its lot or cavity, each with whether it is whole."""
    serial = inspection.serial
    shorter = serial.removeprefix(f"{inspection.lot}/"), serial.removesuffix(f"/C{inspection.cavity}")
    return {name_key(name): name == serial for name in (*shorter, serial)}


def _may_be_of_shorter_name(concern: _Concern, gear: GearHistory) -> bool:
    """Return whether a file that could not be read may mean this gear by a serial without its lot or cavity."""
    if concern.file.hold.serial is not None:
        return False
    is_per_lot = any(json.loads(each.profile).get("serials") == "per lot" for each in gear.own)
    return is_per_lot or concern.serial_key.startswith(name_key(gear.inspection.lot or ""))


def _concerns_by_serial_key(session: Session, serial_keys: Collection[str]) -> dict[str, list[_Concern]]:
    concerns = defaultdict(list)
    for link in held_gears.with_serial_keys(session, {*serial_keys, held_gears.UNLINKED}):
        file = HeldFile(link.hold, link.arrival, link.source)
        if link.gear.serial_key != held_gears.UNLINKED:
            concern = _Concern(
                link.gear.part_key,
                link.gear.serial_key,
                file,
                link.gear.measured_at,
                json.loads(link.gear.kinds or "[]"),
            )
            concerns[link.gear.serial_key].append(concern)
            continue
        named = search_held_file(session, file, Profile())
        for part_key, serial_key in held_gears.keys_of(named):
            # Without its tester's profile the file's time cannot be trusted, so it counts as undated.
            concerns[serial_key].append(_Concern(part_key, serial_key, file, None, named.kinds))
    return concerns


def profile_of(site: Site, tester: str) -> Profile:
    """Return the profile by which to search a tester's held file, even if the tester has left the settings."""
    return site.tester(tester if tester in site.testers else DEFAULT_TESTER)


def search_held_file(session: Session, file: HeldFile, profile: Profile) -> NamedGears:
    """Return the gears that a held file may concern. This is for a hold that was not linked when it was opened."""
    content = file.source.content if file.source else None
    named = gears_named_in(content, file.arrival.path, profile, holds.supplied_fields(session, file.arrival.id))
    return replace(named, gears=frozenset([file.hold.gear_id])) if file.hold.gear_id else named


def _is_superseded(session: Session, concern: _Concern, gear: GearHistory) -> bool:
    """Return whether every kind of trace in the held file was measured again later.

    If its kinds are not known, all the gear's tests must be later, and one of them must be a file like it.
    """
    in_use = [
        (measurement, kind) for measurement, kinds in gear.used for kind in kinds if kind in measured_kinds(measurement)
    ]
    if concern.kinds:
        in_use = [(measurement, kind) for measurement, kind in in_use if whole_kind(kind) in concern.kinds]
        is_covered = {whole_kind(kind) for _, kind in in_use} == set(concern.kinds)
    else:
        arrivals = (session.get_one(Arrival, measurement.arrival_id) for measurement in gear.used_measurements)
        is_covered = any(_are_alike(arrival, concern.file.arrival) for arrival in arrivals)
    # A pass that is exported again is as old as its first export.
    tests = {test for used, kind in in_use for test in (used, *gear.other_exports_of(used, kind))}
    return is_covered and all(_is_later(session, test, concern, gear) for test in tests)


def _are_alike(one: Arrival, other: Arrival) -> bool:
    suffixes = {PurePosixPath(arrival.path).suffix.casefold() for arrival in (one, other)}
    return one.tester == other.tester and len(suffixes) == 1


def _is_later(session: Session, measurement: Measurement, concern: _Concern, gear: GearHistory) -> bool:
    test = Timing.of(session, measurement)
    held = Timing(concern.file.arrival, concern.stated_at, zone_of(measurement))
    witnesses = (Timing.of(session, each) for each in gear.others_than(measurement))
    return not (doubt_about(session, test, held) or doubt_from_clock(session, test, held, witnesses))
