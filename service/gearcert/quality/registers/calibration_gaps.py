"""Released gears that a gauge measured while it had no calibration in force."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.domain.gear_id import GearId
from gearcert.site import Site
from gearcert.store import history
from gearcert.store.certificate_status import RELEASE_IS_ACTIVE
from gearcert.store.gauges import NOT_VOID, SAME_GEAR, gauge_key, measured_with
from gearcert.store.models import Calibration, Inspection, Measurement, Release


@dataclass(frozen=True)
class CalibrationGap:
    """One gap between calibrations, narrowed to the days on which such gears were measured."""

    gauge: str
    gears: int
    first_day: date
    last_day: date


def find_calibration_gaps(session: Session, site: Site, gauge: str) -> Iterator[CalibrationGap]:
    """Yield each gap in a gauge's calibrations in which it measured gears that are now released."""
    key = gauge_key(gauge) or ""
    for since, before in _gaps(session, key):
        query = select(Measurement.id, Measurement.measured_at, Inspection).join(Inspection, SAME_GEAR)
        query = query.join(Release, Release.inspection_id == Inspection.id)
        gears: set[GearId] = set()
        days: set[date] = set()
        for measurement_id, measured_at, inspection in session.execute(
            query.where(measured_with(key, since, before), RELEASE_IS_ACTIVE).execution_options(yield_per=200)
        ):
            if history.inputs_of(inspection).get(measurement_id):
                gears.add(inspection.gear_id)
                days.add(measured_at.astimezone(site.zone).date())
        if gears:
            yield CalibrationGap(gauge, len(gears), min(days), max(days))


def _gaps(session: Session, key: str) -> Iterator[tuple[datetime | None, datetime | None]]:
    """Yield the start and end of each period without a calibration, with None for an open end.

    Each calibration ends the one before it, as in `gauges_used`.
    """
    query = select(Calibration).where(Calibration.gauge_key == key, NOT_VOID)
    lapsed_at = None
    for record in session.scalars(query.order_by(Calibration.valid_from, Calibration.id)).all():
        if lapsed_at is None or lapsed_at < record.valid_from:
            yield lapsed_at, record.valid_from
        lapsed_at = record.valid_before
    yield lapsed_at, None
