"""F_r from a probe's position in every tooth space (ISO 1328-2:1997, B.2)."""

from dataclasses import dataclass

import numpy as np

from gearcert.analysis.diagnostics import Harmonic, harmonics
from gearcert.analysis.traces import Floats, RunoutReadings, check_plausible
from gearcert.errors import InputError
from gearcert.remarks import Remark, remark


@dataclass(frozen=True)
class RunoutResult:
    """Positions are in the order of the spaces, about their mean. The eccentricity's angle is from the first space."""

    first_space: int
    positions_um: tuple[float, ...]
    runout_um: float
    eccentricity: Harmonic
    closure_um: float | None


def analyse_runout(readings: RunoutReadings, teeth: int) -> tuple[RunoutResult, list[Remark]]:
    """The result and its warnings. One reading more than the teeth, back in the first space, checks the closure."""
    values, spaces, closure = readings.values, readings.spaces, None
    if len(values) == teeth + 1 and (spaces is None or (spaces[-1] - spaces[0]) % teeth == 0):
        closure = float(values[-1] - values[0])
        values, spaces = values[:-1], None if spaces is None else spaces[:-1]
    if len(values) != teeth:
        raise InputError(
            f"the runout table has {len(values)} readings, and the gear has {teeth} tooth spaces",
            "Export the measurement again with one reading for each space, or correct the number of teeth.",
        )
    first = 1
    if spaces is not None:
        first = _check_each_space_once(spaces)
        values = values[np.argsort(spaces)]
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


def _check_each_space_once(spaces: Floats) -> int:
    """The first space's number: testers count from 0 or from 1."""
    first = 0 if spaces.min() == 0 else 1
    absent = np.setdiff1d(np.arange(first, first + len(spaces)), spaces)
    if len(absent):
        raise InputError(
            f"the runout table has no reading for tooth space {absent[0]:g}",
            "Export the measurement again with one reading for each space.",
        )
    return first
