"""Which corrections of a gear's header hold for a set of its measurements."""

import json
from collections.abc import Iterable, Sequence
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.store.models import Correction, Measurement


def corrections_of(
    session: Session, measurements: Sequence[Measurement], until: datetime | None = None
) -> dict[str, str]:
    """Return the corrected header fields that hold for these measurements of one gear, which are listed newest first.

    A correction holds for the measurement that it was made on. It also holds for a retest that states the same wrong
    value or none, because a tester's header does not learn of a correction. Only a retest that states a new value
    overrules it. Corrections recorded after `until` are left out.
    """
    of_gear = Measurement.is_of(measurements[0].gear_id)
    query = select(Correction).join(Measurement).where(of_gear).order_by(Correction.id)
    records = [record for record in session.scalars(query) if until is None or record.recorded_at <= until]
    if not records:
        return {}
    in_use = {measurement.id for measurement in measurements}
    all_measurements = session.scalars(select(Measurement).where(of_gear)).all()
    corrected = {}
    for record in records:
        known_then = [each for each in all_measurements if each.recorded_at <= record.recorded_at]
        for field, value in json.loads(record.fields).items():
            stated = next(iter(_stated_values(measurements, field)), None)
            if record.measurement_id in in_use or stated is None or stated in _stated_values(known_then, field):
                corrected[field] = value
    return corrected


def _stated_values(measurements: Iterable[Measurement], field: str) -> list[str]:
    """Return the values that the files state for a header field, without regard to letter case."""
    values = (json.loads(measurement.statement)["header"].get(field) for measurement in measurements)
    return [value.casefold() for value in values if value]
