"""Places a new measurement among the gear's others, and finds the inspections that it calls for."""

import json
from dataclasses import dataclass

from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.domain.traces import MachineResults
from gearcert.grading.inspection import shows_results
from gearcert.pipeline.certificates.retest_order import is_undated_upload, kinds_overlap
from gearcert.pipeline.inspections.verdicts import Evidence, InspectionResult
from gearcert.pipeline.measurements.measurement import ReadFile
from gearcert.store import history
from gearcert.store.models import Measurement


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


def place(session: Session, read: ReadFile, *, is_first: bool = False) -> Placement:
    """Sort the new measurement among the stored ones by age, and gather the evidence for what follows from it.

    `is_first` spares the search for a gear that is known to have no measurement yet.
    """
    new = read.measurement
    stored = [] if is_first else history.measurements_of(session, new.gear_id)
    newer = [other for other in stored if history.chronological_key(other) > history.chronological_key(new)]
    older = stored[len(newer) :]
    kinds = set(json.loads(new.kinds))
    if is_undated_upload(new, read.arrival) and any(kinds_overlap(kinds, json.loads(other.kinds)) for other in stored):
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
        earlier=evidence([new, *older]) if kinds & retested_kinds else None,
        current=evidence([*newer, new, *older]) if kinds - retested_kinds else None,
    )
