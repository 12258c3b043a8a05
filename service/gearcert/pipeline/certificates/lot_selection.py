"""Selects the gears that a lot certificate may list, and gives the reason for each that it may not."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.domain.release import Released
from gearcert.grading.characteristics import Verdict
from gearcert.pipeline.certificates.releasing import ReleaseCandidate
from gearcert.pipeline.certificates.shipping import newer_held_files_by_inspection
from gearcert.rendering.lot import Counts, chunks
from gearcert.site import Site
from gearcert.store import codec, history
from gearcert.store.certificate_status import RELEASE_IS_ACTIVE
from gearcert.store.customers import customer_key
from gearcert.store.models import CalibrationVoid, Concession, Inspection, Release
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


def select_gears(session: Session, site: Site, selection: LotSelection) -> SelectedGears:
    """Divide the selected gears into those that conform and are released, and the rest.

    Raises `InputError` if no gear can be listed, or if one that was named by its serial cannot.
    """
    tested = sorted(_matching_inspections(session, selection), key=_natural_sort_key)
    released: dict[int, Released] = {}
    conceded: set[int] = set()
    for ids in chunks([inspection.id for inspection in tested], PAGE):
        releases = session.scalars(select(Release).where(Release.inspection_id.in_(ids), RELEASE_IS_ACTIVE))
        released |= {release.inspection_id: codec.load(Released, release.released) for release in releases}
        conceded.update(session.scalars(select(Concession.inspection_id).where(Concession.inspection_id.in_(ids))))
    held = newer_held_files_by_inspection(session, tested)
    last_voided_at = session.scalar(select(func.max(CalibrationVoid.recorded_at)))

    chosen = []
    left_out = []
    rejected = 0
    for inspection in tested:
        release = released.get(inspection.id)
        reason = None
        if inspection.id in conceded:
            reason = f"is {inspection.verdict}, under concession"
        elif inspection.verdict != Verdict.CONFORMING:
            reason = f"is {inspection.verdict}"
            if inspection.verdict == Verdict.NONCONFORMING:
                rejected += 1
        elif release is None:
            reason = "is not released"
        elif inspection.id in held:
            reason = f"has a newer file that is held, {quoted(held[inspection.id][0].arrival.path, 200)}"
        elif last_voided_at and last_voided_at >= release.at:  # it may have been released on the voided calibration
            gauges = ReleaseCandidate.stored(session, site, inspection).gauges
            release = replace(release, gauges=gauges)
            if any(not gauge.certificate for gauge in gauges):
                reason = "was measured with no calibration in force"
        if reason:
            left_out.append((inspection, reason))
        elif release:
            chosen.append((inspection, release))

    if selection.serials is not None and left_out:
        raise _unlistable_serials_error([f"{quoted(inspection.serial)} {reason}" for inspection, reason in left_out])
    if not chosen:
        raise _nothing_to_list_error(len(tested), has_held_files=bool(held))
    if len(chosen) > MAX_GEARS:
        raise _too_many_gears_error()
    others = len(left_out) - rejected - len(conceded)
    return SelectedGears(chosen, left_out, Counts(len(tested), len(chosen), rejected, len(conceded), others))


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


def _nothing_to_list_error(tested: int, *, has_held_files: bool) -> InputError:
    cause = f"none of the {tested} gears is conforming and released"
    if has_held_files:
        return InputError(
            f"{cause}, with no newer file held",
            "`gearcert release` lists those that wait, and `gearcert held` the files.",
        )
    return InputError(cause, "`gearcert release` lists those that wait.")


def _too_many_gears_error() -> InputError:
    return InputError(f"a certificate lists at most {MAX_GEARS} gears", "Divide them into lists of serials.")
