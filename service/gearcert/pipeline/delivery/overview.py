"""What has gone out and what waits, for the command line, the web app and the health checks."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import ColumnElement, Select, func, select
from sqlalchemy.orm import Session

from gearcert.pipeline.delivery.links import is_revoked
from gearcert.pipeline.delivery.outbox import AttemptOutcome, Channel
from gearcert.pipeline.delivery.pause import PAUSED, is_paused
from gearcert.pipeline.delivery.planning import UnsentReason
from gearcert.pipeline.delivery.smtp import NO_SERVER
from gearcert.site import Site
from gearcert.store.keyset_paging import IdRange
from gearcert.store.models import (
    Certificate,
    Delivery,
    DeliveryAttempt,
    DeliveryItem,
    DownloadLink,
    Inspection,
    LotEntry,
    Outbox,
    Unsent,
    now,
)

PAGE = 50
MOST_ATTEMPTS = 20
MOST_COUNTED = 999
"""Of unsent certificates. Where customers fetch theirs, or get them on paper, there is one for each gear ever made."""
BY_MAIL = select(Delivery.channel).where(Delivery.id == Outbox.delivery_id).scalar_subquery() != Channel.FOLDER
"""Of an entry in the outbox. With a join, the database might start from all deliveries."""


@dataclass(frozen=True)
class Attempt:
    at: datetime
    outcome: str
    detail: str


@dataclass(frozen=True)
class DeliveryView:
    id: int
    planned_at: datetime
    kind: str
    channel: str
    customer: str | None
    recipient: str
    certificates: list[str]
    state: str
    """`waiting`, `sending`, `refused`, `sent` or `cancelled`."""
    problem: str | None
    next_attempt: datetime | None
    link: str | None
    """`valid`, `expired` or `revoked`."""
    attempts: list[Attempt]
    """The latest, from the oldest of them."""


@dataclass(frozen=True)
class UnsentCertificate:
    id: int
    number: str
    customer: str | None
    part: str
    serial: str | None
    """None for a lot certificate."""
    lot: str | None
    why: str


@dataclass(frozen=True)
class Backlog:
    waiting: int
    refused: int
    problem: str | None
    """What keeps the oldest troubled one of those that wait."""
    unsent: dict[str, int]
    """Certificates, by why, counted to one past `MOST_COUNTED`."""

    def sentences(self) -> list[str]:
        said = [f"Deliveries that wait: {self.waiting}. {self.problem or ''}".strip()] * bool(self.waiting)
        said += [f"Deliveries that were refused: {self.refused}."] * bool(self.refused)
        return said + [f"Unsent certificates ({why}): {counted(count)}." for why, count in self.unsent.items()]


def counted(unsent: int) -> str:
    return f"{MOST_COUNTED}+" if unsent > MOST_COUNTED else str(unsent)


def latest_unsent(session: Session, why: UnsentReason) -> Select[int]:
    """The certificates' ids, as far as they are counted."""
    return IdRange(Unsent.certificate_id, Unsent.why, why).ids(session).limit(MOST_COUNTED + 1)


def count_unsent(session: Session, why: UnsentReason) -> int:
    return session.scalars(select(func.count()).select_from(latest_unsent(session, why).subquery())).one()


def backlog(session: Session, site: Site) -> Backlog:
    total, waiting = session.execute(select(func.count(), func.count(Outbox.due_at)).select_from(Outbox)).one()
    due = select(Outbox.problem).where(Outbox.due_at.is_not(None)).order_by(Outbox.delivery_id).limit(1)
    mails = session.execute(due.where(BY_MAIL)).first() is not None
    problem = _why_sending_is_blocked(session, site, by_mail=mails) or session.scalar(
        due.where(Outbox.problem.is_not(None))
    )
    unsent = {why.value: count for why in sorted(UnsentReason) if (count := count_unsent(session, why))}
    return Backlog(waiting, total - waiting, problem if waiting else None, unsent)


def _why_sending_is_blocked(session: Session, site: Site, *, by_mail: bool) -> str | None:
    return PAUSED if is_paused(session) else NO_SERVER if by_mail and not site.settings.smtp_url else None


def deliveries(
    session: Session, site: Site, *, over_too: bool = False, before: int | None = None
) -> Iterator[DeliveryView]:
    """From the newest, a page at a time."""
    key = Delivery.id if over_too else Outbox.delivery_id
    query = select(Delivery, Outbox).join(Outbox, isouter=over_too).order_by(key.desc()).limit(PAGE)
    while rows := session.execute(query.where(key < before) if before else query).all():
        yield from (_view_of(session, site, *row) for row in rows)
        before = rows[-1][0].id


