"""The register of testers and master gears, and their calibrations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from enum import StrEnum
from itertools import groupby

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import listed, one_line, quoted, required_reason
from gearcert.domain.sizes import MasterGear
from gearcert.pipeline.certificates.rechecking import recheck_release_queue
from gearcert.quality.registers.calibration_gaps import CalibrationGap, find_calibration_gaps, note_stopped_gears
from gearcert.quality.registers.master_figures import described
from gearcert.site import Site
from gearcert.store.audit import append
from gearcert.store.days import end_of, start_of, today
from gearcert.store.gauges import NOT_VOID, gauge_key, unknown_gauge_error
from gearcert.store.master_gears import master_in, parts_rolled_during
from gearcert.store.models import Calibration, CalibrationVoid, Event

KINDS = ("tester", "master_gear")
DUE_SOON = timedelta(days=30)
LARGEST_UNCERTAINTY_UM = 1000.0


class CalibrationState(StrEnum):
    CALIBRATED = "calibrated"
    DUE_SOON = "due soon"
    OVERDUE = "overdue"
    NONE = "no calibration"
    """All the gauge's records are void."""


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
    master: MasterGear | None = None
    """These are a master gear's geometry and calibrated size."""

    @classmethod
    def of(cls, record: Calibration) -> "CalibrationDetails":
        days = date.fromisoformat(record.calibrated_on), date.fromisoformat(record.valid_until)
        details = cls(record.gauge, record.kind, record.certificate, *days, record.uncertainty_um, record.laboratory)
        return replace(details, master=master_in(record))

    @property
    def figures(self) -> str:
        return described(self.master)

    def checked(self, site: Site) -> "CalibrationDetails":
        """Return the details with their texts tidied, or raise `InputError` if they cannot be right."""
        if gauge_key(self.gauge) is None:
            raise InputError(
                f"{quoted(self.gauge)} is not a valid gauge name", "Give the name that the tester's files state."
            )
        if self.kind not in KINDS:
            raise InputError(f"{quoted(self.kind)} is not a kind of gauge", f"Use {listed(KINDS)}.")
        if self.master and self.kind != "master_gear":
            raise InputError("only a master gear has teeth and a size", "Leave them out, or correct the kind.")
        are_years_plausible = self.calibrated_on.year >= 1970 and self.valid_until.year <= 2200
        if not are_years_plausible or self.valid_until < self.calibrated_on:
            raise InputError(
                f"a calibration cannot last from {self.calibrated_on} until {self.valid_until}", "Check both days."
            )
        if self.calibrated_on > today(site.zone):
            raise InputError(
                f"the day of calibration, {self.calibrated_on}, is in the future", "Record it once it is done."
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
    """A tester or master gear, with its present state and all its calibrations."""

    name: str
    kind: str
    state: CalibrationState
    due: date | None
    """This is the last day on which its last calibration is valid."""
    certificate: str | None
    calibrations: list[CalibrationEntry]
    """They are ordered from the oldest."""


@dataclass(frozen=True)
class Consequences:
    """The gears that a change to the register released, and the gaps in calibration that remain."""

    released: int
    """This counts the waiting gears that the change released."""
    uncovered: list[CalibrationGap]
    parts_to_reassess: list[str] = field(default_factory=list)
    """Gears of these parts were rolled with a master in a period for which its figures may have changed."""


@dataclass(frozen=True)
class GaugeChange:
    """The result of recording or voiding one calibration."""

    id: int
    is_new: bool
    """This is false if the very same calibration was on record already."""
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
    master: MasterGear | None = None,
    actor: str,
    reason: str = "",
) -> GaugeChange:
    """Record a calibration, and release the gears that waited for it. A gauge's first calibration registers it."""
    stated = CalibrationDetails(
        gauge, kind, certificate, calibrated_on, valid_until, uncertainty_um, laboratory, master
    )
    record, is_new = store_calibration(session, site, stated, actor, reason)
    return GaugeChange(record.id, is_new, apply_consequences(session, site, [record.gauge], [record] if is_new else []))


def store_calibration(
    session: Session, site: Site, details: CalibrationDetails, actor: str, reason: str
) -> tuple[Calibration, bool]:
    """Store a calibration unless it is on record, and return the record and whether it is new.

    Figures for a record that has none make a further record, which takes its place. The caller must call
    `apply_consequences` afterwards.
    """
    key = gauge_key(details.gauge)
    details = details.checked(site)
    records = session.scalars(select(Calibration).where(Calibration.gauge_key == key, NOT_VOID)).all()
    for known in records:
        remedy = f"If that record is wrong, void it first: `gearcert gauges void {known.id} --reason TEXT`."
        if known.kind != details.kind:
            raise InputError(f"{quoted(known.gauge)} is registered as a {known.kind.replace('_', ' ')}", remedy)
        on_record = CalibrationDetails.of(known)
        if replace(details, gauge=known.gauge, master=on_record.master) == on_record:
            if details.master in (None, on_record.master):
                return known, False
            if on_record.master is None:
                continue
        if (known.certificate, known.calibrated_on) == (details.certificate, details.calibrated_on.isoformat()):
            cause = f"{quoted(known.certificate)} of {quoted(known.gauge)} is on record with other details"
            raise InputError(cause, remedy)
    _check_no_figure_is_dropped(details, records)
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
        **{f"master_{name}": figure for name, figure in vars(details.master or MasterGear()).items()},
    )
    why = required_reason(reason) if reason.strip() else ""
    return append(session, record, "calibration recorded", actor=actor, reason=why), True


