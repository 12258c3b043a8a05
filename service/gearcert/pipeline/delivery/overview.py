"""Lists what has been delivered and what waits, for the command line, the web app and the health checks."""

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
MAX_ATTEMPTS_SHOWN = 20
MAX_COUNTED = 999
"""Unsent certificates are counted up to this number.

Where customers fetch their certificates, or get them on paper, there is an unsent one for each gear ever made.
"""
BY_MAIL = select(Delivery.channel).where(Delivery.id == Outbox.delivery_id).scalar_subquery() != Channel.FOLDER
"""This condition holds for an outbox entry that goes by mail.

It is a subquery because, with a join, the database might start from all deliveries.
"""


@dataclass(frozen=True)
class Attempt:
    """One attempt at a delivery, with its outcome."""

    at: datetime
    outcome: str
    detail: str


@dataclass(frozen=True)
class DeliveryView:
    """A delivery as it is shown to a person."""

    id: int
    planned_at: datetime
    kind: str
    channel: str
    customer: str | None
    recipient: str
    certificates: list[str]
    state: str
    """It is `waiting`, `sending`, `refused`, `sent` or `cancelled`."""
    problem: str | None
    next_attempt: datetime | None
    link: str | None
    """It is `valid`, `expired` or `revoked`, or None if the delivery has no link."""
    attempts: list[Attempt]
    """These are the last `MAX_ATTEMPTS_SHOWN` attempts, from the oldest of them."""


@dataclass(frozen=True)
class UnsentCertificate:
    """A certificate that is on no delivery yet, with the reason."""

    id: int
    number: str
    customer: str | None
    part: str
    serial: str | None
    """It is None for a lot certificate."""
    lot: str | None
    why: str


@dataclass(frozen=True)
class Backlog:
    """The counts of deliveries and certificates that have not gone out."""

    waiting: int
    refused: int
    problem: str | None
    """This is what blocks all sending, or else the problem of the oldest waiting delivery that has one."""
    unsent: dict[str, int]
    """These are the numbers of unsent certificates by reason, each counted to one past `MAX_COUNTED`."""

    def sentences(self) -> list[str]:
        """Return one sentence for each count that is not zero."""
        sentences = []
        if self.waiting:
            sentences.append(f"Deliveries that wait: {self.waiting}. {self.problem or ''}".strip())
        if self.refused:
            sentences.append(f"Deliveries that were refused: {self.refused}.")
        for reason, count in self.unsent.items():
            sentences.append(f"Unsent certificates ({reason}): {format_count(count)}.")
        return sentences


def format_count(unsent: int) -> str:
    """Format a count of unsent certificates, with a plus sign if the counting was cut short."""
    return f"{MAX_COUNTED}+" if unsent > MAX_COUNTED else str(unsent)


def latest_unsent(session: Session, why: UnsentReason) -> Select[int]:
    """Return a query for the ids of the newest certificates that are unsent for this reason, as far as they count."""
    return IdRange(Unsent.certificate_id, Unsent.why, why).ids(session).limit(MAX_COUNTED + 1)


def count_unsent(session: Session, why: UnsentReason) -> int:
    """Count the certificates that are unsent for this reason, up to one past `MAX_COUNTED`."""
    return session.scalars(select(func.count()).select_from(latest_unsent(session, why).subquery())).one()


def backlog(session: Session, site: Site) -> Backlog:
    """Count the waiting and the refused deliveries, and the unsent certificates."""
    total, waiting = session.execute(select(func.count(), func.count(Outbox.due_at)).select_from(Outbox)).one()
    due = select(Outbox.problem).where(Outbox.due_at.is_not(None)).order_by(Outbox.delivery_id).limit(1)
    has_mails = session.execute(due.where(BY_MAIL)).first() is not None
    problem = _why_sending_is_blocked(session, site, by_mail=has_mails)
    if problem is None:
        problem = session.scalar(due.where(Outbox.problem.is_not(None)))
    counts = {reason.value: count_unsent(session, reason) for reason in sorted(UnsentReason)}
    unsent = {reason: count for reason, count in counts.items() if count}
    return Backlog(waiting, total - waiting, problem if waiting else None, unsent)


def _why_sending_is_blocked(session: Session, site: Site, *, by_mail: bool) -> str | None:
    if is_paused(session):
        return PAUSED
    if by_mail and not site.settings.smtp_url:
        return NO_SERVER
    return None


def list_deliveries(
    session: Session, site: Site, *, over_too: bool = False, before: int | None = None
) -> Iterator[DeliveryView]:
    """Yield the deliveries in the outbox from the newest, fetching a page at a time.

    `over_too` adds those that were sent or cancelled. `before` is the id below which to start.
    """
    key = Delivery.id if over_too else Outbox.delivery_id
    query = select(Delivery, Outbox).join(Outbox, isouter=over_too).order_by(key.desc()).limit(PAGE)
    while rows := session.execute(query.where(key < before) if before else query).all():
        yield from (_view_of(session, site, *row) for row in rows)
        before = rows[-1][0].id


