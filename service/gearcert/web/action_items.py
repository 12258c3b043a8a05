"""All that needs a person, for the board."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gearcert.admin.health.findings import HealthFinding, Level
from gearcert.common.text import listed
from gearcert.pipeline.delivery.overview import (
    count_unsent,
    counted,
    latest_unknown_customer_codes,
    outbox_trouble,
)
from gearcert.pipeline.delivery.planning import UnsentReason
from gearcert.quality.registers.gauges import CalibrationState, list_gauges
from gearcert.quality.trends import drift_warnings
from gearcert.site import Site
from gearcert.store import holds, release_queue
from gearcert.store.certificates import flagged_lot_numbers
from gearcert.store.database import Session

_MOST_NAMED = 4
_COUNTED_HERE = ("held files", "deliveries")
_TITLES = {"service": "The service", "work": "Work is overdue", "stopped PDFs": "Stopped PDFs"}


@dataclass(frozen=True)
class ActionItem:
    title: str
    detail: str = ""
    link: str | None = None
    count: int | str | None = None
    urgent: bool = False


def needs(session: Session, site: Site, findings: Sequence[HealthFinding]) -> list[ActionItem]:
    """The urgent ones first. `findings` are the service's status."""
    tallies = (*_queues(session), *_deliveries(session, site), *_flagged(session), *_gauges(session, site))
    found = [*_faults(findings), *(need for need in tallies if need.count), *_drifts(session, site)]
    return sorted(found, key=lambda need: not need.urgent)


def _named(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return listed([*names[:_MOST_NAMED], *[f"{more} more"] * (more > 0)], "and") if names else ""


def _faults(findings: Sequence[HealthFinding]) -> Iterator[ActionItem]:
    for finding in findings:
        if finding.level is not Level.OK and finding.check not in _COUNTED_HERE:
            title = _TITLES.get(finding.check) or finding.check.replace("watch ", "Inbox ", 1)
            urgent = finding.level is Level.FAILED or finding.check == "service"
            yield ActionItem(title, f"{finding.message} {finding.remedy}".replace("`", ""), urgent=urgent)


def _queues(session: Session) -> Iterator[ActionItem]:
    held = holds.count_held(session)
    yield ActionItem("Held files", "They have no verdict yet.", "/held", held, urgent=True)
    waiting, blocked = release_queue.counts(session)
    yield ActionItem("Waiting for release", f"Blocked: {blocked}." if blocked else "", "/release", waiting)


def _deliveries(session: Session, site: Site) -> Iterator[ActionItem]:
    refused, without_server, deferred = outbox_trouble(session, site)
    yield ActionItem("Refused deliveries", refused.problem or "", "/deliveries", refused.number, urgent=True)
    yield ActionItem(
        "Mails waiting", "No mail server is set: give smtp_url.", "/deliveries", without_server, urgent=True
    )
    yield ActionItem("Deliveries waiting for another try", deferred.problem or "", "/deliveries", deferred.number)
    if codes := latest_unknown_customer_codes(session):
        names = _named(sorted(set(codes)))
        yield ActionItem("Certificates of unknown customers", names, "/deliveries", counted(len(codes)))
    if by_hand := count_unsent(session, UnsentReason.PERSON):
        yield ActionItem("Certificates to send", "", "/deliveries", counted(by_hand))


def _flagged(session: Session) -> Iterator[ActionItem]:
    numbers = flagged_lot_numbers(session)
    yield ActionItem("Flagged lot certificates", _named(numbers), "/lots", len(numbers), urgent=True)


def _gauges(session: Session, site: Site) -> Iterator[ActionItem]:
    gauges = list_gauges(session, site)
    lapsed = [gauge.name for gauge in gauges if gauge.state in (CalibrationState.OVERDUE, CalibrationState.NONE)]
    yield ActionItem("Gauges out of calibration", _named(lapsed), "/gauges", len(lapsed), urgent=True)
    soon = [f"{gauge.name} ({gauge.due})" for gauge in gauges if gauge.state is CalibrationState.DUE_SOON]
    yield ActionItem("Gauges due soon", _named(soon), "/gauges", len(soon))


def _drifts(session: Session, site: Site) -> Iterator[ActionItem]:
    for warning in drift_warnings(session, site):
        where = f" on {warning.tester}" if warning.tester else ""
        yield ActionItem(f"{warning.part} drifts{where}", warning.text, f"/trends?{warning.query}")
