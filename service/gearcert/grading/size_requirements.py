"""The resolution of the sizes that a drawing states into limits in mm.

Drawings seldom write a unit. The gear's geometry tells mm from inches, since they differ 25-fold. What it cannot settle
becomes a question, and is named as not inspected until someone answers it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from gearcert.analysis.tooth_size import ToothSize
from gearcert.common.errors import InputError, MissingFieldError
from gearcert.common.remarks import Remark, remark
from gearcert.common.text import listed, quoted
from gearcert.domain.gear import MM_PER_INCH, Gear
from gearcert.domain.quantities import DIAGNOSTIC_QUANTITIES, Quantity
from gearcert.domain.sizes import MasterGear, Size
from gearcert.grading.drawing import Drawing
from gearcert.grading.size_drawing import Mesh, SizeRequirement, StatedSize
from gearcert.standards.din3967 import thickness_field

_UM, _MM, _INCH = 0.001, 1.0, MM_PER_INCH
_WIDEST_TOLERANCE = 1.0
"""No size has a tolerance wider than this many mm, or than its module if that is greater."""
_MEANS = {Size.OVER_BALLS: "ball_diameter", Size.OVER_PINS: "pin_diameter"}


@dataclass
class ResolvedSizes:
    requirements: list[SizeRequirement] = field(default_factory=list)
    limits_um: dict[Quantity, float] = field(default_factory=dict)
    """These are the limits for nicks and eccentricity."""
    mesh: Mesh = field(default_factory=Mesh)
    unresolved: list[str] = field(default_factory=list)
    """These are the labels of the fields that could not be made into limits."""
    questions: list[Remark] = field(default_factory=list)


@dataclass(frozen=True)
class LetterAllowances:
    """The thickness allowances, in mm, that a designation such as `6 FL` stands for."""

    designation: str
    lower: float
    upper: float


def resolve_sizes(drawing: Drawing, gear: Gear, letters: Sequence[LetterAllowances] = ()) -> ResolvedSizes:
    """Return the drawing's sizes with their limits. Several fields for one size must all be kept."""
    return _Resolver(drawing, gear).resolve(letters)


def is_another_master(drawing: Drawing, teeth: int | None) -> bool:
    """Return whether another master gear than the drawing's was used. The data of the two must not be mixed.

    Raise `InputError` if the drawing limits the centre distance, since those limits hold for its own master only.
    """
    if teeth is None or drawing.master_teeth in (None, teeth):
        return False
    if any(each.subject == Size.CENTRE_DISTANCE and each.has_limits for each in drawing.sizes):
        raise InputError(
            f"the gear was rolled with a master of {teeth} teeth, and its limits are for one of {drawing.master_teeth}",
            "Roll it with that master gear, or limit its test radius or its thickness.",
        )
    return True


def mesh_of(drawing: Drawing, gear: Gear) -> Mesh:
    return _Resolver(drawing, gear).mesh()


def measured_with(drawing: Drawing, gear: Gear, size: Size) -> float | None:
    """Return the number of teeth spanned, or the diameter of the balls or pins in mm, if the drawing states it."""
    return _Resolver(drawing, gear).measured_with(size)


def master_of(gear: Gear, master: MasterGear) -> ToothSize | None:
    """Return the master gear that meshes with this gear, if its number of teeth is known."""
    if master.teeth is None:
        return None
    mate = replace(gear, teeth=master.teeth, face_width=None)
    return ToothSize(mate, master.profile_shift or 0.0, master.thickness_allowance or 0.0)


