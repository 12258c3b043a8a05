"""Inspections together with the gate's decision, for the lists and the JSON of the entrances."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from gearcert.grading.characteristics import Verdict
from gearcert.grading.summary import Json
from gearcert.pipeline.gate.decision import decide_all
from gearcert.pipeline.gate.stops import Decision, StopKind
from gearcert.store import history
from gearcert.store.history import InspectionView
from gearcert.store.models import Inspection, QuestionedGear

_PAGE = 500


def with_decisions(session: Session, views: Iterable[InspectionView]) -> Iterator[tuple[InspectionView, Decision]]:
    """Yield each view with its decision. They are fetched a page at a time."""
    rest = iter(views)
    while page := list(islice(rest, _PAGE)):
        yield from zip(page, decide_all(session, [view.inspection for view in page]), strict=True)


def summaries(session: Session, views: Iterable[InspectionView]) -> Iterator[Json]:
    """Yield the JSON of each inspection."""
    return (summary_of(view, decision) for view, decision in with_decisions(session, views))


def summary_of(view: InspectionView, decision: Decision) -> Json:
    stops = [{"kind": stop.kind.value, "reason": stop.reason, "remedy": stop.remedy} for stop in decision.stops]
    return view.summary() | {"may_ship": decision.may_ship, "stops": stops}


def with_doubts(session: Session, views: Iterable[InspectionView]) -> Iterator[InspectionView]:
    """Yield each view with anything that puts its gear in doubt, so that its remark tells of that."""
    for view, decision in with_decisions(session, views):
        yield replace(view, doubt=decision.doubt.cause) if decision.doubt else view


def questioned_gears(session: Session, limit: int | None = None) -> list[Decision]:
    """Return the decisions of the gears that have an open question, from the one inspected first."""
    query = select(Inspection).join(QuestionedGear).order_by(QuestionedGear.inspection_id).limit(limit)
    decisions = decide_all(session, session.scalars(query).all())
    return list({each.inspection.gear_id: each for each in decisions if each.questions}.values())


def count_questioned_gears(session: Session) -> int:
    return session.scalars(select(func.count()).select_from(QuestionedGear)).one()


def verdict_of_gear(session: Session, inspection: Inspection) -> Json:
    """Return the answer for a whole gear, given the inspection that stands for it."""
    views = history.views_of(session, history.current_inspections(session, inspection.gear_id))
    pairs = list(with_decisions(session, views))
    view, decision = next(pair for pair in pairs if pair[0].inspection.id == inspection.id)
    own = summary_of(view, decision)
    is_unfinished = any(stop.kind in (StopKind.EARLIER_OPERATION, StopKind.OTHER_GEARING) for stop in decision.stops)
    return {key: own[key] for key in ("part", "serial", "certificate")} | {
        "verdict": Verdict.INCOMPLETE if is_unfinished else own["verdict"],
        "may_ship": decision.may_ship,
        "reason": decision.stops[0].reason if decision.stops else None,
        "held": [file.summary() for file in decision.held_files],
        "inspection": own,
        "inspections": [summary_of(*pair) for pair in pairs],
    }
