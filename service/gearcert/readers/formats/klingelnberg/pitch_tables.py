"""The conversion of an .mka's two pitch tables into the pitches of each flank and the runout."""

import math

import numpy as np

from gearcert.common.errors import InputError
from gearcert.common.remarks import Remark, remark
from gearcert.common.text import listed
from gearcert.domain.traces import MIN_RANGE_UM, PitchReadings, RunoutReadings, Trace
from gearcert.readers.formats.klingelnberg.mka import Mka, PitchTable

_SAME_UM = 0.0015
"""The two runout columns may round differently in their last digit."""
_SAME_PITCH_UM = 0.2


def table_traces(file: Mka) -> tuple[list[Trace], list[Remark]]:
    """Return the runout and pitch traces, and warnings about the tables that are left out or inconsistent."""
    traces, warnings = _runout_traces(file)
    teeth = {tooth for table in file.pitch for tooth in table.teeth}
    for table in file.pitch:
        if readings := _pitch_readings(table, len(teeth)):
            traces.append(readings)
        else:
            text = "The pitches in the table at line {line} have gaps, are flat or name no flank, and are left out."
            warnings.append(remark(text, line=table.line))
        if readings and (np.abs(np.diff(table.cumulative) - table.single[1:]) > _SAME_PITCH_UM).any():
            text = "The single and cumulative pitches in the table at line {line} disagree."
            warnings.append(remark(text, line=table.line))
    return traces, warnings


def _pitch_readings(table: PitchTable, teeth: int) -> PitchReadings | None:
    """Return the single pitches, or the cumulative ones if only those are complete, or None if neither is usable."""
    if table.flank is not None and len(table.teeth) == teeth:
        for values in (table.single, table.cumulative):
            if not np.isnan(values).any():
                readings = PitchReadings(table.flank, values, values is table.cumulative, np.array(table.teeth, float))
                return readings if np.ptp(values) >= MIN_RANGE_UM else None
    return None


def _runout_traces(file: Mka) -> tuple[list[Trace], list[Remark]]:
    """Return the runout as a list of at most one trace, and its warnings.

    Both flanks' tables hold the same runout, so one may fill a gap in the other but must never contradict it.
    """
    readings: dict[int, list[float]] = {}
    for table in file.pitch:
        for tooth, value in zip(table.teeth, table.runout.tolist(), strict=True):
            readings.setdefault(tooth, [])
            if not math.isnan(value):
                readings[tooth].append(value)
    if not any(readings.values()):
        return [], []
    place = f"the pitch tables from line {file.pitch[0].line}"
    for tooth, values in readings.items():
        if not values:
            raise InputError(f"the machine has no runout reading for tooth {tooth}", "Measure again.", place=place)
        if max(values) - min(values) > _SAME_UM:
            raise InputError(
                f"the two runout columns disagree at tooth {tooth}: {values[0]:g} and {values[1]:g} µm",
                "The file was changed or damaged: export the measurement again.",
                place=place,
            )
    warnings = []
    once = [tooth for tooth, values in readings.items() if len(values) < len(file.pitch)]
    if once:
        warnings.append(
            remark("Only one of the two pitch tables has the runout of tooth {teeth}.", teeth=listed(once[:10], "and"))
        )
    spaces = sorted(readings)
    return [RunoutReadings(np.array([readings[tooth][0] for tooth in spaces]), np.array(spaces, float))], warnings
