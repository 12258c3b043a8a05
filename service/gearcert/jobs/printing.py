"""The step from an inspection to its certificate or report."""

import hashlib
import os
import re
import uuid
from collections.abc import Callable
from pathlib import Path

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from gearcert.analysis.characteristics import Verdict
from gearcert.analysis.evaluation import Evaluation
from gearcert.analysis.header import Header
from gearcert.certificates.content import Content, Source
from gearcert.inspection import traces_taken
from gearcert.site import Site
from gearcert.store import codec, history, todo
from gearcert.store.audit import append
from gearcert.store.database import Database
from gearcert.store.models import Arrival, Certificate, Document, Inspection, PartVersion, SourceFile, now

Render = Callable[[Content], bytes]


def print_inspection(site: Site, database: Database, render: Render, job_id: int, inspection_id: int) -> str:
    """Number, PDF and copy each commit on their own, and a second run goes on where the first stopped."""
    with database.writing() as session:
        inspection = session.get_one(Inspection, inspection_id)
        certificate = session.scalar(select(Certificate).where(Certificate.inspection_id == inspection_id))
        if certificate is None and inspection.verdict != Verdict.NONCONFORMING:
            # Of the inspections that were replaced before their turn, only a failure is worth a page.
            if not session.scalar(select(Inspection.id).where(Inspection.id == inspection_id, history.IS_CURRENT)):
                todo.finish(session, job_id)
                return ""
            if inspection.verdict == Verdict.CONFORMING:
                certificate = _draw_number(session, site, inspection)

    with database.reading() as session:
        stored = _stored(session, inspection_id)
        content = None if stored else content_of(session, site, inspection, certificate)
    if content:
        pdf = render(content)
        document = Document(
            inspection_id=inspection_id,
            certificate_id=certificate.id if certificate else None,
            file_name=_file_name(inspection, certificate),
            sha256=hashlib.sha256(pdf).hexdigest(),
            pdf=pdf,
        )
        with database.writing() as session:
            stored = _stored(session, inspection_id)
            if stored is None:
                append(session, document, "certificate issued" if certificate else "report made")
    name, pdf = stored or (document.file_name, document.pdf)

    write_whole(site.certificates / ("" if certificate else "reports") / name, pdf)
    with database.writing() as session:
        todo.finish(session, job_id)
    return f"{name} is ready."


def _stored(session: Session, inspection_id: int) -> tuple[str, bytes] | None:
    row = session.execute(
        select(Document.file_name, Document.pdf).where(Document.inspection_id == inspection_id)
    ).first()
    return None if row is None else (row.file_name, row.pdf)


def _draw_number(session: Session, site: Site, inspection: Inspection) -> Certificate:
    """The next of its year in the site's zone. The writers' lock and the transaction leave no gap and no twin."""
    issued_at = now()
    year = issued_at.astimezone(site.zone).year
    sequence = (session.scalar(select(func.max(Certificate.sequence)).where(Certificate.year == year)) or 0) + 1
    same_gear = (Inspection.serial == inspection.serial, Inspection.part == inspection.part)
    certificate = Certificate(
        recorded_at=issued_at,
        year=year,
        sequence=sequence,
        number=f"{year}-{sequence:06d}",
        inspection_id=inspection.id,
        replaces_id=max(session.scalars(select(Certificate.id).join(Inspection).where(*same_gear)), default=None),
    )
    return append(session, certificate, "certificate numbered")


def content_of(session: Session, site: Site, inspection: Inspection, certificate: Certificate | None) -> Content:
    """From the stored results. Nothing is read or judged again."""
    measurements = history.measurements_of(session, inspection.part, inspection.serial)
    inputs = history.inputs_of(inspection)
    sources, exports = [], []
    for measurement in measurements:
        if kinds := inputs.get(measurement.id):
            export = codec.export_of(measurement)
            name = session.get_one(Arrival, measurement.arrival_id).path
            sources.append(
                Source(name, session.get_one(SourceFile, measurement.source_id).sha256, export.header, kinds)
            )
            exports.append(export)
    replaced = certificate and certificate.replaces_id
    evaluation = codec.load(Evaluation, inspection.evaluation)
    return Content(
        header=codec.load(Header, inspection.header),
        evaluation=evaluation,
        traces=tuple(traces_taken(exports, [source.kinds for source in sources])),
        sources=tuple(sources),
        issued_at=certificate.recorded_at if certificate else now(),
        number=certificate.number if certificate else None,
        attempt=history.attempt_of(inspection, measurements),
        replaces=session.get_one(Certificate, replaced).number if replaced else None,
        part_version=session.get_one(PartVersion, inspection.part_version_id).version
        if inspection.part_version_id
        else None,
        simulated=site.settings.simulated or any(source.header.simulated for source in sources),
        language=evaluation.specification.language or site.settings.language,
    )


def name_part(text: str) -> str:
    """Someone's text as part of a file's name: no folder, no device, and short enough."""
    return re.sub(r"[^\w-]+", "-", text).strip("-").encode()[:80].decode(errors="ignore") or "x"


def _file_name(inspection: Inspection, certificate: Certificate | None) -> str:
    start = certificate.number if certificate else f"report-{inspection.id:06d}-{inspection.verdict}"
    return f"{start}_{name_part(inspection.part)}_{name_part(inspection.serial)}.pdf"


def write_whole(path: Path, content: bytes) -> None:
    """Whoever looks finds the whole file or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with unfinished.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
