"""Quick checks of the service, from its lock and a few queries. They touch no inbox, so no share can make them wait."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta

from sqlalchemy import func, select, text
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import Session

from gearcert.admin.health.findings import HealthFinding, Level
from gearcert.common.text import listed, quoted
from gearcert.pipeline.delivery.overview import backlog
from gearcert.pipeline.delivery.planning import UnsentReason
from gearcert.pipeline.intake.recorder import HEARTBEAT_SECONDS
from gearcert.site import SETTINGS_FILE, Site
from gearcert.store import job_queue
from gearcert.store.database import QUEUE_SCHEMA, Database
from gearcert.store.job_queue import Step
from gearcert.store.models import Arrival, InboxState, Inspection, Job, OpenHold, Release, now
from gearcert.store.service_lock import is_running

OVERDUE = timedelta(minutes=10)
MISSED_VERSION_IS_SHOWN = timedelta(hours=24)
_MAX_NAMED = 5


def status(site: Site, database: Database) -> list[HealthFinding]:
    """Check the service, its inbox scans and the work that waits. The database's schema must be up to date."""
    findings: list[HealthFinding] = []
    try:
        running = check_service(site, database)
        findings.append(running)
        with database.reading() as session:
            if running.level is Level.OK:  # what a stopped service last saw says nothing about the present
                findings += _check_watchers(site, session)
                if not database.is_sqlite:
                    findings.append(_check_workers(site, session))
            findings += [
                _check_backlog(session),
                _check_held_files(session),
                *_check_stopped_pdfs(session),
                _check_deliveries(site, session),
                _check_issuer(site),
            ]
    except DBAPIError as error:
        findings.append(HealthFinding.of("database", database.explain(error)))
    return findings


def check_service(site: Site, database: Database | None = None) -> HealthFinding:
    """Check whether the service is running. Without a database, only this machine is asked."""
    try:
        if is_running(site, database):
            return HealthFinding("service", Level.OK, "It is running.")
    except OSError as error:
        cause = f"Its lock in {site.home} cannot be tried ({error.strerror})."
        return HealthFinding("service", Level.FAILED, cause, "Run this as the user who owns the site.")
    remedy = "Start it with `gearcert run`, or `systemctl start gearcert`."
    where = "" if database and not database.is_sqlite else " on this machine"
    return HealthFinding("service", Level.WARNING, f"It is not running{where}.", remedy)


def _check_workers(site: Site, session: Session) -> HealthFinding:
    """Check for a recent heartbeat in Procrastinate's table. A single run neither creates nor needs that table."""
    table = f"{QUEUE_SCHEMA}.procrastinate_workers"
    live_workers = text(f"SELECT count(*) FROM {table} WHERE last_heartbeat > now() - make_interval(secs => :seconds)")
    has_table = session.scalar(select(func.to_regclass(table)))
    if has_table and session.scalar(live_workers, {"seconds": site.settings.stalled_seconds}):
        return HealthFinding("workers", Level.OK, "Workers are taking steps from the queue.")
    remedy = "Start `gearcert worker`, or give the service workers of its own."
    return HealthFinding("workers", Level.WARNING, "No worker is taking steps from the queue.", remedy)


def _check_watchers(site: Site, session: Session) -> Iterator[HealthFinding]:
    """Check that each tester's inbox was scanned lately and without a problem."""
    states = {state.tester: state for state in session.scalars(select(InboxState))}
    longest_silence = timedelta(seconds=2 * site.settings.intake.scan_seconds + 4 * HEARTBEAT_SECONDS)
    for name in site.testers:
        check = f"watch {name}"
        state = states.get(name)
        if site.tester(name).own_watcher and (state is None or now() - state.scanned_at > longest_silence):
            remedy = f"Run `gearcert watch {name}` on its machine, or see that process's log."
            yield HealthFinding(check, Level.FAILED, "Its own watcher has not reported lately.", remedy)
        elif state is None:
            remedy = "If the tester is new, restart the service. Otherwise its first scan has not ended."
            yield HealthFinding(check, Level.WARNING, "The service has not scanned this inbox yet.", remedy)
        elif (age := now() - state.scanned_at) > longest_silence:
            cause = f"The last scan on record ended {age.total_seconds() / 60:.0f} minutes ago."
            remedy = "The share may hang, or the disk be full: see the service's log. It resumes by itself."
            yield HealthFinding(check, Level.FAILED, cause, remedy)
        elif state.problem:
            yield HealthFinding(
                check, Level.FAILED, state.problem, "The service resumes by itself once that is mended."
            )
        elif state.missed_at and now() - state.missed_at < MISSED_VERSION_IS_SHOWN:
            cause = (
                f"{quoted(state.missed_path or '', 200)} was overwritten unseen, last at "
                f"{state.missed_at.astimezone(site.zone):%Y-%m-%d %H:%M}, so a version of it may have been missed."
            )
            remedy = "Compare the gears with the tester's count. Have it put the serial or the time in the file's name."
            yield HealthFinding(check, Level.WARNING, cause, remedy)
        else:
            yield HealthFinding(check, Level.OK, "The last scan met no problem.")


