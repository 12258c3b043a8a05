"""The conversion of tables of radial composite and runout readings into traces."""

from collections.abc import Iterator

import numpy as np

from gearcert.analysis.quantiles import median
from gearcert.common.errors import InputError, MissingFieldError
from gearcert.common.text import quoted
from gearcert.domain.traces import Floats, RadialTrace, RunoutReadings, Trace
from gearcert.readers.tables.columns import Columns, is_test_radius

_AGAIN = "Export the measurement again."


def radial_traces_in(columns: Columns) -> Iterator[Trace]:
    if "composite" in columns:
        yield _radial_trace(columns)
    if "runout" in columns:
        yield _runout_readings(columns)


def _radial_trace(columns: Columns) -> RadialTrace:
    values = columns.micrometres("composite")
    profile = columns.profile
    low, high = profile.probe_range or (None, None)
    return RadialTrace(
        angles_for(values, columns),
        values,
        probe_low=low,
        probe_high=high,
        master_face_width=columns.setup.master_face_width,
        against_product_gear=bool(columns.setup.against_product_gear),
        overrun_ignored=profile.ignore_overrun,
        is_test_radius=profile.records == "test radius"
        or is_test_radius(columns.table.titles[columns.roles["composite"]]),
    )


def angles_for(values: Floats, columns: Columns) -> Floats:
    """Return the angle of each reading, in degrees. Raise `InputError` if the trace was cut off."""
    profile = columns.profile
    place = columns.table.place
    if "angle" in columns:
        angles = columns.degrees("angle")
        columns.check_same_length(angles, values)
    else:
        named = profile.columns.get("angle")
        if isinstance(named, str):
            raise InputError(
                f"the table has no column {quoted(named)}", "Correct columns.angle in the profile.", place=place
            )
        points = columns.setup.points_per_revolution or profile.points_per_revolution
        if points is None:
            raise MissingFieldError(
                "the readings have no angles, and their number in a revolution is not stated",
                "Set points_per_revolution or columns.angle in the tester's profile, or use --points-per-revolution.",
                place=place,
            )
        if len(values) < points:
            raise InputError(
                f"the trace has {len(values)} readings, short of one revolution of {points}", _AGAIN, place=place
            )
        angles = np.arange(len(values)) * 360 / points
    if len(angles) > 3:
        _check_not_cut_off(angles, columns)
    return angles


def _check_not_cut_off(angles: Floats, columns: Columns) -> None:
    """Raise `InputError` for a cut that the analysis would miss: a very small gap, or one lost revolution of several.

    A tester that samples at even angles goes all the way round. If its file ends a few steps short, they were lost.
    """
    shifted = np.diff(angles) + 180
    np.remainder(shifted, 360, out=shifted, where=(shifted < 0) | (shifted >= 360))
    steps = np.abs(shifted - 180)
    turned = float(steps.sum())
    step = median(steps)
    profile = columns.profile
    allowance = 1 if profile.may_stop_short else 0
    if profile.revolutions and turned + 2 * steps.max() < 360 * profile.revolutions - allowance:
        raise InputError(
            f"the trace ends after {turned:.1f}°, and this tester records {profile.revolutions} × 360°",
            _AGAIN,
            place=columns.table.place,
        )
    short = -turned % 360
    even = steps.max() < 1.2 * step and steps.min() > 0.8 * step
    if columns.table.ends_the_file and even and 1.5 * step < short < 30 and not profile.may_stop_short:
        raise InputError(
            f"the trace ends after {turned:.1f}°, short of a whole revolution",
            f"{_AGAIN} If this tester always stops a little early, set may_stop_short in its profile.",
        )


def _runout_readings(columns: Columns) -> RunoutReadings:
    values = columns.micrometres("runout")
    role = next((role for role in ("space", "tooth") if role in columns), None)
    if role is None:
        return RunoutReadings(values)
    spaces = columns.numbers(role)
    columns.check_same_length(spaces, values)
    return RunoutReadings(values, spaces)
