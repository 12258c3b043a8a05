"""Released gears that a gauge measured while it had no calibration in force."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from gearcert.domain.gear_id import GearId
from gearcert.site import Site
from gearcert.store import history
from gearcert.store.certificate_status import RELEASE_IS_ACTIVE
from gearcert.store.gauges import NOT_VOID, SAME_GEAR, gauge_key, measured_with
from gearcert.store.models import Bookmark, Calibration, Inspection, Measurement, Release

_BOOKMARK = "gaps of "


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


def note_stopped_gears(session: Session, gauge: str, gaps: Sequence[CalibrationGap]) -> None:
    """Note for the board whether a gauge with a voided calibration has released gears in its gaps."""
    key = gauge_key(gauge)
    has_void = session.scalar(select(Calibration.id).where(Calibration.gauge_key == key, ~NOT_VOID).limit(1))
    session.execute(delete(Bookmark).where(Bookmark.name == f"{_BOOKMARK}{key}"))
    if has_void and gaps:
        session.add(Bookmark(name=f"{_BOOKMARK}{key}", value=gauge))


def gauges_with_stopped_gears(session: Session, site: Site) -> dict[str, int]:
    """Return the number of released gears that lack a calibration, for each gauge that had one voided."""
    names = session.scalars(select(Bookmark.value).where(Bookmark.name.startswith(_BOOKMARK))).all()
    counts = {name: sum(gap.gears for gap in find_calibration_gaps(session, site, name)) for name in names}
    return {name: count for name, count in counts.items() if count}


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
