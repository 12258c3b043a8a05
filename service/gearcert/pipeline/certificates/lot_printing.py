"""The step from a lot certificate's number to its PDF. It says what held when the number was drawn."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.files import name_part
from gearcert.domain.release import Released
from gearcert.pipeline.certificates.pdf_content import content_of, presentation_of
from gearcert.pipeline.certificates.printing import PdfReady, print_once
from gearcert.rendering.content import Content, Paper
from gearcert.rendering.lot import Lot, LotContent
from gearcert.site import Site
from gearcert.store import codec
from gearcert.store.certificates import predecessor_of
from gearcert.store.database import Database
from gearcert.store.models import Certificate, Document, Inspection, LotEntry, Release

if TYPE_CHECKING:
    from gearcert.rendering.renderer import Renderer


def print_lot(
    site: Site, database: Database, make: Callable[[LotContent], bytes], job_id: int, certificate_id: int
) -> PdfReady:
    with database.reading() as session:
        certificate = session.get_one(Certificate, certificate_id)
    lot = codec.load(Lot, certificate.lot or "")
    name = f"lot_{name_part(lot.lot)}" if lot.lot else f"order_{name_part(lot.order)}" if lot.order else "shipment"
    document = Document(certificate_id=certificate.id, file_name=f"{certificate.number}_{name}.pdf")
    return print_once(
        site, database, job_id, document, lambda session: _lot_content(session, site, certificate, lot), make
    )


def render_lot(renderer: "Renderer", paper: Paper, content: LotContent) -> bytes:
    """With every gear's source files and results attached, and not yet signed."""
    from gearcert.proof.attachments import lot_attachments
    from gearcert.rendering.lot_page import lot_facts

    lot, language = content.lot, content.lot.language
    values, charts = lot_facts(content, paper, lambda inches: renderer.notation(language, inches))
    facts = vars(lot) | {name: getattr(content, name) for name in ("customer", "replaces", "replaces_because")}
    attachments = lot_attachments(
        content.gears, number=content.number, issued_at=content.issued_at, language=language, facts=facts
    )
    values["carries_sources"] = len(attachments) > 1  # beyond a limit, only the results are attached
    inches = all(gear.evaluation.specification.inches for gear in content.gears)
    return renderer.render_template("lot.html", values, renderer.notation(language, inches), charts, attachments)


def _lot_content(session: Session, site: Site, certificate: Certificate, lot: Lot) -> LotContent:
    query = select(Inspection).join(LotEntry).where(LotEntry.certificate_id == certificate.id).order_by(LotEntry.id)
    gears = tuple(_gear_content(session, site, inspection, certificate) for inspection in session.scalars(query).all())
    replaced = predecessor_of(session, certificate)
    return LotContent(
        certificate.number,
        certificate.recorded_at,
        certificate.customer,
        lot,
        gears,
        replaced.number if replaced else None,
        certificate.reason,
        presentation_of(session, site, certificate.customer, certificate),
    )


def _gear_content(session: Session, site: Site, inspection: Inspection, certificate: Certificate) -> Content:
    """With the release that stood at the time, and without its traces, which no page of a lot shows."""
    releases = select(Release.released).where(
        Release.inspection_id == inspection.id, Release.recorded_at <= certificate.recorded_at
    )
    release = session.scalar(releases.order_by(Release.id.desc()).limit(1))
    released = codec.load(Released, release) if release else None
    content = content_of(session, site, inspection, None)
    return replace(content, traces=(), issued_at=certificate.recorded_at, released=released)
