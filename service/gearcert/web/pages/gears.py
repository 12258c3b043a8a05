"""A gear's page, its traces and source files, and what a releaser may do to it."""

from typing import Annotated

from fastapi import APIRouter, Form, HTTPException
from fastapi.responses import JSONResponse, Response
from sqlalchemy import select, union
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.grading.inspection import traces_taken
from gearcert.pipeline.certificates.concessions import concede
from gearcert.pipeline.certificates.pdf_requests import stored_document
from gearcert.pipeline.certificates.shipping import newer_held_files
from gearcert.pipeline.certificates.withdrawing import withdraw_release
from gearcert.pipeline.inspections.corrections import CORRECTABLE, correct
from gearcert.quality.audit import timeline
from gearcert.standards import edition_for
from gearcert.store import codec, history
from gearcert.store.certificate_status import RELEASE_STANDS, CertificateStatus, standing_of
from gearcert.store.models import Arrival, Certificate, Inspection, LotEntry, Measurement, Release, SourceFile, Waiting
from gearcert.web.plots import plots
from gearcert.web.request_context import Id, Releaser, Viewer, download
from gearcert.web.tolerance_usage import leading_lines, share_of

router = APIRouter()

Field = Annotated[str, Form()]
Kept = Annotated[str | None, Form()]


def _certificates(session: Session, inspection_ids: list[int]) -> list[tuple[Certificate, CertificateStatus]]:
    """The gear's own and its lots', from the newest."""
    lots = select(LotEntry.certificate_id).where(LotEntry.inspection_id.in_(inspection_ids))
    own = select(Certificate.id).where(Certificate.inspection_id.in_(inspection_ids))
    query = select(Certificate).where(Certificate.id.in_(session.scalars(union(own, lots)).all()))
    return [(each, standing_of(session, each)) for each in session.scalars(query.order_by(Certificate.id.desc())).all()]


def _used(session: Session, inspection: Inspection) -> list[tuple[Measurement, tuple[str, ...]]]:
    return [(session.get_one(Measurement, each), kinds) for each, kinds in history.used_by(inspection).items()]


@router.get("/gears/{inspection_id}")
def gear(visit: Viewer, inspection_id: Id) -> Response:
    with visit.database.reading() as session:
        inspection = session.get_one(Inspection, inspection_id)
        same_gear = history.Search(serial=inspection.serial, part=inspection.part, replaced_too=True)
        inspections = list(history.find(session, same_gear))[::-1]
        ids = [each.inspection.id for each in inspections]
        found = inspections[ids.index(inspection_id)]
        releases = select(Release.id).where(Release.inspection_id.in_(ids), RELEASE_STANDS)
        return visit.page(
            "gear.html",
            found=found,
            inspections=inspections,
            current=next(each for each in inspections if each.replaced_by is None),
            certificates=_certificates(session, ids),
            document=stored_document(session, inspection),
            waiting=session.get(Waiting, inspection_id),
            held=[] if found.replaced_by else newer_held_files(session, inspection),
            is_released=session.scalar(releases.limit(1)) is not None,
            sources=[
                (session.get_one(SourceFile, used.source_id), session.get_one(Arrival, used.arrival_id), kinds)
                for used, kinds in _used(session, inspection)
            ],
            story=timeline.trace(session, visit.site, inspection.serial, inspection.part),
            correctable=CORRECTABLE,
            leading=leading_lines(found.evaluation.characteristics),
            share_of=share_of,
            edition_for=edition_for,
        )


@router.get("/gears/{inspection_id}/traces")
def traces(visit: Viewer, inspection_id: Id) -> Response:
    with visit.database.reading() as session:
        (found,) = history.described(session, [session.get_one(Inspection, inspection_id)])
        used = _used(session, found.inspection)
        taken = traces_taken([codec.export_of(measurement) for measurement, _ in used], [kinds for _, kinds in used])
        evaluation = found.evaluation
    return JSONResponse(list(plots(evaluation, taken)))


@router.get("/gears/{inspection_id}/files/{source_id}")
def source_file(visit: Viewer, inspection_id: Id, source_id: Id) -> Response:
    with visit.database.reading() as session:
        for measurement, _ in _used(session, session.get_one(Inspection, inspection_id)):
            if measurement.source_id == source_id:
                name = session.get_one(Arrival, measurement.arrival_id).path.rpartition("/")[2]
                return download(timeline.stored_bytes(session.get_one(SourceFile, source_id)), name)
    raise HTTPException(404, "This inspection rests on no such file.")


@router.post("/gears/{inspection_id}/correct")
def correct_header(
    visit: Releaser,
    inspection_id: Id,
    reason: Field = "",
    customer: Kept = None,
    order: Kept = None,
    lot: Kept = None,
    part_name: Kept = None,
    operator: Kept = None,
) -> Response:
    """A field that is empty or unchanged is no correction."""
    sent = {"customer": customer, "order": order, "lot": lot, "part_name": part_name, "operator": operator}
    with visit.database.writing() as session:
        (found,) = history.described(session, [session.get_one(Inspection, inspection_id)])
        given = {key: value.strip() for key, value in sent.items() if value}
        changed = {key: value for key, value in given.items() if value != getattr(found.header, key)}
        if not changed and not (found.certificate and found.released):
            raise InputError("no field was changed", "Give a field its right value. It cannot be emptied.")
        new_id = correct(session, visit.site, found.inspection, changed, visit.who.person, reason).id
    said = f"Corrected: {', '.join(changed).replace('_', ' ')}." if changed else "No field changed: it is issued anew."
    return visit.redirect(f"/gears/{new_id}", said)


@router.post("/gears/{inspection_id}/withdraw")
def withdraw(visit: Releaser, inspection_id: Id, reason: Field = "") -> Response:
    with visit.database.writing() as session:
        inspection = session.get_one(Inspection, inspection_id)
        if not history.is_current(session, inspection):
            raise InputError("this inspection was replaced", "Look at the gear's current one.", place=inspection.serial)
        withdraw_release(session, visit.site, inspection, visit.who.person, reason)
    return visit.redirect(f"/gears/{inspection_id}", "The release is withdrawn.")


@router.post("/gears/{inspection_id}/concede")
def record_concession(visit: Releaser, inspection_id: Id, reason: Field = "", reference: Field = "") -> Response:
    with visit.database.writing() as session:
        concede(
            session, session.get_one(Inspection, inspection_id), visit.who.person, reason, reference.strip() or None
        )
    return visit.redirect(f"/gears/{inspection_id}", "The concession is recorded. The verdict stays as it is.")
