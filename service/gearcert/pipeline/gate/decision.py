"""Whether a gear may ship, and every reason why not."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.pipeline.gate.gear_decisions import GearDecisions
from gearcert.pipeline.gate.lot_state import LotState, SampledLot
from gearcert.pipeline.gate.sampled_lots import sampled_lot
from gearcert.pipeline.gate.stops import Decision, Stop, StopKind
from gearcert.store import history, lots
from gearcert.store.certificates import failed_samples_on, inspection_ids_on
from gearcert.store.models import Certificate, Inspection, PartVersion
from gearcert.store.parts import plan_of
from gearcert.store.search import IS_CURRENT

_PAGE = 500
_KnownLots = dict[tuple[str, str], SampledLot | None]
LOT_STOPS = {
    LotState.OPEN: Stop(
        StopKind.LOT_OPEN,
        "its samples have not accepted its lot yet",
        "The page Lots, or `gearcert lots`, says what is missing.",
    ),
    LotState.REJECTED: Stop(
        StopKind.LOT_REJECTED,
        "its samples have rejected its lot",
        "A person can have retests counted, or have the lot sorted: on the lot's page, or with `gearcert lots decide`.",
    ),
}


def decide(session: Session, inspection: Inspection, *, for_new_number: bool = False) -> Decision:
    """Return whether the gear of this inspection may ship. A concession does not let it: that is for a person."""
    return decide_all(session, [inspection], for_new_number=for_new_number)[0]


def decide_all(session: Session, inspections: Sequence[Inspection], *, for_new_number: bool = False) -> list[Decision]:
    """Return the decision for each inspection. Sound gears cost a few queries for each 500.

    A release by an earlier version of the method stands, but a new certificate needs today's method to agree with it.
    `for_new_number` asks that too.
    """
    pages = (inspections[start : start + _PAGE] for start in range(0, len(inspections), _PAGE))
    known_lots: _KnownLots = {}
    return [decision for page in pages for decision in _decide_page(session, page, for_new_number, known_lots)]


def _decide_page(
    session: Session, inspections: Sequence[Inspection], for_new_number: bool, known_lots: _KnownLots
) -> Iterator[Decision]:
    gears = GearDecisions(session, inspections, for_new_number=for_new_number)
    stated = lots.with_stated_plan(session, filter(None, map(lots.lot_of, inspections)))
    for inspection in inspections:
        decision = gears.decide(inspection)
        lot = lots.lot_of(inspection)
        if lot is None or not (lot.key in stated or gears.has_sampling_plan(inspection.part)):
            yield decision
        elif decision.released and not (for_new_number or lot.key in stated or _was_sampled(session, inspection)):
            yield decision  # A release from before the part had a plan stands.
        else:
            if lot.key not in known_lots:
                known_lots[lot.key] = sampled_lot(session, lot)
            yield _with_lot(decision, known_lots[lot.key])


def _was_sampled(session: Session, inspection: Inspection) -> bool:
    version = session.get(PartVersion, inspection.part_version_id) if inspection.part_version_id else None
    return plan_of(version).sampling is not None


def _with_lot(decision: Decision, lot: SampledLot | None) -> Decision:
    stop = LOT_STOPS.get(lot.state) if lot and decision.members else None
    stops = (*decision.obstacles, stop, *decision.stops[len(decision.obstacles) :]) if stop else decision.stops
    return replace(decision, stops=stops, lot=lot)


def first_stopped_gear(session: Session, certificates: Iterable[Certificate]) -> Decision | None:
    """Return the decision for a gear on these certificates that may not ship today, or None if they all may.

    Each gear is asked about by its current inspection, which may be newer than the one on the certificate. A sample
    that a certificate lists as failed is not asked about.
    """
    failed: dict[int, set[str]] = {}
    for certificate in certificates:
        failed |= dict.fromkeys(inspection_ids_on(session, certificate), failed_samples_on(certificate))
    ids = list(failed)
    for start in range(0, len(ids), _PAGE):
        query = select(Inspection, IS_CURRENT).where(Inspection.id.in_(ids[start : start + _PAGE]))
        inspections = [
            inspection if is_current else history.current_inspection(session, inspection.gear_id) or inspection
            for inspection, is_current in session.execute(query).all()
            if inspection.serial not in failed[inspection.id]
        ]
        for decision in decide_all(session, inspections):
            if not decision.may_ship:
                return decision
    return None
