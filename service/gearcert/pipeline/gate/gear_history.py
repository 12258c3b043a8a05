"""The measurements of some gears and of their lookalikes, fetched once for all that the gate asks."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from gearcert.domain.gear_id import GearId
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
