"""Says whether a gear may leave the plant, and finds held files that may be retests of it."""

import re
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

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


class _EarliestInputs(NamedTuple):
    """The first arrival and the earliest writing time among the files that an inspection uses."""

    arrival_id: int
    written_at: datetime


def newer_held_files(session: Session, inspection: Inspection) -> list[HeldFile]:
    """Return the held files that may be a later test of this inspection's gear."""
    return newer_held_files_by_inspection(session, [inspection]).get(inspection.id, [])


def newer_held_files_by_inspection(session: Session, inspections: Sequence[Inspection]) -> dict[int, list[HeldFile]]:
    """Return, by inspection id, the held files that may be a later test of the gear. Such a test may have failed.

    A held file counts if it arrived, or was written, after one of the files that the inspection uses.
    """
    newer_files = defaultdict(list)
    for page in chunks(inspections, _PAGE):
        earliest = _earliest_inputs(session, page)
        first_arrival_id = min(inputs.arrival_id for inputs in earliest.values())
        first_written_at = min(inputs.written_at for inputs in earliest.values())
        may_be_newer = or_(Arrival.id > first_arrival_id, Arrival.written_at > first_written_at)
        # Adding "" avoids the serial's index, through which every file ever held without a serial would be read.
        serial = Hold.serial + ""
        may_be_theirs = or_(serial.in_({inspection.serial for inspection in page}), serial.is_(None))
        files = holds.held_files(session, may_be_newer, may_be_theirs)
        for file, inspection in _match_files_to_gears(files, page):
            inputs = earliest[inspection.id]
            if file.arrival.id > inputs.arrival_id or file.arrival.written_at > inputs.written_at:
                newer_files[inspection.id].append(file)
    return dict(newer_files)


def _earliest_inputs(session: Session, inspections: Sequence[Inspection]) -> dict[int, _EarliestInputs]:
    inputs = {inspection.id: history.used_inputs_of(inspection) for inspection in inspections}
    query = select(Measurement.id, Measurement.arrival_id, Measurement.written_at)
    all_ids = [measurement_id for ids in inputs.values() for measurement_id in ids]
    rows = {row.id: row for row in session.execute(query.where(Measurement.id.in_(all_ids)))}
    return {
        inspection_id: _EarliestInputs(
            arrival_id=min(rows[measurement_id].arrival_id for measurement_id in ids),
            written_at=min(rows[measurement_id].written_at for measurement_id in ids),
        )
        for inspection_id, ids in inputs.items()
    }


def _match_files_to_gears(
    files: Sequence[HeldFile], inspections: Sequence[Inspection]
) -> Iterator[tuple[HeldFile, Inspection]]:
    """Yield each held file with each inspection whose gear it may belong to.

    A file that could not be read has no gear on record, but its path or its first lines may still name one.
    """
    by_gear = {inspection.gear_id: inspection for inspection in inspections}
    with_serial_words = [(inspection, set(_WORD.findall(inspection.serial))) for inspection in inspections]
    for file in files:
        if file.hold.gear_id is None:
            text = _searchable_text(file)
            words = set(_WORD.findall(text))  # comparing sets first is far quicker than a search for each serial
            for inspection, serial_words in with_serial_words:
                if serial_words <= words and _mentions_serial(text, inspection.serial):
                    yield file, inspection
        elif file.hold.gear_id in by_gear:
            yield file, by_gear[file.hold.gear_id]


def _searchable_text(file: HeldFile) -> str:
    """Return the file's path and its first bytes, decoded in each likely encoding."""
    head = zlib.decompressobj().decompress(file.source.compressed, _HEAD_BYTES) if file.source else b""
    decodings = [head.decode(encoding, "replace") for encoding in ("utf-8", "cp1252", "utf-16")]
    return "\n".join([file.arrival.path, *decodings])


def _mentions_serial(text: str, serial: str) -> bool:
    """Return whether the text has the serial on its own, rather than inside a longer word or a decimal number."""
    return bool(re.search(rf"(?<![^\W_])(?<!\d[.]){re.escape(serial)}(?![^\W_]|[.]\d)", text))


def why_not_shippable(gear: history.InspectionView, held: list[HeldFile]) -> str | None:
    """Return why the gear may not ship, or None if it may.

    A concession does not let a gear ship here, because acting on one is up to a person.
    """
    if gear.replaced_by is not None:
        return "It has a newer inspection."
    if gear.inspection.verdict != Verdict.CONFORMING:
        return f"Its verdict is {gear.inspection.verdict}."
    if gear.released is None:
        return "It is not released."
    if held:
        return "A newer file of this gear is held."
    return None
