"""All that needs a person, for the board."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sqlalchemy import exists, func, select
from sqlalchemy.orm import Session, aliased

from gearcert.admin.health.findings import HealthFinding, Level
from gearcert.common.text import listed
from gearcert.pipeline.delivery.overview import BY_MAIL, count_unsent, counted, latest_unsent
from gearcert.pipeline.delivery.planning import UnsentReason
from gearcert.quality.registers.gauges import CalibrationState, list_gauges
from gearcert.quality.trends import drift_warnings
from gearcert.site import Site
from gearcert.store.models import Certificate, LotFlag, OpenHold, Outbox, Unsent, Waiting, Withdrawal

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
    held = session.scalar(select(func.count(OpenHold.hold_id)))
    yield ActionItem("Held files", "They have no verdict yet.", "/held", held, urgent=True)
    waiting, blocked = session.execute(select(func.count(), func.count().filter(Waiting.blocked))).one()
    yield ActionItem("Waiting for release", f"Blocked: {blocked}." if blocked else "", "/release", waiting)


def _deliveries(session: Session, site: Site) -> Iterator[ActionItem]:
    outbox = select(func.count(), func.max(Outbox.problem))
    count, problem = session.execute(outbox.where(Outbox.due_at.is_(None))).one()
    yield ActionItem("Refused deliveries", problem or "", "/deliveries", count, urgent=True)
    outbox = outbox.where(Outbox.due_at.is_not(None))
    if not site.settings.smtp_url:
        count, _ = session.execute(outbox.where(BY_MAIL)).one()
        yield ActionItem("Mails waiting", "No mail server is set: give smtp_url.", "/deliveries", count, urgent=True)
        outbox = outbox.where(~BY_MAIL)
    count, problem = session.execute(outbox.where(Outbox.problem.is_not(None))).one()
    yield ActionItem("Deliveries waiting for another try", problem or "", "/deliveries", count)

    customer = select(Certificate.customer).where(Certificate.id == Unsent.certificate_id).scalar_subquery()
    unknown = latest_unsent(session, UnsentReason.UNKNOWN_CUSTOMER).add_columns(customer)
    if codes := [code for _, code in session.execute(unknown)]:
        names = _named(sorted(set(map(str, codes))))
        yield ActionItem("Certificates of unknown customers", names, "/deliveries", counted(len(codes)))
    if by_hand := count_unsent(session, UnsentReason.PERSON):
        yield ActionItem("Certificates to send", "", "/deliveries", counted(by_hand))


def _flagged(session: Session) -> Iterator[ActionItem]:
    later = aliased(Certificate)
    query = select(Certificate.number).where(
        Certificate.id.in_(select(LotFlag.certificate_id)),
        ~exists().where(Withdrawal.certificate_id == Certificate.id),
        ~exists().where(later.replaces_id == Certificate.id),
    )
    numbers = session.scalars(query.order_by(Certificate.id)).all()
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
