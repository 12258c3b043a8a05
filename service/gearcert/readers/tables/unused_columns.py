"""Warnings about columns that are not graded, which tell those that may bear on the verdict from the others."""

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
_MAX_MEASURED = 8
"""A table's further columns get their warning without being read, since each may cost a pass over all its rows."""


class _UnusedColumn:
    """A column that is not graded, with the tests of whether it could hold readings."""

    def __init__(self, columns: Columns, index: int) -> None:
        self._table = columns.table
        self._profile = columns.profile
        self._index = index
        self.title = columns.table.titles[index]
        self.name = self.title or f"column {index + 1}"
        self._unit = unit_of(columns.table, index)
        factor = units.micrometres(self._unit or columns.setup.unit or columns.profile.unit)
        self._factor = None if factor is None else factor * columns.profile.scale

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
        """Return whether the column has numbers. A damaged column counts as having them."""
        try:
            return self._values is not None or any(map(is_number, self._table.texts(self._index)[:20]))
        except InputError:
            return True

    @property
    def is_an_axis(self) -> bool:
        """Return whether the column only rises or only falls, like a counter or a position.

        A column in µm is never an axis, since nobody gives those in µm.
        """
        if self._values is None or units.micrometres(self._unit) == 1:
            return False
        steps = np.diff(self._values)
        return bool((steps >= 0).all() or (steps <= 0).all())

    @property
    def span(self) -> float | None:
        """Return the range of the values in µm, if they and their unit are known."""
        return None if self._values is None or self._factor is None else float(np.ptp(self._values)) * self._factor

    def difference_from(self, graded: Floats) -> float | None:
        """Return how far this column differs from the graded one, in µm, or None if they cannot be compared.

        The result is small if it only repeats that column: from another zero, in another unit, or with the opposite
        sign.
        """
        if self._values is None or len(self._values) != len(graded):
            return None
        factors = (self._factor,) if self._factor else _LIKELY_FACTORS
        least = min(float(np.ptp(sign * factor * self._values - graded)) for factor in factors for sign in (1, -1))
        return least if self._factor or least < np.ptp(graded) / 4 else None  # only a close match shows the unit


def unused_table_warnings(columns: Columns, mark: Mark | None) -> list[Remark]:
    """Return the warnings for a table in which no column is known to hold readings."""
    table = columns.table
    profile = columns.profile
    warnings = list(limits_in_table(table, profile, mark))
    if len(table) <= 2:
        return warnings
    all_columns = [_UnusedColumn(columns, index) for index in range(len(table.titles))]
    kept = [column for column in all_columns if not profile.ignores(column.name)]
    candidates = [
        unused
        for unused in kept
        if profile.role_of(unused.title) in (None, "reading") and unused.is_titled_like_lengths
    ]
    for count, column in enumerate(candidates):
        if count >= _MAX_MEASURED:
            warnings.append(possible_readings(column.name, table.place, len(table), None))
        elif column.has_numbers and not column.is_an_axis:
            warnings.append(possible_readings(column.name, table.place, len(table), column.span))
    if not warnings and len(kept) == len(table.titles):
        warnings.append(remark("The table at {place} holds nothing that gearcert grades.", place=table.place))
    return warnings


def rival_column_warnings(columns: Columns) -> Iterator[Remark]:
    """Yield the warnings for unused columns that are titled like readings, in a table that has graded ones."""
    table = columns.table
    profile = columns.profile
    taken = [index for role, index in columns.roles.items() if role != "reading"]
    rivals = []
    for index, title in enumerate(table.titles):
        if index in taken or not title or profile.ignores(title):
            continue
        if roles := _graded_roles_like(title, columns):
            rivals.append((_UnusedColumn(columns, index), roles))
    for count, (column, roles) in enumerate(rivals):
        # Whoever named the graded column in the profile has chosen among them.
        undecided = {_family_of(role): role for role in roles if role not in profile.columns}
        is_measured = count < _MAX_MEASURED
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
    """Return the roles of the graded columns that a column with this title could stand for."""
    graded = list(filter(is_reading, columns.roles))
    bare = _without_run_number(title)
    titles = columns.table.titles
    alike = [role for role in graded if bare and bare == _without_run_number(titles[columns.roles[role]])]
    if alike:
        return alike
    kind = column_role(bare)
    if kind and (kind == "reading" or is_reading(kind)):
        return graded
    return list(filter(is_flank_reading, graded)) if names_a_tooth_or_flank(title) else []


def _without_run_number(title: str) -> str:
    """Return the folded title without its unit and run, so that `Deviation run 2 (µm)` equals `Deviation (µm)`."""
    return re.sub(_RUN, "", fold(units.split_unit(title)[0]))


def _family_of(role: str) -> Family:
    name = ColumnRole.of(role).name
    if name.endswith("_pitch"):
        return Family.PITCH
    if name == "composite":
        return Family.RADIAL_COMPOSITE
    if name == "tangential":
        return Family.TANGENTIAL_COMPOSITE
    return Family(name)
