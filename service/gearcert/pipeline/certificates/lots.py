"""Lists the lots with their counts of gears, and the lot certificates with their status."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from sqlalchemy import ColumnElement, and_, case, exists, func, select
from sqlalchemy.orm import Session

from gearcert.grading.characteristics import Verdict
from gearcert.grading.summary import Json, instant
from gearcert.rendering.lot import Lot
from gearcert.store import codec
from gearcert.store.certificate_status import RELEASE_IS_ACTIVE, status_of_certificate
from gearcert.store.certificates import predecessor_of
from gearcert.store.keyset_paging import IdRange
from gearcert.store.models import Certificate, Concession, Inspection, Release
from gearcert.store.search import Search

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
    """Yield the counts of gears for each lot, part and customer, from the one measured last."""
    conceded = exists().where(Concession.inspection_id == Inspection.id).correlate(Inspection)
    released = exists().where(Release.inspection_id == Inspection.id, RELEASE_IS_ACTIVE).correlate(Inspection)
    conforming = Inspection.verdict == Verdict.CONFORMING
    counted: dict[str, ColumnElement[bool]] = {
        "released": and_(conforming, released),
        "waiting": and_(conforming, ~released),
        "rejected": and_(Inspection.verdict == Verdict.NONCONFORMING, ~conceded),
        "conceded": conceded,
    }
    group = (Inspection.lot, Inspection.part, Inspection.customer)
    last_measured = func.max(Inspection.measured_at)
    count_columns = [func.count(case((condition, 1))) for condition in counted.values()]
    is_wanted_lot = Inspection.lot.is_not(None) if names is None else Inspection.lot.in_(names)
    query = (
        select(*group, last_measured, func.count(), *count_columns)
        .where(is_wanted_lot, *Search(part=part, customer=customer).conditions())
        .group_by(*group)
        .order_by(last_measured.desc(), *(column.nulls_first() for column in group))
    )
    for row in session.execute(query):
        lot, lot_part, lot_customer, measured_at, tested, *counts = row
        yield {
            "lot": lot,
            "part": lot_part,
            "customer": lot_customer,
            "tested": tested,
            **dict(zip(counted, counts, strict=True)),
            "other": tested - sum(counts),
            "last_measured_at": instant(measured_at),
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
        "by": lot.released.by,
        "type_3_1": lot.released.type_3_1,
        "replaces": replaced.number if replaced else None,
        "status": standing.status,
        "explanation": standing.explanation,
    }
