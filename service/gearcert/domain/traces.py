"""The readings that a tester recorded, in µm and degrees."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from gearcert.common.errors import InputError
from gearcert.domain.quantities import Family, Flank, Quantity
from gearcert.domain.sizes import ValueSource

Floats = NDArray[np.float64]

# No gear varies this little or this much. Such readings come from a probe that does not touch, or a wrong unit.
MIN_RANGE_UM = 0.25
GREATEST_RANGE_UM = 10_000.0

OF_TOOTH = "_tooth_"
"""The separator in the kind of a trace that has a file to itself, as in `profile_left_tooth_12`."""
VALUE_KIND = "value:"
"""The kind of a value without a trace starts with this, as in `value:span`."""
UNKNOWN_TOOTH = -1
"""The tooth number of a curve that is so damaged that it has neither points nor a name."""


@dataclass(frozen=True, eq=False)
class RadialTrace:
    """A double-flank trace: centre distance against the product gear's angle, in the order recorded."""

    family: ClassVar[Family] = Family.RADIAL_COMPOSITE
    kind: ClassVar[str] = family.trace_kind()

    angles: Floats
    values: Floats
    probe_low: float | None = None
    probe_high: float | None = None
    master_face_width: float | None = None
    against_product_gear: bool = False
    overrun_ignored: bool = False
    """Whether to disregard what follows the last whole revolution, as where the tester lifts the gear off."""
    is_test_radius: bool = False
    """Whether the tester records the gear's test radius, and not the centre distance."""


@dataclass(frozen=True, eq=False)
class RunoutReadings:
    """A probe's radial position in each tooth space, with the spaces' numbers where the file gives them."""

    family: ClassVar[Family] = Family.RUNOUT
    kind: ClassVar[str] = family.trace_kind()

    values: Floats
    spaces: Floats | None = None


@dataclass(frozen=True, eq=False)
class PitchReadings:
    """One flank's pitches, as single deviations or as the cumulative curve.

    `teeth` holds their numbers if the file gives them.
    """

    family: ClassVar[Family] = Family.PITCH

    flank: Flank
    values: Floats
    cumulative: bool
    teeth: Floats | None = None

    @property
    def kind(self) -> str:
        return self.family.trace_kind(self.flank)


@dataclass(frozen=True, eq=False)
class FlankTrace:
    """One tooth's profile or helix. A positive value is plus material. Points that have no value are left out.

    Helix positions are mm from the reference face. Profile positions are as `axis` says.
    """

    family: Family
    flank: Flank
    tooth: int
    positions: Floats
    values: Floats
    axis: Literal["length", "diameter", "roll_angle"] = "length"
    """What the positions are. For a profile, "length" is the roll length."""
    declared_start: float | None = None
    declared_end: float | None = None
    """The instrument's own evaluation range, on the same axis as the positions. Only the points inside it count."""
    slope_length: float | None = None
    """The length in mm to which the instrument refers the slope, if that is not its evaluation range."""
    slope_sign: int = 1
    """The instrument's sign convention. At 1, material that grows towards the tip or along the face is positive."""
    open_ended: bool = False
    """The file ends with this trace's last point, and nothing in it shows that no more were to come."""
    alone: bool = False
    """The file has only this tooth, so it adds to the other teeth's files and does not replace them."""
    relief_before: float | None = None
    relief_after: float | None = None
    """How far a relief zone that the instrument declares reaches before and after its range, on the positions' axis."""

    @property
    def kind(self) -> str:
        kind = self.family.trace_kind(self.flank)
        return f"{kind}{OF_TOOTH}{self.tooth}" if self.alone else kind


@dataclass(frozen=True, eq=False)
class TangentialTrace:
    """A single-flank trace: one flank's transmission error against the product gear's angle."""

    family: ClassVar[Family] = Family.TANGENTIAL_COMPOSITE

    flank: Flank
    angles: Floats
    values: Floats
    in_microradians: bool = False
    """The values are the product gear's angular error, and not µm on its reference circle."""
    overrun_ignored: bool = False

    @property
    def kind(self) -> str:
        return self.family.trace_kind(self.flank)


