"""Lets a person retry or dismiss a held file. Each action is recorded in the audit trail."""

from collections.abc import Sequence

from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import one_line, optional_reason, quoted, required_reason
from gearcert.domain.gear_id import GearId, name_key
from gearcert.domain.serials import OTHER_GEAR, SAME_GEAR
from gearcert.grading.characteristics import Verdict
from gearcert.pipeline.measurements import lot_papers
from gearcert.pipeline.measurements.reading import read_arrival
from gearcert.pipeline.measurements.results import ReadResult
from gearcert.readers.header.fields import interpret
from gearcert.readers.header.vocabulary import any_field_key
from gearcert.readers.sheet import Entry
from gearcert.site import Site
from gearcert.store import gear_names, held_gears, history, holds, job_queue
from gearcert.store.database import Database
from gearcert.store.job_queue import Task
from gearcert.store.models import LotDocument

ON_REQUEST = "read again on request"
"""This reason is recorded for a retry if the person gives none."""
LACKS_FIELD = "the file lacks it"
"""This reason is recorded for supplied fields if the person gives none."""


def held_file(session: Session, hold_id: int) -> holds.HeldFile:
    """Return the file that is held under this id, or raise `InputError`."""
    held = holds.find_held_file(session, hold_id)
    if held is None:
        raise InputError(f"no file is held under {hold_id}", "`gearcert held` lists the held files and their ids.")
    return held


def content_of(held: holds.HeldFile) -> bytes:
    """Return a held file's bytes, or raise `InputError` if it was too large to keep."""
    if held.source is None:
        raise InputError("the file was too large to keep", "Look for it in its inbox.")
    return held.source.content


def retry(
    site: Site,
    database: Database,
    hold_id: int,
    *,
    actor: str,
    reason: str = "",
    supplied: dict[str, str] | None = None,
    is_same_gear: bool = False,
) -> ReadResult:
    """Read the kept bytes again at once, with today's profile and register.

    `supplied` fields overrule the file's, and the PDF names them. A supplied serial that another gear has already is
    refused, unless `is_same_gear` confirms that the file is of that gear.
    """
    check_supplied(supplied or {})
    reason = optional_reason(reason)
    if not reason:
        reason = LACKS_FIELD if supplied else ON_REQUEST
    with database.writing() as session:
        held = held_file(session, hold_id)
        if held.source is None:
            raise InputError(
                f"{quoted(held.arrival.path, 200)} was too large to keep", "Export a smaller file, or dismiss it."
            )
        if supplied and not is_same_gear:
            _warn_of_known_gear(session, held, supplied)
        holds.close_hold(session, held.hold, holds.ClosureKind.RETRIED, actor=actor, reason=reason, supplied=supplied)
        job_id = job_queue.job_id_of(session, job_queue.Step.READ, held.arrival.id)
    return read_arrival(site, database, job_id, held.arrival.id)


def say_which_gear(
    site: Site, database: Database, hold_id: int, *, is_same: bool, serial: str = "", actor: str, reason: str
) -> ReadResult:
    """Answer whether a held file is of the known gear that it may be of, and read it again.

    For another gear, `serial` names it. Where the lot or the cavity tells the two apart, that is not needed.
    """
    reason = required_reason(reason)
    with database.writing() as session:
        held = held_file(session, hold_id)
        known = held.hold.known_serial
        if known is None:
            raise InputError("the file is not held with this question", held.hold.remedy)
        name = known if is_same else one_line(serial, "serial") if serial.strip() else held.hold.other_serial
        if name is None or (not is_same and name_key(name) == name_key(known)):
            raise InputError("the other gear has no serial of its own", "Give it one, and mark the gear with it.")
        gear = held.hold.gear_id
        offered = [held.hold.other_serial, *(holds.serials_split_from(session, gear) if gear else ())]
        if not is_same and name not in offered:
            part = held.hold.part
            require_unknown_gear(
                session, [each for each in gear_names.with_serial_keys(session, [name_key(name)]) if each.part == part]
            )
        supplied = {SAME_GEAR if is_same else OTHER_GEAR: name}
        holds.close_hold(session, held.hold, holds.ClosureKind.RETRIED, actor=actor, reason=reason, supplied=supplied)
        job_id = job_queue.job_id_of(session, job_queue.Step.READ, held.arrival.id)
    return read_arrival(site, database, job_id, held.arrival.id)


