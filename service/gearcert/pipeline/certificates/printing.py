"""The steps that make the PDFs of certificates and reports.

The number, the PDF and its copy on disk are each committed on their own, so a second run continues where an interrupted
one stopped.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.files import name_part, write_atomically, write_once
from gearcert.grading.characteristics import Verdict
from gearcert.pipeline.certificates.numbering import ensure_certificate
from gearcert.pipeline.certificates.pdf_content import content_of
from gearcert.pipeline.delivery.notices import notify_recipients
from gearcert.pipeline.delivery.planning import plan_deliveries
from gearcert.rendering.content import Content
from gearcert.site import Site
from gearcert.store import history, job_queue
from gearcert.store.audit import append
from gearcert.store.certificate_status import status_of_certificate
from gearcert.store.database import Database
from gearcert.store.models import Certificate, Concession, Document, Inspection, Release

ContentT = TypeVar("ContentT")
PdfMaker = Callable[[Content], bytes]
"""A function of this type makes the finished PDF from its content."""


@dataclass(frozen=True)
class PdfReady:
    """The PDF is stored, and its copy is written or due."""

    file_name: str


@dataclass(frozen=True)
class InvalidationNoted:
    """A certificate is no longer valid, and notices to its recipients are queued."""

    number: str
    explanation: str


def print_certificate(site: Site, database: Database, make: PdfMaker, job_id: int, release_id: int) -> PdfReady | None:
    """Number and print the certificate of a release, and finish the job.

    Return None if the gear may not ship any longer, and so gets no number.
    """
    with database.writing() as session:
        release = session.get_one(Release, release_id)
        certificate = ensure_certificate(session, site, release)
        if certificate is None:
            job_queue.finish(session, job_id)
            return None
        inspection = session.get_one(Inspection, release.inspection_id)
    document = Document(certificate_id=certificate.id, file_name=f"{certificate.number}_{_gear_name(inspection)}.pdf")
    return print_once(
        site, database, job_id, document, lambda session: content_of(session, site, inspection, certificate), make
    )


def print_report(site: Site, database: Database, make: PdfMaker, job_id: int, inspection_id: int) -> PdfReady | None:
    """Print the report of an inspection, and finish the job.

    Return None if no report is needed any more: an inspection that was replaced meanwhile gets one only if it is
    nonconforming.
    """
    with database.reading() as session:
        inspection = session.get_one(Inspection, inspection_id)
        is_wanted = inspection.verdict == Verdict.NONCONFORMING or history.is_current(session, inspection)
        concession_id = session.scalar(select(Concession.id).where(Concession.inspection_id == inspection_id))
    if not is_wanted:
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
    load_content: Callable[[Session], ContentT],
    make: Callable[[ContentT], bytes],
) -> PdfReady:
    """Make and store the document's PDF unless it is stored already, write its copy, and finish the job.

    No transaction is open while `make` runs. A process that follows a site on another machine queues the copy instead
    of writing it.
    """
    with database.reading() as session:
        stored_pdf = _stored_pdf(session, document)
        content = None if stored_pdf else load_content(session)
    if content is not None:
        document.pdf = make(content)
        document.sha256 = hashlib.sha256(document.pdf).hexdigest()
        with database.writing() as session:
            stored_pdf = _stored_pdf(session, document)
            if stored_pdf is None:
                append(session, document, "certificate issued" if document.certificate_id else "report made")
                if document.certificate_id:
                    plan_deliveries(session, session.get_one(Certificate, document.certificate_id))
    if not site.remote_setup:
        write_once(copy_path_of(site, document), stored_pdf if stored_pdf else document.pdf)
    with database.writing() as session:
        if job_queue.finish(session, job_id) and site.remote_setup:
            document_id = select(Document.id).where(Document.file_name == document.file_name)
            job_queue.add(session, job_queue.Step.COPY, session.scalars(document_id).one())
    return PdfReady(document.file_name)


def write_copy(site: Site, database: Database, job_id: int, document_id: int) -> None:
    """Write a stored PDF to the site's certificates folder, and finish the job."""
    with database.reading() as session:
        document = session.get_one(Document, document_id)
        path = copy_path_of(site, document)
        pdf = document.pdf
    write_once(path, pdf)
    with database.writing() as session:
        job_queue.finish(session, job_id)


def notify_invalidated(site: Site, database: Database, job_id: int, certificate_id: int) -> InvalidationNoted:
    """Queue notices to those who received a certificate that is no longer valid, and put a note beside its copy."""
    with database.reading() as session:
        certificate = session.get_one(Certificate, certificate_id)
        standing = status_of_certificate(session, certificate)
    text = f"Certificate {certificate.number} is not valid. {standing.explanation}\n"
    write_atomically(site.certificates / f"{certificate.number}_{standing.status.upper()}.txt", text.encode())
    with database.writing() as session:
        notify_recipients(session, certificate)
        job_queue.finish(session, job_id)
    return InvalidationNoted(certificate.number, standing.explanation)


def copy_path_of(site: Site, document: Document) -> Path:
    """Return the path of the document's copy in the site's certificates folder."""
    if document.certificate_id:
        return site.certificates / document.file_name
    return site.certificates / "reports" / document.file_name


def _stored_pdf(session: Session, document: Document) -> bytes | None:
    return session.scalar(select(Document.pdf).where(Document.file_name == document.file_name))


def _gear_name(inspection: Inspection) -> str:
    return f"{name_part(inspection.part)}_{name_part(inspection.serial)}"
