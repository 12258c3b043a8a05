"""The audit pages: the latest events, recalls, audit packs and the check of the history."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from fastapi import APIRouter
from fastapi.responses import Response, StreamingResponse

from gearcert.common.errors import InputError
from gearcert.common.spreadsheets import csv_lines
from gearcert.quality.audit.events import latest_events, subject_of
from gearcert.quality.audit.pack import make_pack
from gearcert.quality.audit.selection import InspectionSelection
from gearcert.quality.audit.verify_history import verify_history
from gearcert.quality.registers import recall
from gearcert.quality.registers.gauge_lists import parse_date
from gearcert.store.database import Session
from gearcert.store.gauges import registered_gauge_names
from gearcert.store.models import Arrival, Calibration, Certificate, Event, Inspection, PartVersion, now
from gearcert.web.parameters import Before, Field
from gearcert.web.request_context import Admin, Releaser, RequestContext, Viewer, content_disposition, download

router = APIRouter()

MAX_SHOWN = 500


def _subject_link(session: Session, event: Event) -> tuple[str, str | None]:
    """Return the name by which people know the event's record, and the URL of its page if it has one."""
    match subject_of(session, event):
        case Inspection() as gear:
            return str(gear.gear_id), f"/gears/{gear.id}"
        case Certificate(number=number):
            return number, f"/certificates/{number}"
        case Arrival(path=name) | Calibration(gauge=name) | PartVersion(part=name):
            return name, None
    return f"{event.record_table.replace('_', ' ')} {event.record_id}", None


def _run_recall(context: RequestContext, session: Session, gauge: str, first: str, last: str) -> recall.Recall:
    if not (gauge.strip() and first and last):
        raise InputError("a recall needs a gauge and two days", "Give all three.")
    return recall.recall(session, context.site, gauge, parse_date(first), parse_date(last))


@router.get("/audit")
def audit(context: Viewer, actor: str = "", action: str = "", before: Before = None) -> Response:
    with context.database.reading() as session:
        events, older = latest_events(session, actor=actor.strip(), action=action.strip(), before_id=before)
        rows = [(event, *_subject_link(session, event)) for event in events]
        return context.page(
            "audit.html", events=rows, older=older, actor=actor, action=action, gauges=registered_gauge_names(session)
        )


@router.get("/audit/recall")
def recall_page(context: Viewer, gauge: str = "", first: str = "", last: str = "") -> Response:
    with context.database.reading() as session:
        result = _run_recall(context, session, gauge, first, last)
        return context.page("recall.html", found=result, most=MAX_SHOWN, gauges=registered_gauge_names(session))


@router.get("/audit/recall.csv")
def recall_list(context: Viewer, gauge: str = "", first: str = "", last: str = "") -> Response:
    with context.database.reading() as session:
        result = _run_recall(context, session, gauge, first, last)
        zone = context.site.zone
    content = b"".join(csv_lines(recall.TITLES, (affected.row(zone) for affected in result.inspections)))
    return download(content, f"recall-{result.first_day}-{result.last_day}.csv", "text/csv")


@router.post("/audit/pack")
def pack(
    context: Releaser,
    serial: Field = "",
    part: Field = "",
    lot: Field = "",
    order: Field = "",
    first: Field = "",
    last: Field = "",
    reason: Field = "",
) -> Response:
    """Make an audit pack of the selected gears, and stream it as a ZIP file."""
    first_day = parse_date(first) if first else None
    last_day = parse_date(last) if last else None
    selection = InspectionSelection(
        serial.strip() or None, part.strip() or None, lot.strip() or None, order.strip() or None, first_day, last_day
    )
    # The folder lies in the site, since the system's temporary folder may be in memory.
    # It is removed even if the download is interrupted.
    folder = TemporaryDirectory(prefix=".pack-", dir=context.site.home)
    out = Path(folder.name, "pack.zip")
    try:
        make_pack(context.site, context.database, selection, out, actor=context.who.actor, reason=reason)
    except BaseException:
        folder.cleanup()
        raise

    def read_chunks() -> Iterator[bytes]:
        with folder, out.open("rb") as file:
            while chunk := file.read(2**20):
                yield chunk

    name = f"audit-pack-{now().astimezone(context.site.zone):%Y%m%d-%H%M%S}.zip"
    headers = content_disposition(name) | {"Content-Length": str(out.stat().st_size)}
    return StreamingResponse(read_chunks(), media_type="application/zip", headers=headers)


@router.post("/audit/verify")
def verify(context: Admin) -> Response:
    return context.page("verified.html", report=verify_history(context.site))
