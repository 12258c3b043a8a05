"""Suggestions for a table: which column holds what, and in which unit."""

import math
import re

import numpy as np

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.domain.quantities import Flank
from gearcert.domain.traces import Floats
from gearcert.readers.header.fields import Statement
from gearcert.readers.header.vocabulary import fold
from gearcert.readers.parsing import units
from gearcert.readers.profile import Profile
from gearcert.readers.sheet import Table
from gearcert.readers.suggestion.result import ColumnView, Question, Suggestion, TableView, toml_value
from gearcert.readers.suggestion.single_flank import sign_of_single_flank
from gearcert.readers.tables.column_names import (
    BESIDE_FLANK_READINGS,
    FLANK_ANGLES,
    FLANK_READINGS,
    POSITIONS,
    ColumnRole,
    is_flank_reading,
    is_reading,
    names_a_tooth_or_flank,
)
from gearcert.readers.tables.columns import roles_of, unit_of


def describe_table(
    table: Table, profile: Profile, statement: Statement, suggestion: Suggestion, *, alone: bool, texts: list[str]
) -> None:
    """Add a table's view to the suggestion, with the settings and questions for its columns and units.

    `texts` are the file's name, labels and values, which may say what kind of test it is.
    """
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
        _ask_for_own_angles(table, numbers, roles, suggestion)
    elif sign := _doubt_about_the_test(table, numbers, roles, profile, statement, texts):
        roles = _ask_which_test(table, numbers, roles, sign, suggestion)
    elif not any(key.startswith("columns.") for key in suggestion.settings):
        roles = _find_columns(table, numbers, roles, profile, statement, suggestion)
        if "composite" in roles and not _is_called_composite(table, roles, profile):
            suggestion.assumptions.append(
                "The readings are taken for a double-flank test. For a single-flank test, name them as "
                "columns.tangential_left or columns.tangential_right, and not as columns.composite."
            )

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
    if not readings and free and not _ask_for_each_flank(table, numbers, roles, suggestion):
        without_positions = "tangential" if roles.keys() & {"angle", *FLANK_ANGLES.values()} else "single_pitch"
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


def _ask_for_each_flank(
    table: Table, numbers: dict[int, Floats], roles: dict[str, int], suggestion: Suggestion
) -> bool:
    """Ask for the readings that follow each flank's own angles, and return whether there are any."""
    readings = _readings_among(table, numbers)
    flanks = [flank for flank, role in FLANK_ANGLES.items() if role in roles and roles[role] + 1 in readings]
    for flank in flanks:
        column = _column_reference(table, roles[FLANK_ANGLES[flank]] + 1)
        suggestion.questions.append(Question(f"columns.tangential_{flank}", column, "if this is a single-flank test"))
    return bool(flanks)


def _is_called_composite(table: Table, roles: dict[str, int], profile: Profile) -> bool:
    """Return whether the profile or the column's title says that the readings are a double-flank test's."""
    return "composite" in profile.columns or profile.role_of(table.titles[roles["composite"]]) == "composite"


def _doubt_about_the_test(
    table: Table,
    numbers: dict[int, Floats],
    roles: dict[str, int],
    profile: Profile,
    statement: Statement,
    texts: list[str],
) -> str | None:
    """Return what suggests a single-flank test, unless the kind of the readings is settled."""
    if "composite" in roles and _is_called_composite(table, roles, profile):
        return None
    if _is_runout(table, roles, statement) or not _readings_among(table, numbers):
        return None
    if len(_angles_among(table, numbers)) > 1 and len(_readings_among(table, numbers)) > 1:
        return sign_of_single_flank(table, texts) or "a second pair of angles and readings"
    return sign_of_single_flank(table, texts)


def _ask_which_test(
    table: Table, numbers: dict[int, Floats], roles: dict[str, int], sign: str, suggestion: Suggestion
) -> dict[str, int]:
    """Ask for the columns of either kind of test, and return the roles with the single-flank one assumed.

    Only a person knows which direction of rotation loads which flank.
    """
    suggestion.doubts.append(
        f"Which test is this, single-flank or double-flank? It looks like a single-flank test, going by {sign}, "
        "and the two have different limits."
    )
    ask = suggestion.questions.append
    readings = _readings_among(table, numbers)
    angles = _angles_among(table, numbers) or ([roles["angle"]] if "angle" in roles else [])
    assumed = {}
    for flank, reading in zip(Flank, readings, strict=False):
        assumed[f"tangential_{flank}"] = reading
        why = f"if this is a single-flank test, and these are the {flank} flank's readings"
        ask(Question(f"columns.tangential_{flank}", _column_reference(table, reading), why))
        if angles:
            role = FLANK_ANGLES[flank] if len(angles) > 1 else "angle"
            assumed[role] = _angles_for(reading, angles)
            if roles.get(role) != assumed[role]:
                ask(Question(f"columns.{role}", _column_reference(table, assumed[role]), "their angles"))
    why = "only if this is a double-flank test, and then without the tangential columns"
    ask(Question("columns.composite", _column_reference(table, readings[0]), why))
    return assumed


