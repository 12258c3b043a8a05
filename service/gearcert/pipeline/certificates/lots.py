"""Lists the lots with their counts of gears, and the lot certificates with their status."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from sqlalchemy import case, exists, func, select
from sqlalchemy.orm import Session

from gearcert.grading.characteristics import Verdict
from gearcert.grading.summary import Json, instant
from gearcert.pipeline.gate.sampled_lots import sampled_lot
from gearcert.rendering.lot import Lot
from gearcert.store import codec
from gearcert.store.certificate_status import RELEASE_IS_ACTIVE, status_of_certificate
from gearcert.store.certificates import predecessor_of
from gearcert.store.keyset_paging import IdRange
from gearcert.store.lots import LotId, is_in_lot, papers_of, stored_document
from gearcert.store.models import Certificate, Concession, Inspection, LotDocument, PartVersion, Release
from gearcert.store.search import IS_CURRENT, Search

_WINDOW = 20_000
"""One page of lots looks through at most this many inspections."""
_STRIDE = 1000
"""One query fetches this many of those inspections."""


def recent_lots(session: Session, before_id: int | None, size: int) -> tuple[list[str], int | None]:
    """Return a page of lot names, from the one inspected last, and the `before_id` of the next page if there is one.

    Each lot appears on one page only.
    """
    if not before_id:
        last_id = session.scalar(select(func.max(Inspection.id))) or 0
        before_id = last_id + 1
    below = before_id
    names: list[str] = []
    seen: set[str] = set()
    for _ in range(_WINDOW // _STRIDE):
        latest = select(Inspection.id, Inspection.lot).where(Inspection.id < below).order_by(Inspection.id.desc())
        rows = session.execute(latest.limit(_STRIDE)).all()
        for inspection_id, lot in rows:
            if lot is None or lot in seen:
                continue
            seen.add(lot)
            newest_of_lot = session.scalars(IdRange(Inspection.id, Inspection.lot, lot).ids(session).limit(1)).one()
            if newest_of_lot < before_id:  # otherwise an earlier page has the lot
                if len(names) == size:
                    return names, inspection_id + 1
                names.append(lot)
        if len(rows) < _STRIDE:
            return names, None
        below = rows[-1].id
    return names, below


def list_lots(
    session: Session, part: str | None = None, customer: str | None = None, names: Sequence[str] | None = None
) -> Iterator[Json]:
    """Yield the counts of gears for each lot, part and customer, from the one measured last.

    A gear counts once, by the worst of its gearings at their final operations.
    """
    is_conceded = exists().where(Concession.inspection_id == Inspection.id).correlate(Inspection)
    is_released = exists().where(Release.inspection_id == Inspection.id, RELEASE_IS_ACTIVE).correlate(Inspection)
    states = ("unfinished", "released", "waiting", "other", "conceded", "rejected")
    state = case(
        (Inspection.is_final.is_(False), states.index("unfinished")),
        (is_conceded, states.index("conceded")),
        (Inspection.verdict == Verdict.NONCONFORMING, states.index("rejected")),
        (Inspection.verdict != Verdict.CONFORMING, states.index("other")),
        (is_released, states.index("released")),
        else_=states.index("waiting"),
    )
    is_wanted_lot = Inspection.lot.is_not(None) if names is None else Inspection.lot.in_(names)
    gears = (
        select(
            Inspection.lot,
            Inspection.part,
            func.max(Inspection.customer).label("customer"),
            func.max(Inspection.measured_at).label("measured_at"),
            func.max(state).label("state"),
            func.max(case((Inspection.header.contains('"sample_size":"'), 1), else_=0)).label("states_plan"),
        )
        .where(is_wanted_lot, *Search(part=part, customer=customer).conditions())
        .group_by(Inspection.lot, Inspection.part, Inspection.serial)
        .subquery()
    )
    group = (gears.c.lot, gears.c.part, gears.c.customer)
    last_measured = func.max(gears.c.measured_at)
    counted = ("released", "waiting", "rejected", "conceded")
    count_columns = [func.count(case((gears.c.state == states.index(name), 1))) for name in counted]
    query = (
        select(*group, last_measured, func.max(gears.c.states_plan), func.count(), *count_columns)
        .group_by(*group)
        .order_by(last_measured.desc(), *(column.nulls_first() for column in group))
    )
    planned = set(session.scalars(select(PartVersion.part).where(PartVersion.plan.is_not(None)).distinct()))
    for row in session.execute(query).all():
        lot, lot_part, lot_customer, measured_at, states_plan, tested, *counts = row
        sampled = sampled_lot(session, LotId(lot_part, lot)) if states_plan or lot_part in planned else None
        yield {
            "lot": lot,
            "part": lot_part,
            "customer": lot_customer,
            "tested": tested,
            **dict(zip(counted, counts, strict=True)),
            "other": tested - sum(counts),
            "last_measured_at": instant(measured_at),
            "sampling": sampled.summary() if sampled else None,
        }


def list_certificates(session: Session) -> Iterator[Json]:
    """Return the summary of every lot certificate, from the oldest."""
    query = select(Certificate).where(Certificate.lot.is_not(None)).order_by(Certificate.id)
    return (summary_of(session, certificate) for certificate in session.scalars(query).all())


def summary_of(session: Session, certificate: Certificate) -> Json:
    """Return a lot certificate's facts and its status today, as JSON."""
    lot = codec.load(Lot, certificate.lot or "")
    standing = status_of_certificate(session, certificate)
    replaced = predecessor_of(session, certificate)
    return {
        "number": certificate.number,
        "issued_at": instant(certificate.recorded_at),
        "lot": lot.lot,
        "order": lot.order,
        "part": lot.part,
        "customer": certificate.customer,
        **asdict(lot.counts),
        "sampling": asdict(lot.sampling) if lot.sampling else None,
        "by": lot.released.by,
        "type_3_1": lot.released.type_3_1,
        "replaces": replaced.number if replaced else None,
        "status": standing.status,
        "explanation": standing.explanation,
    }


def lot_details(session: Session, lot: LotId) -> Json:
    """Return what is known of a lot as a whole: its heat, quantity, sampling and documents."""
    papers = papers_of(session, lot)
    sampled = sampled_lot(session, lot)
    in_files = session.scalars(
        select(Inspection.heat).where(is_in_lot(session, lot.key[1], lot.part), IS_CURRENT).distinct()
    )
    return {
        **lot._asdict(),
        "heat": papers.heat,
        "heats_in_files": sorted(filter(None, in_files)),
        "quantity": sampled.quantity if sampled else papers.quantity,
        "sampling": sampled.summary() if sampled else None,
        "documents": [
            {"id": each.record.id, "name": each.record.name, "sha256": each.source.sha256, "size": each.source.size}
            for each in papers.documents
        ],
    }


def document_content(session: Session, document_id: int) -> tuple[str, bytes]:
    """Return the name and the bytes of a lot's document, or raise `NoResultFound`."""
    document = stored_document(session, session.get_one(LotDocument, document_id))
    return document.record.name, document.source.content
