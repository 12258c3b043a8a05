"""Queries about the geometry and the calibrated size that the gauge register has for a master gear."""

import json
from collections.abc import Iterable
from datetime import datetime

from sqlalchemy import exists, or_, select
from sqlalchemy.orm import Session

from gearcert.domain.sizes import MasterGear
from gearcert.domain.traces import RadialTrace
from gearcert.store.gauges import calibration_at, calibrations_for
from gearcert.store.models import Calibration, CalibrationVoid, Measurement

_HAS_FIGURES = or_(
    Calibration.master_teeth.is_not(None),
    Calibration.master_profile_shift.is_not(None),
    Calibration.master_thickness_allowance.is_not(None),
    Calibration.master_test_radius.is_not(None),
)


def master_in(record: Calibration) -> MasterGear | None:
    """Return the figures that a calibration states, if it states any."""
    master = MasterGear(
        record.master_teeth, record.master_profile_shift, record.master_thickness_allowance, record.master_test_radius
    )
    return None if master == MasterGear() else master


def master_at(records: list[tuple[Calibration, bool]], moment: datetime) -> MasterGear | None:
    """Return the figures of the calibration that is in force at this moment."""
    record = calibration_at(records, moment)
    return master_in(record) if record else None


def rolled_measurement(measurements: Iterable[Measurement]) -> Measurement | None:
    """Return the measurement whose composite trace counts. The measurements are listed from the newest."""
    return next((each for each in measurements if RadialTrace.kind in json.loads(each.kinds)), None)


def registered_master(
    session: Session, measurements: Iterable[Measurement], *, until: datetime | None = None
) -> MasterGear | None:
    """Return the figures of the master gear for the time of a gear's composite test.

    With `until`, the register is taken as it was at that time.
    """
    rolled = rolled_measurement(measurements)
    if rolled is None or rolled.master_gear_key is None:
        return None
    records = calibrations_for(session, [rolled])[rolled.master_gear_key]
    if until and records:
        voided = set(
            session.scalars(select(CalibrationVoid.calibration_id).where(CalibrationVoid.recorded_at <= until))
        )
        records = [(record, record.id not in voided) for record, _ in records if record.recorded_at <= until]
    return master_at(records, rolled.measured_at)


def is_rolled_with_registered_figures(session: Session, part: str) -> bool:
    """Return whether any gear of a part was rolled with a master that has, or had, figures in the register."""
    masters = select(Calibration.gauge_key).where(_HAS_FIGURES)
    return bool(
        session.scalar(select(exists().where(Measurement.part == part, Measurement.master_gear_key.in_(masters))))
    )


def parts_rolled_during(session: Session, record: Calibration) -> list[str]:
    """Return the parts whose size a calibration may bear on: those rolled with its master in its period."""
    if not session.scalar(select(exists().where(Calibration.gauge_key == record.gauge_key, _HAS_FIGURES))):
        return []
    during = (Measurement.measured_at >= record.valid_from, Measurement.measured_at < record.valid_before)
    query = select(Measurement.part).where(Measurement.master_gear_key == record.gauge_key, *during)
    return sorted(session.scalars(query.distinct()))
