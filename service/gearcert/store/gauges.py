"""Testers and master gears, and the calibration that was in force at a time."""

import unicodedata
from collections.abc import Iterable
from datetime import datetime

from sqlalchemy import exists, select
from sqlalchemy.orm import Session

from gearcert.certificates.content import GaugeUse
from gearcert.store.models import Calibration, CalibrationVoid, Measurement

NOT_VOID = ~exists().where(CalibrationVoid.calibration_id == Calibration.id).correlate(Calibration)


def gauge_key(name: str | None) -> str | None:
    """`MG-7`, `mg 7` and `MG7` are one gauge, so that no spelling slips past a calibration or a recall."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name or "").casefold())) or None


def gauges_used(session: Session, measurements: Iterable[Measurement]) -> tuple[GaugeUse, ...]:
    """Each registered gauge, with the calibration in force when it measured. Void records still register it."""
    uses = [
        (key, measurement.measured_at)
        for measurement in measurements
        for key in dict.fromkeys([measurement.tester_key, measurement.inbox_key, measurement.master_gear_key])
        if key
    ]
    query = select(Calibration, NOT_VOID).where(Calibration.gauge_key.in_({key for key, _ in uses}))
    records = session.execute(query.order_by(Calibration.valid_from, Calibration.id)).all()
    found = (
        _use([(record, sound) for record, sound in records if record.gauge_key == key], moment) for key, moment in uses
    )
    return tuple(dict.fromkeys(filter(None, found)))


def _use(records: list[tuple[Calibration, bool]], moment: datetime) -> GaugeUse | None:
    if not records:
        return None
    # The last calibration before the moment decides, even if an older one would have lasted longer.
    last = next((record for record, sound in reversed(records) if sound and record.valid_from <= moment), None)
    if last is None or moment >= last.valid_before:
        return GaugeUse(records[-1][0].gauge, records[-1][0].kind)
    return GaugeUse(last.gauge, last.kind, last.certificate, last.calibrated_on, last.valid_until, last.uncertainty_um)
