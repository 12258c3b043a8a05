"""Selects the gears that a lot certificate may list, and gives the reason for each that it may not."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.domain.gear_id import GearId, name_key
from gearcert.domain.release import Released
from gearcert.grading.characteristics import Verdict
from gearcert.pipeline.gate.decision import LOT_STOPS, decide_all
from gearcert.pipeline.gate.lot_state import LotState, SampledLot
from gearcert.pipeline.gate.sampled_lots import sampled_lot
from gearcert.pipeline.gate.stops import Decision, StopKind
from gearcert.rendering.lot import Counts, chunks
from gearcert.store import history, lots
from gearcert.store.customers import customer_key
from gearcert.store.gauges import with_calibrations_of_today
from gearcert.store.lots import LotId
from gearcert.store.models import Concession, Inspection
from gearcert.store.search import IS_CURRENT, Search

MAX_GEARS = 5000
"""One certificate lists at most this many gears, because a single step must print it."""
PAGE = 500
"""One query looks up at most this many gears."""
_MAX_NAMES_IN_MESSAGE = 10
_REJECTIONS = (StopKind.REJECTED_BY_TESTER, StopKind.FAILED_OPERATION)


@dataclass(frozen=True)
class LotSelection:
    """The gears that a person asks to certify, named by exactly one of `lot`, `order` and `serials`.

    `part` and `customer` narrow the selection. An empty `customer` selects the gears that have none.
    """

    lot: str | None = None
    order: str | None = None
    serials: tuple[str, ...] | None = None
    part: str | None = None
    customer: str | None = None

    def __post_init__(self) -> None:
        if sum(criterion is not None for criterion in (self.lot, self.order, self.serials)) != 1:
            raise InputError("the gears are not named in exactly one way", "Give a lot, an order or a list of serials.")
        if self.serials is not None and len(self.serials) > MAX_GEARS:
            raise _too_many_gears_error()


@dataclass(frozen=True)
class SelectedGears:
    """The selected gears, divided into those that are listed and the rest. Both are sorted by part and serial."""

    listed: list[tuple[Inspection, Released]]
    left_out: list[tuple[Inspection, str]]
    """Each of these inspections comes with the reason why it is not listed."""
    counts: Counts
    sampled: SampledLot | None = None
    """This is the lot that the gears have accepted as its samples, if they are all of those."""

    @property
    def customer(self) -> str | None:
        """Return the customer's code. All of the gears have the same customer."""
        first_inspection, _ = self.listed[0]
        return first_inspection.customer


def select_gears(session: Session, selection: LotSelection) -> SelectedGears:
    """Divide the selected gears into those that may ship, and the rest. A sampled lot lists its failed samples too.

    Raises `InputError` if no gear can be listed, if one that was named by its serial cannot, or if a sampled lot is
    not accepted.
    """
    by_gear: dict[GearId, list[Inspection]] = {}
    for inspection in sorted(_matching_inspections(session, selection), key=_natural_sort_key):
        by_gear.setdefault(inspection.gear_id, []).append(inspection)
    tested = [history.leading_inspection(own) or own[0] for own in by_gear.values()]
    conceded: set[int] = set()
    for ids in chunks([inspection.id for inspection in tested], PAGE):
        conceded.update(session.scalars(select(Concession.inspection_id).where(Concession.inspection_id.in_(ids))))

    decisions = decide_all(session, tested, for_new_number=True)
    sampled = _accepted_lot(selection, decisions)
    failed = {inspection.serial: inspection for inspection in sampled.failed} if sampled else {}
    chosen = []
    left_out = []
    rejected = 0
    for decision in decisions:
        inspection = decision.inspection
        if decision.may_ship and inspection.serial not in failed:
            chosen += [
                (member.inspection, with_calibrations_of_today(member.released, member.gauges))
                for member in decision.members
                if member.released
            ]
        elif inspection.id in conceded:
            left_out.append((inspection, f"is {inspection.verdict}, under concession"))
        else:
            left_out.append(
                (inspection, "is a failed sample" if inspection.serial in failed else _why_left_out(decision))
            )
            is_rejected = inspection.serial in failed or any(stop.kind in _REJECTIONS for stop in decision.stops)
            rejected += is_rejected or inspection.verdict == Verdict.NONCONFORMING

    problems = [f"{quoted(inspection.serial)} {reason}" for inspection, reason in left_out]
    if selection.serials is not None and left_out:
        raise _unlistable_serials_error(problems)
    if not chosen:
        raise _nothing_to_list_error(decisions)
    if sampled and (
        waiting := [each for each, _ in left_out if each.serial not in failed and each.is_final is not False]
    ):
        raise InputError(f"the sample {quoted(waiting[0].serial)} is not released", "Release every sample that passed.")
    if len(chosen) > MAX_GEARS:
        raise _too_many_gears_error()
    others = len(left_out) - rejected - len(conceded)
    counts = Counts(len(tested), len(tested) - len(left_out), rejected, len(conceded), others)
    return SelectedGears(chosen, left_out, counts, sampled)