def _check_backlog(session: Session) -> HealthFinding:
    """Count the work that is due, and warn if some has waited longer than `OVERDUE`."""
    due = job_queue.counts(session)
    pdfs = sum(count for step, count in due.items() if step.prints)
    message = f"Files to read: {due[Step.READ]}. PDFs to make: {pdfs}."
    for step, subject in ((Step.READ, Arrival), (Step.CERTIFY, Release), (Step.REPORT, Inspection)):
        oldest = select(subject.recorded_at).join(Job, Job.subject_id == subject.id)
        since = session.scalar(oldest.where(Job.kind == step, Job.stopped.is_(None)).order_by(Job.id).limit(1))
        if since and now() - since > OVERDUE:
            message += f" The oldest came {(now() - since).total_seconds() / 60:.0f} minutes ago."
            return HealthFinding(
                "work", Level.WARNING, message, "If the numbers do not fall, the service's log says why."
            )
    return HealthFinding("work", Level.OK, message)


def _check_issuer(site: Site) -> HealthFinding:
    if name := site.settings.issuer.name.strip():
        return HealthFinding("issuer", Level.OK, f"Certificates name {name} as their issuer.")
    remedy = f"Give your company's name as issuer.name in {SETTINGS_FILE}, and restart the service."
    return HealthFinding("issuer", Level.WARNING, "Certificates name no issuer.", remedy)


def _check_held_files(session: Session) -> HealthFinding:
    still_open = select(func.count(OpenHold.hold_id))
    if count := session.scalar(still_open):
        remedy = "`gearcert held` gives each reason and remedy."
        return HealthFinding("held files", Level.WARNING, f"Files that wait for a person: {count}.", remedy)
    return HealthFinding("held files", Level.OK, "No file is held.")


def _check_deliveries(site: Site, session: Session) -> HealthFinding:
    """Check the deliveries that wait. This never fails, since gears are graded and certified all the same."""
    waiting = backlog(session, site)
    message = " ".join(waiting.sentences()) or "No delivery waits."
    if waiting.problem or waiting.refused or UnsentReason.UNKNOWN_CUSTOMER in waiting.unsent:
        return HealthFinding("deliveries", Level.WARNING, message, "`gearcert deliveries` lists them.")
    return HealthFinding("deliveries", Level.OK, message)


def _check_stopped_pdfs(session: Session) -> Iterator[HealthFinding]:
    """Yield one failure for each reason that has stopped PDFs, or one finding that none is stopped."""
    by_reason: dict[str, list[Job]] = defaultdict(list)
    for job in job_queue.stopped(session):
        by_reason[str(job.stopped)].append(job)
    for reason, jobs in by_reason.items():
        names = [job_queue.subject_name(session, job) for job in jobs[:_MAX_NAMED]]
        if len(jobs) > _MAX_NAMED:
            names.append(f"{len(jobs) - _MAX_NAMED} more")
        remedy = "Mend that, then restart the service: it tries each stopped PDF again."
        yield HealthFinding("stopped PDFs", Level.FAILED, f"No PDF for {listed(names, 'and')}. {reason}", remedy)
    if not by_reason:
        yield HealthFinding("stopped PDFs", Level.OK, "No PDF is stopped.")
