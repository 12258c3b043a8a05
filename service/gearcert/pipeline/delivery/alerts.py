"""One mail to the staff on all that has gone wrong since the last."""

import json
from datetime import timedelta

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from gearcert.grading.characteristics import Verdict
from gearcert.pipeline.delivery.outbox import Channel, DeliveryKind, add_delivery
from gearcert.site import Site
from gearcert.store import holds
from gearcert.store.database import Database
from gearcert.store.models import Bookmark, Hold, InboxState, Inspection, now

MOST_LINES = 50
FIRST_LOOK_BACK = timedelta(days=1)
"""The first alert of a site does not tell its whole history."""


def alert_staff(site: Site, database: Database) -> None:
    if not site.settings.mail.staff:
        return
    with database.reading() as session:
        told, state = _last_alerted_state(session), _current_state(session, site)
    if told == state:
        return
    with database.writing() as session:
        text = _alert_lines(session, _last_alerted_state(session), state)
        session.merge(Bookmark(name="alerts", value=json.dumps(state)))
        for recipient in site.settings.mail.staff if any(text.values()) else ():
            add_delivery(session, DeliveryKind.ALERT, Channel.EMAIL, recipient, text=text)


def _last_alerted_state(session: Session) -> dict[str, object]:
    bookmark = session.get(Bookmark, "alerts")
    if bookmark:
        return dict(json.loads(bookmark.value))
    old = now() - FIRST_LOOK_BACK
    inspection, hold = (
        session.scalar(select(table.id).where(table.recorded_at < old).order_by(table.id.desc()).limit(1)) or 0
        for table in (Inspection, Hold)
    )
    return {"inspection": inspection, "hold": hold, "inboxes": {}}


_FAILED = Inspection.verdict.in_([Verdict.NONCONFORMING, Verdict.UNDECIDED])


def _current_state(session: Session, site: Site) -> dict[str, object]:
    troubled = select(InboxState).where(InboxState.problem.is_not(None), InboxState.tester.in_(site.testers))
    return {
        "inspection": session.scalar(select(func.max(Inspection.id))) or 0,
        "hold": session.scalar(select(func.max(Hold.id))) or 0,
        "inboxes": {state.tester: state.problem for state in session.scalars(troubled)},
    }


def _alert_lines(session: Session, told: dict[str, object], state: dict[str, object]) -> dict[str, list[str]]:
    """A held file that has cleared meanwhile is no news."""
    gears = select(Inspection.part, Inspection.serial, Inspection.verdict).order_by(Inspection.id)
    gears = gears.where(_FAILED, Inspection.id > told["inspection"], Inspection.id <= state["inspection"])
    held = holds.held_files(session, Hold.id > told["hold"], Hold.id <= state["hold"])
    before, current = (dict(each["inboxes"]) for each in (told, state))  # type: ignore[call-overload]
    lines = {
        "gears": [f"{part} {serial}: {verdict}" for part, serial, verdict in session.execute(gears)],
        "held": [f"{file.arrival.path}: {file.hold.reason}" for file in held],
        "inboxes": [f"{tester}: {problem}" for tester, problem in current.items() if tester not in before],
        "recovered": [tester for tester in before if tester not in current],
    }
    return {
        name: found[:MOST_LINES] + [f"… and {len(found) - MOST_LINES} more"] * (len(found) > MOST_LINES)
        for name, found in lines.items()
    }
