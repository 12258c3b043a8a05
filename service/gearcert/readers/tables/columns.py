"""What each column of a table holds, and its values in µm or degrees."""

import math
from dataclasses import dataclass

import numpy as np

from gearcert.common.errors import InputError, MissingFieldError
from gearcert.common.text import quoted
from gearcert.domain.traces import Floats
from gearcert.readers.header.fields import Setup
from gearcert.readers.parsing import units
from gearcert.readers.profile import Profile
from gearcert.readers.sheet import Table
from gearcert.readers.tables.column_names import (
    BESIDE_FLANK_READINGS,
    POSITIONS,
    ColumnRole,
    column_role,
    is_flank_reading,
    is_reading,
)


def roles_of(table: Table, profile: Profile, *, alone: bool = False, of_a_flank: bool = False) -> dict[str, int]:
    """Each kind of column that the table has, with its index.

    A single column `alone` in its file is the readings. `of_a_flank` says that the header names a flank.
    """
    named = {role: index for index, title in enumerate(table.titles) if (role := profile.named_role(title))}
    known: dict[str, list[int]] = {}
    for index, title in enumerate(table.titles):
        if index not in named.values() and (role := column_role(title)):
            known.setdefault(role, []).append(index)

    # Positions describe the tester's own kind of table, and leave alone one whose titles name another kind.
    by_position = {role: column - 1 for role, column in profile.columns.items() if isinstance(column, int)}
    kinds_by_position = {ColumnRole.of(role).name for role in by_position if is_reading(role)}
    other_kinds = {ColumnRole.of(role).name for role in (*known, *named) if is_reading(role)} - kinds_by_position
    if by_position and max(by_position.values()) < len(table.titles) and not (other_kinds and kinds_by_position):
        named = by_position | named

    readings = [role for role in (*known, *named) if is_reading(role)]
    if readings and not any(map(is_flank_reading, readings)):
        known = {role: found for role, found in known.items() if ColumnRole.of(role).name not in BESIDE_FLANK_READINGS}
    roles = dict(named)
    for role, indices in known.items():
        free = [index for index in indices if index not in named.values()]
        if role in named or not free or (role == "reading" and readings):
            continue
        if len(free) > 1:
            first, second = (quoted(table.titles[index]) for index in free[:2])
            raise InputError(
                f"both {first} and {second} could be the {role} column",
                "Give each tooth and flank once, and name it in its column's title."
                if is_flank_reading(role)
                else f"Name one as columns.{role} in the tester's profile, by title or position.",
                place=table.place,
            )
        roles[role] = free[0]
    if not roles and alone and len(table.titles) == 1:
        roles["reading"] = 0
    if "reading" in roles and not readings and (kind := _kind_of_readings(roles, profile, of_a_flank=of_a_flank)):
        roles[kind] = roles.pop("reading")
    return roles


def _kind_of_readings(roles: dict[str, int], profile: Profile, *, of_a_flank: bool) -> str | None:
    """By the columns beside them. A flank's readings by tooth or angle could be several things."""
    if of_a_flank or "flank" in roles:
        return next((kind for kind, positions in POSITIONS.items() if roles.keys() & positions), None)
    if "angle" in roles:
        return "composite"
    if roles.keys() & {"roll_length", "face_position"}:
        return "profile" if "roll_length" in roles else "helix"
    return "runout" if roles.keys() & {"space", "tooth"} else profile.bare_column


def unit_of(table: Table, column: int) -> str | None:
    title = table.titles[column]
    own = table.units[column]
    return (own if own not in ("-", "–") else None) or (title if units.is_unit(title) else units.split_unit(title)[1])


@dataclass(frozen=True)
class Columns:
    """A table's columns by kind."""

    table: Table
    roles: dict[str, int]
    profile: Profile
    setup: Setup

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def numbers(self, role: str) -> Floats:
        return self.table.numbers(self.roles[role])

    def _name(self, role: str) -> str:
        title = self.table.titles[self.roles[role]]
        return quoted(title) if title else f"column {self.roles[role] + 1}"

    def micrometres(self, role: str) -> Floats:
        """The file's own unit has the first word, and the profile the last."""
        stated = unit_of(self.table, self.roles[role])
        factor = units.micrometres(stated or self.setup.unit) or units.micrometres(self.profile.unit)
        if factor is None:
            stated = stated or self.setup.unit
            raise MissingFieldError(
                f"the unit {quoted(stated)} of {self._name(role)} is not a length"
                if stated
                else f"the unit of {self._name(role)} is not stated",
                f"Set unit ({units.LENGTH_UNITS}) in the tester's profile, with scale if need be, or use --unit.",
                place=self.table.place,
            )
        return self.numbers(role) * (factor * self.profile.scale * self.profile.sign)

    def microradians(self, role: str) -> Floats | None:
        """None unless the readings are small angles."""
        factor = units.microradians(unit_of(self.table, self.roles[role]) or self.setup.unit)
        return None if factor is None else self.numbers(role) * (factor * self.profile.scale * self.profile.sign)

    def positions(self, role: str, *, angular: bool = False) -> Floats:
        """In mm or degrees, unless the column has its own unit. What is set for the readings never applies."""
        stated = unit_of(self.table, self.roles[role])
        factor = units.degrees(stated or "deg") if angular else units.micrometres(stated or "mm")
        if factor is None:
            raise InputError(
                f"the unit {quoted(str(stated))} of {self._name(role)} is not {'an angle' if angular else 'a length'}",
                f"Give the positions in {'deg or rad' if angular else 'mm or in'}.",
                place=self.table.place,
            )
        return self.numbers(role) * (factor if angular else factor / 1000)

    def degrees(self, role: str) -> Floats:
        angles, stated = self.numbers(role), unit_of(self.table, self.roles[role])
        unit = stated if units.degrees(stated) or units.is_counts(stated) else self.profile.angle_unit
        counts = self.setup.counts_per_revolution or self.profile.counts_per_revolution
        if factor := units.degrees(unit):
            return angles * factor
        if counts:
            return angles * (360 / counts)
        if unit is None and stated is None and len(angles):
            # Only one whole turn proves its own unit. Ten turns in degrees look like one in 3,600 counts.
            for turn in (360, math.tau):
                if 0.985 * turn <= np.ptp(angles) <= 1.003 * turn:
                    return angles * (360 / turn)
        raise MissingFieldError(
            f"{self._name(role)} is in encoder counts, and their number in a revolution is not stated"
            if unit
            else f"the unit of {self._name(role)} is not known",
            'Set angle_unit ("deg" or "rad") or counts_per_revolution in the tester\'s profile.',
            place=self.table.place,
        )

    def check_same_length(self, *columns: Floats) -> None:
        lengths = [len(column) for column in columns]
        if len(set(lengths)) > 1:
            raise InputError(
                f"the table's columns end at different rows, after {min(lengths)} and {max(lengths)} values",
                "The file may be cut off: export the measurement again.",
                place=self.table.place,
            )
