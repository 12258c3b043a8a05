"""The steps that make PDFs. Number, PDF and copy each commit on their own, and a second run goes on from the first."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.files import name_part, write_whole
from gearcert.grading.characteristics import Verdict
from gearcert.pipeline.certificates.numbering import certificate_for
from gearcert.pipeline.certificates.pdf_content import content_of
from gearcert.pipeline.delivery.notices import tell_holders
from gearcert.pipeline.delivery.planning import plan
from gearcert.rendering.content import Content
from gearcert.site import Site
from gearcert.store import history, job_queue
from gearcert.store.audit import append
from gearcert.store.certificate_status import standing_of
from gearcert.store.database import Database
from gearcert.store.models import Certificate, Concession, Document, Inspection, Release

ContentT = TypeVar("C")
Print = Callable[[Content], bytes]
"""Makes the finished PDF."""


@dataclass(frozen=True)
class PdfReady:
    """The PDF is stored, and its copy is written or due."""

    file_name: str


@dataclass(frozen=True)
class InvalidationNoted:
    """Those who hold a certificate that is no longer valid are being told."""

    number: str
    explanation: str


def print_certificate(site: Site, database: Database, make: Print, job_id: int, release_id: int) -> PdfReady | None:
    with database.writing() as session:
        release = session.get_one(Release, release_id)
        certificate = certificate_for(session, site, release)
        if certificate is None:
            job_queue.finish(session, job_id)
            return None
        inspection = session.get_one(Inspection, release.inspection_id)
    document = Document(certificate_id=certificate.id, file_name=f"{certificate.number}_{_gear_name(inspection)}.pdf")
    return print_once(
        site, database, job_id, document, lambda session: content_of(session, site, inspection, certificate), make
    )


def print_report(site: Site, database: Database, make: Print, job_id: int, inspection_id: int) -> PdfReady | None:
    """Of the inspections that were replaced before their turn, only a failure is worth a page."""
    with database.reading() as session:
        inspection = session.get_one(Inspection, inspection_id)
        wanted = inspection.verdict == Verdict.NONCONFORMING or history.is_current(session, inspection)
        concession_id = session.scalar(select(Concession.id).where(Concession.inspection_id == inspection_id))
    if not wanted:
        with database.writing() as session:
            job_queue.finish(session, job_id)
        return None
    kind = f"{inspection.verdict}-concession" if concession_id else inspection.verdict
    name = f"report-{inspection.id:06d}-{kind}_{_gear_name(inspection)}.pdf"
    document = Document(
        inspection_id=None if concession_id else inspection_id, concession_id=concession_id, file_name=name
    )
    return print_once(
        site, database, job_id, document, lambda session: content_of(session, site, inspection, None), make
    )


def print_once(
    site: Site,
    database: Database,
    job_id: int,
    document: Document,
    gather: Callable[[Session], ContentT],
    make: Callable[[ContentT], bytes],
) -> PdfReady:
    """Store the document with its PDF, unless it is stored already, and write its copy. No transaction spans `make`."""
    with database.reading() as session:
        pdf = _stored_pdf(session, document)
        content = None if pdf else gather(session)
    if content is not None:
        document.pdf = make(content)
        document.sha256 = hashlib.sha256(document.pdf).hexdigest()
        with database.writing() as session:
            pdf = _stored_pdf(session, document)
            if pdf is None:
                append(session, document, "certificate issued" if document.certificate_id else "report made")
                if document.certificate_id:
                    plan(session, session.get_one(Certificate, document.certificate_id))
    if not site.followed:
        write_whole(copy_of(site, document), pdf or document.pdf)
    with database.writing() as session:
        if job_queue.finish(session, job_id) and site.followed:
            stored = select(Document.id).where(Document.file_name == document.file_name)
            job_queue.add(session, job_queue.Step.COPY, session.scalars(stored).one())
    return PdfReady(document.file_name)


def write_copy(site: Site, database: Database, job_id: int, document_id: int) -> None:
    with database.reading() as session:
        document = session.get_one(Document, document_id)
        path, pdf = copy_of(site, document), document.pdf
    write_whole(path, pdf)
    with database.writing() as session:
        job_queue.finish(session, job_id)


def notify_invalidated(site: Site, database: Database, job_id: int, certificate_id: int) -> InvalidationNoted:
    """A certificate is out of force: tell those who got it, and say so beside its copy."""
    with database.reading() as session:
        certificate = session.get_one(Certificate, certificate_id)
        standing = standing_of(session, certificate)
    text = f"Certificate {certificate.number} is not valid. {standing.explanation}\n"
    write_whole(site.certificates / f"{certificate.number}_{standing.status.upper()}.txt", text.encode())
    with database.writing() as session:
        tell_holders(session, certificate)
        job_queue.finish(session, job_id)
    return InvalidationNoted(certificate.number, standing.explanation)


def copy_of(site: Site, document: Document) -> Path:
    return site.certificates / ("" if document.certificate_id else "reports") / document.file_name


def _stored_pdf(session: Session, document: Document) -> bytes | None:
    return session.scalar(select(Document.pdf).where(Document.file_name == document.file_name))


def _gear_name(inspection: Inspection) -> str:
    return f"{name_part(inspection.part)}_{name_part(inspection.serial)}"
