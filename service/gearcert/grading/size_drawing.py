"""What a drawing or a file states about sizes and further characteristics, as it is written."""

import re
from dataclasses import dataclass, replace

from gearcert.domain.limits import Limits
from gearcert.domain.sizes import MasterGear, Size, other_subject

SETUP_LENGTHS = (
    "ball_diameter",
    "pin_diameter",
    "setting_distance",
    "master_test_radius",
    "master_thickness_allowance",
)
"""These lengths say how a size is measured, and are no requirements."""


@dataclass(frozen=True)
class StatedSize:
    """The figures of one field, in its own unit. Only the gear's geometry can settle a unit that is not stated."""

    subject: str
    """This is a `Size`, `nick`, `eccentricity`, or one of `SETUP_LENGTHS`."""
    label: str
    lower: float | None = None
    upper: float | None = None
    nominal: float | None = None
    is_allowance: bool = False
    """Whether `lower` and `upper` are deviations from a nominal size that the field itself does not state."""
    mm_per_unit: float | None = None

    @property
    def is_of_tester(self) -> bool:
        """Return whether the field is about the tester's setting or its master gear."""
        return self.subject.startswith(("setting", "master"))

    @property
    def may_be_required(self) -> bool:
        """Return whether the field has limits, or is a figure that a drawing would tolerance."""
        is_datum = self.subject in (*SETUP_LENGTHS, "eccentricity") or re.search("(?i)nomin|nenn", self.label)
        return self.has_limits or not is_datum

    @property
    def has_limits(self) -> bool:
        return self.lower is not None or self.upper is not None


def merged_sizes(first: tuple[StatedSize, ...], second: tuple[StatedSize, ...]) -> tuple[StatedSize, ...]:
    """Return the fields of both. Where both limit the same side of a size, the first has precedence."""
    merged = list(first)
    for theirs in second:
        ours = [each for each in first if each.subject == theirs.subject]
        lower = theirs.lower if all(each.lower is None for each in ours) else None
        upper = theirs.upper if all(each.upper is None for each in ours) else None
        rest = replace(theirs, lower=lower, upper=upper)
        if rest.has_limits or not theirs.has_limits:
            merged.append(rest)
    return tuple(dict.fromkeys(merged))


@dataclass(frozen=True)
class SizeRequirement:
    """The limits of a size or of a further characteristic. One without any limit is a check that passes or fails."""

    quantity: Size
    lower: float | None = None
    upper: float | None = None
    nominal: float | None = None
    unit: str = "mm"
    name: str | None = None
    number: str | None = None
    gauge: str | None = None
    uncertainty: float | None = None
    """`name`, the drawing's `number`, the `gauge` and its expanded `uncertainty` belong to a further characteristic."""
    designation: str | None = None
    """This is what the limits come from, such as `DIN 3967 cd25`, unless the drawing gives figures."""
    measured_with: float | None = None
    """This is the number of teeth spanned, or the diameter of the balls or pins in mm, if it is stated."""
    lacks_nominal: bool = False
    """Whether the limits are not known, because allowances have no nominal size. The size is then missing."""
    where_measured: bool = False
    """Whether the requirement is only named as not inspected, and not missing, if the size is not known."""

    @property
    def limits(self) -> Limits | None:
        return None if self.lower is None and self.upper is None else Limits(self.lower, self.upper)

    @property
    def label(self) -> str:
        return self.name or self.quantity.label

    @property
    def subject(self) -> str:
        """Return the key by which the requirement finds a reported value."""
        return other_subject(self.label) if self.quantity is Size.OTHER else self.quantity.value


@dataclass(frozen=True, init=False, repr=False, eq=False)
class SizeFields:
    """The fields of a drawing that are about size. This class serves only as a base."""

    sizes: tuple[StatedSize, ...] = ()
    thickness_field: str | None = None
    """This is a field of DIN 3967 as it is written, such as `cd25`."""
    teeth_spanned: int | None = None
    master_teeth: int | None = None
    master_profile_shift: float | None = None
    registered_master: MasterGear | None = None
    """This is the gauge register's entry for the time of the test. It overrules what files and parts state."""
    size_from_mean: bool | None = None
    """Whether by agreement only the mean centre distance or test radius must keep the limits."""
    sizes_from_thickness: bool | None = None
    """Whether by agreement a span or a size over balls or pins may be derived from the functional thickness."""
    raw_traces_required: bool | None = None
    """Whether a value that a trace could give counts only if it is derived from one."""
    others: tuple[SizeRequirement, ...] = ()
    """These are the part's further characteristics."""

    @property
    def requires_a_size(self) -> bool:
        """Return whether any size, nick, eccentricity or further characteristic has limits."""
        return bool(self.others or self.thickness_field or any(each.has_limits for each in self.sizes))


@dataclass(frozen=True)
class Mesh:
    """What turns a double-flank trace into sizes. Lengths are mm."""

    profile_shift: float = 0.0
    setting_distance: float | None = None
    master: MasterGear = MasterGear()  # noqa: RUF009 - it is frozen
    registered_master: MasterGear | None = None
    size_from_mean: bool = False
    sizes_from_thickness: bool = False
