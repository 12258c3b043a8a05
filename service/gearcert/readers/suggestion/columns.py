"""Suggestions for a table: which column holds what, and in which unit."""

import math
import re

import numpy as np

from gearcert.common.errors import InputError
from gearcert.common.text import listed
from gearcert.domain.traces import Floats
from gearcert.readers.header.fields import Statement
from gearcert.readers.header.vocabulary import fold
from gearcert.readers.parsing import units
from gearcert.readers.profile import Profile
from gearcert.readers.sheet import Table
from gearcert.readers.suggestion.result import ColumnView, Question, Suggestion, TableView, toml_value
from gearcert.readers.tables.column_names import (
    BESIDE_FLANK_READINGS,
    FLANK_READINGS,
    POSITIONS,
    ColumnRole,
    is_flank_reading,
    is_reading,
    names_a_tooth_or_flank,
)
from gearcert.readers.tables.columns import roles_of, unit_of


def describe_table(
    table: Table, profile: Profile, statement: Statement, suggestion: Suggestion, *, alone: bool
) -> None:
    """Add a table's view to the suggestion, with the settings and questions for its columns and units."""
    numbers = {}
    for index in range(len(table.titles)):
        try:
            values = table.numbers(index)
            if len(values):
                numbers[index] = values
        except InputError as error:
            if "decimal =" in error.remedy:
                suggestion.questions.append(Question("decimal", ",", f'or ".": {error.cause}'))
    try:
        roles = roles_of(table, profile, alone=alone, of_a_flank=statement.setup.flank is not None)
    except InputError:  # two columns of one kind
        roles = {}
    if _is_flank_table(table, roles, profile, statement):
        _ask_for_flank_columns(table, numbers, roles, statement, suggestion)
    elif not any(key.startswith("columns.") for key in suggestion.settings):
        roles = _find_columns(table, numbers, roles, statement, suggestion)

    holds = {index: role for role, index in roles.items()}
    columns = []
    for index, title in enumerate(table.titles):
        span = (float(numbers[index].min()), float(numbers[index].max())) if index in numbers else (None, None)
        columns.append(ColumnView(index + 1, title, unit_of(table, index), holds.get(index), *span))
    suggestion.tables.append(TableView(table.place, len(table), columns))
    _ask_for_units(table, numbers, roles, profile, statement, suggestion)


def _is_flank_table(table: Table, roles: dict[str, int], profile: Profile, statement: Statement) -> bool:
    """Return whether the table holds the readings of a flank.

    Those look like a rolling test's or a runout's, and must not be taken for them.
    """
    if roles.keys() & {"composite", "runout"}:
        return False
    names = {ColumnRole.of(role).name for role in (*roles, *filter(None, map(profile.role_of, table.titles)))}
    return (
        statement.setup.flank is not None
        or bool(names & {*FLANK_READINGS, "flank", "roll_length", "face_position"})
        or any(map(names_a_tooth_or_flank, table.titles))
    )


def _ask_for_flank_columns(
    table: Table, numbers: dict[int, Floats], roles: dict[str, int], statement: Statement, suggestion: Suggestion
) -> None:
    ask = suggestion.questions.append
    readings = [ColumnRole.of(role) for role in roles if is_flank_reading(role)]
    free = [index for index in numbers if index not in roles.values() or index == roles.get("reading")]
    if not readings and free:
        without_positions = "tangential" if "angle" in roles else "single_pitch"
        likely = next((kind for kind, positions in POSITIONS.items() if roles.keys() & positions), without_positions)
        others = listed([name for name in FLANK_READINGS if name != likely])
        ask(
            Question(
                f"columns.{likely}",
                _column_reference(table, free[-1]),
                f"or {others}; add _left or _right for one flank",
            )
        )
    names = {ColumnRole.of(role).name for role in roles}
    for role in readings:
        if not (role.flank or "flank" in roles or statement.setup.flank):
            ask(Question("fields.flank", "left", 'or "right", if this tester measures one flank only'))
        if role.name in POSITIONS and free and not names & {"angle", *POSITIONS[role.name]}:
            first, *other = POSITIONS[role.name]
            ask(
                Question(
                    f"columns.{first}", _column_reference(table, free[0]), f"or {listed(other)}" if other else "in mm"
                )
            )