class _Resolver:
    def __init__(self, drawing: Drawing, gear: Gear) -> None:
        self._drawing = drawing
        self._gear = gear
        self._result = ResolvedSizes()
        self._without_nominal: set[Size] = set()

    def resolve(self, letters: Sequence[LetterAllowances]) -> ResolvedSizes:
        drawing = self._drawing
        result = self._result
        if drawing.requires_a_size or letters:
            result.mesh = self.mesh()
        for quantity in DIAGNOSTIC_QUANTITIES:
            ranges = [
                self._in_mm(each) for each in drawing.sizes if each.subject == quantity and each.upper is not None
            ]
            if uppers := [each.upper for each in ranges if each and each.upper is not None]:
                result.limits_um[quantity] = round(min(uppers) / _UM, 9)
        if Quantity.NICK not in result.limits_um:
            result.unresolved += [each.label for each in drawing.sizes if each.subject == Quantity.NICK]
        for size in Size:
            if requirement := self._requirement(size, letters if size is Size.TOOTH_THICKNESS else ()):
                result.requirements.append(requirement)
        result.requirements += drawing.others
        return result

    def mesh(self) -> Mesh:
        drawing = self._drawing
        stated = MasterGear(
            drawing.master_teeth,
            drawing.master_profile_shift,
            self._nominal("master_thickness_allowance"),
            self._nominal("master_test_radius"),
        )
        registered = vars(drawing.registered_master or MasterGear())
        if is_another_master(drawing, registered["teeth"]):
            stated = MasterGear()
        return Mesh(
            drawing.profile_shift or 0.0,
            self._nominal("setting_distance"),
            replace(stated, **{name: value for name, value in registered.items() if value is not None}),
            drawing.registered_master,
            bool(drawing.size_from_mean),
            bool(drawing.sizes_from_thickness),
        )

    def measured_with(self, size: Size) -> float | None:
        return self._drawing.teeth_spanned if size is Size.SPAN else self._nominal(_MEANS.get(size, ""))

    def _requirement(self, size: Size, letters: Sequence[LetterAllowances]) -> SizeRequirement | None:
        stated = [each for each in self._drawing.sizes if each.subject == size]
        if not any(
            each.lower or each.upper for each in stated
        ):  # Some testers write zeros for limits that are not set.
            stated = [each for each in stated if not each.has_limits]
        ranges = [absolute for each in stated if each.has_limits and (absolute := self._absolute(each, size))]
        designation = None
        if size is Size.TOOTH_THICKNESS and (of_field := self._thickness_field()):
            ranges.append(of_field)
            designation = of_field.label
        is_of_letters_alone = not ranges
        for each in letters:
            allowances = StatedSize(size, each.designation, each.lower, each.upper, is_allowance=True, mm_per_unit=_MM)
            if absolute := self._absolute(allowances, size):
                ranges.append(absolute)
                designation = each.designation
        if size in self._without_nominal:
            return SizeRequirement(
                size, lacks_nominal=True, where_measured=not stated and not self._drawing.thickness_field
            )
        if not ranges:
            self._result.unresolved += [each.label for each in stated if each.may_be_required and not each.has_limits]
            return None

        lower = max((each.lower for each in ranges if each.lower is not None), default=None)
        upper = min((each.upper for each in ranges if each.upper is not None), default=None)
        if lower is not None and upper is not None and lower > upper:
            raise InputError(
                f"the limits that are stated for the {size.label.lower()} leave no tolerance",
                f"Correct {listed(dict.fromkeys(quoted(each.label) for each in ranges), 'or')}.",
            )
        return SizeRequirement(
            size,
            None if lower is None else round(lower, 9),
            None if upper is None else round(upper, 9),
            next((round(each.nominal, 9) for each in ranges if each.nominal is not None), None),
            designation=designation if len(ranges) == 1 else None,
            measured_with=self.measured_with(size),
            where_measured=is_of_letters_alone,
        )

    def _thickness_field(self) -> StatedSize | None:
        named = thickness_field(self._drawing.thickness_field or "")
        if named is None:
            return None
        if named.grade is not None:
            self._result.unresolved.append(f"DIN 3962 grade {named.grade}")
        if self._gear.module is None:
            raise MissingFieldError(f"{named} is required, but the module is not stated", 'Give "Normal module".')
        upper, lower = named.allowances_um(self._gear.d)
        allowances = StatedSize(Size.TOOTH_THICKNESS, str(named), lower, upper, is_allowance=True, mm_per_unit=_UM)
        return self._absolute(allowances, Size.TOOTH_THICKNESS)

    def _absolute(self, stated: StatedSize, size: Size) -> StatedSize | None:
        """Return a field's limits in mm, with any allowances added to the nominal size."""
        in_mm = self._in_mm(stated)
        if (
            in_mm
            and in_mm.lower is not None
            and in_mm.upper is not None
            and self._is_too_wide(in_mm.upper - in_mm.lower)
        ):
            text = "The limits of {label} lie too far apart for this gear. Write both in full, in one unit."
            self._ask(stated, remark(text, label=quoted(stated.label)))
            return None
        if in_mm is None or not in_mm.is_allowance:
            return in_mm
        nominal = self._nominal_size(size)
        if nominal is None:
            text = "{label} counts from the nominal size, which is not known. State {field}."
            is_computed = size is Size.TOOTH_THICKNESS and self._gear.module is not None
            lacking = "Pressure angle" if is_computed else f"Nominal {size.label.lower()}"
            question = remark(text, label=quoted(stated.label), field=quoted(lacking))
            self._result.questions.append(question)
            self._without_nominal.add(size)
            return None
        lower, upper = (None if each is None else nominal + each for each in (in_mm.lower, in_mm.upper))
        return replace(in_mm, lower=lower, upper=upper, nominal=nominal, is_allowance=False)

    def _is_too_wide(self, tolerance: float) -> bool:
        """Return whether a tolerance must be misread, as that of `20.00/.95` or `50 ±10` is."""
        return tolerance > max(self._gear.module or 0, _WIDEST_TOLERANCE)

    def _nominal_size(self, size: Size) -> float | None:
        """Return the stated nominal size, or else the one that follows from the gear and its master."""
        gear = self._gear
        shift = self._drawing.profile_shift or 0.0
        if (stated := self._nominal(size)) is not None or gear.module is None:
            return stated
        master = master_of(gear, replace(self._result.mesh.master, thickness_allowance=None))
        if gear.pressure_angle is None and (shift or (size is Size.CENTRE_DISTANCE and master and master.shift)):
            return None
        if size is Size.TOOTH_THICKNESS:
            return ToothSize(gear, shift).thickness
        return ToothSize(gear, shift).centre_distance(master) if size is Size.CENTRE_DISTANCE and master else None

    def _nominal(self, subject: str) -> float | None:
        """Return the first single figure that is stated for a subject, in mm."""
        for each in self._drawing.sizes:
            if each.subject == subject and not each.has_limits:
                in_mm = None if each.nominal is None else self._in_mm(each)
                return in_mm.nominal if in_mm else None
        return None

    def _in_mm(self, stated: StatedSize) -> StatedSize | None:
        """Return the field in mm, or ask for its unit if none fits the gear."""
        figures = (stated.lower, stated.upper, stated.nominal)
        factor = self._unit_of(stated, max(abs(each) for each in figures if each is not None))
        if factor is None:
            text = "The unit of {label} is not stated, or does not fit this gear. Write the right one in the label."
            self._ask(stated, remark(text, label=quoted(stated.label)))
            return None
        lower, upper, nominal = (None if each is None else each * factor for each in figures)
        return replace(stated, lower=lower, upper=upper, nominal=nominal, mm_per_unit=_MM)

    def _unit_of(self, stated: StatedSize, greatest: float) -> float | None:
        """Return the mm in the field's unit: the stated one, or else the only one that gives a likely length."""
        in_inches = bool(self._drawing.inches)
        module = self._gear.module
        is_small = stated.is_allowance or stated.subject in (*DIAGNOSTIC_QUANTITIES, "master_thickness_allowance")
        if is_small:
            if stated.mm_per_unit or not greatest:
                return stated.mm_per_unit or _MM
            largest = min(0.5 * (module or 1), 0.9)
            likely = (0.001, largest)
            candidates = [_INCH] if in_inches else [_UM, _MM]
        else:
            likely = self._likely_range(stated.subject) if module else (0.0, math.inf)
            own_unit = _INCH if in_inches else _MM
            has_geometry = likely != (0.0, math.inf)
            candidates = [stated.mm_per_unit] if stated.mm_per_unit else [_MM, _INCH] if has_geometry else [own_unit]
        fitting = [factor for factor in candidates if likely[0] <= greatest * factor <= likely[1]]
        return fitting[0] if len(fitting) == 1 else None

    def _likely_range(self, subject: str) -> tuple[float, float]:
        """Return the lengths in mm between which a size of this gear lies. None of the ranges spans 25-fold."""
        module, diameter = self._gear.m, self._gear.d
        ranges: dict[str, tuple[float, float]] = {
            Size.TEST_RADIUS: (diameter / 2 - 3 * module, diameter / 2 + 3 * module),
            Size.TOOTH_THICKNESS: (0.5 * module, 3 * module),
            Size.SPAN: (max(module, diameter / 20), diameter),
            Size.OVER_BALLS: (diameter / 2, diameter + 10 * module),
            Size.OVER_PINS: (diameter / 2, diameter + 10 * module),
            "ball_diameter": (0.5 * module, 4 * module),
            "pin_diameter": (0.5 * module, 4 * module),
        }
        return ranges.get(subject, (0.0, math.inf))

    def _ask(self, stated: StatedSize, question: Remark) -> None:
        if stated.has_limits:
            self._result.unresolved.append(stated.label)
        if question not in self._result.questions:
            self._result.questions.append(question)