def _view_of(session: Session, site: Site, delivery: Delivery, entry: Outbox | None) -> DeliveryView:
    latest = select(DeliveryAttempt).where(DeliveryAttempt.delivery_id == delivery.id)
    attempts = session.scalars(latest.order_by(DeliveryAttempt.id.desc()).limit(MOST_ATTEMPTS)).all()[::-1]
    numbers = select(Certificate.number).join(DeliveryItem).where(DeliveryItem.delivery_id == delivery.id)
    obstacle = None
    if entry is None:
        state = attempts[-1].outcome
        problem = attempts[-1].detail if state == AttemptOutcome.CANCELLED else None
    elif entry.due_at is None:
        state, problem = AttemptOutcome.REFUSED.value, entry.problem
    else:
        obstacle = _why_sending_is_blocked(session, site, by_mail=delivery.channel != Channel.FOLDER)
        state, problem = "sending" if entry.under_way else "waiting", obstacle or entry.problem
    return DeliveryView(
        delivery.id,
        delivery.recorded_at,
        delivery.kind,
        delivery.channel,
        delivery.customer,
        delivery.recipient,
        list(session.scalars(numbers.order_by(Certificate.id))),
        state,
        problem,
        entry.due_at if entry and not obstacle else None,
        _link_state(session, delivery) if delivery.channel == Channel.LINK else None,
        [Attempt(attempt.recorded_at, attempt.outcome, attempt.detail) for attempt in attempts],
    )


def _link_state(session: Session, delivery: Delivery) -> str | None:
    end = session.scalar(select(func.max(DownloadLink.expires_at)).where(DownloadLink.delivery_id == delivery.id))
    if end is None:
        return None
    return "revoked" if is_revoked(session, delivery.id) else "valid" if end > now() else "expired"


def unsent(session: Session, *, before: int | None = None) -> Iterator[UnsentCertificate]:
    """From the newest. A lot certificate is shown with the part and lot of its first gear."""
    first = select(LotEntry.inspection_id).where(LotEntry.certificate_id == Certificate.id).order_by(LotEntry.id)
    gear = func.coalesce(Certificate.inspection_id, first.limit(1).correlate(Certificate).scalar_subquery())
    query = select(Certificate, Unsent.why, Inspection.part, Inspection.serial, Inspection.lot).select_from(Unsent)
    query = query.join(Certificate).join(Inspection, Inspection.id == gear)
    query = query.order_by(Unsent.certificate_id.desc()).limit(PAGE)
    while rows := session.execute(query.where(Unsent.certificate_id < before) if before else query).all():
        for each, why, part, serial, lot in rows:
            yield UnsentCertificate(each.id, each.number, each.customer, part, None if each.lot else serial, lot, why)
        before = rows[-1][0].id


def unknown_customers(session: Session) -> list[tuple[str, int]]:
    """Codes that certificates name and the register lacks, each with the number of certificates that wait."""
    query = select(Certificate.customer, func.count()).join(Unsent).where(Unsent.why == UnsentReason.UNKNOWN_CUSTOMER)
    rows = session.execute(query.group_by(Certificate.customer).order_by(Certificate.customer))
    return [(str(code), count) for code, count in rows]


class TroubledDeliveries(NamedTuple):
    """Some entries of the outbox, with the problem of one of them."""

    number: int
    problem: str | None


class OutboxTrouble(NamedTuple):
    refused: TroubledDeliveries
    without_server: int
    """How many mails wait because no mail server is set."""
    deferred: TroubledDeliveries


def outbox_trouble(session: Session, site: Site) -> OutboxTrouble:
    def troubled(*conditions: ColumnElement[bool]) -> TroubledDeliveries:
        query = select(func.count(), func.max(Outbox.problem)).where(*conditions)
        return TroubledDeliveries(*session.execute(query).one())

    refused = troubled(Outbox.due_at.is_(None))
    is_due, has_problem = Outbox.due_at.is_not(None), Outbox.problem.is_not(None)
    if site.settings.smtp_url:
        return OutboxTrouble(refused, 0, troubled(is_due, has_problem))
    return OutboxTrouble(refused, troubled(is_due, BY_MAIL).number, troubled(is_due, has_problem, ~BY_MAIL))


def latest_unknown_customer_codes(session: Session) -> list[str]:
    """Return the code on each of the latest certificates whose customer is not registered, as far as they count."""
    customer = select(Certificate.customer).where(Certificate.id == Unsent.certificate_id).scalar_subquery()
    query = latest_unsent(session, UnsentReason.UNKNOWN_CUSTOMER).add_columns(customer)
    return [str(code) for _, code in session.execute(query)]
