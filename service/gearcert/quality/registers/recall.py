"""The recall list, which holds every gear, certificate and customer that a gauge's measurements in a period affect."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from itertools import islice

from sqlalchemy import Select, exists, select
from sqlalchemy.orm import Session, aliased

from gearcert.domain.gear_id import GearId
from gearcert.domain.stage import Stage
from gearcert.pipeline.certificates.pdf_content import listed_documents
from gearcert.rendering.content import ListedDocument
from gearcert.site import Site
from gearcert.store import history
from gearcert.store.certificate_status import Status
from gearcert.store.days import period
from gearcert.store.gauges import gauge_key, measured_with, unknown_gauge_error
from gearcert.store.lots import lot_of, papers_of
from gearcert.store.models import (
    Calibration,
    Certificate,
    GearingEntry,
    Inspection,
    LotEntry,
    LotFlag,
    Measurement,
    Withdrawal,
)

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
    "Gearing and operation",
    "Heat",
    "Documents",
)

Uses = dict[GearId, dict[int, datetime]]
"""This maps each gear to the ids and times of its measurements on the gauge."""


@dataclass(frozen=True)
class IssuedCertificate:
    """A gear's or a lot's certificate in a recall, with its present status."""

    number: str
    status: Status
    is_lot: bool
    customer: str | None


@dataclass(frozen=True)
class AffectedInspection:
    """An inspection that rests on the gauge's measurements.

    If `inspection` is None, it stands for a gear that the gauge measured without any verdict resting on that.
    """

    part: str
    serial: str
    measured_at: datetime
    """This is the time of the last of its measurements that the gauge made in the period."""
    inspection: int | None = None
    lot: str | None = None
    order: str | None = None
    customer: str | None = None
    verdict: str | None = None
    replaced_by: int | None = None
    released: bool = False
    conceded: bool = False
    certificates: tuple[IssuedCertificate, ...] = ()
    gearing: str | None = None
    operation: str | None = None
    heat: str | None = None
    documents: tuple[ListedDocument, ...] = ()

    @property
    def state(self) -> str:
        phrases = {
            f"replaced by inspection {self.replaced_by}": self.replaced_by,
            "released": self.released,
            "concession": self.conceded,
            "no verdict rests on it": self.inspection is None,
        }
        return ", ".join(text for text, applies in phrases.items() if applies) or "not released"

    def row(self, zone: tzinfo) -> list[object]:
        """Return the cells that go under `TITLES`."""
        numbers = (
            ", ".join(f"{issued.number} ({issued.status})" for issued in self.certificates if issued.is_lot is of_lots)
            for of_lots in (False, True)
        )
        measured = f"{self.measured_at.astimezone(zone):%Y-%m-%d %H:%M}"
        about = (self.inspection, self.lot, self.order, self.customer, self.verdict, self.state)
        stage = str(Stage(self.gearing, self.operation))
        documents = ", ".join(document.name for document in self.documents)
        return [self.part, self.serial, measured, *about, *numbers, stage, self.heat, documents]


@dataclass(frozen=True)
class Recall:
    """Everything that one gauge's measurements in a period affect."""

    gauge: str
    first_day: date
    last_day: date
    gears: int
    customers: list[str]
    certificates: list[IssuedCertificate]
    inspections: list[AffectedInspection]


def measurements_query(key: str, since: datetime | None, before: datetime | None) -> Select[int, str, str, datetime]:
    """Build the query for the id, part, serial and time of each measurement by a gauge in a period."""
    columns = Measurement.id, Measurement.part, Measurement.serial, Measurement.measured_at
    return select(*columns).where(measured_with(key, since, before))


def recall(session: Session, site: Site, gauge: str, first_day: date, last_day: date) -> Recall:
    """Return everything that a gauge measured in a period, including both days.

    A name that no file and no calibration ever had raises `InputError`, so that a typo cannot pass for an all-clear.
    """
    key = gauge_key(gauge) or ""
    uses: Uses = defaultdict(dict)
    query = measurements_query(key, *period(first_day, last_day, site.zone))
    for measurement_id, part, serial, measured_at in session.execute(query):
        uses[GearId(part, serial)][measurement_id] = measured_at
    if not uses and not _is_known_gauge(session, key):
        raise unknown_gauge_error(session, gauge, "no measurement and no calibration ever named")

    affected: list[AffectedInspection] = []
    gears = iter(uses.items())
    while page := dict(islice(gears, _PAGE)):
        affected += _affected_inspections(session, page)
    affected.sort(key=lambda row: (row.part, row.serial, row.measured_at, row.inspection or 0))
    certificates = sorted({issued for row in affected for issued in row.certificates}, key=lambda c: c.number)
    customers = {row.customer for row in affected} | {issued.customer for issued in certificates}
    return Recall(gauge, first_day, last_day, len(uses), sorted(filter(None, customers)), certificates, affected)


def _is_known_gauge(session: Session, key: str) -> bool:
    query = select(exists().where(measured_with(key)) | exists().where(Calibration.gauge_key == key))
    return bool(session.scalar(query))


def _affected_inspections(session: Session, uses: Uses) -> Iterator[AffectedInspection]:
    last_use = {}
    inspections = []
    for inspection in session.scalars(select(Inspection).where(Inspection.serial.in_({gear.serial for gear in uses}))):
        gear_uses = uses.get(inspection.gear_id, {})
        moments = [gear_uses[used] for used in history.used_inputs_of(inspection) if used in gear_uses]
        if moments:
            last_use[inspection.id] = max(moments)
            inspections.append(inspection)
    issued = _certificates_by_inspection(session, list(last_use))
    papers = {lot: papers_of(session, lot) for lot in set(map(lot_of, inspections))}
    for view in history.views_of(session, inspections):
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
            inspection.gearing,
            inspection.operation,
            view.heat,
            listed_documents(papers[lot_of(inspection)].documents),
        )
    for gear in uses.keys() - {inspection.gear_id for inspection in inspections}:
        yield AffectedInspection(*gear, max(uses[gear].values()))


def _certificates_by_inspection(session: Session, inspection_ids: Sequence[int]) -> dict[int, list[IssuedCertificate]]:
    """Return each inspection's own certificates and the lot certificates that list it."""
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
    further = facts.join(GearingEntry, GearingEntry.certificate_id == Certificate.id)
    for is_lot, query, link in (
        (False, facts, Certificate.inspection_id),
        (False, further, GearingEntry.inspection_id),
        (True, lots, LotEntry.inspection_id),
    ):
        for number, customer, *flags, inspection_id in session.execute(
            query.add_columns(link).where(link.in_(inspection_ids))
        ):
            applying = zip((Status.WITHDRAWN, Status.REPLACED, Status.FLAGGED), flags, strict=True)
            status = next((status for status, applies in applying if applies), Status.VALID)
            issued[inspection_id].append(IssuedCertificate(number, status, is_lot, customer))
    return issued
