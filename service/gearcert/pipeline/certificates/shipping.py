"""Whether a gear may leave the plant, though a retest of it may lie among the held files."""

import re
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime

from sqlalchemy import or_, select
from sqlalchemy.orm import Session

from gearcert.grading.characteristics import Verdict
from gearcert.rendering.lot import chunks
from gearcert.store import history, holds
from gearcert.store.holds import HeldFile
from gearcert.store.models import Arrival, Hold, Inspection, Measurement

_HEAD_BYTES = 8192
_PAGE = 500
_WORD = re.compile(r"[^\W_]+")


def newer_held_files(session: Session, inspection: Inspection) -> list[HeldFile]:
    return with_newer_held_files(session, [inspection]).get(inspection.id, [])


def with_newer_held_files(session: Session, inspections: Sequence[Inspection]) -> dict[int, list[HeldFile]]:
    """By inspection. Each file may be a retest that failed: it came, or was written, after one that is in use."""
    found = defaultdict(list)
    for page in chunks(inspections, _PAGE):
        firsts = _earliest_inputs(session, page)
        arrived, written = map(min, zip(*firsts.values(), strict=True))
        serial = Hold.serial + ""  # with its index, all that were ever held with no serial would be read
        may_be_theirs = or_(serial.in_({each.serial for each in page}), serial.is_(None))
        files = holds.held_files(session, or_(Arrival.id > arrived, Arrival.written_at > written), may_be_theirs)
        for file, inspection in _match_files_to_gears(files, page):
            arrived, written = firsts[inspection.id]
            if file.arrival.id > arrived or file.arrival.written_at > written:
                found[inspection.id].append(file)
    return dict(found)


def _earliest_inputs(session: Session, inspections: Sequence[Inspection]) -> dict[int, tuple[int, datetime]]:
    """The first arrival and the earliest time among each one's files."""
    inputs = {each.id: history.used_by(each) for each in inspections}
    query = select(Measurement.id, Measurement.arrival_id, Measurement.written_at)
    wanted = [used for ids in inputs.values() for used in ids]
    rows = {row.id: row for row in session.execute(query.where(Measurement.id.in_(wanted)))}
    return {
        key: (min(rows[used].arrival_id for used in ids), min(rows[used].written_at for used in ids))
        for key, ids in inputs.items()
    }


def _match_files_to_gears(
    files: Sequence[HeldFile], inspections: Sequence[Inspection]
) -> Iterator[tuple[HeldFile, Inspection]]:
    """A file that could not be read has no gear on record. Its path and first lines may still name one."""
    by_gear = {each.gear_id: each for each in inspections}
    by_words = [(set(_WORD.findall(each.serial)), each) for each in inspections]
    for file in files:
        if file.hold.gear_id is None:
            text = _searchable_text(file)
            words = set(_WORD.findall(text))  # far quicker than a search for each serial of a lot
            yield from ((file, each) for own, each in by_words if own <= words and _mentions_serial(text, each.serial))
        elif inspection := by_gear.get(file.hold.gear_id):
            yield file, inspection


def _searchable_text(file: HeldFile) -> str:
    head = zlib.decompressobj().decompress(file.source.compressed, _HEAD_BYTES) if file.source else b""
    return "\n".join([file.arrival.path, *(head.decode(code, "replace") for code in ("utf-8", "cp1252", "utf-16"))])


def _mentions_serial(text: str, serial: str) -> bool:
    return bool(re.search(rf"(?<![^\W_])(?<!\d[.]){re.escape(serial)}(?![^\W_]|[.]\d)", text))


def obstacle(found: history.InspectionView, held: list[HeldFile]) -> str | None:
    """Why the gear may not ship. A concession does not count: it is for a person to act on."""
    if found.replaced_by is not None:
        return "It has a newer inspection."
    if found.inspection.verdict != Verdict.CONFORMING:
        return f"Its verdict is {found.inspection.verdict}."
    if found.released is None:
        return "It is not released."
    return "A newer file of this gear is held." if held else None
