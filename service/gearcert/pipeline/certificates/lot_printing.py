"""Makes a lot certificate's PDF. The PDF states what was true when the certificate was numbered."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.files import name_part
from gearcert.pipeline.certificates.pdf_content import (
    gearing_content,
    listed_documents,
    presentation_of,
    release_at,
)
from gearcert.pipeline.certificates.printing import PdfReady, print_once
from gearcert.rendering.content import Content, Paper
from gearcert.rendering.lot import Lot, LotContent
from gearcert.site import Site
from gearcert.store import codec, lots
from gearcert.store.certificates import documents_on, predecessor_of
from gearcert.store.database import Database
from gearcert.store.models import Certificate, Document, Inspection, LotEntry

if TYPE_CHECKING:
    from gearcert.rendering.renderer import Renderer


def print_lot(
    site: Site, database: Database, make: Callable[[LotContent], bytes], job_id: int, certificate_id: int
) -> PdfReady:
    """Make and store a lot certificate's PDF, and finish its job."""
    with database.reading() as session:
        certificate = session.get_one(Certificate, certificate_id)
    lot = codec.load(Lot, certificate.lot or "")
    document = Document(certificate_id=certificate.id, file_name=f"{certificate.number}_{_lot_name(lot)}.pdf")
    return print_once(
        site, database, job_id, document, lambda session: _lot_content(session, site, certificate, lot), make
    )


def _lot_name(lot: Lot) -> str:
    if lot.lot:
        return f"lot_{name_part(lot.lot)}"
    if lot.order:
        return f"order_{name_part(lot.order)}"
    return "shipment"


def render_lot(renderer: "Renderer", paper: Paper, content: LotContent) -> bytes:
    """Render the unsigned PDF, with every gear's source files and results attached."""
    from gearcert.proof.attachments import lot_attachments
    from gearcert.rendering.lot_page import lot_facts

    lot = content.lot
    language = lot.language
    values, charts = lot_facts(content, paper, lambda inches: renderer.notation(language, inches))
    facts = vars(lot) | {name: getattr(content, name) for name in ("customer", "replaces", "replaces_because", "heats")}
    attachments = lot_attachments(
        content.gears,
        number=content.number,
        issued_at=content.issued_at,
        language=language,
        facts=facts,
        documents=content.documents,
    )
    values["carries_sources"] = len(attachments) > 1  # beyond a limit, only the results are attached
    inches = all(gear.evaluation.specification.inches for gear in content.gears)
    return renderer.render_template("lot.html", values, renderer.notation(language, inches), charts, attachments)


def _lot_content(session: Session, site: Site, certificate: Certificate, lot: Lot) -> LotContent:
    query = select(Inspection).join(LotEntry).where(LotEntry.certificate_id == certificate.id).order_by(LotEntry.id)
    inspections = session.scalars(query).all()
    gears = tuple(_gear_content(session, site, inspection, certificate) for inspection in inspections)
    papers = (
        lots.papers_of(session, each, certificate.recorded_at) for each in dict.fromkeys(map(lots.lot_of, inspections))
    )
    replaced = predecessor_of(session, certificate)
    return LotContent(
        number=certificate.number,
        issued_at=certificate.recorded_at,
        customer=certificate.customer,
        lot=lot,
        gears=gears,
        replaces=replaced.number if replaced else None,
        replaces_because=certificate.reason,
        presentation=presentation_of(session, site, certificate.customer, certificate),
        heats=tuple(each.heat for each in papers if each.heat),
        documents=listed_documents(documents_on(session, certificate)),
    )


def _gear_content(session: Session, site: Site, inspection: Inspection, certificate: Certificate) -> Content:
    """Return what a lot certificate says of one gear, with the release that it had when the lot was certified.

    The traces are left out, since no page of a lot certificate shows them.
    """
    released = release_at(session, inspection, certificate)
    content = gearing_content(session, site, inspection, None)
    return replace(content, traces=(), issued_at=certificate.recorded_at, released=released)
