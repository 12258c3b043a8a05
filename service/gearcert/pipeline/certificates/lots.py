"""Lot certificates: one number for the released gears of a lot, an order or a shipment."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass

from sqlalchemy import ColumnElement, and_, case, exists, func, select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import reason_given
from gearcert.domain.gear_id import GearId
from gearcert.domain.person import Person
from gearcert.domain.release import Released
from gearcert.grading.characteristics import Verdict
from gearcert.grading.evaluation import Evaluation
from gearcert.grading.summary import Json, instant
from gearcert.pipeline.certificates.lot_selection import PAGE, LotSelection, SelectedGears, choose
from gearcert.pipeline.certificates.numbering import draw_number
from gearcert.pipeline.certificates.releasing import signed_by
from gearcert.rendering.lot import Lot, chunks
from gearcert.site import Site
from gearcert.store import codec, history, job_queue
from gearcert.store.audit import SERVICE, append
from gearcert.store.certificate_status import RELEASE_STANDS, Status, standing_of
from gearcert.store.certificates import certificate_numbered, predecessor_of
from gearcert.store.customers import customer_in_force, customer_key
from gearcert.store.keyset_paging import IdRange
from gearcert.store.models import Certificate, Concession, Inspection, LotEntry, Release, now

_WINDOW = 20_000
"""The most inspections that one page of lots looks through."""
_STRIDE = 1000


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
    """What `certify` would issue. It writes nothing, and raises the same `InputError`s."""
    if (replaces is None) != (reason is None):
        raise InputError("a replacement needs a number and a reason", "Give both --replaces and --reason, or neither.")
    reason = None if reason is None else reason_given(reason)
    choice = choose(session, site, selection)
    customer = choice.listed[0][0].customer
    lot = _build_lot(session, site, selection, choice, person)
    earlier = _earlier_certificates(session, choice)
    old = None if replaces is None else _certificate_to_replace(session, replaces, earlier)
    for certificate in earlier:
        if certificate is not old and _is_duplicate(session, certificate, lot, customer, choice):
            raise InputError(
                f"certificate {certificate.number} covers this already",
                f"`gearcert pdf {certificate.number}` gives its PDF. For a new one, add "
                f"--replaces {certificate.number} and a --reason.",
            )
    return LotDraft(choice, lot, customer, old, reason)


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
    """Choose the gears, draw the number and make the PDF due. `actor` is who asked, where no person is named."""
    drafted, actor = draft(session, site, selection, person, replaces, reason), person.actor if person else actor
    certificate = Certificate(
        customer=drafted.customer,
        lot=codec.dump(drafted.lot),
        replaces_id=drafted.replaces.id if drafted.replaces else None,
        reason=drafted.reason,
    )
    draw_number(session, site, certificate, actor)
    for inspection, _ in drafted.choice.listed:
        entry = LotEntry(certificate_id=certificate.id, inspection_id=inspection.id)
        append(session, entry, "gear listed on lot certificate", actor=actor)
    job_queue.add(session, job_queue.Step.LOT, certificate.id)
    return certificate, drafted


def _build_lot(
    session: Session, site: Site, selection: LotSelection, choice: SelectedGears, person: Person | None
) -> Lot:
    """The strictest terms hold: the site's, the customer's and any gear's."""
    settings, customer = site.settings, customer_in_force(session, choice.listed[0][0].customer)
    manual = settings.release.manual or bool(customer and customer.manual_release)
    type_3_1 = settings.release.type_3_1 or bool(customer and customer.type_3_1)
    languages = set()
    for inspection, release in choice.listed:
        specification = codec.load(Evaluation, inspection.evaluation).specification
        manual |= specification.release.manual
        type_3_1 |= specification.release.type_3_1 or release.type_3_1
        languages.add(specification.language or settings.language)

    orders = {inspection.order_number for inspection, _ in choice.listed}
    if type_3_1 and (len(orders) > 1 or not all(orders)):
        raise InputError(
            "an EN 10204 3.1 certificate needs one order reference for all its gears",
            "Certify each order on its own, and give a missing order with a correction.",
        )
    gauges = tuple(dict.fromkeys(gauge for _, release in choice.listed for gauge in release.gauges))
    if person:
        released = signed_by(session, person, type_3_1=type_3_1, gauges=gauges)
    elif manual or type_3_1:
        who = "an inspection representative" if type_3_1 else "a named person"
        raise InputError(f"these gears' terms ask for {who}", "Say who issues the certificate with --by NAME.")
    else:
        released = Released(now(), gauges=gauges)
    language = languages.pop() if len(languages) == 1 else settings.language
    return Lot(selection.lot, selection.order, selection.part, choice.counts, released, language, settings.simulated)


def _earlier_certificates(session: Session, choice: SelectedGears) -> list[Certificate]:
    """The lot certificates that list any of the tested gears, by whichever inspection."""
    gears = {inspection.gear_id for inspection, _ in (*choice.listed, *choice.left_out)}
    query = select(LotEntry.certificate_id, Inspection.part, Inspection.serial).join(Inspection)
    ids = {
        certificate_id
        for serials in chunks(list({gear.serial for gear in gears}), PAGE)
        for certificate_id, part, serial in session.execute(query.where(Inspection.serial.in_(serials)))
        if GearId(part, serial) in gears
    }
    return [session.get_one(Certificate, certificate_id) for certificate_id in sorted(ids)]


