"""All that a gauge touched in a period."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from itertools import islice

from sqlalchemy import Select, exists, select
from sqlalchemy.orm import Session, aliased

from gearcert.domain.gear_id import GearId
from gearcert.site import Site
from gearcert.store import history
from gearcert.store.certificate_status import Status
from gearcert.store.days import period
from gearcert.store.gauges import gauge_key, measured_with, unknown_gauge
from gearcert.store.models import Calibration, Certificate, Inspection, LotEntry, LotFlag, Measurement, Withdrawal

_PAGE = 400
TITLES = (
    "Part",
    "Serial",
    "Measured",
    "Inspection",
    "Lot",
    "Order",
    "Customer",
    "Verdict",
    "State",
    "Certificates",
    "Lot certificates",
)

Uses = dict[GearId, dict[int, datetime]]
"""For each part and serial, its measurements on the gauge and their times."""


@dataclass(frozen=True)
class IssuedCertificate:
    number: str
    status: Status
    is_lot: bool
    customer: str | None


@dataclass(frozen=True)
class AffectedInspection:
    """An inspection that rests on the gauge, or without one a measurement that no verdict rests on."""

    part: str
    serial: str
    measured_at: datetime
    """When the gauge last measured for it, in the period."""
    inspection: int | None = None
    lot: str | None = None
    order: str | None = None
    customer: str | None = None
    verdict: str | None = None
    replaced_by: int | None = None
    released: bool = False
    conceded: bool = False
    certificates: tuple[IssuedCertificate, ...] = ()

    @property
    def state(self) -> str:
        said = {
            f"replaced by inspection {self.replaced_by}": self.replaced_by,
            "released": self.released,
            "concession": self.conceded,
            "no verdict rests on it": self.inspection is None,
        }
        return ", ".join(text for text, applies in said.items() if applies) or "not released"

    def row(self, zone: tzinfo) -> list[object]:
        """Under `TITLES`."""
        numbers = (
            ", ".join(f"{each.number} ({each.status})" for each in self.certificates if each.is_lot is of_lots)
            for of_lots in (False, True)
        )
        measured = f"{self.measured_at.astimezone(zone):%Y-%m-%d %H:%M}"
        about = (self.inspection, self.lot, self.order, self.customer, self.verdict, self.state)
        return [self.part, self.serial, measured, *about, *numbers]


@dataclass(frozen=True)
class Recall:
    gauge: str
    first_day: date
    last_day: date
    gears: int
    customers: list[str]
    certificates: list[IssuedCertificate]
    inspections: list[AffectedInspection]


def measurements_query(key: str, since: datetime | None, before: datetime | None) -> Select[int, str, str, datetime]:
    columns = Measurement.id, Measurement.part, Measurement.serial, Measurement.measured_at
    return select(*columns).where(measured_with(key, since, before))


def recall(session: Session, site: Site, gauge: str, first_day: date, last_day: date) -> Recall:
    """Both days are included. A name that no file and no calibration ever had is an error, and no all-clear."""
    key = gauge_key(gauge) or ""
    uses: Uses = defaultdict(dict)
    query = measurements_query(key, *period(first_day, last_day, site.zone))
    for measurement_id, part, serial, measured_at in session.execute(query):
        uses[GearId(part, serial)][measurement_id] = measured_at
    if not uses and not session.scalar(
        select(exists().where(measured_with(key)) | exists().where(Calibration.gauge_key == key))
    ):
        raise unknown_gauge(session, gauge, "no measurement and no calibration ever named")

    affected: list[AffectedInspection] = []
    gears = iter(uses.items())
    while page := dict(islice(gears, _PAGE)):
        affected += _affected_inspections(session, page)
    affected.sort(key=lambda each: (each.part, each.serial, each.measured_at, each.inspection or 0))
    certificates = sorted({issued for each in affected for issued in each.certificates}, key=lambda c: c.number)
    customers = {each.customer for each in affected} | {issued.customer for issued in certificates}
    return Recall(gauge, first_day, last_day, len(uses), sorted(filter(None, customers)), certificates, affected)


def _affected_inspections(session: Session, uses: Uses) -> Iterator[AffectedInspection]:
    last_use, inspections = {}, []
    for inspection in session.scalars(select(Inspection).where(Inspection.serial.in_({gear.serial for gear in uses}))):
        gear_uses = uses.get(inspection.gear_id, {})
        if moments := [gear_uses[used] for used in history.used_by(inspection) if used in gear_uses]:
            last_use[inspection.id] = max(moments)
            inspections.append(inspection)
    issued = _certificates_by_inspection(session, list(last_use))
    for view in history.described(session, inspections):
        inspection = view.inspection
        yield AffectedInspection(
            inspection.part,
            inspection.serial,
            last_use[inspection.id],
            inspection.id,
            inspection.lot,
            inspection.order_number,
            inspection.customer,
            inspection.verdict,
            view.replaced_by,
            view.released is not None,
            view.concession is not None,
            tuple(issued[inspection.id]),
        )
    for gear in uses.keys() - {inspection.gear_id for inspection in inspections}:
        yield AffectedInspection(*gear, max(uses[gear].values()))


def _certificates_by_inspection(session: Session, inspection_ids: Sequence[int]) -> dict[int, list[IssuedCertificate]]:
    later = aliased(Certificate)
    facts = select(
        Certificate.number,
        Certificate.customer,
        exists().where(Withdrawal.certificate_id == Certificate.id),
        exists().where(later.replaces_id == Certificate.id),
        exists().where(LotFlag.certificate_id == Certificate.id),
    )
    lots = facts.join(LotEntry, LotEntry.certificate_id == Certificate.id)
    issued = defaultdict(list)
    for is_lot, query, link in ((False, facts, Certificate.inspection_id), (True, lots, LotEntry.inspection_id)):
        for number, customer, *flags, inspection_id in session.execute(
            query.add_columns(link).where(link.in_(inspection_ids))
        ):
            applying = zip((Status.WITHDRAWN, Status.REPLACED, Status.FLAGGED), flags, strict=True)
            status = next((status for status, applies in applying if applies), Status.VALID)
            issued[inspection_id].append(IssuedCertificate(number, status, is_lot, customer))
    return issued
