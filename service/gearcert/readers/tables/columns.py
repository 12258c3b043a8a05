"""The roles of a table's columns, and their values in µm, mm or degrees."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from gearcert.common.errors import InputError, MissingFieldError
from gearcert.common.text import quoted
from gearcert.domain.method import MethodVersion
from gearcert.domain.quantities import Flank
from gearcert.domain.sizes import Size
from gearcert.domain.traces import Floats
from gearcert.readers.header.fields import Setup
from gearcert.readers.header.size_labels import SizeKey, size_key
from gearcert.readers.parsing import units
from gearcert.readers.profile import Profile
from gearcert.readers.sheet import Table
from gearcert.readers.tables.column_names import (
    BESIDE_FLANK_READINGS,
    FLANK_ANGLES,
    POSITIONS,
    ColumnRole,
    is_flank_reading,
    is_reading,
)


def roles_of(table: Table, profile: Profile, *, alone: bool = False, of_a_flank: bool = False) -> dict[str, int]:
    """Return the index of the column that has each role. Raise `InputError` if two columns could have the same.

    `alone` says that this is the file's only long table; if it has a single column, that holds the readings.
    `of_a_flank` says that the header names a flank.
    """
    named = {role: index for index, title in enumerate(table.titles) if (role := profile.named_role(title))}
    known: dict[str, list[int]] = {}
    for index, title in enumerate(table.titles):
        if index not in named.values() and (role := profile.usual_role(title)):
            known.setdefault(role, []).append(index)

    # The profile's positions describe the tester's usual table. They do not apply if the titles name other readings.
    by_position = {role: column - 1 for role, column in profile.columns.items() if isinstance(column, int)}
    kinds_by_position = {ColumnRole.of(role).name for role in by_position if is_reading(role)}
    other_kinds = {ColumnRole.of(role).name for role in (*known, *named) if is_reading(role)} - kinds_by_position
    if by_position and max(by_position.values()) < len(table.titles) and not (other_kinds and kinds_by_position):
        named = by_position | named

    readings = [role for role in (*known, *named) if is_reading(role)]
    if readings and not any(map(is_flank_reading, readings)):
        known = {
            role: indices for role, indices in known.items() if ColumnRole.of(role).name not in BESIDE_FLANK_READINGS
        }
    roles = dict(named)
    for role, indices in known.items():
        free = [index for index in indices if index not in named.values()]
        if role in named or not free or (role == "reading" and readings):
            continue
        if role == "angle" and len(free) == 2 and (of_flanks := _angles_before_flanks(free, known, named)):
            roles = of_flanks | roles
            continue
        if len(free) > 1:
            first, second = (quoted(table.titles[index]) for index in free[:2])
            if is_flank_reading(role):
                remedy = "Give each tooth and flank once, and name it in its column's title."
            else:
                remedy = f"Name one as columns.{role} in the tester's profile, by title or position."
            raise InputError(f"both {first} and {second} could be the {role} column", remedy, place=table.place)
        roles[role] = free[0]
    may_be_radius = (
        len(table) > 2 and not readings and "reading" not in roles and profile.method is not MethodVersion.V1
    )
    if may_be_radius and (radius := list(filter(is_test_radius, table.titles))):
        roles["composite"] = table.titles.index(radius[0])
    if not roles and alone and len(table.titles) == 1:
        roles["reading"] = 0
    if "reading" in roles and not readings:
        kind = _kind_of_readings(roles, profile, of_a_flank=of_a_flank)
        if kind:
            roles[kind] = roles.pop("reading")
    return roles


def is_test_radius(title: str) -> bool:
    """Return whether a column's title says that it is the test radius, or its deviation."""
    return size_key(re.sub("(?i)deviation|abweichung", "", title[:80])) == SizeKey(Size.TEST_RADIUS)


def _angles_before_flanks(angles: list[int], known: dict[str, list[int]], named: dict[str, int]) -> dict[str, int]:
    """Return the roles of two angle columns with one title, if each stands just before one flank's readings."""
    readings = {role: indices[0] for role, indices in known.items()} | named
    before = {role: readings.get(f"tangential_{flank}", 0) - 1 for flank, role in FLANK_ANGLES.items()}
    return before if sorted(before.values()) == angles else {}


