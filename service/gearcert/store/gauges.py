"""Queries about gauges, which are testers and master gears, and about the calibration in force at a given time."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from difflib import get_close_matches

from sqlalchemy import ColumnElement, and_, bindparam, exists, func, or_, select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.domain.gauge_use import GaugeUse
from gearcert.domain.release import Released
from gearcert.store.models import Calibration, CalibrationVoid, Inspection, Measurement

NOT_VOID = ~exists().where(CalibrationVoid.calibration_id == Calibration.id).correlate(Calibration)
"""This condition selects the calibrations that have not been voided."""
SAME_GEAR = (Inspection.serial == Measurement.serial) & (Inspection.part == Measurement.part)
"""This condition joins inspections to the measurements of the same gear."""
GAUGE_COLUMNS = (Measurement.tester_key, Measurement.inbox_key, Measurement.master_gear_key)
_CALIBRATIONS = (
    select(Calibration, NOT_VOID)
    .where(Calibration.gauge_key.in_(bindparam("keys", expanding=True)))
    .order_by(Calibration.valid_from, Calibration.id)
)

Calibrations = dict[str, list[tuple[Calibration, bool]]]
"""This maps a gauge's key to its calibrations, earliest first, each with a flag that is false if it was voided."""


def gauge_key(name: str | None) -> str | None:
    """Return the form in which gauge names are compared, or None if the name has no letter or digit.

    `MG-7`, `mg 7` and `MG7` are one gauge, so that no spelling slips past a calibration or a recall.
    """
    folded = unicodedata.normalize("NFKC", name or "").casefold()
    return "".join(filter(str.isalnum, folded)) or None


def gauges_used(session: Session, measurements: Sequence[Measurement]) -> tuple[GaugeUse, ...]:
    """Return each registered gauge that made these measurements, with the calibration in force at the time."""
    return gauges_used_from(calibrations_for(session, measurements), measurements)


def calibrations_for(session: Session, measurements: Iterable[Measurement]) -> Calibrations:
    """Load the calibrations of every gauge that made these measurements."""
    calibrations: Calibrations = {key: [] for measurement in measurements for key in _gauge_keys_of(measurement)}
    if not calibrations:
        return calibrations
    for record, is_valid in session.execute(_CALIBRATIONS, {"keys": list(calibrations)}):
        calibrations[record.gauge_key].append((record, is_valid))
    return calibrations


def gauges_used_from(calibrations: Calibrations, measurements: Iterable[Measurement]) -> tuple[GaugeUse, ...]:
    """Return what `gauges_used` returns, from calibrations that are already loaded.

    A gauge counts as registered even if all its calibrations were voided.
    """
    uses = (
        _gauge_use_at(calibrations[key], measurement.measured_at)
        for measurement in measurements
        for key in _gauge_keys_of(measurement)
    )
    return tuple(dict.fromkeys(filter(None, uses)))


def _gauge_keys_of(measurement: Measurement) -> Iterator[str]:
    return filter(None, (measurement.tester_key, measurement.inbox_key, measurement.master_gear_key))


def calibration_at(records: list[tuple[Calibration, bool]], moment: datetime) -> Calibration | None:
    """Return the one of a gauge's calibrations that is in force at this moment, if any."""
    # The last calibration before the moment decides, even if an older one would have lasted longer.
    last = next((record for record, is_valid in reversed(records) if is_valid and record.valid_from <= moment), None)
    return last if last and moment < last.valid_before else None


def _gauge_use_at(records: list[tuple[Calibration, bool]], moment: datetime) -> GaugeUse | None:
    """Return a gauge with the calibration in force at this moment, if any, or None if it is not registered."""
    if not records:
        return None
    last = calibration_at(records, moment)
    if last is None:
        newest, _ = records[-1]
        return GaugeUse(newest.gauge, newest.kind)
    return GaugeUse(last.gauge, last.kind, last.certificate, last.calibrated_on, last.valid_until, last.uncertainty_um)


def measured_with(key: str, since: datetime | None = None, before: datetime | None = None) -> ColumnElement[bool]:
    """Return the condition that selects the measurements which a gauge made in a period.

    The period is repeated in each branch of the OR, so that each branch is one range of its own index.
    """
    during = [Measurement.measured_at >= since] if since else []
    during += [Measurement.measured_at < before] if before else []
    return or_(*(and_(column == key, *during) for column in GAUGE_COLUMNS))


def unknown_gauge_error(session: Session, name: str, cause: str) -> InputError:
    """Return the error for an unknown gauge. It suggests similar names from the register and the measurements."""
    names = {key: key.upper() for key in _keys_in_use(session)}
    names |= {key: gauge for key, gauge in session.execute(select(Calibration.gauge_key, Calibration.gauge))}  # noqa: C416
    key = gauge_key(name[:200]) or ""
    names.pop(key, None)
    similar = [quoted(names[match]) for match in get_close_matches(key, names, n=5, cutoff=0.4)]
    remedy = f"Did you mean {listed(similar)}?" if similar else "`gearcert gauges` lists the registered gauges."
    return InputError(f"{cause} {quoted(name)}", remedy)


def _keys_in_use(session: Session) -> Iterator[str]:
    """Yield the gauge keys that measurements name. Each costs one index look-up, however much it has measured."""
    for column in GAUGE_COLUMNS:
        previous = ""
        while key := session.scalar(select(func.min(column)).where(column > previous)):
            yield key
            previous = key


def registered_gauge_names(session: Session) -> list[str]:
    return sorted(session.scalars(select(Calibration.gauge).distinct()))


def gauge_of_calibration(session: Session, calibration_id: int) -> str:
    """Return the name of the gauge that a calibration is for."""
    return session.get_one(Calibration, calibration_id).gauge


def with_calibrations_of_today(released: Released, today: Sequence[GaugeUse]) -> Released:
    """Return a release whose gauges cite today's calibrations, so that no new PDF cites a voided one."""
    calibrated = {gauge_key(use.name) for use in today if use.certificate}
    relied_on = {gauge_key(use.name) for use in released.gauges}
    if not relied_on <= calibrated:
        return released
    return replace(released, gauges=tuple(use for use in today if use.certificate and gauge_key(use.name) in relied_on))
