"""The conversion of tables of pitch, profile, helix and tangential composite readings into traces."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal, TypeVar

import numpy as np

from gearcert.common.errors import InputError, MissingFieldError
from gearcert.common.text import listed, quoted
from gearcert.domain.quantities import Family, Flank
from gearcert.domain.traces import FlankTrace, PitchReadings, TangentialTrace, Trace
from gearcert.grading.grader import MIN_TEETH
from gearcert.readers.header.vocabulary import fold
from gearcert.readers.tables.column_names import COLUMNS, POSITIONS, ColumnRole, is_flank_reading
from gearcert.readers.tables.columns import Columns
from gearcert.readers.tables.radial_tables import angles_for
from gearcert.readers.tables.row_groups import Group, groups_of

T = TypeVar("T")

_AXES: dict[str, Literal["diameter", "roll_angle"]] = {"diameter": "diameter", "roll_angle": "roll_angle"}
_MAX_SETBACK = 0.02
"""A position may go back by this share of the trace's length."""


def flank_traces_in(columns: Columns) -> Iterator[Trace]:
    """Yield a trace for each flank and tooth in the table.

    A flank or a tooth may be named by a column, in the title of the readings, or in the header.
    """
    grouped: dict[bool, list[Group]] = {}
    for key in filter(is_flank_reading, columns.roles):
        role = ColumnRole.of(key)
        if role.name == "single_pitch" and str(replace(role, name="cumulative_pitch")) in columns:
            continue  # they are the same pitches, and their rounding errors would add up
        by_tooth = role.name in POSITIONS
        if by_tooth not in grouped:
            grouped[by_tooth] = list(groups_of(columns, by_tooth=by_tooth))
        for group in grouped[by_tooth]:
            flank = _single_value("flank", (group.flank, role.flank, columns.setup.flank), key, columns)
            if by_tooth:
                tooth = _single_value("tooth", (group.tooth, role.tooth, columns.setup.tooth), key, columns)
                yield _flank_trace(group.columns, key, flank, tooth)
            elif role.name == "tangential":
                yield _tangential_trace(group.columns, key, flank)
            else:
                yield _pitch_readings(group.columns, key, flank)


def _single_value(what: str, stated: Sequence[T | None], key: str, columns: Columns) -> T:
    """Return the flank or tooth on which all sources agree. Raise `InputError` if none states it, or they differ."""
    distinct = list(dict.fromkeys(value for value in stated if value is not None))
    title = quoted(columns.table.titles[columns.roles[key]] or key)
    if not distinct:
        raise MissingFieldError(
            f"the {what} of {title} is not stated",
            f'Name it in a "{what.title()}" column, in the title, or in a "{what.title()}" header field.',
            place=columns.table.place,
        )
    if len(distinct) > 1:
        raise InputError(
            f"the {what} of {title} is given as both {distinct[0]} and {distinct[1]}",
            f"State the {what} in one place: a column, the title or the header.",
            place=columns.table.place,
        )
    return distinct[0]


def _pitch_readings(columns: Columns, key: str, flank: Flank) -> PitchReadings:
    values = columns.micrometres(key)
    teeth = next((columns.numbers(role) for role in ("tooth", "space") if role in columns), None)
    if teeth is not None:
        columns.check_same_length(teeth, values)
        if len(teeth) > 1 and len(set(teeth[:-1].tolist())) < len(teeth) - 1:  # the last may close the circle
            raise InputError(
                f"the pitch table of the {flank} flank has a tooth twice",
                "Export one measurement of one gear to a file.",
                place=columns.table.place,
            )
    return PitchReadings(flank, values, ColumnRole.of(key).name == "cumulative_pitch", teeth)


def _tangential_trace(columns: Columns, key: str, flank: Flank) -> TangentialTrace:
    columns = columns.with_angles_of(flank)
    if "angle" not in columns and "roll_angle" in columns:
        columns = replace(columns, roles=columns.roles | {"angle": columns.roles["roll_angle"]})
    angular = columns.microradians(key)
    values = columns.micrometres(key) if angular is None else angular
    return TangentialTrace(
        flank,
        angles_for(values, columns),
        values,
        in_microradians=angular is not None,
        overrun_ignored=columns.profile.ignore_overrun,
    )