def _kind_of_readings(roles: dict[str, int], profile: Profile, *, of_a_flank: bool) -> str | None:
    """Return the role of a column with a title such as `Value`, going by the columns beside it.

    A flank's readings by tooth or by angle could be several things, so they get no role.
    """
    if of_a_flank or "flank" in roles:
        return next((kind for kind, positions in POSITIONS.items() if roles.keys() & positions), None)
    if roles.keys() & FLANK_ANGLES.values():
        return None
    if "angle" in roles:
        return "composite"
    if roles.keys() & {"roll_length", "face_position"}:
        return "profile" if "roll_length" in roles else "helix"
    return "runout" if roles.keys() & {"space", "tooth"} else profile.bare_column


def unit_of(table: Table, column: int) -> str | None:
    """Return a column's unit from the row of units, or else from its title."""
    unit = table.units[column]
    if unit and unit not in ("-", "–"):
        return unit
    title = table.titles[column]
    return title if units.is_unit(title) else units.split_unit(title)[1]


@dataclass(frozen=True)
class Columns:
    """A table whose columns are looked up by role, and converted to gearcert's units."""

    table: Table
    roles: dict[str, int]
    profile: Profile
    setup: Setup
    supplied_unit: str | None = None

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def numbers(self, role: str) -> Floats:
        return self.table.numbers(self.roles[role])

    def _name(self, role: str) -> str:
        title = self.table.titles[self.roles[role]]
        return quoted(title) if title else f"column {self.roles[role] + 1}"

    def with_angles_of(self, flank: Flank) -> "Columns":
        """Return these columns with the flank's own angles as `angle`, if it has its own."""
        own = FLANK_ANGLES[flank]
        if own in self.profile.columns and own not in self:
            raise InputError(
                f"the table has no column {quoted(str(self.profile.columns[own]))}",
                f"Correct columns.{own} in the profile.",
                place=self.table.place,
            )
        if own not in self and self.profile.method is not MethodVersion.V1:
            own = f"roll_{own}"
        return replace(self, roles=self.roles | {"angle": self.roles[own]}) if own in self else self

    def _stated_unit(self, role: str) -> str | None:
        """Return the unit of the readings by their column, or else by the header.

        A supplied unit overrules a column's that no deviation can have, such as the `A` of `Probe (A)`.
        """
        own = unit_of(self.table, self.roles[role])
        is_usable = own and (units.micrometres(own) or (units.microradians(own) and role.startswith("tangential")))
        if self.supplied_unit and not is_usable and self.profile.method is not MethodVersion.V1:
            return self.supplied_unit
        return own or self.setup.unit

    def micrometres(self, role: str) -> Floats:
        """Return the readings in µm. A unit in the file takes precedence over the profile's."""
        stated = self._stated_unit(role)
        factor = units.micrometres(stated) or units.micrometres(self.profile.unit)
        if factor is None:
            if stated:
                cause = f"the unit {quoted(stated)} of {self._name(role)} is not a length"
            else:
                cause = f"the unit of {self._name(role)} is not stated"
            raise MissingFieldError(
                cause,
                f"Set unit ({units.LENGTH_UNITS}) in the tester's profile, with scale if need be, or use --unit.",
                place=self.table.place,
            )
        return self.numbers(role) * (factor * self.profile.scale * self.profile.sign)

    def microradians(self, role: str) -> Floats | None:
        """Return the readings in µrad, or None if their unit is not a small angle."""
        factor = units.microradians(self._stated_unit(role))
        return None if factor is None else self.numbers(role) * (factor * self.profile.scale * self.profile.sign)

    def positions(self, role: str, *, angular: bool = False) -> Floats:
        """Return positions in mm, or in degrees if `angular`. A column without a unit is taken to be in those.

        The unit, scale and sign that are set for the readings never apply.
        """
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
        """Return angles in degrees. Raise `MissingFieldError` if their unit is neither stated nor evident."""
        angles = self.numbers(role)
        stated = unit_of(self.table, self.roles[role])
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
        if unit:
            cause = f"{self._name(role)} is in encoder counts, and their number in a revolution is not stated"
        else:
            cause = f"the unit of {self._name(role)} is not known"
        raise MissingFieldError(
            cause,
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
