"""What a gear's PDF says, from the stored results. Nothing is read or judged again."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.domain.header import Header
from gearcert.domain.release import ConcessionNote, Released
from gearcert.grading.evaluation import Evaluation
from gearcert.grading.inspection import traces_taken
from gearcert.pipeline.delivery.planning import customer_named
from gearcert.rendering.content import Content, Presentation, Source
from gearcert.site import Site
from gearcert.store import codec, history, holds
from gearcert.store.customers import customer_key
from gearcert.store.gauges import gauges_used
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
    measurements = history.measurements_of(session, inspection.gear_id)
    inputs = history.inputs_of(inspection)
    used = [measurement for measurement in measurements if inputs.get(measurement.id)]
    exports, kinds = [codec.export_of(m) for m in used], [inputs[m.id] for m in used]
    sources = [_source_of(session, m, export.header, inputs[m.id]) for m, export in zip(used, exports, strict=True)]

    evaluation = codec.load(Evaluation, inspection.evaluation)
    released = codec.load(Released, session.get_one(Release, certificate.release_id).released) if certificate else None
    replaced = session.get(Certificate, certificate.replaces_id) if certificate and certificate.replaces_id else None
    part = session.get(PartVersion, inspection.part_version_id) if inspection.part_version_id else None
    conceded = (
        None if certificate else session.scalar(select(Concession).where(Concession.inspection_id == inspection.id))
    )
    return Content(
        header=codec.load(Header, inspection.header),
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
        concession=ConcessionNote(conceded.recorded_at, conceded.granted_by, conceded.reason, conceded.reference)
        if conceded
        else None,
        corrected=tuple(history.corrections_of(session, used, until=inspection.recorded_at)),
        presentation=presentation_of(session, site, inspection.customer, certificate),
    )


def presentation_of(session: Session, site: Site, code: str | None, certificate: Certificate | None) -> Presentation:
    public = site.settings.web.public_url
    url = f"{public}/status/{certificate.status_token}" if public and certificate else None
    customer = customer_named(session, code)
    if customer is None:
        return Presentation(url)
    name = None if customer_key(customer.name) == customer_key(customer.code) else customer.name
    return Presentation(url, name, customer.delivery.template)


def _source_of(session: Session, measurement: Measurement, header: Header, kinds: tuple[str, ...]) -> Source:
    arrival, file = session.get_one(Arrival, measurement.arrival_id), session.get_one(SourceFile, measurement.source_id)
    supplied = holds.supplied_for(session, arrival.id)
    return Source(
        arrival.path, file.sha256, header, kinds, file.content, measurement.profile, supplied, arrival.written_at
    )