def _certificate_to_replace(session: Session, number: str, earlier: list[Certificate]) -> Certificate:
    old = certificate_numbered(session, number)
    if old.lot is None:
        raise InputError(f"{number} is one gear's certificate", "`gearcert correct` replaces those.")
    if successor := standing_of(session, old).replaced_by:
        raise InputError(f"{number} was replaced by {successor.number} already", "Replace that one.")
    if old not in earlier:
        raise InputError(f"{number} lists none of these gears", "Check the number with `gearcert lots certificates`.")
    return old


def _is_duplicate(session: Session, other: Certificate, lot: Lot, customer: str | None, choice: SelectedGears) -> bool:
    """It is in force, and for the same lot or order or the very same gears. A shipment out of a lot is no repeat."""
    if standing_of(session, other).status not in (Status.VALID, Status.FLAGGED):
        return False
    theirs = codec.load(Lot, other.lot or "")
    same_customer = customer_key(other.customer or "") == customer_key(customer or "")
    if (lot.lot or lot.order) and (theirs.lot, theirs.order) == (lot.lot, lot.order) and same_customer:
        return True
    if theirs.counts.listed != lot.counts.listed:
        return False
    query = select(Inspection.part, Inspection.serial).join(LotEntry).where(LotEntry.certificate_id == other.id)
    their_gears = {GearId(*row) for row in session.execute(query)}
    return their_gears == {inspection.gear_id for inspection, _ in choice.listed}


def recent_lots(session: Session, before_id: int | None, size: int) -> tuple[list[str], int | None]:
    """Names, from the lot inspected last, and the `before_id` of the next page. A lot is on one page only."""
    below = before_id = before_id or (session.scalar(select(func.max(Inspection.id))) or 0) + 1
    names: list[str] = []
    seen: set[str] = set()
    for _ in range(_WINDOW // _STRIDE):
        latest = select(Inspection.id, Inspection.lot).where(Inspection.id < below).order_by(Inspection.id.desc())
        rows = session.execute(latest.limit(_STRIDE)).all()
        for inspection_id, lot in rows:
            if lot is None or lot in seen:
                continue
            seen.add(lot)
            if session.scalars(IdRange(Inspection.id, Inspection.lot, lot).ids(session).limit(1)).one() < before_id:
                if len(names) == size:
                    return names, inspection_id + 1
                names.append(lot)
        if len(rows) < _STRIDE:
            return names, None
        below = rows[-1].id
    return names, below


def list_lots(
    session: Session, part: str | None = None, customer: str | None = None, names: Sequence[str] | None = None
) -> Iterator[Json]:
    """The counts of each lot, part and customer, from the one measured last."""
    conceded = exists().where(Concession.inspection_id == Inspection.id).correlate(Inspection)
    released = exists().where(Release.inspection_id == Inspection.id, RELEASE_STANDS).correlate(Inspection)
    conforming = Inspection.verdict == Verdict.CONFORMING
    counted: dict[str, ColumnElement[bool]] = {
        "released": and_(conforming, released),
        "waiting": and_(conforming, ~released),
        "rejected": and_(Inspection.verdict == Verdict.NONCONFORMING, ~conceded),
        "conceded": conceded,
    }
    group, last = (Inspection.lot, Inspection.part, Inspection.customer), func.max(Inspection.measured_at)
    query = select(*group, last, func.count(), *(func.count(case((test, 1))) for test in counted.values()))
    named = Inspection.lot.is_not(None) if names is None else Inspection.lot.in_(names)
    query = query.where(named, *history.Search(part=part, customer=customer).conditions())
    for row in session.execute(query.group_by(*group).order_by(last.desc(), *(each.nulls_first() for each in group))):
        lot, its_part, its_customer, measured_at, tested, *counts = row
        yield {
            "lot": lot,
            "part": its_part,
            "customer": its_customer,
            "tested": tested,
            **dict(zip(counted, counts, strict=True)),
            "other": tested - sum(counts),
            "last_measured_at": instant(measured_at),
        }


def list_certificates(session: Session) -> Iterator[Json]:
    """Every lot certificate from the first, with where it stands today."""
    query = select(Certificate).where(Certificate.lot.is_not(None)).order_by(Certificate.id)
    return (summary_of(session, certificate) for certificate in session.scalars(query).all())


def summary_of(session: Session, certificate: Certificate) -> Json:
    lot, standing = codec.load(Lot, certificate.lot or ""), standing_of(session, certificate)
    replaced = predecessor_of(session, certificate)
    return {
        "number": certificate.number,
        "issued_at": instant(certificate.recorded_at),
        "lot": lot.lot,
        "order": lot.order,
        "part": lot.part,
        "customer": certificate.customer,
        **asdict(lot.counts),
        "by": lot.released.by,
        "type_3_1": lot.released.type_3_1,
        "replaces": replaced.number if replaced else None,
        "status": standing.status,
        "explanation": standing.explanation,
    }
