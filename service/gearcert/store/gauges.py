"""Testers and master gears, and the calibration that was in force at a time."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from difflib import get_close_matches

from sqlalchemy import ColumnElement, and_, bindparam, exists, func, or_, select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.domain.gauge_use import GaugeUse
from gearcert.store.models import Calibration, CalibrationVoid, Inspection, Measurement

NOT_VOID = ~exists().where(CalibrationVoid.calibration_id == Calibration.id).correlate(Calibration)
SAME_GEAR = (Inspection.serial == Measurement.serial) & (Inspection.part == Measurement.part)
GAUGE_COLUMNS = (Measurement.tester_key, Measurement.inbox_key, Measurement.master_gear_key)
_CALIBRATIONS = (
    select(Calibration, NOT_VOID)
    .where(Calibration.gauge_key.in_(bindparam("keys", expanding=True)))
    .order_by(Calibration.valid_from, Calibration.id)
)

Calibrations = dict[str, list[tuple[Calibration, bool]]]
"""By gauge key and from the earliest, each with whether it is sound."""


def gauge_key(name: str | None) -> str | None:
    """`MG-7`, `mg 7` and `MG7` are one gauge, so that no spelling slips past a calibration or a recall."""
    folded = unicodedata.normalize("NFKC", name or "").casefold()
    return "".join(filter(str.isalnum, folded)) or None


def gauges_used(session: Session, measurements: Sequence[Measurement]) -> tuple[GaugeUse, ...]:
    return gauges_among(calibrations_for(session, measurements), measurements)


def calibrations_for(session: Session, measurements: Iterable[Measurement]) -> Calibrations:
    calibrations: Calibrations = {key: [] for measurement in measurements for key in _gauge_keys_of(measurement)}
    if not calibrations:
        return calibrations
    for record, is_valid in session.execute(_CALIBRATIONS, {"keys": list(calibrations)}):
        calibrations[record.gauge_key].append((record, is_valid))
    return calibrations


def gauges_among(calibrations: Calibrations, measurements: Iterable[Measurement]) -> tuple[GaugeUse, ...]:
    """Each registered gauge, with the calibration in force when it measured. Void records still register it."""
    uses = (
        _gauge_use_at(calibrations[key], measurement.measured_at)
        for measurement in measurements
        for key in _gauge_keys_of(measurement)
    )
    return tuple(dict.fromkeys(filter(None, uses)))


def _gauge_keys_of(measurement: Measurement) -> Iterator[str]:
    return filter(None, (measurement.tester_key, measurement.inbox_key, measurement.master_gear_key))


def _gauge_use_at(records: list[tuple[Calibration, bool]], moment: datetime) -> GaugeUse | None:
    if not records:
        return None
    # The last calibration before the moment decides, even if an older one would have lasted longer.
    last = next((record for record, is_valid in reversed(records) if is_valid and record.valid_from <= moment), None)
    if last is None or moment >= last.valid_before:
        newest, _ = records[-1]
        return GaugeUse(newest.gauge, newest.kind)
    return GaugeUse(last.gauge, last.kind, last.certificate, last.calibrated_on, last.valid_until, last.uncertainty_um)


def measured_with(key: str, since: datetime | None = None, before: datetime | None = None) -> ColumnElement[bool]:
    """The period stands in each branch, so that each is one range of its own index."""
    during = [Measurement.measured_at >= since] if since else []
    during += [Measurement.measured_at < before] if before else []
    return or_(*(and_(column == key, *during) for column in GAUGE_COLUMNS))


def unknown_gauge(session: Session, name: str, cause: str) -> InputError:
    """With the nearest of the other names that the register or any measurement has."""
    names = {key: key.upper() for key in _keys_in_use(session)}
    names |= {key: gauge for key, gauge in session.execute(select(Calibration.gauge_key, Calibration.gauge))}  # noqa: C416
    key = gauge_key(name[:200]) or ""
    names.pop(key, None)
    similar = [quoted(names[match]) for match in get_close_matches(key, names, n=5, cutoff=0.4)]
    remedy = f"Did you mean {listed(similar)}?" if similar else "`gearcert gauges` lists the registered gauges."
    return InputError(f"{cause} {quoted(name)}", remedy)


def _keys_in_use(session: Session) -> Iterator[str]:
    """One step in the index for each gauge, however much it has measured."""
    for column in GAUGE_COLUMNS:
        previous = ""
        while key := session.scalar(select(func.min(column)).where(column > previous)):
            yield key
            previous = key


def registered_gauge_names(session: Session) -> list[str]:
    return sorted(session.scalars(select(Calibration.gauge).distinct()))


def gauge_of_calibration(session: Session, calibration_id: int) -> str:
    return session.get_one(Calibration, calibration_id).gauge