def _find_columns(
    table: Table, numbers: dict[int, Floats], roles: dict[str, int], statement: Statement, suggestion: Suggestion
) -> dict[str, int]:
    """Return the roles with the missing ones guessed, and add each guess as a setting or a question.

    A column that keeps rising is the angle or the tooth space, and one that goes up and down holds the readings.
    """
    roles = {role: index for role, index in roles.items() if ColumnRole.of(role).name not in BESIDE_FLANK_READINGS}
    free = [index for index in numbers if index not in roles.values() and np.ptp(numbers[index]) > 0]
    steady = [index for index in free if abs(np.sign(np.diff(numbers[index])).mean()) > 0.9]
    varying = [index for index in free if index not in steady]
    teeth = statement.drawing.teeth
    has_a_row_per_tooth = len(table) in (teeth, teeth + 1) if teeth else len(table) < 100
    is_runout = "space" in roles or "runout" in roles or has_a_row_per_tooth
    along, reading = ("space", "runout") if is_runout else ("angle", "composite")

    candidates_by_role = {}
    if along == "space":
        candidates_by_role[along] = [index for index in steady if (np.diff(numbers[index][:-1]) == 1).all()]
    else:  # a clock or a row counter rises too
        turning = [index for index in steady if _turn_unit(numbers[index]) or _is_angular(unit_of(table, index))]
        candidates_by_role[along] = turning or [index for index in steady if not _is_clock(table, index)]
    candidates_by_role[reading] = [index for index in varying if units.micrometres(unit_of(table, index))] or varying
    if "reading" in roles or not (reading in roles or candidates_by_role[reading]):
        return roles

    roles = dict(roles)
    for role, candidates in candidates_by_role.items():
        names = [_column_reference(table, index) for index in candidates]
        if role not in roles and len(candidates) == 1:
            roles[role] = candidates[0]
            suggestion.settings[f"columns.{role}"] = names[0]
        elif role not in roles and candidates:
            others = ", ".join(map(toml_value, names[1:6]))
            suggestion.questions.append(Question(f"columns.{role}", names[0], f"or {others}"))
            roles[role] = candidates[0]
    return roles


def _column_reference(table: Table, index: int) -> str | int:
    """Return how a profile can name a column: by its title if that is unique, or else by its position."""
    title = table.titles[index]
    is_unique = list(map(fold, table.titles)).count(fold(title)) == 1
    if fold(title) and not title.isdecimal() and is_unique:
        return title
    return index + 1


def _is_angular(unit: str | None) -> bool:
    return bool(units.degrees(unit)) or units.is_counts(unit)


def _is_clock(table: Table, index: int) -> bool:
    return unit_of(table, index) in ("s", "ms") or bool(re.match("time|zeit|xvalue", fold(table.titles[index])))


def _turn_unit(angles: Floats) -> str | None:
    """Return the unit in which the angles span exactly one turn, if there is one."""
    span = np.ptp(angles)
    return next(
        (unit for unit, turn in (("deg", 360), ("rad", math.tau)) if 0.985 * turn <= span <= 1.003 * turn), None
    )


def _ask_for_units(
    table: Table,
    numbers: dict[int, Floats],
    roles: dict[str, int],
    profile: Profile,
    statement: Statement,
    suggestion: Suggestion,
) -> None:
    ask = suggestion.questions.append
    setup = statement.setup
    for index in (roles[role] for role in roles if is_reading(role) and roles[role] in numbers):
        stated = unit_of(table, index) or setup.unit
        span = float(np.ptp(numbers[index]))
        if not (units.micrometres(stated) or units.microradians(stated) or profile.unit):
            likely = "um" if span > 2 or stated else "mm"
            ask(Question("unit", likely, f"or mm, um, in, mil, uin: the readings vary by {span:.4g}"))
            if stated:
                ask(Question("scale", 100, f"µm for one {stated[:20]}"))
    if not {"composite", "tangential"} & {ColumnRole.of(role).name for role in roles}:
        return
    if roles.get("angle") not in numbers:
        if not (profile.points_per_revolution or setup.points_per_revolution):
            ask(Question("points_per_revolution", len(table), "if this file is exactly one revolution"))
        return
    angles = numbers[roles["angle"]]
    stated = unit_of(table, roles["angle"])
    if (
        units.degrees(stated)
        or units.degrees(profile.angle_unit)
        or profile.counts_per_revolution
        or setup.counts_per_revolution
    ):
        return
    if unit := _turn_unit(angles):
        suggestion.settings["angle_unit"] = unit
    else:
        counts = round(float(np.ptp(angles) + np.median(np.abs(np.diff(angles)))))
        ask(
            Question("counts_per_revolution", counts, 'if this file is exactly one revolution; else angle_unit = "deg"')
        )
