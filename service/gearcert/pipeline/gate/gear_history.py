"""The measurements of some gears and of their lookalikes, fetched once for all that the gate asks."""

import json
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from gearcert.domain.gear_id import GearId
from gearcert.domain.traces import MachineResults
from gearcert.store import gear_names, history
from gearcert.store.models import Inspection, Measurement

_MEASUREMENTS = select(Measurement, history.IS_SET_ASIDE).where(
    Measurement.serial.in_(bindparam("serials", expanding=True))
)


@dataclass(frozen=True)
class GearHistory:
    """One inspection with the measurements that bear on whether its gear may ship."""

    inspection: Inspection
    used: list[tuple[Measurement, tuple[str, ...]]]
    """These are the measurements that the inspection uses, each with the kinds of trace taken from it."""
    own: list[Measurement]
    """These are all the measurements that count for the gear."""
    set_aside: list[Measurement]
    lookalikes: dict[GearId, list[Measurement]]
    """These are the gears with another spelling of the same name, each with the measurements that count for it."""

    @property
    def used_measurements(self) -> list[Measurement]:
        return [measurement for measurement, _ in self.used]

    def keeping(self, counts: Callable[[Measurement], bool]) -> "GearHistory":
        """Return the history with only those further measurements that count."""
        lookalikes = {name: list(filter(counts, measurements)) for name, measurements in self.lookalikes.items()}
        own, set_aside = list(filter(counts, self.own)), list(filter(counts, self.set_aside))
        return replace(self, own=own, set_aside=set_aside, lookalikes=lookalikes)

    def others_than(self, *measurements: Measurement) -> list[Measurement]:
        """Return every further measurement under any spelling of the gear's name, even one that was set aside."""
        known = chain(self.own, self.set_aside, *self.lookalikes.values())
        return [each for each in known if each not in measurements]

    def other_exports_of(self, measurement: Measurement, kind: str) -> list[Measurement]:
        """Return the further measurements that have the very readings of this one's trace of a kind."""
        digest = measured_kinds(measurement)[kind]
        return [each for each in self.others_than(measurement) if measured_kinds(each).get(kind) == digest]


def measured_kinds(measurement: Measurement) -> dict[str, str]:
    """Return the digest of each kind of trace that was measured, which leaves out an instrument's own results."""
    digests: dict[str, str] = json.loads(measurement.kinds)
    return {kind: digest for kind, digest in digests.items() if kind != MachineResults.kind}


def load_histories(session: Session, inspections: Sequence[Inspection]) -> list[GearHistory]:
    """Return the history of each inspection. It takes two queries however many there are."""
    lookalikes = gear_names.lookalikes_of(session, {inspection.gear_id for inspection in inspections})
    serials = {gear.serial for own, others in lookalikes.items() for gear in (own, *others)}
    by_id = {}
    counting: dict[GearId, list[Measurement]] = defaultdict(list)
    set_aside: dict[GearId, list[Measurement]] = defaultdict(list)
    for measurement, is_set_aside in session.execute(_MEASUREMENTS, {"serials": list(serials)}):
        by_id[measurement.id] = measurement
        (set_aside if is_set_aside else counting)[measurement.gear_id].append(measurement)
    return [
        GearHistory(
            inspection,
            used=[(by_id[used], kinds) for used, kinds in history.used_inputs_of(inspection).items()],
            own=counting[inspection.gear_id],
            set_aside=set_aside[inspection.gear_id],
            lookalikes={other: counting[other] for other in lookalikes[inspection.gear_id]},
        )
        for inspection in inspections
    ]
