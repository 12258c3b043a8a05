"""Fetching a PDF by name, and making it in this process if it does not exist yet."""

from sqlalchemy import select

from gearcert.common.errors import InputError, RenderError
from gearcert.pipeline.certificates.pdf_requests import request_pdf, stored_document
from gearcert.runtime.steps import StepRunner, StepStatus
from gearcert.site import Site
from gearcert.store import history
from gearcert.store.database import Database
from gearcert.store.models import Certificate, Document


def document_named(site: Site, database: Database, name: str, part: str | None = None) -> tuple[str, bytes]:
    """File name and bytes of the certificate with this number, or of the PDF of the gear with this serial."""
    with database.reading() as session:
        certificate = None if part else session.scalar(select(Certificate).where(Certificate.number == name))
        if certificate:
            document = session.scalar(select(Document).where(Document.certificate_id == certificate.id))
            if document is None:
                raise InputError(f"the PDF of {name} is not made yet", "`gearcert run --once` makes it.")
            return document.file_name, document.pdf
        inspection = history.gear_named(session, name, part)
        if document := stored_document(session, inspection):
            return document.file_name, document.pdf
    with database.writing() as session:
        task = request_pdf(session, inspection)
    result = StepRunner(site, database).run(task)
    with database.reading() as session:
        document = stored_document(session, inspection)
        if result.status is not StepStatus.DONE or document is None:
            raise RenderError("the PDF could not be made", result.problem or "The gear changed meanwhile: ask again.")
        return document.file_name, document.pdf
