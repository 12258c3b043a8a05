"""F_r from a probe's position in every tooth space (ISO 1328-2:1997, B.2)."""

from dataclasses import dataclass

import numpy as np

from gearcert.analysis.diagnostics import Harmonic, harmonics
from gearcert.analysis.tooth_tables import order_readings
from gearcert.common.remarks import Remark, remark
from gearcert.domain.traces import RunoutReadings, check_plausible


@dataclass(frozen=True)
class RunoutResult:
    """The runout of a gear, and the probe's positions that it was derived from.

    The positions are in the order of the spaces, about their mean. The eccentricity's angle is counted from the first
    space.
    """

    first_space: int
    positions_um: tuple[float, ...]
    runout_um: float
    eccentricity: Harmonic
    closure_um: float | None


def analyse_runout(readings: RunoutReadings, teeth: int) -> tuple[RunoutResult, list[Remark]]:
    """Return the result and its warnings. An extra last reading, back in the first space, checks the closure."""
    first, values, closure = order_readings(readings.values, readings.spaces, teeth, "runout table", "tooth space")
    check_plausible(values, "runout table")

    runout = float(np.ptp(values))
    positions = values - values.mean()
    warnings = []
    if closure is not None and abs(closure) > max(1.0, 0.1 * runout):
        warnings.append(
            remark(
                "The runout readings do not close: the first space reads {miss:.1f} µm off the second time.",
                miss=abs(closure),
            )
        )
    eccentricity, _ = harmonics(positions)
    return RunoutResult(first, tuple(np.round(positions, 4).tolist()), runout, eccentricity, closure), warnings
