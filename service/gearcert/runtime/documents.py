"""Fetching a PDF by name, and making it in this process if it does not exist yet."""

from dataclasses import dataclass

from sqlalchemy.orm import Session

from gearcert.common.errors import InputError, RenderError
from gearcert.domain.stage import Stage
from gearcert.pipeline.certificates.pdf_requests import request_pdf, stored_document
from gearcert.pipeline.gate.decision import first_stopped_gear
from gearcert.runtime.steps import StepRunner, StepStatus
from gearcert.site import Site
from gearcert.store import certificates, history
from gearcert.store.certificate_status import status_of_certificate
from gearcert.store.database import Database
from gearcert.store.models import Document


@dataclass(frozen=True)
class NamedPdf:
    """A PDF with its file name."""

    file_name: str
    content: bytes
    warning: str | None
    """If the PDF is a certificate that is no longer valid, this says why."""


def fetch_pdf(
    site: Site, database: Database, name: str, part: str | None = None, stage: Stage | None = None
) -> NamedPdf:
    """Return the certificate with this number, or else the PDF of the gear with this serial."""
    with database.reading() as session:
        certificate = history.certificate_named(session, name, part)
        if certificate:
            document = certificates.document_of(session, certificate)
            if document is None:
                raise InputError(f"the PDF of {name} is not made yet", "`gearcert run --once` makes it.")
            return _named_pdf(session, document)
        inspection = (
            history.resolve_inspection(session, name, part, stage)
            if stage and any(stage)
            else history.resolve_gear(session, name, part)
        )
        if document := stored_document(session, inspection):
            return _named_pdf(session, document)
    with database.writing() as session:
        task = request_pdf(session, inspection)
    result = StepRunner(site, database).run(task)
    with database.reading() as session:
        document = stored_document(session, inspection)
        if result.status is not StepStatus.DONE or document is None:
            raise RenderError("the PDF could not be made", result.problem or "The gear changed meanwhile: ask again.")
        return _named_pdf(session, document)


def _named_pdf(session: Session, document: Document) -> NamedPdf:
    warning = None
    certificate = certificates.certificate_of_document(session, document)
    if certificate:
        explanation = status_of_certificate(session, certificate).explanation
        if explanation:
            warning = f"Certificate {certificate.number} is not valid. {explanation}"
        elif stopped := first_stopped_gear(session, [certificate]):
            problem = stopped.stops[0].error(stopped.inspection.gear_id)
            warning = f"Do not send certificate {certificate.number} now. {problem}"
    return NamedPdf(document.file_name, document.pdf, warning)
