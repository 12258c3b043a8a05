"""Issues a lot certificate, which gives one number to the released gears of a lot, an order or a shipment."""

from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import required_reason
from gearcert.domain.gear_id import GearId
from gearcert.domain.person import Person
from gearcert.domain.release import Released
from gearcert.domain.sampling import AcceptedSample
from gearcert.grading.evaluation import Evaluation
from gearcert.pipeline.certificates.lot_selection import PAGE, LotSelection, SelectedGears, select_gears
from gearcert.pipeline.certificates.numbering import assign_number
from gearcert.pipeline.certificates.releasing import release_signed_by
from gearcert.pipeline.gate.lot_state import SampledLot
from gearcert.rendering.lot import Lot, chunks
from gearcert.site import Site
from gearcert.store import codec, job_queue
from gearcert.store.audit import SERVICE, append
from gearcert.store.certificate_status import Status, status_of_certificate
from gearcert.store.certificates import certificate_numbered
from gearcert.store.customers import customer_in_force, customer_key
from gearcert.store.models import Certificate, Inspection, LotEntry, now


@dataclass(frozen=True)
class LotDraft:
    """A lot certificate that lacks only its number."""

    choice: SelectedGears
    lot: Lot
    customer: str | None
    replaces: Certificate | None
    reason: str | None


def draft(
    session: Session,
    site: Site,
    selection: LotSelection,
    person: Person | None = None,
    replaces: str | None = None,
    reason: str | None = None,
) -> LotDraft:
    """Return what `certify` would issue, without writing anything. It raises the same `InputError`s."""
    if (replaces is None) != (reason is None):
        raise InputError("a replacement needs a number and a reason", "Give both --replaces and --reason, or neither.")
    reason = None if reason is None else required_reason(reason)
    selected = select_gears(session, selection)
    lot = _build_lot(session, site, selection, selected, person)
    earlier = _earlier_certificates(session, selected)
    replaced = None if replaces is None else _certificate_to_replace(session, replaces, earlier)
    for certificate in earlier:
        if certificate is not replaced and _is_duplicate(session, certificate, lot, selected):
            raise InputError(
                f"certificate {certificate.number} covers this already",
                f"`gearcert pdf {certificate.number}` gives its PDF. For a new one, add "
                f"--replaces {certificate.number} and a --reason.",
            )
    return LotDraft(selected, lot, selected.customer, replaced, reason)


def certify(
    session: Session,
    site: Site,
    selection: LotSelection,
    person: Person | None = None,
    replaces: str | None = None,
    reason: str | None = None,
    *,
    actor: str = SERVICE,
) -> tuple[Certificate, LotDraft]:
    """Select the gears, number their certificate and queue its PDF.

    `actor` is recorded in the audit trail unless a `person` is named.
    """
    drafted = draft(session, site, selection, person, replaces, reason)
    if person:
        actor = person.actor
    certificate = Certificate(
        customer=drafted.customer,
        lot=codec.dump(drafted.lot),
        replaces_id=drafted.replaces.id if drafted.replaces else None,
        reason=drafted.reason,
    )
    assign_number(session, site, certificate, actor)
    failed = drafted.choice.sampled.failed if drafted.choice.sampled else ()
    for inspection in (*(inspection for inspection, _ in drafted.choice.listed), *failed):
        entry = LotEntry(certificate_id=certificate.id, inspection_id=inspection.id)
        append(session, entry, "gear listed on lot certificate", actor=actor)
    job_queue.add(session, job_queue.Step.LOT, certificate.id)
    return certificate, drafted


