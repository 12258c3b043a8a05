"""Checks that a file under a known serial is of that very gear. Where it may not be, a person is asked."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from gearcert.common.errors import OtherGearError
from gearcert.common.text import listed, quoted
from gearcert.domain.gear_id import GearId, name_key
from gearcert.domain.header import Header
from gearcert.domain.serials import possible_serials, within_cavity, within_lot
from gearcert.domain.stage import Stage
from gearcert.grading.part_plan import PartStage
from gearcert.store import history, holds
from gearcert.store.corrections import corrections_of
from gearcert.store.customers import customer_key
from gearcert.store.gear_tests import GearTests
from gearcert.store.identities import fields_stated_by
from gearcert.store.models import LotName, Measurement

_MAX_NAMED = 5
_OF_THE_PIECE = ("cavity", "lot", "customer")


def check_is_same_gear(session: Session, new: Measurement, tests: GearTests, stage: PartStage | None) -> None:
    """Raise `OtherGearError` if the new file states other teeth, gearing, operation, cavity, lot or customer.

    `tests` include the new one. The gearing and the operation may differ where the part lists them. It is raised too
    if a person has found that another gear's files state this serial, and the file fits that gear.
    """
    stored = [each for each in tests.measurements if each is not new]
    if not stored:
        return
    differences = _differences_from_gear(session, new, replace(tests, measurements=stored), stage)
    namesakes = [
        serial
        for serial in holds.serials_split_from(session, new.gear_id)
        if (own := history.measurements_of(session, GearId(new.part, serial)))
        and not _differences_from_gear(session, new, replace(tests, measurements=own), stage)
    ]
    if not (differences or namesakes):
        return
    remedy = "Say whether it is another test of the same gear, or another gear."
    if differences.keys() - {*_OF_THE_PIECE}:
        remedy += " If the part has several gearings or operations, give each a row in the part list."
    if "lot" in differences:
        remedy += ' If serials restart with each lot, set serials = "per lot" in the tester\'s profile.'
    findings = [f"has {listed(differences.values(), 'and')}"] if differences else []
    findings += [f"may be of {listed(map(quoted, namesakes[:_MAX_NAMED]))}"] if namesakes else []
    error = OtherGearError(f"{quoted(new.serial)} is known, and this file {', and '.join(findings)}", remedy)
    error.known_serial, error.further_serials = new.serial, tuple(namesakes)
    stated = fields_stated_by(new)
    if namesakes:
        error.other_serial = namesakes[0] if len(namesakes) == 1 else None
    elif "lot" in differences:
        in_its_lot = within_lot(stated["lot"], new.serial)
        error.other_serial = None if in_its_lot == new.serial else in_its_lot
    elif "cavity" in differences:
        error.other_serial = within_cavity(new.serial, stated["cavity"])
    raise error


def _differences_from_gear(
    session: Session, new: Measurement, gear: GearTests, stage: PartStage | None
) -> dict[str, str]:
    """Return a phrase for each field in which the new file differs from a gear's stored ones."""
    stated = fields_stated_by(new)
    of_gear = [*map(fields_stated_by, gear.measurements), corrections_of(session, gear.measurements)]
    of_stage = [fields_stated_by(each) for each in gear.of_stage(stage)]
    differences = dict(_differences(stated, of_stage, ("teeth",)))
    unlisted = [name for name in Stage._fields if stage is None or getattr(stage, name) is None]
    differences |= _differences(stated, of_stage if "gearing" not in unlisted else of_gear, unlisted)
    if stated.get("is_numbered"):  # A sample that was corrected into another lot leaves its number to the first one.
        differences |= _differences(stated, of_gear[-1:], ("lot",))
    return differences | dict(_differences(stated, of_gear, _OF_THE_PIECE))


def _differences(
    stated: dict[str, Any], earlier: Sequence[dict[str, Any]], names: Sequence[str]
) -> Iterator[tuple[str, str]]:
    """Yield each field in which the new file agrees with none of the earlier ones that state it, with a phrase."""
    for name in names:
        key = customer_key if name == "customer" else name_key
        known = [str(each[name]) for each in earlier if each.get(name)]
        if known and stated.get(name) and key(str(stated[name])) not in map(key, known):
            yield name, f"the {name} {quoted(str(stated[name]))} in place of {quoted(known[0])}"


def check_has_no_other_name(session: Session, new: Measurement, header: Header) -> None:
    """Raise `OtherGearError` if a gear that is new under this serial may be known under another.

    That happens where only one of two testers has serials per lot or states the cavity, or where a setting changed.
    """
    if not header.lot or header.is_numbered:
        return
    is_shot = bool(header.sequence and new.serial.startswith(f"{header.lot}/{header.sequence}"))
    own = None if is_shot else new.serial.removeprefix(f"{header.lot}/")
    names = possible_serials(Header(serial=own, lot=header.lot, sequence=header.sequence, cavity=header.cavity))
    is_named: ColumnElement[bool] = Measurement.serial.in_(names - {new.serial})
    if is_shot and not header.cavity:
        is_named |= history.has_serial_between(f"{new.serial}/C", f"{new.serial}/D")
    serials = sorted(
        set(session.scalars(select(Measurement.serial).where(is_named, Measurement.part + "" == new.part)))
    )
    for serial in serials:
        earlier = [fields_stated_by(each) for each in history.measurements_of(session, GearId(new.part, serial))]
        if earlier and not dict(_differences(fields_stated_by(new), earlier, ("lot", "cavity"))):
            error = OtherGearError(
                f"{quoted(new.serial)} is new, and may be the gear that is known as {quoted(serial)}",
                "Say whether it is the same gear or another, or enter values under that serial. "
                "Have all testers state the cavity, and set serials alike.",
            )
            error.known_serial, error.other_serial = serial, new.serial
            error.further_serials = tuple(serials) if is_shot else ()
            raise error


def check_needs_no_lot(session: Session, new: Measurement) -> None:
    """Raise `OtherGearError` if a new serial comes without a lot, and some lot has a gear with that serial."""
    within_a_lot = Measurement.serial.in_(select(LotName.lot + f"/{new.serial}"))
    query = select(Measurement.serial).where(within_a_lot, Measurement.part + "" == new.part)
    if serials := list(dict.fromkeys(session.scalars(query.order_by(Measurement.id.desc())))):
        error = OtherGearError(
            f"{quoted(new.serial)} comes without a lot, and may be {listed(map(quoted, serials[:_MAX_NAMED]))}",
            f"State the lot, or the whole serial as in {quoted(serials[0])}.",
        )
        error.further_serials = tuple(serials)
        raise error
