"""The board's list of everything that needs a person's attention."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gearcert.admin.health.findings import HealthFinding, Level
from gearcert.common.text import listed
from gearcert.pipeline.delivery.overview import (
    count_unsent,
    format_count,
    latest_unknown_customer_codes,
    outbox_trouble,
)
from gearcert.pipeline.delivery.planning import UnsentReason
from gearcert.pipeline.gate.summaries import count_questioned_gears
from gearcert.quality.registers.calibration_gaps import gauges_with_stopped_gears
from gearcert.quality.registers.gauges import CalibrationState, list_gauges
from gearcert.quality.trends.drift_warnings import current_drift_warnings
from gearcert.site import Site
from gearcert.store import holds, release_queue
from gearcert.store.certificates import flagged_lot_numbers
from gearcert.store.database import Session

_MAX_NAMES_SHOWN = 4
_CHECKS_WITH_OWN_ITEMS = ("held files", "deliveries")
_TITLES = {
    "service": "The service",
    "work": "Work is overdue",
    "stopped PDFs": "Stopped PDFs",
    "issuer": "The issuer has no name",
}


@dataclass(frozen=True)
class ActionItem:
    """One entry of the board's list, with a link to the page where it is dealt with."""

    title: str
    detail: str = ""
    link: str | None = None
    count: int | str | None = None
    urgent: bool = False


def action_items(session: Session, site: Site, findings: Sequence[HealthFinding]) -> list[ActionItem]:
    """Return everything that needs a person's attention, the urgent items first.

    `findings` are the results of the service's status checks.
    """
    counted_items = (
        *_queue_items(session),
        *_delivery_items(session, site),
        *_flagged_lot_items(session),
        *_gauge_items(session, site),
    )
    items = [*_health_items(findings), *(item for item in counted_items if item.count), *_drift_items(session, site)]
    return sorted(items, key=lambda item: not item.urgent)


def _list_names(names: Sequence[str]) -> str:
    """Join the first few names into a phrase, and say how many more there are."""
    if not names:
        return ""
    shown = list(names[:_MAX_NAMES_SHOWN])
    if len(names) > len(shown):
        shown.append(f"{len(names) - len(shown)} more")
    return listed(shown, "and")


def _health_items(findings: Sequence[HealthFinding]) -> Iterator[ActionItem]:
    """Yield an item for each check that is not OK, unless its subject has items of its own."""
    for finding in findings:
        if finding.level is not Level.OK and finding.check not in _CHECKS_WITH_OWN_ITEMS:
            title = _TITLES.get(finding.check, finding.check.replace("watch ", "Inbox ", 1))
            urgent = finding.level is Level.FAILED or finding.check == "service"
            yield ActionItem(title, f"{finding.message} {finding.remedy}".replace("`", ""), urgent=urgent)


def _queue_items(session: Session) -> Iterator[ActionItem]:
    held = holds.count_held(session)
    yield ActionItem("Held files", "They have no verdict yet.", "/held", held, urgent=True)
    yield ActionItem(
        "Questions",
        "These gears may not ship until a person answers.",
        "/questions",
        count_questioned_gears(session),
        urgent=True,
    )
    waiting, blocked = release_queue.counts(session)
    yield ActionItem("Waiting for release", f"Blocked: {blocked}." if blocked else "", "/release", waiting)


def _delivery_items(session: Session, site: Site) -> Iterator[ActionItem]:
    refused, without_server, deferred = outbox_trouble(session, site)
    yield ActionItem("Refused deliveries", refused.problem or "", "/deliveries", refused.number, urgent=True)
    yield ActionItem(
        "Mails waiting", "No mail server is set: give smtp_url.", "/deliveries", without_server, urgent=True
    )
    yield ActionItem("Deliveries waiting for another try", deferred.problem or "", "/deliveries", deferred.number)
    if codes := latest_unknown_customer_codes(session):
        names = _list_names(sorted(set(codes)))
        yield ActionItem("Certificates of unknown customers", names, "/deliveries", format_count(len(codes)))
    if manual_count := count_unsent(session, UnsentReason.PERSON):
        yield ActionItem("Certificates to send", "", "/deliveries", format_count(manual_count))


def _flagged_lot_items(session: Session) -> Iterator[ActionItem]:
    numbers = flagged_lot_numbers(session)
    yield ActionItem("Flagged lot certificates", _list_names(numbers), "/lots", len(numbers), urgent=True)


def _gauge_items(session: Session, site: Site) -> Iterator[ActionItem]:
    gauges = list_gauges(session, site)
    lapsed = [gauge.name for gauge in gauges if gauge.state in (CalibrationState.OVERDUE, CalibrationState.NONE)]
    yield ActionItem("Gauges out of calibration", _list_names(lapsed), "/gauges", len(lapsed), urgent=True)
    uncovered = gauges_with_stopped_gears(session, site)
    detail = f"They may not ship, since a calibration of {_list_names(list(uncovered))} was voided."
    yield ActionItem("Released gears without a calibration", detail, "/gauges", sum(uncovered.values()), urgent=True)
    due_soon = [f"{gauge.name} ({gauge.due})" for gauge in gauges if gauge.state is CalibrationState.DUE_SOON]
    yield ActionItem("Gauges due soon", _list_names(due_soon), "/gauges", len(due_soon))


def _drift_items(session: Session, site: Site) -> Iterator[ActionItem]:
    for warning in current_drift_warnings(session, site):
        where = f" on {warning.tester}" if warning.tester else ""
        yield ActionItem(f"{warning.part} drifts{where}", warning.text, f"/trends?{warning.query}")
