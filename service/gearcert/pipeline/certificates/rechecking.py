"""Lets a gear go on by itself when a doubt about it ends: to its release, its number or its delivery."""

from collections.abc import Sequence

from sqlalchemy.orm import Session

from gearcert.pipeline.certificates.candidates import candidates_of
from gearcert.pipeline.certificates.releasing import release_or_queue
from gearcert.pipeline.delivery import outbox
from gearcert.pipeline.gate.held_files import profile_of, search_held_file
from gearcert.pipeline.gate.stops import Decision, StopKind
from gearcert.site import Site
from gearcert.store import held_gears, history, holds, job_queue, release_queue
from gearcert.store.audit import batched_events
from gearcert.store.certificate_status import certifying_release
from gearcert.store.database import Database
from gearcert.store.models import Inspection, SourceFile

_PAGE = 100


def run_recheck(site: Site, database: Database, job_id: int, inspection_id: int) -> None:
    """Recheck one inspection, and finish its job."""
    with database.writing() as session:
        if job_queue.finish(session, job_id):
            recheck(session, site, [history.inspection_with_id(session, inspection_id)])


def recheck(session: Session, site: Site, inspections: Sequence[Inspection]) -> int:
    """Ask the gate about these inspections again, and act on its answers. Return how many were released."""
    released = 0
    with batched_events(session):
        done: set[int] = set()
        for candidate in candidates_of(session, site, inspections):
            decision = candidate.decision
            is_replaced = any(stop.kind is StopKind.REPLACED for stop in decision.stops)
            if is_replaced or not decision.members or candidate.inspection.id in done:
                continue
            done.update(member.inspection.id for member in decision.members)
            if decision.released is None:
                released += release_or_queue(session, candidate)
            else:
                _recheck_released(session, decision)
    outbox.wake_stopped(session)
    return released


def _recheck_released(session: Session, decision: Decision) -> None:
    ids = [member.inspection.id for member in decision.members]
    for inspection_id in ids:
        release_queue.set_questioned(session, inspection_id, bool(decision.questions) and inspection_id == ids[0])
    paused = [each for each in ids if decision.may_ship and release_queue.unpause_certificate(session, each)]
    if paused and (release := certifying_release(session, decision.inspection)):
        job_queue.add(session, job_queue.Step.CERTIFY, release.id)


def recheck_release_queue(session: Session, site: Site) -> int:
    """Recheck every gear that waits, after a calibration or a customer changed. Return how many were released."""
    released = 0
    after = 0
    while page := release_queue.next_page(session, after, _PAGE):
        released += recheck(session, site, page)
        after = page[-1].id
    outbox.wake_stopped(session)
    return released


def recheck_release_queue_in_batches(database: Database, site: Site) -> None:
    """Recheck every gear that waits, after a setting may have changed.

    Each page has a transaction of its own, so that no other writer waits for long.
    """
    _link_old_holds(database, site)
    after = 0
    while True:
        with database.writing() as session:
            page = release_queue.next_page(session, after, _PAGE)
            if not page:
                return
            recheck(session, site, page)
            after = page[-1].id


def _link_old_holds(database: Database, site: Site) -> None:
    """Link the holds from before an upgrade to their gears. Until then, each look-up searches their files."""
    with database.reading() as session:
        links = held_gears.with_serial_keys(session, [held_gears.UNLINKED])
    for start in range(0, len(links), _PAGE):
        named = {}
        with database.reading() as session:
            for link in links[start : start + _PAGE]:
                source = session.get(SourceFile, link.arrival.source_id) if link.source else None
                file = holds.HeldFile(link.hold, link.arrival, source)
                named[link.hold.id] = search_held_file(session, file, profile_of(site, link.arrival.tester))
        with database.writing() as session:
            for hold_id, gears in named.items():
                held_gears.replace_mark(session, hold_id, gears)