@dataclass(frozen=True, eq=False)
class ReportedValue:
    """One value without a trace, which an instrument reported or a person entered. A newer one replaces only it."""

    subject: str
    """This is a deviation as `MachineResults.subject` writes it, a `Size`, or the result of `other_subject`."""
    values: Floats
    """This holds the value, followed by any further readings. For a check it is 1 if that passed, and else 0."""
    unit: str | None = None
    is_check: bool = False
    entered_by: str | None = None
    measured_with: float | None = None
    """This is the number of teeth spanned, or the diameter of the balls or pins in mm, if the file states it."""
    is_beside_trace: bool = False
    """Whether it stands in the header of a trace, where a figure may also be the nominal size."""
    unreadable: str | None = None
    """This is the field's text, if that is no value. It holds the file if the gear needs the value."""

    @property
    def kind(self) -> str:
        return VALUE_KIND + self.subject

    @property
    def source(self) -> ValueSource:
        return ValueSource.ENTERED if self.entered_by else ValueSource.REPORTED


@dataclass(frozen=True, eq=False)
class MachineResults:
    """The results that the instrument computed from its traces. Its deviations only stand beside ours."""

    kind: ClassVar[str] = "machine_results"

    subjects: Sequence[str]
    """The name of each value, as `subject` writes it."""
    values: Floats
    sizes: Sequence[tuple[str, Sequence[float], float | None]] = ()
    """Each is a size that the instrument measured directly: its subject, its values in mm, and `measured_with`."""

    def reported_sizes(self) -> list[ReportedValue]:
        return [ReportedValue(size, np.array(values), "mm", measured_with=means) for size, values, means in self.sizes]

    def as_reported_values(self) -> list[ReportedValue]:
        """Return every result as a value that is graded where no trace gives one."""
        pairs = zip(self.subjects, self.values.tolist(), strict=True)
        return [*(ReportedValue(subject, np.array([value]), "µm") for subject, value in pairs), *self.reported_sizes()]

    @staticmethod
    def subject(quantity: Quantity, flank: Flank | None = None, tooth: int | None = None) -> str:
        """Return the name of one result. A sector pitch deviation is always the one over z/8 pitches."""
        return " ".join(str(part) for part in (quantity, flank, tooth) if part is not None)

    def without(self, kinds: Collection[str]) -> "MachineResults":
        """Return a copy without the results that come from these kinds of trace."""
        kept = []
        for index, subject in enumerate(self.subjects):
            quantity, *place = subject.split()
            kind = Quantity(quantity).family.trace_kind(*place[:1])
            kind_of_tooth = OF_TOOTH.join([kind, *place[1:]])
            if kind not in kinds and kind_of_tooth not in kinds:
                kept.append(index)
        return MachineResults([self.subjects[index] for index in kept], self.values[kept], self.sizes)


MeasuredTrace = RadialTrace | RunoutReadings | PitchReadings | FlankTrace | TangentialTrace
"""A trace that deviations are derived from. Each has a `family`, and a `kind` by which a newer one replaces it."""
Trace = MeasuredTrace | MachineResults | ReportedValue


def measured_traces(traces: Iterable[Trace]) -> list[MeasuredTrace]:
    """Return the traces that belong to a family, in their order. That leaves out results and single values."""
    return [trace for trace in traces if not isinstance(trace, MachineResults | ReportedValue)]


def check_plausible(values: Floats, what: str) -> None:
    """Raise `InputError` if the readings vary too little or too much to be a gear's. `what` names them."""
    span = float(np.ptp(values))
    if span < MIN_RANGE_UM:
        raise InputError(
            f"the {what} is flat: it varies by {span:.3g} µm",
            "Check that the probe touches and that the unit is right, then measure again.",
        )
    if not span <= GREATEST_RANGE_UM:
        raise InputError(
            f"the {what} varies by {span / 1000:.4g} mm, which no gear does",
            "Check the unit, the decimal mark and the column, and look for a no-value marker among the readings.",
        )
