"""Gathers what a gear's PDF says from the stored results. No gear is graded again."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.domain.header import Header
from gearcert.domain.release import ConcessionNote, Released
from gearcert.grading.evaluation import Evaluation
from gearcert.grading.inspection import traces_taken
from gearcert.pipeline.delivery.planning import find_customer
from gearcert.rendering.content import Content, Presentation, Source
from gearcert.site import Site
from gearcert.store import codec, history, holds
from gearcert.store.corrections import corrections_of
from gearcert.store.customers import customer_key
from gearcert.store.exports import export_by_method
from gearcert.store.gauges import gauges_used, with_calibrations_of_today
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


def content_of(session: Session, site: Site, inspection: Inspection, certificate: Certificate | None) -> Content:
    """Return the content of the inspection's certificate, or of its report if `certificate` is None."""
    measurements = history.measurements_of(session, inspection.gear_id, set_aside_too=True)
    inputs = history.inputs_of(inspection)
    used = [measurement for measurement in measurements if inputs.get(measurement.id)]
    evaluation = codec.load(Evaluation, inspection.evaluation)
    exports = [export_by_method(session, measurement, evaluation.method_version) for measurement in used]
    kinds = [inputs[measurement.id] for measurement in used]
    sources = [
        _source_of(session, measurement, export.header, inputs[measurement.id])
        for measurement, export in zip(used, exports, strict=True)
    ]

    header = codec.load(Header, inspection.header)
    corrections = corrections_of(session, used, until=inspection.recorded_at)
    released = None
    if certificate:
        released = codec.load(Released, session.get_one(Release, certificate.release_id).released)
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
    return Source(
        arrival.path, file.sha256, header, kinds, file.content, measurement.profile, supplied, arrival.written_at
    )
