"""Which gears a lot certificate may list, and why not the others."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.domain.release import Released
from gearcert.grading.characteristics import Verdict
from gearcert.pipeline.certificates.releasing import ReleaseCandidate
from gearcert.pipeline.certificates.shipping import with_newer_held_files
from gearcert.rendering.lot import Counts, chunks
from gearcert.site import Site
from gearcert.store import codec, history
from gearcert.store.certificate_status import RELEASE_STANDS
from gearcert.store.customers import customer_key
from gearcert.store.models import CalibrationVoid, Concession, Inspection, Release

MOST_GEARS = 5000
"""On one certificate, which one step must print."""
PAGE = 500
_MAX_NAMES_IN_MESSAGE = 10


@dataclass(frozen=True)
class LotSelection:
    """One of lot, order and serials. Part and customer narrow it; an empty customer means the gears with none."""

    lot: str | None = None
    order: str | None = None
    serials: tuple[str, ...] | None = None
    part: str | None = None
    customer: str | None = None

    def __post_init__(self) -> None:
        if sum(named is not None for named in (self.lot, self.order, self.serials)) != 1:
            raise InputError("the gears are not named in exactly one way", "Give a lot, an order or a list of serials.")
        if self.serials is not None and len(self.serials) > MOST_GEARS:
            raise _too_many_gears_error()


@dataclass(frozen=True)
class SelectedGears:
    """By part and serial."""

    listed: list[tuple[Inspection, Released]]
    left_out: list[tuple[Inspection, str]]
    """Each with the reason."""
    counts: Counts


def choose(session: Session, site: Site, selection: LotSelection) -> SelectedGears:
    """The current inspections that conform and whose release stands. Raises `InputError` for any other named one."""
    tested = sorted(_matching_inspections(session, selection), key=_natural_sort_key)
    released: dict[int, Released] = {}
    conceded: set[int] = set()
    for ids in chunks([inspection.id for inspection in tested], PAGE):
        releases = session.scalars(select(Release).where(Release.inspection_id.in_(ids), RELEASE_STANDS))
        released |= {release.inspection_id: codec.load(Released, release.released) for release in releases}
        conceded.update(session.scalars(select(Concession.inspection_id).where(Concession.inspection_id.in_(ids))))
    held = with_newer_held_files(session, tested)
    last_void = session.scalar(select(func.max(CalibrationVoid.recorded_at)))

    chosen, left_out, rejected = [], [], 0
    for inspection in tested:
        release, why = released.get(inspection.id), None
        if inspection.id in conceded:
            why = f"is {inspection.verdict}, under concession"
        elif inspection.verdict != Verdict.CONFORMING:
            why = f"is {inspection.verdict}"
            rejected += inspection.verdict == Verdict.NONCONFORMING
        elif release is None:
            why = "is not released"
        elif inspection.id in held:
            why = f"has a newer file that is held, {quoted(held[inspection.id][0].arrival.path, 200)}"
        elif last_void and last_void >= release.at:  # the calibration that it was released on may be the void one
            gauges = ReleaseCandidate.stored(session, site, inspection).gauges
            release = Released(release.at, release.by, release.position, release.type_3_1, gauges)
            why = "was measured with no calibration in force" if any(not g.certificate for g in gauges) else None
        if why:
            left_out.append((inspection, why))
        elif release:
            chosen.append((inspection, release))

    if selection.serials is not None and left_out:
        raise _unlistable_serials_error([f"{quoted(inspection.serial)} {why}" for inspection, why in left_out])
    if not chosen:
        raise InputError(
            f"none of the {len(tested)} gears is conforming and released"
            + (", with no newer file held" if held else ""),
            "`gearcert release` lists those that wait" + (", and `gearcert held` the files." if held else "."),
        )
    if len(chosen) > MOST_GEARS:
        raise _too_many_gears_error()
    others = len(left_out) - rejected - len(conceded)
    return SelectedGears(chosen, left_out, Counts(len(tested), len(chosen), rejected, len(conceded), others))


def _matching_inspections(session: Session, selection: LotSelection) -> Sequence[Inspection]:
    search = history.Search(part=selection.part, lot=selection.lot, order=selection.order)
    serials = list(dict.fromkeys(selection.serials or ()))
    if selection.serials is None:
        pages = [select(Inspection).where(*search.conditions())]
    else:
        of_part = [] if selection.part is None else [history.UNINDEXED_PART.in_([selection.part])]
        query = select(Inspection).where(history.IS_CURRENT, *of_part)
        pages = [query.where(Inspection.serial.in_(page)) for page in chunks(serials, PAGE)]
    found = [inspection for page in pages for inspection in session.scalars(page)]
    if selection.customer is not None:
        found = [each for each in found if customer_key(each.customer or "") == customer_key(selection.customer)]

    known: set[str] = set()
    for inspection in found if serials else ():
        if inspection.serial in known:
            raise InputError(f"several parts have a serial {quoted(inspection.serial)}", "Name one with --part.")
        known.add(inspection.serial)
    if unknown := [serial for serial in serials if serial not in known]:
        narrowed = " for this part and customer" if (selection.part, selection.customer) != (None, None) else ""
        raise _unlistable_serials_error([f"{quoted(serial)} is not known{narrowed}" for serial in unknown])
    if not found:
        raise InputError("no gear matches", "`gearcert lots` lists the lots.")
    customers = {customer_key(each.customer or ""): each.customer or "" for each in found}
    if len(customers) > 1:
        names = listed(map(quoted, list(customers.values())[:_MAX_NAMES_IN_MESSAGE]), "and")
        raise InputError(
            f"the gears are for different customers: {names}",
            'Name one with --customer; "" stands for the gears that have none.',
        )
    return found


def _natural_sort_key(inspection: Inspection) -> tuple[str, str, str]:
    """SN-2 comes before SN-10."""
    return inspection.part, re.sub("[0-9]+", lambda digits: digits[0].zfill(20), inspection.serial), inspection.serial


def _unlistable_serials_error(faults: list[str]) -> InputError:
    more = f"; and {len(faults) - _MAX_NAMES_IN_MESSAGE} more" if len(faults) > _MAX_NAMES_IN_MESSAGE else ""
    return InputError(
        f"not every named serial can be listed: {'; '.join(faults[:_MAX_NAMES_IN_MESSAGE])}{more}",
        "Release those that wait, see to held files, and take the others out of the shipment and the list.",
    )


def _too_many_gears_error() -> InputError:
    return InputError(f"a certificate lists at most {MOST_GEARS} gears", "Divide them into lists of serials.")
