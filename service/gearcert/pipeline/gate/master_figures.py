"""Whether a gear's size was graded with the figures that the gauge register has for its master gear today."""

import math

from gearcert.domain.sizes import ROLLED_SIZES, MasterGear, Size
from gearcert.domain.traces import RadialTrace
from gearcert.grading.evaluation import Evaluation
from gearcert.pipeline.gate.gear_history import GearHistory
from gearcert.store import codec
from gearcert.store.gauges import Calibrations
from gearcert.store.master_gears import master_at, master_in, rolled_measurement
from gearcert.store.models import Inspection

_ZERO_UNLESS_STATED = ("profile_shift", "thickness_allowance")


def master_with_other_figures(gear: GearHistory, calibrations: Calibrations, *, is_released: bool) -> str | None:
    """Return the name of the gear's master, if the gear's size rests on other figures than the register's.

    A gear costs nothing unless its master has ever had figures in the register.
    """
    rolled = rolled_measurement(gear.used_measurements)
    records = calibrations.get(rolled.master_gear_key or "", []) if rolled else []
    if rolled is None or not any(master_in(record) for record, _ in records):
        return None
    evaluation = codec.load(Evaluation, gear.inspection.evaluation)
    today = master_at(records, rolled.measured_at) or MasterGear()
    return records[-1][0].gauge if _differs(evaluation, today, is_released) else None


def was_graded_with(inspection: Inspection, master: MasterGear | None) -> bool:
    """Return whether grading again with this entry of the register would change nothing about the gear's size."""
    specification = codec.load(Evaluation, inspection.evaluation).specification
    has_size = any(each.quantity is not Size.OTHER for each in specification.sizes)
    return not has_size or specification.mesh.registered_master == master


def _differs(evaluation: Evaluation, today: MasterGear, is_released: bool) -> bool:
    """Compare the figures that were used with today's.

    A figure that was unknown then stops only a gear that is not released yet. No certified size rests on it, and
    otherwise the first figures of a master would stop every gear that it ever measured.
    """
    mesh = evaluation.specification.mesh
    if is_released:
        has_rolled_size = any(line.kind == RadialTrace.kind for line in evaluation.dimensions)
    else:
        derivable = set(Size) - {Size.OTHER} if mesh.sizes_from_thickness else set(ROLLED_SIZES)
        has_rolled_size = any(each.quantity in derivable for each in evaluation.specification.sizes)
    if not has_rolled_size:
        return False
    for name, figure in vars(today).items():
        used = getattr(mesh.master, name)
        if used is None and name in _ZERO_UNLESS_STATED and mesh.master.teeth is not None:
            used = 0.0
        if figure is None:
            is_other = getattr(mesh.registered_master, name, None) is not None
        else:
            is_other = not is_released if used is None else not math.isclose(used, figure, abs_tol=1e-7)
        if is_other:
            return True
    return False
