"""A site's figures for Prometheus. They come from the database, so they survive restarts."""

import threading
from collections import Counter
from collections.abc import Iterable, Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from gearcert import __version__
from gearcert.admin.health.findings import Level
from gearcert.admin.health.status import check_service
from gearcert.grading.characteristics import Verdict
from gearcert.site import Site
from gearcert.store import job_queue
from gearcert.store.database import Database
from gearcert.store.models import Certificate, InboxState, Inspection, Job, OpenHold, Outbox, Waiting

_COUNTS = {
    "held_files": ("Files that wait for a person.", select(func.count(OpenHold.hold_id))),
    "release_queue": ("Conforming gears that are not released.", select(func.count(Waiting.inspection_id))),
    "jobs_stopped": ("PDFs that wait for a person.", select(func.count(Job.id)).where(Job.stopped.is_not(None))),
    "outbox_waiting": ("Deliveries that are still tried.", select(func.count(Outbox.due_at))),
    "outbox_refused": (
        "Deliveries that wait for a person.",
        select(func.count(Outbox.delivery_id)).where(Outbox.due_at.is_(None)),
    ),
}


def _labelled_gauge(name: str, help_text: str, label: str, values: Iterable[tuple[str, float]]) -> Metric:
    family = GaugeMetricFamily(f"gearcert_{name}", help_text, labels=[label])
    for key, value in values:
        family.add_metric([key], value)
    return family


class Metrics(Collector):
    """The Prometheus collector of a site.

    Keep one instance, because it holds running totals. Records are only appended, in the order of their ids, so an
    instance counts each record once.
    """

    def __init__(self, site: Site, database: Database) -> None:
        self._site = site
        self._database = database
        self._lock = threading.Lock()
        self._verdicts: Counter[str] = Counter(dict.fromkeys(map(str, Verdict), 0))
        self._certificates = 0
        self._last_inspection = 0
        self._last_certificate = 0

    def collect(self) -> list[Metric]:
        with self._lock, self._database.reading() as session:
            self._count_new_records(session)
            return [*self._totals(session), *self._current_state(session)]

    def _count_new_records(self, session: Session) -> None:
        new = select(Inspection.verdict, func.count(), func.max(Inspection.id)).group_by(Inspection.verdict)
        if self._last_inspection:
            # Group by an expression, or SQLite would walk the whole index of verdicts.
            verdict = Inspection.verdict.concat("").label("stated")
            new = select(verdict, func.count(), func.max(Inspection.id)).group_by("stated")
            new = new.where(Inspection.id > self._last_inspection)
        for name, count, last in session.execute(new).all():
            self._verdicts[name] += count
            self._last_inspection = max(self._last_inspection, last)
        numbered = select(func.count(), func.max(Certificate.id)).where(Certificate.id > self._last_certificate)
        count, last = session.execute(numbered).one()
        self._certificates += count
        if last:
            self._last_certificate = last

    def _totals(self, session: Session) -> Iterator[Metric]:
        inspections = CounterMetricFamily("gearcert_inspections", "Inspections, retests too.", labels=["verdict"])
        for verdict, count in self._verdicts.items():
            inspections.add_metric([verdict], count)
        yield inspections
        yield CounterMetricFamily("gearcert_certificates", "Certificate numbers drawn.", self._certificates)
        last = session.scalar(select(Inspection.recorded_at).where(Inspection.id == self._last_inspection))
        if last:
            yield GaugeMetricFamily("gearcert_last_inspection_timestamp_seconds", "When it was made.", last.timestamp())

    def _current_state(self, session: Session) -> Iterator[Metric]:
        yield _labelled_gauge("build_info", "The version.", "version", [(__version__, 1)])
        running = check_service(self._site).level is Level.OK
        yield GaugeMetricFamily("gearcert_service_running", "1 while the service holds its lock.", running)
        for name, (help_text, query) in _COUNTS.items():
            yield GaugeMetricFamily(f"gearcert_{name}", help_text, session.scalar(query) or 0)
        yield _labelled_gauge("jobs_due", "Steps that are due.", "step", job_queue.counts(session).items())
        inboxes = session.scalars(select(InboxState).where(InboxState.tester.in_(self._site.testers))).all()
        is_ok = [(inbox.tester, inbox.problem is None) for inbox in inboxes]
        yield _labelled_gauge("inbox_ok", "1 if the last scan met no problem.", "tester", is_ok)
        scanned = [(inbox.tester, inbox.scanned_at.timestamp()) for inbox in inboxes]
        yield _labelled_gauge("inbox_scan_timestamp_seconds", "The last scan on record.", "tester", scanned)
