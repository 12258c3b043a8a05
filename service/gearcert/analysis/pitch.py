"""Pitch deviations of one flank (ISO 1328-1:1995, 3.1)."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from gearcert.analysis.tooth_tables import order_readings
from gearcert.common.remarks import Remark, remark
from gearcert.domain.quantities import Flank
from gearcert.domain.traces import Floats, PitchReadings, check_plausible


@dataclass(frozen=True)
class PitchResult:
    """The pitch deviations of one flank.

    Pitch n ends on tooth n, so the cumulative curve comes back to zero on the last tooth.
    """

    flank: Flank
    first_tooth: int
    singles_um: tuple[float, ...]
    cumulative_um: tuple[float, ...]
    single_um: float
    adjacent_difference_um: float
    total_um: float
    sectors_um: dict[int, float]
    """F_pk for each number of pitches k."""
    range_sectors: tuple[int, ...] = ()
    """The values of k whose F_pk is the range inside a sector, and not the difference across it."""


def analyse_pitch(
    readings: PitchReadings, teeth: int, sectors: Iterable[int], range_sectors: Collection[int] = ()
) -> tuple[PitchResult, list[Remark]]:
    """Return the result and its warnings. Every pitch counts, even the one from the last tooth back to the first."""
    table = f"pitch table of the {readings.flank} flank"
    first, values, closure = order_readings(readings.values, readings.teeth, teeth, table, "tooth")
    check_plausible(values, table)
    # The pitch deviations of a whole gear add up to zero, so the mean of single readings is the instrument's offset.
    singles = values - np.roll(values, 1) if readings.cumulative else values - values.mean()
    cumulative = np.cumsum(singles)
    total = float(np.ptp(cumulative))

    warnings = []
    noticeable = max(1.0, 0.1 * total)
    if closure is not None and abs(closure) > noticeable:
        text = "The pitches of the {flank} flank do not close: the first reads {miss:.1f} µm off the second time."
        warnings.append(remark(text, flank=readings.flank.value, miss=abs(closure)))
    if not readings.cumulative and abs(values.sum()) > noticeable:
        text = (
            "The single pitches of the {flank} flank do not add up to zero; their mean of {mean:.2f} µm was taken off."
        )
        warnings.append(remark(text, flank=readings.flank.value, mean=float(values.mean())))
    result = PitchResult(
        flank=readings.flank,
        first_tooth=first,
        singles_um=tuple(np.round(singles, 4).tolist()),
        cumulative_um=tuple(np.round(cumulative, 4).tolist()),
        single_um=float(np.abs(singles).max()),
        adjacent_difference_um=float(np.abs(singles - np.roll(singles, 1)).max()),
        total_um=total,
        sectors_um={k: (_inside if k in range_sectors else _across)(cumulative, k) for k in sorted(set(sectors))},
        range_sectors=tuple(range_sectors),
    )
    return result, warnings


def _across(cumulative: Floats, pitches: int) -> float:
    """Return the greatest difference between two teeth that are this many pitches apart."""
    return float(np.abs(cumulative - np.roll(cumulative, pitches)).max())


def _inside(cumulative: Floats, pitches: int) -> float:
    """Return the greatest range inside a sector. Its two extremes are at most that many pitches apart."""
    return max(_across(cumulative, apart) for apart in range(1, pitches + 1))