def check_supplied(supplied: dict[str, str]) -> None:
    """Raise `InputError` unless every supplied field is known and has a valid value."""
    for label, value in supplied.items():
        if any_field_key(label) is None:
            raise InputError(f"{quoted(label)} is not a known field", "Name it as a file would, such as Serial number.")
        if not value:
            raise InputError(f"no value is given for {quoted(label)}", "Give one.")
    interpret(Entry(label, value) for label, value in supplied.items())


def _warn_of_known_gear(session: Session, held: holds.HeldFile, supplied: dict[str, str]) -> None:
    """Raise `InputError` if the supplied fields make the file a test of a measured gear that it did not clearly name.

    Where only the part is supplied, the file names the serial itself, so only a gear that failed is warned of.
    """
    header = interpret(Entry(label, value) for label, value in supplied.items()).header
    if not (header.serial or header.part):
        return
    serial = header.serial or held.hold.serial
    serial_keys = [name_key(serial)] if serial else held_gears.serial_keys_of(session, held.hold.id)
    part = header.part or held.hold.part
    known = [
        gear
        for gear in gear_names.with_serial_keys(session, serial_keys)
        if (not part or name_key(gear.part) == name_key(part)) and gear != held.hold.gear_id
    ]
    require_unknown_gear(session, known, only_if_failed=not header.serial)


def require_unknown_gear(session: Session, gears: Sequence[GearId], *, only_if_failed: bool = False) -> None:
    """Raise `InputError` if one of these gears has an inspection, which a supplied serial would replace."""
    for gear in gears:
        current = history.current_inspection(session, gear)
        if current and (not only_if_failed or current.verdict in (Verdict.NONCONFORMING, Verdict.UNDECIDED)):
            raise InputError(
                f"{gear} has been measured already, and is {current.verdict}",
                "The file would count as another test of it. If it is of that very gear, confirm that: "
                "tick the box on the form, or add --same-gear.",
            )


def queue_all_for_retry(database: Database, *, actor: str, reason: str = "") -> list[Task]:
    """Make the reading of every held file due again, and return those tasks. A file too large to keep stays held."""
    reason = optional_reason(reason) or ON_REQUEST
    tasks = []
    with database.writing() as session:
        for held in holds.held_files(session):
            if held.source:
                holds.close_hold(session, held.hold, holds.ClosureKind.RETRIED, actor=actor, reason=reason)
                job_id = job_queue.job_id_of(session, job_queue.Step.READ, held.arrival.id)
                tasks.append(Task(job_queue.Step.READ, job_id, held.arrival.id))
    return tasks


def dismiss(database: Database, hold_ids: Sequence[int], *, actor: str, reason: str) -> None:
    """Close these holds without measuring their files. The files' bytes stay in the history."""
    reason = optional_reason(reason)
    if not reason:
        raise InputError("no reason is given", "Say why the file needs no measurement.")
    with database.writing() as session:
        for hold_id in dict.fromkeys(hold_ids):
            held = held_file(session, hold_id)
            holds.close_hold(session, held.hold, holds.ClosureKind.DISMISSED, actor=actor, reason=reason)


def attach_to_lot(
    session: Session, hold_id: int, lot: str, part: str | None, *, actor: str, reason: str = ""
) -> LotDocument:
    """Close the hold on a file that is no measurement, and let it travel with a lot."""
    held = held_file(session, hold_id)
    if held.hold.serial or held.arrival.whole_id:
        raise InputError("the file is a measurement", "Have it read, or dismiss it.")
    document = lot_papers.attach(session, lot, part, held.name, content_of(held), actor=actor, reason=reason)
    holds.close_hold(
        session, held.hold, holds.ClosureKind.ATTACHED, actor=actor, reason=f"it is a document of lot {lot}"
    )
    return document
