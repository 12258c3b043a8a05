"""Columns that are not graded, sorted into those that may bear on the verdict and the others."""

import re
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from gearcert.common.errors import InputError
from gearcert.common.remarks import Remark, remark
from gearcert.common.text import quoted
from gearcert.domain.quantities import Family
from gearcert.domain.traces import Floats
from gearcert.grading.ungraded import possible_readings
from gearcert.readers.header.unused_fields import limits_in_table
from gearcert.readers.header.vocabulary import fold, is_about_something_else
from gearcert.readers.parsing import units
from gearcert.readers.parsing.numbers import Mark, is_number
from gearcert.readers.tables.column_names import (
    ColumnRole,
    column_role,
    is_flank_reading,
    is_reading,
    names_a_tooth_or_flank,
)
from gearcert.readers.tables.columns import Columns, unit_of

_RUN = r"(?:run|rev|revolution|turn|lauf|umdrehung|messung)?[0-9]{1,3}$"
_LIKELY_FACTORS = (1.0, 1000.0, 25_400.0)
_MOST_MEASURED = 8
"""Further columns of a table are doubted unseen, since each may cost a pass over all its rows."""


class _UnusedColumn:
    def __init__(self, columns: Columns, index: int) -> None:
        self._table, self._profile, self._index = columns.table, columns.profile, index
        self.title = columns.table.titles[index]
        self.name = self.title or f"column {index + 1}"
        self._unit = unit_of(columns.table, index)
        factor = units.micrometres(self._unit or columns.setup.unit or columns.profile.unit)
        self._factor = factor and factor * columns.profile.scale

    @cached_property
    def _values(self) -> Floats | None:
        try:
            values = self._table.numbers(self._index)
        except InputError:
            return None
        return values if len(values) else None

    @property
    def is_titled_like_lengths(self) -> bool:
        unit = self._unit
        if unit and unit not in ("-", "–") and units.is_unit(unit) and not units.is_small_measure(unit):
            return unit.casefold() in ("v", "mv") and self._profile.scale != 1  # a probe that the profile scales
        return not is_about_something_else(self.title, in_a_table=True)

    @property
    def has_numbers(self) -> bool:
        """Also if it is damaged."""
        try:
            return self._values is not None or any(map(is_number, self._table.texts(self._index)[:20]))
        except InputError:
            return True

    @property
    def is_an_axis(self) -> bool:
        """A counter or a position, which only rises or only falls. Nobody gives those in µm."""
        if self._values is None or units.micrometres(self._unit) == 1:
            return False
        steps = np.diff(self._values)
        return bool((steps >= 0).all() or (steps <= 0).all())

    @property
    def span(self) -> float | None:
        return None if self._values is None or self._factor is None else float(np.ptp(self._values)) * self._factor

    def difference_from(self, graded: Floats) -> float | None:
        """Small where it only repeats the graded column: from another zero, in another unit, or turned over."""
        if self._values is None or len(self._values) != len(graded):
            return None
        factors = (self._factor,) if self._factor else _LIKELY_FACTORS
        least = min(float(np.ptp(sign * factor * self._values - graded)) for factor in factors for sign in (1, -1))
        return least if self._factor or least < np.ptp(graded) / 4 else None  # only a close match shows the unit


def unused_table_warnings(columns: Columns, mark: Mark | None) -> list[Remark]:
    """The warnings for a table in which no column is known to hold readings."""
    table, profile = columns.table, columns.profile
    warnings = list(limits_in_table(table, profile, mark))
    if len(table) <= 2:
        return warnings
    kept = [
        each for index in range(len(table.titles)) if not profile.ignores((each := _UnusedColumn(columns, index)).name)
    ]
    candidates = [
        each for each in kept if profile.role_of(each.title) in (None, "reading") and each.is_titled_like_lengths
    ]
    for count, column in enumerate(candidates):
        if count >= _MOST_MEASURED:
            warnings.append(possible_readings(column.name, table.place, len(table), None))
        elif column.has_numbers and not column.is_an_axis:
            warnings.append(possible_readings(column.name, table.place, len(table), column.span))
    if not warnings and len(kept) == len(table.titles):
        warnings.append(remark("The table at {place} holds nothing that gearcert grades.", place=table.place))
    return warnings


def rival_column_warnings(columns: Columns) -> Iterator[Remark]:
    """The warnings for columns that are titled like readings, beside those that are graded."""
    table, profile = columns.table, columns.profile
    taken = [index for role, index in columns.roles.items() if role != "reading"]
    rivals = [
        (_UnusedColumn(columns, index), roles)
        for index, title in enumerate(table.titles)
        if index not in taken and title and not profile.ignores(title) and (roles := _graded_roles_like(title, columns))
    ]
    for count, (column, roles) in enumerate(rivals):
        # Whoever named the graded column in the profile has chosen among them.
        undecided = {_family_of(role): role for role in roles if role not in profile.columns}
        is_measured = count < _MOST_MEASURED
        if not undecided or not column.is_titled_like_lengths or (is_measured and not column.has_numbers):
            yield remark("The column {title} is not known, and is not graded.", title=quoted(column.title))
            continue
        for family, role in undecided.items():
            difference = (
                column.difference_from(columns.micrometres(role)) if is_measured and not family.per_flank else None
            )
            span = column.span if is_measured else None
            yield possible_readings(column.title, table.place, len(table), span, family, difference)


def _graded_roles_like(title: str, columns: Columns) -> list[str]:
    """The graded columns that this one could stand for."""
    graded, bare = list(filter(is_reading, columns.roles)), _without_run_number(title)
    if alike := [
        role for role in graded if bare and bare == _without_run_number(columns.table.titles[columns.roles[role]])
    ]:
        return alike
    if (kind := column_role(bare)) and (kind == "reading" or is_reading(kind)):
        return graded
    return list(filter(is_flank_reading, graded)) if names_a_tooth_or_flank(title) else []


def _without_run_number(title: str) -> str:
    """What `Deviation (µm)` and `Deviation run 2 (µm)` have in common."""
    return re.sub(_RUN, "", fold(units.split_unit(title)[0]))


def _family_of(role: str) -> Family:
    name = ColumnRole.of(role).name
    others = {"composite": Family.RADIAL_COMPOSITE, "tangential": Family.TANGENTIAL_COMPOSITE}
    return Family.PITCH if name.endswith("_pitch") else others.get(name) or Family(name)
