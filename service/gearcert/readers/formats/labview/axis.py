"""A waveform's x axis, which is time unless the tester samples by angle."""

from collections.abc import Sequence

from gearcert.readers.parsing import units
from gearcert.readers.profile import Profile
from gearcert.readers.tables.column_names import ColumnRole, column_role

X_VALUE = "X_Value"


def leading_channel(names: Sequence[str], profile: Profile) -> int | None:
    """Return the index of the channel that holds the trace, and whose x axis therefore counts, if there is one."""
    roles = [ColumnRole.of(profile.role_of(name) or "").name for name in names]
    return next((index for index, role in enumerate(roles) if role in ("composite", "tangential", "reading")), None)


def axis_title(dimension: str, unit: str | None, channels: Sequence[str], profile: Profile) -> str:
    """Return `Angle` for an x axis of angles if no channel holds the angle, and otherwise `X_Value`."""
    is_angle = column_role(dimension) == "angle" or units.degrees(unit) is not None
    taken = "angle" in profile.columns or any(profile.role_of(name) == "angle" for name in channels)
    return "Angle" if is_angle and not taken else X_VALUE