def _accepted_lot(selection: LotSelection, decisions: Sequence[Decision]) -> SampledLot | None:
    """Return the sampled lot if the selection is the whole of it. Raise `InputError` if it is not accepted."""
    sampled = [each.lot for each in decisions if each.lot and each.lot.state is not LotState.SORTED]
    if selection.lot is None or not sampled:
        return None
    if len({decision.inspection.part for decision in decisions}) > 1:
        raise InputError("several parts have this lot, and one of them is sampled", "Name one with --part.")
    lot = sampled[0]
    if stop := LOT_STOPS.get(lot.state):
        remedy = stop.remedy if lot.state is LotState.REJECTED else ""
        raise InputError(f"it is {lot.state}: {lot.explanation}", remedy, place=str(lot.lot))
    samples = [decision for decision in decisions if decision.inspection.is_final is not False]
    return lot if len(samples) == lot.samples else None  # The other samples are another customer's.


def _why_left_out(decision: Decision) -> str:
    """Return the gear's first stop as the end of a sentence that begins with its serial."""
    stop = decision.stops[0]
    if stop.kind is StopKind.NOT_CONFORMING:
        return f"is {decision.inspection.verdict}"
    if stop.kind is StopKind.NOT_RELEASED:
        return "is not released"
    return f"may not ship: {stop.cause}"


def _matching_inspections(session: Session, selection: LotSelection) -> Sequence[Inspection]:
    """Return the current inspections of the selected gears. There must be some, all for one customer."""
    search = Search(part=selection.part, lot=selection.lot, order=selection.order)
    serials = list(dict.fromkeys(selection.serials or ()))
    if selection.serials is None:
        queries = [select(Inspection).where(*search.conditions())]
    else:
        of_part = [] if selection.part is None else [history.UNINDEXED_PART.in_([selection.part])]
        current = select(Inspection).where(IS_CURRENT, *of_part)
        queries = [current.where(Inspection.serial.in_(page)) for page in chunks(serials, PAGE)]
    inspections = [inspection for query in queries for inspection in session.scalars(query)]
    if selection.lot is not None and inspections and sampled_lot(session, LotId(inspections[0].part, selection.lot)):
        # Its samples decide together, however each spells the lot's name.
        spelled = select(Inspection).where(
            lots.is_in_lot(session, name_key(selection.lot), inspections[0].part), IS_CURRENT
        )
        inspections = list({*inspections, *session.scalars(spelled)})
    if selection.customer is not None:
        wanted_key = customer_key(selection.customer)
        inspections = [gear for gear in inspections if customer_key(gear.customer or "") == wanted_key]

    if serials:
        _check_one_gear_per_serial(selection, serials, inspections)
    if not inspections:
        raise InputError("no gear matches", "`gearcert lots` lists the lots.")
    _check_one_customer(inspections)
    return inspections


def _check_one_gear_per_serial(selection: LotSelection, serials: list[str], inspections: list[Inspection]) -> None:
    known: dict[str, str] = {}
    for inspection in inspections:
        if known.setdefault(inspection.serial, inspection.part) != inspection.part:
            raise InputError(f"several parts have a serial {quoted(inspection.serial)}", "Name one with --part.")
    unknown = [serial for serial in serials if serial not in known]
    if unknown:
        is_narrowed = selection.part is not None or selection.customer is not None
        scope = " for this part and customer" if is_narrowed else ""
        raise _unlistable_serials_error([f"{quoted(serial)} is not known{scope}" for serial in unknown])


def _check_one_customer(inspections: list[Inspection]) -> None:
    codes = [inspection.customer or "" for inspection in inspections if inspection.is_final is not False]
    customers = {customer_key(code): code for code in codes}
    if len(customers) > 1:
        names = listed(map(quoted, list(customers.values())[:_MAX_NAMES_IN_MESSAGE]), "and")
        raise InputError(
            f"the gears are for different customers: {names}",
            'Name one with --customer; "" stands for the gears that have none.',
        )


def _natural_sort_key(inspection: Inspection) -> tuple[str, str, str]:
    """Return a key that sorts by part and serial, with SN-2 before SN-10."""
    padded_serial = re.sub("[0-9]+", lambda digits: digits[0].zfill(20), inspection.serial)
    return inspection.part, padded_serial, inspection.serial


def _unlistable_serials_error(problems: list[str]) -> InputError:
    more = f"; and {len(problems) - _MAX_NAMES_IN_MESSAGE} more" if len(problems) > _MAX_NAMES_IN_MESSAGE else ""
    return InputError(
        f"not every named serial can be listed: {'; '.join(problems[:_MAX_NAMES_IN_MESSAGE])}{more}",
        "Release those that wait, resolve the held files, and take the others out of the shipment and the list.",
    )


def _nothing_to_list_error(decisions: Sequence[Decision]) -> InputError:
    first = decisions[0]
    return InputError(
        f"none of the {len(decisions)} gears may ship",
        f"{first.inspection.serial} {_why_left_out(first)}. `gearcert inspections` says why for each.",
    )


def _too_many_gears_error() -> InputError:
    return InputError(f"a certificate lists at most {MAX_GEARS} gears", "Divide them into lists of serials.")
