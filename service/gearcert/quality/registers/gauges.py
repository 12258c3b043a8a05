"""The register of testers and master gears, and their calibrations."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from enum import StrEnum
from itertools import groupby

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import listed, one_line, quoted, reason_given
from gearcert.pipeline.certificates.releasing import recheck_release_queue
from gearcert.quality.registers.calibration_gaps import CalibrationGap, uncovered
from gearcert.site import Site
from gearcert.store.audit import append
from gearcert.store.days import end_of, start_of, today
from gearcert.store.gauges import NOT_VOID, gauge_key, unknown_gauge
from gearcert.store.models import Calibration, CalibrationVoid, Event

KINDS = ("tester", "master_gear")
DUE_SOON = timedelta(days=30)
LARGEST_UNCERTAINTY_UM = 1000.0


class CalibrationState(StrEnum):
    CALIBRATED = "calibrated"
    DUE_SOON = "due soon"
    OVERDUE = "overdue"
    NONE = "no calibration"
    """All its records are void."""


@dataclass(frozen=True)
class CalibrationDetails:
    """What a calibration certificate says. Days are in the site's zone, and the last one is included."""

    gauge: str
    kind: str
    certificate: str
    calibrated_on: date
    valid_until: date
    uncertainty_um: float | None = None
    laboratory: str | None = None

    @classmethod
    def of(cls, record: Calibration) -> "CalibrationDetails":
        days = date.fromisoformat(record.calibrated_on), date.fromisoformat(record.valid_until)
        return cls(record.gauge, record.kind, record.certificate, *days, record.uncertainty_um, record.laboratory)

    def checked(self, site: Site) -> "CalibrationDetails":
        if gauge_key(self.gauge) is None:
            raise InputError(f"{quoted(self.gauge)} names no gauge", "Give the name that the tester's files state.")
        if self.kind not in KINDS:
            raise InputError(f"{quoted(self.kind)} is no kind of gauge", f"Use {listed(KINDS)}.")
        if not 1970 <= self.calibrated_on.year <= self.valid_until.year <= 2200 or (
            self.valid_until < self.calibrated_on
        ):
            raise InputError(
                f"a calibration cannot last from {self.calibrated_on} until {self.valid_until}", "Check both days."
            )
        if self.calibrated_on > today(site.zone):
            raise InputError(
                f"the day of calibration, {self.calibrated_on}, is yet to come", "Record it once it is done."
            )
        if self.uncertainty_um is not None and not 0 < self.uncertainty_um <= LARGEST_UNCERTAINTY_UM:
            raise InputError(
                f"{self.uncertainty_um:g} µm cannot be a gauge's uncertainty",
                f"Give more than 0 and up to {LARGEST_UNCERTAINTY_UM:g} µm, or none.",
            )
        return replace(
            self,
            gauge=one_line(self.gauge, "gauge's name"),
            certificate=one_line(self.certificate, "certificate number"),
            laboratory=one_line(self.laboratory, "laboratory") if self.laboratory else None,
        )


@dataclass(frozen=True)
class CalibrationEntry:
    """A calibration record, with who made it."""

    id: int
    stated: CalibrationDetails
    recorded_at: datetime
    by: str
    reason: str
    void_because: str | None


@dataclass(frozen=True)
class Gauge:
    name: str
    kind: str
    state: CalibrationState
    due: date | None
    """The last day of its last calibration."""
    certificate: str | None
    calibrations: list[CalibrationEntry]
    """From the oldest."""


@dataclass(frozen=True)
class Consequences:
    released: int
    """How many waiting gears the change set free."""
    uncovered: list[CalibrationGap]


@dataclass(frozen=True)
class GaugeChange:
    id: int
    is_new: bool
    """False if the very same was on record already."""
    consequences: Consequences


def add_calibration(
    session: Session,
    site: Site,
    *,
    gauge: str,
    kind: str,
    certificate: str,
    calibrated_on: date,
    valid_until: date,
    uncertainty_um: float | None = None,
    laboratory: str | None = None,
    actor: str,
    reason: str = "",
) -> GaugeChange:
    """A gauge's first calibration registers it. Gears that waited for this one are released."""
    stated = CalibrationDetails(gauge, kind, certificate, calibrated_on, valid_until, uncertainty_um, laboratory)
    record, is_new = put(session, site, stated, actor, reason)
    return GaugeChange(record.id, is_new, follow_up(session, site, [record.gauge]))


