"""Selects the gears that a lot certificate may list, and gives the reason for each that it may not."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.domain.release import Released
from gearcert.grading.characteristics import Verdict
from gearcert.pipeline.gate.decision import Decision, StopKind, decide_all
from gearcert.rendering.lot import Counts, chunks
from gearcert.store import history
from gearcert.store.customers import customer_key
from gearcert.store.gauges import with_calibrations_of_today
from gearcert.store.models import Concession, Inspection
from gearcert.store.search import IS_CURRENT, Search

MAX_GEARS = 5000
"""One certificate lists at most this many gears, because a single step must print it."""
PAGE = 500
"""One query looks up at most this many gears."""
_MAX_NAMES_IN_MESSAGE = 10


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

    @property
    def customer(self) -> str | None:
        """Return the customer's code. All of the gears have the same customer."""
        first_inspection, _ = self.listed[0]
        return first_inspection.customer


def select_gears(session: Session, selection: LotSelection) -> SelectedGears:
    """Divide the selected gears into those that may ship, and the rest.

    Raises `InputError` if no gear can be listed, or if one that was named by its serial cannot.
    """
    tested = sorted(_matching_inspections(session, selection), key=_natural_sort_key)
    conceded: set[int] = set()
    for ids in chunks([inspection.id for inspection in tested], PAGE):
        conceded.update(session.scalars(select(Concession.inspection_id).where(Concession.inspection_id.in_(ids))))

    chosen = []
    left_out = []
    rejected = 0
    decisions = decide_all(session, tested, for_new_number=True)
    for decision in decisions:
        inspection = decision.inspection
        if decision.may_ship and decision.released:
            chosen.append((inspection, with_calibrations_of_today(decision.released, decision.gauges)))
        elif inspection.id in conceded:
            left_out.append((inspection, f"is {inspection.verdict}, under concession"))
        else:
            left_out.append((inspection, _why_left_out(decision)))
            is_rejected = decision.stops[0].kind is StopKind.REJECTED_BY_TESTER
            rejected += is_rejected or inspection.verdict == Verdict.NONCONFORMING

    if selection.serials is not None and left_out:
        raise _unlistable_serials_error([f"{quoted(inspection.serial)} {reason}" for inspection, reason in left_out])
    if not chosen:
        raise _nothing_to_list_error(decisions)
    if len(chosen) > MAX_GEARS:
        raise _too_many_gears_error()
    others = len(left_out) - rejected - len(conceded)
    return SelectedGears(chosen, left_out, Counts(len(tested), len(chosen), rejected, len(conceded), others))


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
    known: set[str] = set()
    for inspection in inspections:
        if inspection.serial in known:
            raise InputError(f"several parts have a serial {quoted(inspection.serial)}", "Name one with --part.")
        known.add(inspection.serial)
    unknown = [serial for serial in serials if serial not in known]
    if unknown:
        is_narrowed = selection.part is not None or selection.customer is not None
        scope = " for this part and customer" if is_narrowed else ""
        raise _unlistable_serials_error([f"{quoted(serial)} is not known{scope}" for serial in unknown])


def _check_one_customer(inspections: list[Inspection]) -> None:
    codes = [inspection.customer or "" for inspection in inspections]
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