def _ask_for_own_angles(
    table: Table, numbers: dict[int, Floats], roles: dict[str, int], suggestion: Suggestion
) -> None:
    """Ask whether an unused column of angles belongs to the flank whose readings follow it."""
    angles = _angles_among(table, numbers)
    for flank, role in FLANK_ANGLES.items():
        reading = roles.get(f"tangential_{flank}")
        if reading is not None and role not in roles and angles:
            own = _angles_for(reading, angles)
            if own not in roles.values():
                why = f"if these are the angles of {quoted(table.titles[reading]) if table.titles[reading] else flank}"
                suggestion.questions.append(Question(f"columns.{role}", _column_reference(table, own), why))


def _angles_for(reading: int, angles: list[int]) -> int:
    """Return the nearest column of angles before the readings, or else the nearest after them."""
    return max((index for index in angles if index < reading), default=angles[0])


def _is_steady(values: Floats) -> bool:
    return len(values) > 1 and bool(abs(np.sign(np.diff(values)).mean()) > 0.9)


def _angles_among(table: Table, numbers: dict[int, Floats]) -> list[int]:
    """Return the columns that could be angles. A clock or a row counter rises too, so a whole turn counts first."""
    steady = [index for index, values in numbers.items() if _is_steady(values)]
    turning = [index for index in steady if _turn_unit(numbers[index]) or _is_angular(unit_of(table, index))]
    counters = [index for index in steady if (np.diff(numbers[index]) == 1).all()]
    return turning or [index for index in steady if not _is_clock(table, index) and index not in counters]


def _readings_among(table: Table, numbers: dict[int, Floats]) -> list[int]:
    varying = [index for index, values in numbers.items() if np.ptp(values) > 0 and not _is_steady(values)]
    return [index for index in varying if units.is_small_measure(unit_of(table, index) or "")] or varying


def _is_runout(table: Table, roles: dict[str, int], statement: Statement) -> bool:
    teeth = statement.drawing.teeth
    has_a_row_per_tooth = len(table) in (teeth, teeth + 1) if teeth else len(table) < 100
    return "space" in roles or "runout" in roles or has_a_row_per_tooth


def _find_columns(
    table: Table,
    numbers: dict[int, Floats],
    roles: dict[str, int],
    profile: Profile,
    statement: Statement,
    suggestion: Suggestion,
) -> dict[str, int]:
    """Return the roles with the missing ones guessed, and add each guess as a setting or a question.

    A column that keeps rising is the angle or the tooth space, and one that goes up and down holds the readings.
    """
    roles = {role: index for role, index in roles.items() if ColumnRole.of(role).name not in BESIDE_FLANK_READINGS}
    free = [index for index in numbers if index not in roles.values() and np.ptp(numbers[index]) > 0]
    steady = [index for index in free if _is_steady(numbers[index])]
    varying = [index for index in free if index not in steady]
    along, reading = ("space", "runout") if _is_runout(table, roles, statement) else ("angle", "composite")

    candidates_by_role = {}
    if along == "space":
        candidates_by_role[along] = [index for index in steady if (np.diff(numbers[index][:-1]) == 1).all()]
    else:  # a clock or a row counter rises too
        turning = [index for index in steady if _turn_unit(numbers[index]) or _is_angular(unit_of(table, index))]
        needs_angles = not (profile.points_per_revolution or statement.setup.points_per_revolution)
        others = [index for index in steady if needs_angles and not _is_clock(table, index)]
        candidates_by_role[along] = turning or others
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
            further = ", ".join(map(toml_value, names[1:6]))
            suggestion.questions.append(Question(f"columns.{role}", names[0], f"or {further}"))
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
    along = next((roles[role] for role in ("angle", *FLANK_ANGLES.values()) if role in roles), None)
    if along is None or along not in numbers:
        if not (profile.points_per_revolution or setup.points_per_revolution):
            ask(Question("points_per_revolution", len(table), "if this file is exactly one revolution"))
        return
    angles = numbers[along]
    stated = unit_of(table, along)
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
