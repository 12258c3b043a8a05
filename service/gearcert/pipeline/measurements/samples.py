"""Numbers the samples of a lot that have no serial."""

import json
import re

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.domain.serials import within_cavity
from gearcert.domain.traces import VALUE_KIND
from gearcert.grading.export import Export
from gearcert.readers.header.folding import fold
from gearcert.readers.header.vocabulary import SAMPLE_LABELS
from gearcert.store import codec
from gearcert.store.models import Measurement
from gearcert.store.parts import plan_of, version_for, versions_of


def number_sample(session: Session, export: Export) -> str | None:
    """Return the serial for a sample, or None if the file is not of a sampled lot.

    A sample that states its own number is `L79/S3`, so that its retest is one. Any other gets the next of `L79/N1`,
    `L79/N2` and so on. A trace that is exported again keeps its number, or one gear would count as several.
    """
    header = export.header
    if not (header.part and header.lot):
        return None
    if not plan_of(version_for(versions_of(session, header.part), header.revision)).sampling:
        return None
    stated = next((text for label, text in header.other.items() if fold(label) in SAMPLE_LABELS), "")
    if number := re.fullmatch(r"0*([0-9]{1,6})(?: ?(?:/|of|von) ?[0-9]+)?", stated):
        return within_cavity(f"{header.lot}/S{number[1]}", header.cavity)

    prefix = f"{header.lot}/N"
    is_numbered = Measurement.serial.between(f"{prefix}0", f"{prefix}:") & (Measurement.part == header.part)
    traces = {each for each in codec.digests_by_kind(export.traces).items() if not each[0].startswith(VALUE_KIND)}
    last = 0
    for serial, kinds in session.execute(select(Measurement.serial, Measurement.kinds).where(is_numbered)):
        if not traces.isdisjoint(json.loads(kinds).items()):
            return serial
        if digits := re.match("[0-9]+", serial.removeprefix(prefix)):
            last = max(last, int(digits[0]))
    return within_cavity(f"{prefix}{last + 1}", header.cavity)