def _flank_trace(columns: Columns, key: str, flank: Flank, tooth: int) -> FlankTrace:
    family = Family(ColumnRole.of(key).name)
    table = columns.table
    position, name = _position_column(columns, family, flank, tooth)
    positions = columns.positions(position, angular=name == "roll_angle")
    values = columns.micrometres(key)
    if len(values) > len(positions):
        columns.check_same_length(positions, values)
    positions = positions[: len(values)]  # beside longer traces, a column may end early
    if len(positions) > 2:
        onward = positions if positions[-1] >= positions[0] else -positions
        setback = (np.maximum.accumulate(onward) - onward).max()
        if setback > _MAX_SETBACK * np.ptp(positions) or len(set(positions.tolist())) <= len(positions) / 2:
            raise InputError(
                f"the {family} of tooth {tooth}, {flank} flank, is there twice, or its rows are out of order",
                "Export one scan of each tooth and flank, with its rows in order.",
                place=table.place,
            )
    return FlankTrace(
        family,
        flank,
        tooth,
        positions,
        values,
        _AXES.get(name, "length"),
        open_ended=table.ends_the_file and len(values) >= len(table) - 1 and not columns.profile.may_stop_short,
        alone=columns.setup.tooth is not None,
    )


def _position_column(columns: Columns, family: Family, flank: Flank, tooth: int) -> tuple[str, str]:
    """Return the role of the column with a trace's positions, and that role's name without tooth and flank.

    A trace's own column takes precedence over one that all traces share.
    """
    for own_tooth, own_flank in ((tooth, flank), (tooth, None), (None, flank), (None, None)):
        for name in POSITIONS[family]:
            if (key := str(ColumnRole(name, own_tooth, own_flank))) in columns:
                return key, name
    # In German, a profile's roll angle has the same name as a rolling test's angle.
    angle = columns.table.titles[columns.roles["angle"]] if "angle" in columns else ""
    if family is Family.PROFILE and fold(angle).startswith(fold("Wälzwinkel")):
        return "angle", "roll_angle"
    titles = [quoted(COLUMNS[name].split("|")[0]) for name in POSITIONS[family]]
    raise MissingFieldError(
        f"the {family} readings have no positions",
        f"Add a column {listed(titles)}, or name it under columns in the tester's profile.",
        place=columns.table.place,
    )


def with_ends_checked(traces: Sequence[Trace]) -> list[Trace]:
    """Check the curves at the end of a file against the earlier ones, which show what a whole curve looks like.

    Raise `InputError` if a tooth seems to be missing. Return the traces, with `open_ended` cleared on those that prove
    to be whole.
    """
    curves = [trace for trace in traces if isinstance(trace, FlankTrace)]
    teeth: dict[tuple[Family, Flank], set[int]] = {}
    for curve in curves:
        teeth.setdefault((curve.family, curve.flank), set()).add(curve.tooth)
    open_families = {curve.family for curve in curves if curve.open_ended}
    for (family, flank), own_teeth in teeth.items():
        fuller = next((others for others in teeth.values() if own_teeth < others), None)
        # With fewer teeth than a grade needs, the verdict is incomplete anyway.
        if family in open_families and fuller and len(own_teeth) >= MIN_TEETH:
            missing = min(fuller - own_teeth)
            raise InputError(
                f"the file ends without the {family} of tooth {missing}, {flank} flank, and may be cut off",
                "Export the measurement again. If this tester measures so, set may_stop_short in its profile.",
            )
    whole_lengths: dict[Family, set[int]] = {family: set() for family in open_families}
    for curve in curves:
        if curve.family in open_families and not curve.open_ended:
            whole_lengths[curve.family].add(len(curve.values))
    # A curve has lost no points if it has as many as each earlier one of its kind.
    return [
        replace(trace, open_ended=False)
        if isinstance(trace, FlankTrace) and trace.open_ended and whole_lengths[trace.family] == {len(trace.values)}
        else trace
        for trace in traces
    ]
