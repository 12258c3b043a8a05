"""Numbers the samples of a lot that have no serial, and asks for the lot of those that lack it."""

import json
import re

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import MissingFieldError
from gearcert.common.text import quoted
from gearcert.domain.gear_id import name_key
from gearcert.domain.sampling import plan_stated_by
from gearcert.domain.serials import within_cavity
from gearcert.domain.traces import VALUE_KIND, MachineResults
from gearcert.grading.export import Export
from gearcert.pipeline.measurements.lots_of_excerpts import lots_in_file_of
from gearcert.pipeline.measurements.measurement import ReadFile
from gearcert.readers.header.folding import fold
from gearcert.readers.header.vocabulary import SAMPLE_LABELS
from gearcert.readers.profile import Profile
from gearcert.store import codec, history, lots
from gearcert.store.models import Measurement
from gearcert.store.parts import plan_of, version_for, versions_of

_NUMBER = re.compile(r"(?i)(?:(?:s|#|no\.?|nr\.?)[ -]?)?0*([0-9]{1,6})(?: ?(?:/|of|von) ?[0-9]+)?")


def check_sample_has_lot(session: Session, read: ReadFile) -> None:
    """Raise `MissingFieldError` if a new gear of a sampled part states no lot, though its file or its name has one.

    Its failure would otherwise count for no lot.
    """
    header, new = read.export.header, read.measurement
    prefix = new.serial.removesuffix(f"/C{header.cavity}").rpartition("/")[0]
    if header.lot or not (prefix or read.arrival.whole_id):
        return
    plan = plan_of(version_for(versions_of(session, new.part), header.revision))
    if not (plan.sampling or plan_stated_by(vars(header))):
        return
    possible = lots.spellings_of(session, name_key(prefix)) if prefix else []
    if read.arrival.whole_id:
        in_file = lots_in_file_of(session, read.arrival, codec.load(Profile, new.profile))
        possible += sorted(lot for _, lot in in_file)
    if possible:
        raise MissingFieldError(
            f"the lot is not stated, and the gear may be a sample of {quoted(possible[0])}",
            "Give the lot with each sample, or supply it.",
        )


def number_sample(session: Session, export: Export) -> str | None:
    """Return the serial for a sample, or None if the file is not of a sampled lot.

    A sample that states its own number is `L79/S3`, so that its retest is one. Any other gets the next of `L79/N1`,
    `L79/N2` and so on. A trace that is exported again keeps its number, or one gear would count as several.
    Raise `MissingFieldError` if a sample needs several files, and this one does not say which sample it is of.
    """
    header = export.header
    if not (header.part and header.lot):
        return None
    plan = plan_of(version_for(versions_of(session, header.part), header.revision))
    if not plan.sampling:
        return None
    stated = next((text for label, text in header.other.items() if fold(label) in SAMPLE_LABELS), "")
    if number := _NUMBER.fullmatch(stated):
        return within_cavity(f"{header.lot}/S{number[1]}", header.cavity)
    if re.fullmatch("[A-Za-z][0-9]{0,3}", stated):
        return within_cavity(f"{header.lot}/S{stated.upper()}", header.cavity)
    if len(plan.finals) > 1 or any(stage.carry_over for stage in plan.stages):
        raise MissingFieldError(
            "the sample has no serial or number, which its part needs to join its gearings or operations",
            'Supply a serial. Have the tester state one, or the sample\'s number under "Sample".',
        )
    traces = {
        (kind, digest)
        for kind, digest in codec.digests_by_kind(export.traces).items()
        if not kind.startswith(VALUE_KIND) and kind != MachineResults.kind
    }
    last = 0
    for spelling in {header.lot, *lots.spellings_of(session, name_key(header.lot))}:
        prefix = f"{spelling}/N"
        is_numbered = history.has_serial_between(f"{prefix}0", f"{prefix}:") & (Measurement.part == header.part)
        for serial, kinds in session.execute(select(Measurement.serial, Measurement.kinds).where(is_numbered)):
            if not traces.isdisjoint(json.loads(kinds).items()):
                return serial
            if digits := re.match("[0-9]+", serial.removeprefix(prefix)):
                last = max(last, int(digits[0]))
    return within_cavity(f"{header.lot}/N{last + 1}", header.cavity)
