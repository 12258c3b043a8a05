"""Whether a gear may leave the plant, for a line that asks."""

import re
import zlib

from sqlalchemy import and_, or_
from sqlalchemy.orm import Session

from gearcert.analysis.characteristics import Verdict
from gearcert.store import history, holds
from gearcert.store.holds import HeldFile
from gearcert.store.models import Arrival, Hold, Inspection

_HEAD_BYTES = 8192


def newer_held_files(session: Session, inspection: Inspection) -> list[HeldFile]:
    """Each may be a retest that failed. A file is newer if it came, or was written, after one that is in use."""
    inputs = history.inputs_of(inspection)
    measurements = history.measurements_of(session, inspection.part, inspection.serial)
    used = [measurement for measurement in measurements if inputs.get(measurement.id)]
    newer = or_(
        Arrival.id > min(each.arrival_id for each in used), Arrival.written_at > min(each.written_at for each in used)
    )
    serial = Hold.serial + ""  # with its index, all that were ever held with no serial would be read
    its_own = and_(Hold.part == inspection.part, serial.in_([inspection.serial]))
    files = holds.held_files(session, newer, or_(its_own, serial.is_(None)))
    return [file for file in files if file.hold.serial or _mentions(file, inspection.serial)]


def _mentions(file: HeldFile, serial: str) -> bool:
    """A file that could not be read has no gear on record. Its path and first lines may still name one."""
    head = zlib.decompressobj().decompress(file.source.compressed, _HEAD_BYTES) if file.source else b""
    texts = file.arrival.path, *(head.decode(code, "replace") for code in ("utf-8", "cp1252", "utf-16"))
    whole = re.compile(rf"(?<![^\W_])(?<!\d[.]){re.escape(serial)}(?![^\W_]|[.]\d)")
    return any(whole.search(text) for text in texts)


def obstacle(found: history.Found, held: list[HeldFile]) -> str | None:
    """Why the gear may not ship. A concession does not count: it is for a person to act on."""
    if found.replaced_by is not None:
        return "It has a newer inspection."
    if found.inspection.verdict != Verdict.CONFORMING:
        return f"Its verdict is {found.inspection.verdict}."
    if found.released is None:
        return "It is not released."
    return "A newer file of this gear is held." if held else None