def put(session: Session, site: Site, details: CalibrationDetails, actor: str, reason: str) -> tuple[Calibration, bool]:
    """The record, and whether it is new. `follow_up` must come after."""
    details, key = details.checked(site), gauge_key(details.gauge)
    for known in session.scalars(select(Calibration).where(Calibration.gauge_key == key, NOT_VOID)).all():
        remedy = f"If that record is wrong, void it first: `gearcert gauges void {known.id} --reason TEXT`."
        if known.kind != details.kind:
            raise InputError(f"{quoted(known.gauge)} is registered as a {known.kind.replace('_', ' ')}", remedy)
        if replace(details, gauge=known.gauge) == CalibrationDetails.of(known):
            return known, False
        if (known.certificate, known.calibrated_on) == (details.certificate, details.calibrated_on.isoformat()):
            cause = f"{quoted(known.certificate)} of {quoted(known.gauge)} is on record with other details"
            raise InputError(cause, remedy)
    record = Calibration(
        gauge=details.gauge,
        gauge_key=key,
        kind=details.kind,
        certificate=details.certificate,
        laboratory=details.laboratory,
        calibrated_on=details.calibrated_on.isoformat(),
        valid_until=details.valid_until.isoformat(),
        valid_from=start_of(details.calibrated_on, site.zone),
        valid_before=end_of(details.valid_until, site.zone),
        uncertainty_um=None if details.uncertainty_um is None else float(details.uncertainty_um),
    )
    why = reason_given(reason) if reason.strip() else ""
    return append(session, record, "calibration recorded", actor=actor, reason=why), True


def void_calibration(session: Session, site: Site, calibration_id: int, *, actor: str, reason: str) -> GaugeChange:
    """For a record that was wrong. The gauge stays registered, so what it measured needs another record."""
    record = session.get(Calibration, calibration_id) if 0 < calibration_id < 2**63 else None
    if record is None:
        raise InputError(f"there is no calibration {calibration_id}", "`gearcert gauges show NAME` lists the numbers.")
    if session.scalar(select(CalibrationVoid.id).where(CalibrationVoid.calibration_id == record.id)):
        raise InputError(f"calibration {record.id} is void already")
    void = CalibrationVoid(calibration_id=record.id, reason=reason_given(reason))
    append(session, void, "calibration voided", actor=actor, reason=void.reason)
    return GaugeChange(record.id, True, follow_up(session, site, [record.gauge]))


def follow_up(session: Session, site: Site, gauges: Iterable[str]) -> Consequences:
    names = {gauge_key(name): name for name in gauges}.values()
    return Consequences(
        recheck_release_queue(session, site), [gap for name in names for gap in uncovered(session, site, name)]
    )


def list_gauges(session: Session, site: Site, name: str | None = None) -> list[Gauge]:
    made = (Event.record_table == Calibration.__tablename__) & (Event.record_id == Calibration.id)
    query = select(Calibration, Event, CalibrationVoid.reason).join(Event, made)
    query = query.outerjoin(CalibrationVoid, CalibrationVoid.calibration_id == Calibration.id)
    if name is not None:
        query = query.where(Calibration.gauge_key == gauge_key(name))
    rows = session.execute(query.order_by(Calibration.gauge_key, Calibration.valid_from, Calibration.id))
    return [
        _gauge_from_entries(
            [
                CalibrationEntry(r.id, CalibrationDetails.of(r), r.recorded_at, e.actor, e.reason, void)
                for r, e, void in group
            ],
            site,
        )
        for _, group in groupby(rows, lambda row: row[0].gauge_key)
    ]


def gauge_named(session: Session, site: Site, name: str) -> Gauge:
    if gauges := list_gauges(session, site, name):
        return gauges[0]
    raise unknown_gauge(session, name, "no calibration is on record for")


def _gauge_from_entries(entries: list[CalibrationEntry], site: Site) -> Gauge:
    not_void = [entry.stated for entry in entries if entry.void_because is None]
    if not not_void:
        return Gauge(entries[-1].stated.gauge, entries[-1].stated.kind, CalibrationState.NONE, None, None, entries)
    last = not_void[-1]
    left = last.valid_until - today(site.zone)
    state = (
        CalibrationState.OVERDUE
        if left.days < 0
        else CalibrationState.DUE_SOON
        if left <= DUE_SOON
        else CalibrationState.CALIBRATED
    )
    return Gauge(last.gauge, last.kind, state, last.valid_until, last.certificate, entries)
