"""Alerts the staff, in one mail, to everything that has gone wrong since the last alert."""

import json
from datetime import datetime, timedelta
from typing import TypedDict

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from gearcert.grading.characteristics import Verdict
from gearcert.grading.decision import Outcome
from gearcert.grading.evaluation import Evaluation
from gearcert.pipeline.delivery.outbox import Channel, DeliveryKind, add_delivery
from gearcert.site import Site
from gearcert.store import codec, holds
from gearcert.store.database import Database
from gearcert.store.models import Bookmark, Hold, InboxState, Inspection, now

MAX_LINES = 50
"""Each section of an alert has at most this many lines."""
FIRST_LOOK_BACK = timedelta(days=1)
"""A site's first alert looks back this far, so that it does not report the whole history."""


_FAILED = Inspection.verdict.in_([Verdict.NONCONFORMING, Verdict.UNDECIDED])


class _AlertState(TypedDict):
    """How far the history had got at an alert. It is stored as JSON in the bookmark `alerts`."""

    inspection: int
    hold: int
    """This and `inspection` are the highest ids so far."""
    inboxes: dict[str, str | None]
    """This has the problem of each inbox that has one, by tester."""


def alert_staff(site: Site, database: Database) -> None:
    """Queue a mail to each of the staff if a gear has failed, a file is held or an inbox has failed or recovered."""
    if not site.settings.mail.staff:
        return
    with database.reading() as session:
        previous = _last_alerted_state(session)
        current = _current_state(session, site)
    if previous == current:
        return
    with database.writing() as session:
        lines = _alert_lines(session, _last_alerted_state(session), current)
        session.merge(Bookmark(name="alerts", value=json.dumps(current)))
        if any(lines.values()):
            for recipient in site.settings.mail.staff:
                add_delivery(session, DeliveryKind.ALERT, Channel.EMAIL, recipient, text=lines)


def _last_alerted_state(session: Session) -> _AlertState:
    """Return the state at the last alert or, if there was none, the state as of `FIRST_LOOK_BACK` ago."""
    bookmark = session.get(Bookmark, "alerts")
    if bookmark:
        stored: _AlertState = json.loads(bookmark.value)
        return stored
    cutoff = now() - FIRST_LOOK_BACK
    return _AlertState(
        inspection=_last_id_before(session, Inspection, cutoff), hold=_last_id_before(session, Hold, cutoff), inboxes={}
    )


def _last_id_before(session: Session, table: type[Inspection | Hold], cutoff: datetime) -> int:
    return session.scalar(select(table.id).where(table.recorded_at < cutoff).order_by(table.id.desc()).limit(1)) or 0


def _current_state(session: Session, site: Site) -> _AlertState:
    with_problem = select(InboxState).where(InboxState.problem.is_not(None), InboxState.tester.in_(site.testers))
    return _AlertState(
        inspection=session.scalar(select(func.max(Inspection.id))) or 0,
        hold=session.scalar(select(func.max(Hold.id))) or 0,
        inboxes={inbox.tester: inbox.problem for inbox in session.scalars(with_problem)},
    )


def _alert_lines(session: Session, previous: _AlertState, current: _AlertState) -> dict[str, list[str]]:
    """Return the lines of each section of the alert. A file whose hold was closed meanwhile is left out."""
    gears = select(Inspection.id, Inspection.part, Inspection.serial, Inspection.verdict).order_by(Inspection.id)
    gears = gears.where(_FAILED, Inspection.id > previous["inspection"], Inspection.id <= current["inspection"])
    held = holds.held_files(session, Hold.id > previous["hold"], Hold.id <= current["hold"])
    old_problems = previous["inboxes"]
    problems = current["inboxes"]
    sections = {
        "gears": [
            f"{part} {serial}: {verdict}{_causes(session, inspection_id) if index < MAX_LINES else ''}"
            for index, (inspection_id, part, serial, verdict) in enumerate(session.execute(gears).all())
        ],
        "held": [f"{file.arrival.path}: {file.hold.reason}" for file in held],
        "inboxes": [f"{tester}: {problem}" for tester, problem in problems.items() if tester not in old_problems],
        "recovered": [tester for tester in old_problems if tester not in problems],
    }
    return {name: _truncate(lines) for name, lines in sections.items()}


def _causes(session: Session, inspection_id: int) -> str:
    """Return the names of the deviations, sizes and further characteristics that did not pass, in brackets."""
    evaluation = codec.load(Evaluation, session.get_one(Inspection, inspection_id).evaluation)
    not_passed = (Outcome.FAIL, Outcome.UNDECIDED)
    names = [line.quantity.label for line in evaluation.characteristics if line.outcome in not_passed]
    names += [line.requirement.label for line in evaluation.dimensions if line.outcome in not_passed]
    return f" ({', '.join(dict.fromkeys(names))})" if names else ""


def _truncate(lines: list[str]) -> list[str]:
    if len(lines) <= MAX_LINES:
        return lines
    return [*lines[:MAX_LINES], f"… and {len(lines) - MAX_LINES} more"]