def _view_of(session: Session, site: Site, delivery: Delivery, entry: Outbox | None) -> DeliveryView:
    latest = select(DeliveryAttempt).where(DeliveryAttempt.delivery_id == delivery.id)
    attempts = session.scalars(latest.order_by(DeliveryAttempt.id.desc()).limit(MAX_ATTEMPTS_SHOWN)).all()[::-1]
    numbers = select(Certificate.number).join(DeliveryItem).where(DeliveryItem.delivery_id == delivery.id)
    obstacle = None
    if entry is None:
        state = attempts[-1].outcome
        problem = attempts[-1].detail if state == AttemptOutcome.CANCELLED else None
    elif entry.due_at is None:
        state = AttemptOutcome.REFUSED.value
        problem = entry.problem
    else:
        obstacle = _why_sending_is_blocked(session, site, by_mail=delivery.channel != Channel.FOLDER)
        state = "sending" if entry.under_way else "waiting"
        problem = obstacle if obstacle else entry.problem
    return DeliveryView(
        id=delivery.id,
        planned_at=delivery.recorded_at,
        kind=delivery.kind,
        channel=delivery.channel,
        customer=delivery.customer,
        recipient=delivery.recipient,
        certificates=list(session.scalars(numbers.order_by(Certificate.id))),
        state=state,
        problem=problem,
        next_attempt=entry.due_at if entry and not obstacle else None,
        link=_link_state(session, delivery) if delivery.channel == Channel.LINK else None,
        attempts=[Attempt(attempt.recorded_at, attempt.outcome, attempt.detail) for attempt in attempts],
    )


def _link_state(session: Session, delivery: Delivery) -> str | None:
    last_expiry = select(func.max(DownloadLink.expires_at)).where(DownloadLink.delivery_id == delivery.id)
    expires_at = session.scalar(last_expiry)
    if expires_at is None:
        return None
    if is_revoked(session, delivery.id):
        return "revoked"
    return "valid" if expires_at > now() else "expired"


def list_unsent(session: Session, *, before: int | None = None) -> Iterator[UnsentCertificate]:
    """Yield the unsent certificates from the newest. A lot certificate has the part and lot of its first gear."""
    first = select(LotEntry.inspection_id).where(LotEntry.certificate_id == Certificate.id).order_by(LotEntry.id)
    gear = func.coalesce(Certificate.inspection_id, first.limit(1).correlate(Certificate).scalar_subquery())
    query = select(Certificate, Unsent.why, Inspection.part, Inspection.serial, Inspection.lot).select_from(Unsent)
    query = query.join(Certificate).join(Inspection, Inspection.id == gear)
    query = query.order_by(Unsent.certificate_id.desc()).limit(PAGE)
    while rows := session.execute(query.where(Unsent.certificate_id < before) if before else query).all():
        for certificate, why, part, gear_serial, lot in rows:
            serial = None if certificate.lot else gear_serial
            yield UnsentCertificate(certificate.id, certificate.number, certificate.customer, part, serial, lot, why)
        before = rows[-1][0].id


def unknown_customers(session: Session) -> list[tuple[str, int]]:
    """Return each code that certificates name and the register lacks, with the number of certificates that wait."""
    query = select(Certificate.customer, func.count()).join(Unsent).where(Unsent.why == UnsentReason.UNKNOWN_CUSTOMER)
    rows = session.execute(query.group_by(Certificate.customer).order_by(Certificate.customer))
    return [(str(code), count) for code, count in rows]


class TroubledDeliveries(NamedTuple):
    """A count of outbox entries, with the problem of one of them."""

    number: int
    problem: str | None


class OutboxTrouble(NamedTuple):
    """The outbox entries that have not gone out as planned, by cause."""

    refused: TroubledDeliveries
    without_server: int
    """This many mails wait because no mail server is set."""
    deferred: TroubledDeliveries


def outbox_trouble(session: Session, site: Site) -> OutboxTrouble:
    """Count the deliveries that were refused, that lack a mail server, and that wait for another attempt."""

    def count_where(*conditions: ColumnElement[bool]) -> TroubledDeliveries:
        query = select(func.count(), func.max(Outbox.problem)).where(*conditions)
        return TroubledDeliveries(*session.execute(query).one())

    refused = count_where(Outbox.due_at.is_(None))
    is_due = Outbox.due_at.is_not(None)
    has_problem = Outbox.problem.is_not(None)
    if site.settings.smtp_url:
        return OutboxTrouble(refused, 0, count_where(is_due, has_problem))
    return OutboxTrouble(refused, count_where(is_due, BY_MAIL).number, count_where(is_due, has_problem, ~BY_MAIL))


def latest_unknown_customer_codes(session: Session) -> list[str]:
    """Return the code on each of the latest certificates whose customer is not registered, as far as they count."""
    customer = select(Certificate.customer).where(Certificate.id == Unsent.certificate_id).scalar_subquery()
    query = latest_unsent(session, UnsentReason.UNKNOWN_CUSTOMER).add_columns(customer)
    return [str(code) for _, code in session.execute(query)]
