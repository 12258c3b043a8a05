"""Places a new measurement among the gear's others, and finds the inspections that it calls for."""

import json
from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.domain.traces import MachineResults
from gearcert.grading.inspection import shows_results
from gearcert.pipeline.gate.failures import whole_kind
from gearcert.pipeline.gate.retest_order import stated_time_of
from gearcert.pipeline.inspections import storing
from gearcert.pipeline.inspections.verdicts import Evidence, InspectionResult
from gearcert.pipeline.measurements.measurement import ReadFile
from gearcert.site import Site
from gearcert.store import gear_names, history
from gearcert.store.arrivals import is_upload
from gearcert.store.audit import SERVICE
from gearcert.store.models import Inspection, Measurement


@dataclass(frozen=True)
class NewInspections:
    """The inspections that one new measurement leads to. Either may be needless."""

    earlier: InspectionResult | None
    """The gear as of the file's own time, if a later test has replaced one of the file's traces."""
    current: InspectionResult | None
    """The gear as it is now, if the file has a trace that no later test has replaced."""


@dataclass(frozen=True)
class Placement:
    """The evidence for each of the `NewInspections`. Grading it needs no transaction."""

    earlier: Evidence | None
    current: Evidence | None

    def grade(self) -> NewInspections:
        return NewInspections(
            self.earlier.grade() if self.earlier else None, self.current.grade() if self.current else None
        )


def place(session: Session, read: ReadFile, *, is_first: bool = False, without: Measurement | None = None) -> Placement:
    """Sort the new measurement among the stored ones by age, and gather the evidence for what follows from it.

    `is_first` spares the search for a gear that is known to have no measurement yet. `without` is a measurement
    that the new one takes the place of.
    """
    new = read.measurement
    stored = [] if is_first else history.measurements_of(session, new.gear_id)
    stored = [other for other in stored if without is None or other.id != without.id]
    newer = [other for other in stored if history.chronological_key(other) > history.chronological_key(new)]
    older = stored[len(newer) :]
    kinds = set(json.loads(new.kinds))
    is_undated_upload = without is None and is_upload(read.arrival) and stated_time_of(new) is None
    if is_undated_upload and any(_kinds_overlap(kinds, json.loads(other.kinds)) for other in stored):
        raise InputError(
            "the file states no measuring time, so it may be older than the gear's test that it would replace",
            'Supply the time of this test as "Measured at", or dismiss the file.',
        )

    def evidence(measurements: list[Measurement]) -> Evidence:
        return Evidence.gather(session, measurements, read.export)

    if newer and kinds == {MachineResults.kind}:
        # An instrument's results of an earlier run change no inspection unless they are shown.
        current = evidence([*newer, new, *older])
        return Placement(None, current if shows_results(read.export, current.exports) else None)
    retested_kinds = {kind for other in newer for kind in json.loads(other.kinds)}
    return Placement(
        earlier=evidence([new, *older]) if _kinds_overlap(kinds, retested_kinds) else None,
        current=evidence([*newer, new, *older]) if kinds - retested_kinds else None,
    )


def _kinds_overlap(kinds: Collection[str], others: Collection[str]) -> bool:
    """Return whether the newer of two files with these kinds of trace would replace a trace of the other.

    The trace of a whole flank includes those of its single teeth.
    """
    return any(
        kind == other or whole_kind(kind) == other or kind == whole_kind(other) for kind in kinds for other in others
    )


def store_inspections(
    session: Session,
    site: Site,
    new: Measurement,
    inspections: NewInspections,
    *,
    is_first: bool,
    actor: str = SERVICE,
    reason: str = "",
) -> Inspection | None:
    """Store the inspections of a measurement that has just been stored. Return the newest one that uses it."""
    if is_first:
        gear_names.add(session, new.gear_id)
    current = None if is_first else history.current_inspection(session, new.gear_id)
    if inspections.current:
        return storing.store_current(
            session,
            site,
            inspections.current,
            replaces=current,
            actor=actor,
            reason=reason,
            earlier=inspections.earlier,
        )
    if inspections.earlier and current:
        return storing.store_earlier(session, site, inspections.earlier, current, actor)
    return None