def _check_no_figure_is_dropped(details: CalibrationDetails, records: Sequence[Calibration]) -> None:
    """Raise `InputError` if a master's shift or allowance would fall back to zero only because it is left out."""
    earlier = (record for record in records if record.calibrated_on <= details.calibrated_on.isoformat())
    last = max(earlier, key=lambda record: (record.calibrated_on, record.id), default=None)
    for name in ("profile_shift", "thickness_allowance") if last else ():
        figure = getattr(last, f"master_{name}")
        if figure and getattr(details.master, name, None) is None:
            raise InputError(
                f"the calibration before states a {name.replace('_', ' ')} of {figure:g}, and this one states none",
                "State it again, or give its new value.",
                place=details.gauge,
            )


def void_calibration(session: Session, site: Site, calibration_id: int, *, actor: str, reason: str) -> GaugeChange:
    """Void a calibration record that was wrong.

    The gauge stays registered, so the gears that it measured need another record.
    """
    record = session.get(Calibration, calibration_id) if 0 < calibration_id < 2**63 else None
    if record is None:
        raise InputError(f"there is no calibration {calibration_id}", "`gearcert gauges show NAME` lists the numbers.")
    if session.scalar(select(CalibrationVoid.id).where(CalibrationVoid.calibration_id == record.id)):
        raise InputError(f"calibration {record.id} is void already")
    void = CalibrationVoid(calibration_id=record.id, reason=required_reason(reason))
    append(session, void, "calibration voided", actor=actor, reason=void.reason)
    return GaugeChange(record.id, True, apply_consequences(session, site, [record.gauge], [record]))


def apply_consequences(
    session: Session, site: Site, gauges: Iterable[str], changed: Iterable[Calibration] = ()
) -> Consequences:
    """Recheck the release queue after these gauges' records changed, and find their gaps in calibration.

    `changed` lists the records that were added or voided.
    """
    names = {gauge_key(name): name for name in gauges}.values()
    released = recheck_release_queue(session, site)
    gaps = []
    for name in names:
        own_gaps = list(find_calibration_gaps(session, site, name))
        note_stopped_gears(session, name, own_gaps)
        gaps += own_gaps
    parts = {part for record in changed for part in parts_rolled_during(session, record)}
    return Consequences(released, gaps, sorted(parts))


def list_gauges(session: Session, site: Site, name: str | None = None) -> list[Gauge]:
    """Return every registered gauge, or only the one with this name."""
    made = (Event.record_table == Calibration.__tablename__) & (Event.record_id == Calibration.id)
    query = select(Calibration, Event, CalibrationVoid.reason).join(Event, made)
    query = query.outerjoin(CalibrationVoid, CalibrationVoid.calibration_id == Calibration.id)
    if name is not None:
        query = query.where(Calibration.gauge_key == gauge_key(name))
    rows = session.execute(query.order_by(Calibration.gauge_key, Calibration.valid_from, Calibration.id))
    gauges = []
    for _, group in groupby(rows, lambda row: row[0].gauge_key):
        entries = [
            CalibrationEntry(
                record.id, CalibrationDetails.of(record), record.recorded_at, event.actor, event.reason, void_because
            )
            for record, event, void_because in group
        ]
        gauges.append(_gauge_from_entries(entries, site))
    return gauges


def gauge_named(session: Session, site: Site, name: str) -> Gauge:
    """Return the registered gauge with this name, or raise `InputError`."""
    if gauges := list_gauges(session, site, name):
        return gauges[0]
    raise unknown_gauge_error(session, name, "no calibration is on record for")


def _gauge_from_entries(entries: list[CalibrationEntry], site: Site) -> Gauge:
    not_void = [entry.stated for entry in entries if entry.void_because is None]
    if not not_void:
        return Gauge(entries[-1].stated.gauge, entries[-1].stated.kind, CalibrationState.NONE, None, None, entries)
    last = not_void[-1]
    time_left = last.valid_until - today(site.zone)
    if time_left.days < 0:
        state = CalibrationState.OVERDUE
    elif time_left <= DUE_SOON:
        state = CalibrationState.DUE_SOON
    else:
        state = CalibrationState.CALIBRATED
    return Gauge(last.gauge, last.kind, state, last.valid_until, last.certificate, entries)
