"""Gathers what a gear's PDF says from the stored results. No gear is graded again."""

from collections.abc import Iterable
from dataclasses import replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.domain.header import Header
from gearcert.domain.release import ConcessionNote, Released
from gearcert.grading.evaluation import Evaluation
from gearcert.grading.inspection import traces_taken
from gearcert.pipeline.delivery.planning import find_customer
from gearcert.rendering.content import Content, ExcerptOf, ListedDocument, Presentation, Source
from gearcert.site import Site
from gearcert.store import codec, history, holds, lots
from gearcert.store.certificates import documents_on, inspection_ids_on
from gearcert.store.corrections import corrections_of
from gearcert.store.customers import customer_key
from gearcert.store.exports import export_by_method
from gearcert.store.gauges import gauges_used, with_calibrations_of_today
from gearcert.store.identities import is_carried_over, stage_of
from gearcert.store.models import (
    Arrival,
    Certificate,
    Concession,
    Inspection,
    Measurement,
    PartVersion,
    Release,
    SourceFile,
    now,
)
from gearcert.store.parts import plan_of


def content_of(session: Session, site: Site, inspection: Inspection, certificate: Certificate | None) -> Content:
    """Return the content of the inspection's certificate, or of its report if `certificate` is None.

    A certificate for several gearings has them in the order of the part list.
    """
    covered = [inspection]
    if certificate and inspection.is_final:
        covered = [session.get_one(Inspection, each) for each in inspection_ids_on(session, certificate)]
        order = [stage.names.key[0] for stage in plan_of(session.get(PartVersion, inspection.part_version_id)).finals]
        covered.sort(key=lambda each: order.index(key) if (key := stage_of(each).key[0]) in order else 0)
    first, *further = (gearing_content(session, site, each, certificate) for each in covered)
    papers = lots.papers_of(session, lots.lot_of(inspection), first.issued_at)
    documents = documents_on(session, certificate) if certificate else []
    return replace(
        first, further_gearings=tuple(further), heat_of_lot=papers.heat, documents=listed_documents(documents)
    )


def listed_documents(documents: Iterable[lots.StoredDocument]) -> tuple[ListedDocument, ...]:
    return tuple(ListedDocument(each.record.name, each.source.sha256, each.record.lot) for each in documents)


def gearing_content(session: Session, site: Site, inspection: Inspection, certificate: Certificate | None) -> Content:
    """Return what a PDF says of one inspection."""
    measurements = history.measurements_of(session, inspection.gear_id, set_aside_too=True)
    inputs = history.inputs_of(inspection)
    used = history.measurements_used(session, inspection)
    evaluation = codec.load(Evaluation, inspection.evaluation)
    exports = [export_by_method(session, measurement, evaluation.method_version) for measurement in used]
    kinds = [inputs[measurement.id] for measurement in used]
    sources = [
        replace(
            _source_of(session, measurement, export.header, inputs[measurement.id]),
            is_carried=is_carried_over(inspection, measurement),
        )
        for measurement, export in zip(used, exports, strict=True)
    ]

    header = codec.load(Header, inspection.header)
    corrections = corrections_of(
        session, used if inspection.is_final is None else measurements, until=inspection.recorded_at
    )
    released = None
    if certificate:
        released = codec.load(Released, session.get_one(Release, certificate.release_id).released)
        if certificate.inspection_id != inspection.id:  # Each gearing has its own gauges.
            released = replace(released, gauges=(release_at(session, inspection, certificate) or released).gauges)
        released = with_calibrations_of_today(released, gauges_used(session, used) if released.gauges else ())
    replaced = session.get(Certificate, certificate.replaces_id) if certificate and certificate.replaces_id else None
    part = session.get(PartVersion, inspection.part_version_id) if inspection.part_version_id else None
    concession = None if certificate else _concession_note(session, inspection)
    return Content(
        header=header,
        evaluation=evaluation,
        traces=tuple(traces_taken(exports, kinds)),
        sources=tuple(sources),
        issued_at=certificate.recorded_at if certificate else now(),
        number=certificate.number if certificate else None,
        attempt=history.attempt_of(inspection, measurements),
        replaces=replaced.number if replaced else None,
        replaces_because=certificate.reason if certificate else None,
        part_version=part.version if part else None,
        simulated=site.settings.simulated or any(source.header.simulated for source in sources),
        language=evaluation.specification.language or site.settings.language,
        released=released,
        gauges=released.gauges if released else gauges_used(session, used),
        concession=concession,
        corrected=tuple(field for field, value in corrections.items() if getattr(header, field) == value),
        presentation=presentation_of(session, site, inspection.customer, certificate),
    )


def release_at(session: Session, inspection: Inspection, certificate: Certificate) -> Released | None:
    """Return the release that an inspection had when a certificate was numbered."""
    releases = select(Release.released).where(
        Release.inspection_id == inspection.id, Release.recorded_at <= certificate.recorded_at
    )
    release = session.scalar(releases.order_by(Release.id.desc()).limit(1))
    return codec.load(Released, release) if release else None


def _concession_note(session: Session, inspection: Inspection) -> ConcessionNote | None:
    concession = session.scalar(select(Concession).where(Concession.inspection_id == inspection.id))
    if concession is None:
        return None
    return ConcessionNote(concession.granted_at, concession.granted_by, concession.reason, concession.reference)


def presentation_of(session: Session, site: Site, code: str | None, certificate: Certificate | None) -> Presentation:
    """Return the PDF's status link, and the name and template set of the customer with this code."""
    public_url = site.settings.web.public_url
    status_url = f"{public_url}/status/{certificate.status_token}" if public_url and certificate else None
    customer = find_customer(session, code)
    if customer is None:
        return Presentation(status_url)
    name = None if customer_key(customer.name) == customer_key(customer.code) else customer.name
    return Presentation(status_url, name, customer.delivery.template)


def _source_of(session: Session, measurement: Measurement, header: Header, kinds: tuple[str, ...]) -> Source:
    arrival = session.get_one(Arrival, measurement.arrival_id)
    file = session.get_one(SourceFile, measurement.source_id)
    supplied = holds.supplied_fields(session, arrival.id)
    whole = (
        session.get_one(SourceFile, session.get_one(Arrival, arrival.whole_id).source_id) if arrival.whole_id else None
    )
    return Source(
        arrival.path,
        file.sha256,
        header,
        kinds,
        file.content,
        measurement.profile,
        supplied,
        arrival.written_at,
        excerpt=ExcerptOf(whole.sha256, arrival.excerpt_place or "") if whole else None,
    )
