"""The limits of the teeth (4.4), each with whether it was read from a table."""

from math import pi, sqrt

from gearcert.common.errors import ScopeError
from gearcert.domain.gear import Gear
from gearcert.domain.method import MethodVersion
from gearcert.domain.quantities import Quantity
from gearcert.standards.edition import ToleranceCase, ToothLimit
from gearcert.standards.iso1328_1975 import formulas, tables
from gearcert.standards.rounding import step_mean, step_of, within

BY_PITCH_FACTOR = {
    Quantity.SINGLE_PITCH: formulas.SINGLE_PITCH,
    Quantity.RUNOUT: formulas.RUNOUT,
    Quantity.TOTAL_RADIAL_COMPOSITE: formulas.TOTAL_RADIAL_COMPOSITE,
    Quantity.TOOTH_RADIAL_COMPOSITE: formulas.TOOTH_RADIAL_COMPOSITE,
}
PITCH_PART = {
    Quantity.TOTAL_TANGENTIAL_COMPOSITE: Quantity.TOTAL_PITCH,
    Quantity.TOOTH_TANGENTIAL_COMPOSITE: Quantity.SINGLE_PITCH,
}
"""The quantity whose limit is added to f_f for each tangential composite limit (4.4.7)."""


def tooth_limit(quantity: Quantity, grade: int, case: ToleranceCase) -> ToothLimit:
    """Return the limit of a quantity at a grade.

    Beyond the tables' steps the formulas take the actual sizes. The caller must check that this is agreed.
    """
    gear = case.gear
    if quantity in BY_PITCH_FACTOR:
        return _by_steps(quantity, grade, gear)
    if quantity in PITCH_PART:
        return ToothLimit(tooth_limit(PITCH_PART[quantity], grade, case).um + _profile(grade, case))
    if quantity is Quantity.PROFILE_TOTAL:
        return ToothLimit(_profile(grade, case))
    if quantity is Quantity.HELIX_TOTAL:
        return ToothLimit(_alignment(grade, case))
    arc = pi * gear.d / 2 if quantity is Quantity.TOTAL_PITCH else _sector_arc(case)
    if case.outside_scope_agreed and not within(arc, 0, tables.ARC_STEPS[-1]):
        return ToothLimit(tables.preferred_number(formulas.CUMULATIVE_PITCH(grade, sqrt(arc))))
    return ToothLimit(tables.printed_cumulative_pitch(grade, step_of(arc, tables.ARC_STEPS, "sector's arc")), False)


def reconstruct_cell(quantity: Quantity, grade: int, module: tables.Step, diameter: tables.Step) -> float:
    """Return a table's cell, reconstructed as the note to clause 5 describes."""
    factor = formulas.pitch_factor(*_sizes_of_cell(module, diameter))
    return tables.preferred_number(BY_PITCH_FACTOR[quantity](grade, factor))


def _sizes_of_cell(module: tables.Step, diameter: tables.Step) -> tuple[float, float]:
    """Return the module and the diameter that stand for a cell's steps."""
    return (
        tables.STEP_MODULES[tables.MODULE_STEPS.index(module[0])],
        step_mean((diameter[0] or tables.MIN_DIAMETER, diameter[1])),
    )


def _steps_of(gear: Gear) -> tuple[tables.Step, tables.Step] | None:
    """Return the gear's steps of module and diameter, or None if it lies beyond them."""
    try:
        module = step_of(gear.m, tables.MODULE_STEPS, "module")
        return module, step_of(gear.d, tables.DIAMETER_STEPS, "reference diameter")
    except ScopeError:
        return None


def _by_steps(quantity: Quantity, grade: int, gear: Gear) -> ToothLimit:
    """Return the limit from the table by module and diameter: printed if it is legible, and else reconstructed."""
    steps = _steps_of(gear)
    if steps is None:
        return ToothLimit(
            tables.preferred_number(BY_PITCH_FACTOR[quantity](grade, formulas.pitch_factor(gear.m, gear.d)))
        )
    module, diameter = steps
    if (cell := tables.printed_cell(quantity, grade, module, diameter)) is not None:
        return ToothLimit(cell, False)
    tighter = tables.TIGHTER_IN_JGMA.get((quantity, grade, module[1], diameter[1]))
    return ToothLimit(float(tighter or reconstruct_cell(quantity, grade, module, diameter)))


def _profile(grade: int, case: ToleranceCase) -> float:
    """Return f_f. Its steps are our assumption, so the formula at the actual size counts where it is tighter."""
    gear = case.gear
    actual = formulas.PROFILE(grade, formulas.profile_factor(gear.m, gear.d))
    steps = _steps_of(gear)
    if steps is None or case.method is MethodVersion.V1:
        return actual
    nearest = tables.nearest_r40 if grade <= 7 else tables.nearest_r20  # The note to clause 5.
    return min(actual, nearest(formulas.PROFILE(grade, formulas.profile_factor(*_sizes_of_cell(*steps)))))


def _alignment(grade: int, case: ToleranceCase) -> float:
    """Return F_β: as for f_f, the tighter of the rebuilt cell and the formula at the actual size."""
    width = case.gear.b
    actual = formulas.ALIGNMENT(grade, sqrt(width))
    if not within(width, 0, tables.WIDTH_STEPS[-1]) or case.method is MethodVersion.V1:
        return actual
    low, high = step_of(width, tables.WIDTH_STEPS, "face width")
    return min(actual, tables.nearest_r20(formulas.ALIGNMENT(grade, sqrt(step_mean((low or tables.MIN_WIDTH, high))))))


def _sector_arc(case: ToleranceCase) -> float:
    """Return the length L of a sector along the reference circle (4.4.1.1)."""
    gear, pitches = case.gear, case.k
    if pitches > gear.z / 2:
        raise ScopeError(
            f"ISO 1328:1975 has no limit for a sector of {pitches} pitches on a gear with {gear.z} teeth",
            "Give a sector from one pitch to half the circumference.",
        )
    return pitches * pi * gear.d / gear.z