def _build_lot(
    session: Session, site: Site, selection: LotSelection, selected: SelectedGears, person: Person | None
) -> Lot:
    """Return the facts that the certificate states of the lot as a whole, including who releases it.

    The strictest of the site's, the customer's and any gear's terms apply.
    """
    settings = site.settings
    customer = customer_in_force(session, selected.customer)
    manual = settings.release.manual or bool(customer and customer.manual_release)
    type_3_1 = settings.release.type_3_1 or bool(customer and customer.type_3_1)
    languages = set()
    for inspection, release in selected.listed:
        specification = codec.load(Evaluation, inspection.evaluation).specification
        manual |= specification.release.manual
        type_3_1 |= specification.release.type_3_1 or release.type_3_1
        languages.add(specification.language or settings.language)

    orders = {inspection.order_number for inspection, _ in selected.listed}
    if type_3_1 and (len(orders) > 1 or not all(orders)):
        raise InputError(
            "an EN 10204 3.1 certificate needs one order reference for all its gears",
            "Certify each order on its own, and give a missing order with a correction.",
        )
    gauges = tuple(dict.fromkeys(gauge for _, release in selected.listed for gauge in release.gauges))
    if person:
        released = release_signed_by(session, person, type_3_1=type_3_1, gauges=gauges)
    elif manual or type_3_1:
        signer = "an inspection representative" if type_3_1 else "a named person"
        raise InputError(f"these gears' terms require {signer}", "Say who issues the certificate with --by NAME.")
    else:
        released = Released(now(), gauges=gauges)
    language = languages.pop() if len(languages) == 1 else settings.language
    return Lot(
        selection.lot,
        selection.order,
        selection.part,
        selected.counts,
        released,
        language,
        settings.simulated,
        _sampling_of(selected.sampled),
    )


def _sampling_of(lot: SampledLot | None) -> AcceptedSample | None:
    if lot is None or lot.step is None:
        return None
    failed = tuple(inspection.serial for inspection in lot.failed)
    decided_by = lot.decision.decided_by if lot.decision else None
    return AcceptedSample(lot.quantity, lot.step.sample_size, lot.step.accept_number, failed, decided_by)


def _earlier_certificates(session: Session, selected: SelectedGears) -> list[Certificate]:
    """Return the lot certificates that list any of the selected gears, by its current inspection or an earlier one."""
    gears = {inspection.gear_id for inspection, _ in (*selected.listed, *selected.left_out)}
    query = select(LotEntry.certificate_id, Inspection.part, Inspection.serial).join(Inspection)
    ids = {
        certificate_id
        for serials in chunks(list({gear.serial for gear in gears}), PAGE)
        for certificate_id, part, serial in session.execute(query.where(Inspection.serial.in_(serials)))
        if GearId(part, serial) in gears
    }
    return [session.get_one(Certificate, certificate_id) for certificate_id in sorted(ids)]


def _certificate_to_replace(session: Session, number: str, earlier: list[Certificate]) -> Certificate:
    """Return the lot certificate with this number, or raise `InputError` if the new one cannot replace it."""
    old = certificate_numbered(session, number)
    if old.lot is None:
        raise InputError(f"{number} is one gear's certificate", "`gearcert correct` replaces those.")
    if successor := status_of_certificate(session, old).replaced_by:
        raise InputError(f"{number} was replaced by {successor.number} already", "Replace that one.")
    if old not in earlier:
        raise InputError(f"{number} lists none of these gears", "Check the number with `gearcert lots certificates`.")
    return old


def _is_duplicate(session: Session, other: Certificate, lot: Lot, selected: SelectedGears) -> bool:
    """Return whether the other certificate is in force and covers the same lot, the same order or the same gears.

    A shipment of some gears out of a certified lot is not a duplicate.
    """
    if status_of_certificate(session, other).status not in (Status.VALID, Status.FLAGGED):
        return False
    other_lot = codec.load(Lot, other.lot or "")
    same_customer = customer_key(other.customer or "") == customer_key(selected.customer or "")
    same_lot_and_order = other_lot.lot == lot.lot and other_lot.order == lot.order
    if (lot.lot or lot.order) and same_lot_and_order and same_customer:
        return True
    if other_lot.counts.listed != lot.counts.listed:
        return False
    query = select(Inspection.part, Inspection.serial).join(LotEntry).where(LotEntry.certificate_id == other.id)
    other_gears = {GearId(*row) for row in session.execute(query)}
    return other_gears == {inspection.gear_id for inspection, _ in selected.listed}
