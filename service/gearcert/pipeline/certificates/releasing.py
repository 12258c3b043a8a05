"""Releases a conforming gear: automatically where the gate and its terms allow that, and else by a named person."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import optional_reason, quoted
from gearcert.domain.gauge_use import GaugeUse
from gearcert.domain.person import Person
from gearcert.domain.release import Released
from gearcert.pipeline.certificates.candidates import ReleaseCandidate, candidate_of, candidates_of
from gearcert.pipeline.certificates.representatives import representatives
from gearcert.pipeline.certificates.sampling import let_lot_go_on
from gearcert.site import Site
from gearcert.store import codec, history, job_queue, release_queue
from gearcert.store.audit import SERVICE, append
from gearcert.store.models import Inspection, Release, now
from gearcert.store.search import Search


def release_or_queue(session: Session, candidate: ReleaseCandidate, *, is_new: bool = False) -> bool:
    """Release a conforming gear if that needs no person, and else put its unreleased inspections in the queue.

    `is_new` says that they cannot be in the queue yet. Return whether the gear was released.
    """
    decision = candidate.decision
    ids = [member.inspection.id for member in decision.members if member.released is None]
    reason = candidate.reason_to_wait()
    changed = [each for each in ids if is_new or not reason or reason != release_queue.reason_of(session, each)]
    for inspection_id in changed:
        if not is_new:
            release_queue.remove(session, inspection_id)
        if reason:
            release_queue.add(session, inspection_id, reason, is_blocked=candidate.obstacle() is not None)
    if ids and (decision.questions or not is_new):
        release_queue.set_questioned(session, ids[0], bool(decision.questions))
    if ids and reason is None:
        _store_release(session, candidate, Released(now()), SERVICE, "automatic release")
    if changed and decision.lot:
        let_lot_go_on(session, decision.lot)
    return bool(ids) and reason is None


@dataclass(frozen=True)
class ReleaseResult:
    releases: list[Release]
    notes: list[str]
    """These sentences name a gear each, and say what the person should know of it."""


def release(session: Session, site: Site, inspection: Inspection, person: Person, reason: str = "") -> ReleaseResult:
    """Release one gear on a person's own decision about it, or raise `InputError`."""
    return _release_by_person(session, [candidate_of(session, site, inspection)], person, reason)


def release_all(
    session: Session, site: Site, inspections: Sequence[Inspection], person: Person, reason: str = ""
) -> ReleaseResult:
    """Release these gears together. Raise `InputError` if one cannot be released, or needs a decision of its own."""
    candidates = candidates_of(session, site, inspections)
    for candidate in candidates:
        if candidate.own_decision and not candidate.obstacle():
            remedy = f"{candidate.own_decision} Release it on its own: on its page, or by naming only its serial."
            raise InputError("it needs a decision of its own", remedy, place=str(candidate.inspection.gear_id))
    return _release_by_person(session, candidates, person, reason)


def release_selected(
    session: Session, site: Site, serials: Sequence[str], search: Search, person: Person, reason: str = ""
) -> ReleaseResult:
    """Release the gears with these serials, or without serials all waiting gears that match the search.

    A named gear must match the search too. A search leaves out the gears that need a decision of their own.
    """
    if serials:
        inspections = [history.resolve_gear(session, serial, search.part) for serial in dict.fromkeys(serials)]
        for inspection in inspections:
            _require_match(inspection, search)
        if len(inspections) == 1:
            return release(session, site, inspections[0], person, reason)
        return release_all(session, site, inspections, person, reason)
    waiting = [view.inspection for view in history.find(session, replace(search, waiting=True))]
    candidates = candidates_of(session, site, waiting)
    result = _release_by_person(session, [each for each in candidates if not each.own_decision], person, reason)
    left_out = [
        f"{each.inspection.gear_id} is left out. {each.own_decision}" for each in candidates if each.own_decision
    ]
    return replace(result, notes=result.notes + left_out)


def _require_match(inspection: Inspection, search: Search) -> None:
    for name, wanted, actual in (("lot", search.lot, inspection.lot), ("order", search.order, inspection.order_number)):
        if wanted is not None and wanted != actual:
            remedy = f"Its {name} is {quoted(actual)}." if actual else f"It has no {name}."
            raise InputError(f"it is not of the {name} {quoted(wanted)}", remedy, place=str(inspection.gear_id))


def _release_by_person(
    session: Session, candidates: Sequence[ReleaseCandidate], person: Person, reason: str
) -> ReleaseResult:
    result = ReleaseResult([], [])
    for gear, candidate in {each.inspection.gear_id: each for each in candidates}.items():
        try:
            if obstacle := candidate.obstacle():
                raise obstacle
            if candidate.decision.released:
                raise InputError("it is released already")
            type_3_1 = candidate.terms.type_3_1
            released = release_signed_by(session, person, type_3_1=type_3_1)
        except InputError as error:
            raise error.at(str(gear)) from None
        for member in candidate.decision.members:
            release_queue.remove(session, member.inspection.id)
        result.releases.append(_store_release(session, candidate, released, person.actor, optional_reason(reason)))
        result.notes.extend(f"{gear}: {note}" for note in (candidate.own_decision, candidate.warning) if note)
    return result


def release_signed_by(
    session: Session, person: Person, *, type_3_1: bool, gauges: tuple[GaugeUse, ...] = ()
) -> Released:
    """Return the details of a release by this person, with their position if they are an inspection representative.

    Raises `InputError` if a 3.1 certificate is required and they are not one.
    """
    name_key = " ".join(person.name.casefold().split())
    representative = representatives(session).get(name_key)
    if representative:
        return Released(now(), representative.name, representative.position, type_3_1, gauges)
    if type_3_1:
        raise InputError(
            f"a 3.1 certificate needs an authorised inspection representative, and {quoted(person.name)} is not one",
            "`gearcert representatives` lists and adds them.",
        )
    return Released(now(), person.name, gauges=gauges)


def _store_release(
    session: Session, candidate: ReleaseCandidate, released: Released, actor: str, reason: str
) -> Release:
    """Append a release for each gearing that lacks one. Return the last, and queue its certificate if it gets one."""
    for member in candidate.decision.members:
        if member.released is None:
            details = codec.dump(replace(released, gauges=member.gauges))
            record = Release(recorded_at=released.at, inspection_id=member.inspection.id, released=details)
            append(session, record, "gear released", actor=actor, reason=reason)
    if candidate.terms.wants_pdf:
        job_queue.add(session, job_queue.Step.CERTIFY, record.id)
    return record
