"""Attaches a heat, a quantity and documents to a lot, on a person's word or by a tester's folder rule."""

import re

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import listed, one_line, optional_reason, quoted, required_reason
from gearcert.domain.gear_id import name_key
from gearcert.domain.sampling import parse_count
from gearcert.pipeline.certificates.sampling import follow_lot
from gearcert.pipeline.delivery import outbox
from gearcert.store import lots, source_files
from gearcert.store.audit import SERVICE, append
from gearcert.store.lots import LotId
from gearcert.store.models import LotDocument, LotDocumentRemoval, LotFact
from gearcert.store.parts import versions_of

MAX_DOCUMENT_BYTES = 20 * 2**20


def _part_meant(session: Session, lot: str, part: str | None) -> str | None:
    """Return the part whose lot is meant. It is None for a lot of which no gear has come yet."""
    parts = lots.parts_with_lot(session, lot)
    if part and part not in parts and not versions_of(session, part):
        raise InputError(f"{quoted(part)} is not registered, and has no gear of this lot", "Check the part number.")
    if not part and len(parts) > 1:
        raise InputError(
            f"the parts {listed(map(quoted, parts), 'and')} each have a lot {quoted(lot)}", "Name the part."
        )
    return part or next(iter(parts), None)


def known_lot(session: Session, lot: str, part: str | None) -> LotId:
    """Return the lot with this name, or raise `InputError` if no gear or several parts have it."""
    if name := _part_meant(session, lot, part):
        return LotId(name, lot)
    raise InputError(f"no gear is of the lot {quoted(lot)}", "`gearcert lots` lists the lots.")


def state_facts(
    session: Session, lot: str, part: str | None, *, heat: str = "", quantity: str = "", actor: str, reason: str = ""
) -> None:
    """Record a lot's heat or quantity. A quantity overrules what the lot's files state."""
    lot = one_line(lot, "lot")
    count = parse_count(quantity) if quantity.strip() else None
    if quantity.strip() and not count:
        raise InputError(f"{quoted(quantity)} is not a number of gears", "Give a whole number.")
    if not (heat.strip() or count):
        raise InputError("nothing is stated", "Give a heat or a quantity.")
    part = _part_meant(session, lot, part)
    fact = LotFact(
        part=part, lot=lot, lot_key=name_key(lot), heat=one_line(heat, "heat") if heat.strip() else None, quantity=count
    )
    append(session, fact, "lot described", actor=actor, reason=optional_reason(reason))
    if part and count:
        follow_lot(session, LotId(part, lot))
        outbox.wake_stopped(session)


def attach(
    session: Session, lot: str, part: str | None, name: str, content: bytes, *, actor: str = SERVICE, reason: str = ""
) -> LotDocument:
    """Let a document travel with a lot. It takes the place of one with the same name, and is not added twice."""
    lot = one_line(lot, "lot")
    name = one_line(name.replace("\\", "/").rpartition("/")[2], "document's name")
    if not 0 < len(content) <= MAX_DOCUMENT_BYTES:
        remedy = f"A document may have up to {MAX_DOCUMENT_BYTES // 2**20} MB. Scan it at a lower resolution."
        raise InputError("it is too large" if content else "it is empty", remedy if content else "", place=name)
    if content.lstrip().startswith(b"%PDF-") and b"%%EOF" not in content[-4096:]:
        raise InputError("the PDF is cut off", "Copy it again.", place=name)
    part = _part_meant(session, lot, part)
    (source_id,) = source_files.keep(session, [content], actor)
    present = lots.papers_of(session, LotId(part or "", lot)).documents
    if same := next((each.record for each in present if each.source.id == source_id), None):
        return same
    for each in present:
        if each.record.name == name:
            remove(session, each.record.id, actor=actor, reason="a new version of it was attached")
    document = LotDocument(part=part, lot=lot, lot_key=name_key(lot), name=name, source_id=source_id)
    return append(session, document, "document attached to lot", actor=actor, reason=optional_reason(reason))


def remove(session: Session, document_id: int, *, actor: str, reason: str) -> LotDocument:
    """Stop a document from being listed on new certificates, and from being delivered with any."""
    document = session.get(LotDocument, document_id) if 0 < document_id < 2**63 else None
    if document is None or session.scalar(select(LotDocumentRemoval.id).filter_by(document_id=document_id)):
        raise InputError(f"no document is attached under {document_id}", "`gearcert lots show LOT` lists them.")
    removal = LotDocumentRemoval(document_id=document.id, reason=required_reason(reason))
    append(session, removal, "document removed from lot", actor=actor, reason=removal.reason)
    return document


def attach_by_rule(session: Session, rule: re.Match[str], name: str, content: bytes) -> LotDocument:
    """Attach a document whose path a tester's `lot_documents` pattern has matched."""
    fields = rule.groupdict()
    document = attach(
        session, fields["lot"] or "", fields.get("part"), name, content, reason="by the tester's folder rule"
    )
    heat = fields.get("heat")
    if heat and heat != lots.papers_of(session, LotId(document.part or "", document.lot)).heat:
        state_facts(
            session, document.lot, document.part, heat=heat, actor=SERVICE, reason=f"from the name of {document.name}"
        )
    return document
