"""What a tester recorded, in µm and degrees."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from gearcert.errors import InputError

Floats = NDArray[np.float64]

# No gear varies this little or this much. A probe that does not touch does, and so do readings in another unit.
LEAST_RANGE_UM = 0.25
GREATEST_RANGE_UM = 10_000.0


@dataclass(frozen=True, eq=False)
class RadialTrace:
    """Centre distance against the product gear's angle, in the order recorded."""

    kind: ClassVar[str] = "radial_composite"

    angles: Floats
    values: Floats
    probe_low: float | None = None
    probe_high: float | None = None
    master_face_width: float | None = None
    against_product_gear: bool = False


@dataclass(frozen=True, eq=False)
class RunoutReadings:
    """A probe's radial position in each tooth space, with the spaces' numbers where the file gives them."""

    kind: ClassVar[str] = "runout"

    values: Floats
    spaces: Floats | None = None


Trace = RadialTrace | RunoutReadings


def check_plausible(values: Floats, what: str) -> None:
    """Refuse readings that cannot be a gear's."""
    span = float(np.ptp(values))
    if span < LEAST_RANGE_UM:
        raise InputError(
            f"the {what} is flat: it varies by {span:.3g} µm",
            "Check that the probe touches and that the unit is right, then measure again.",
        )
    if not span <= GREATEST_RANGE_UM:
        raise InputError(
            f"the {what} varies by {span / 1000:.4g} mm, which no gear does",
            "Check the unit, the decimal mark and the column, and look for a no-value marker among the readings.",
        )
