"""The conversion of an .mka's curves into traces: where each point lies, and which way is plus material."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from gearcert.analysis.flank_design import roll_length
from gearcert.common.errors import InputError
from gearcert.common.remarks import Remark, remark
from gearcert.common.text import listed
from gearcert.domain.gear import Gear
from gearcert.domain.method import MethodVersion
from gearcert.domain.quantities import Family, Flank
from gearcert.domain.traces import UNKNOWN_TOOTH, FlankTrace, Floats
from gearcert.readers.formats.klingelnberg.mka import EXTRA_KINDS, Mka, MkaCurve

_RANGES = {Family.PROFILE: (41, 44, 42, 43), Family.HELIX: (61, 64, 62, 63)}
"""These are the codes of the scan's start and end, and of the evaluation range's start and end."""
_RELIEFS = {Family.PROFILE: ((421, 422), (431, 432)), Family.HELIX: ((621, 622), (631, 632))}
"""These are the codes of the relief zones before and after the evaluation range.

Only the tip relief's, 431 and 432, have been seen. The others follow their pattern, and are unconfirmed.
"""
_TIP_RELIEF = _RELIEFS[Family.PROFILE][1]
_TIP = 27
_MODULE = 21
_TEETH = 22
_HELIX_ANGLE = 23
_PRESSURE_ANGLE = 24
_FACE_WIDTH = 26
_HELIX_SLOPE_LENGTH = 179
_CHECKED_CONVENTIONS = {161: 1, 162: 0, 163: 0, 164: 0, 165: 1, 178: 1, _HELIX_SLOPE_LENGTH: 1, 180: 0}

# The machine records both flanks in one direction of its probe, which points out of the right flank.
_PLUS_MATERIAL = {Flank.LEFT: -1, Flank.RIGHT: 1}
# Its helix slopes have one sign for one hand of twist, and so opposite signs in terms of material.
_HELIX_SLOPE_SIGN = {Flank.LEFT: 1, Flank.RIGHT: -1}


def flank_traces(file: Mka, *, internal: bool, method: MethodVersion) -> tuple[list[FlankTrace], list[Remark]]:
    """Return the profile and helix traces, and warnings about the curves that are not graded.

    A curve that cannot be used becomes a trace without points. If its tooth or flank is lost too, it counts against
    both flanks.
    """
    graded = [curve for curve in file.curves if curve.kind not in EXTRA_KINDS and not curve.level]
    traces = []
    unplaced = []
    lost = {Family(kind) for kind in file.nameless_kinds if kind not in EXTRA_KINDS}
    for curve in graded:
        family = Family(curve.kind)
        if curve.flank is None:
            lost.add(family)
        elif trace := _positioned_trace(curve, curve.flank, file):
            traces.append(trace)
        else:
            traces.append(_without_points(family, curve.flank, curve.tooth))
            unplaced.append(curve)
    if file.damaged_curves and method is not MethodVersion.V1:
        traces += [trace for trace in _swallowed_curves(traces) if trace.family not in lost]
    traces += [_without_points(family, flank, UNKNOWN_TOOTH) for family in sorted(lost) for flank in Flank]

    warnings = []
    if file.damaged_curves:
        lines = listed(file.damaged_curves[:10], "and")
        warnings.append(remark("The file has damaged curves, which are left out: see line {lines}.", lines=lines))
    if twist := [curve for curve in file.curves if curve.kind == "twist"]:
        warnings.append(remark("The twist curves are not graded: see line {lines}.", lines=_line_numbers(twist)))
    if topography := [curve for curve in file.curves if curve.kind == "topography"]:
        text = "The topography curves are not graded: see line {lines}."
        warnings.append(remark(text, lines=_line_numbers(topography)))
    if lettered := [curve for curve in file.curves if curve.level and curve.kind not in EXTRA_KINDS]:
        teeth = listed(list(dict.fromkeys(f"{curve.tooth}{curve.level}" for curve in lettered))[:10], "and")
        warnings.append(remark("The extra curves {teeth} are not graded.", teeth=teeth))
    if sideless := [curve for curve in graded if curve.flank is None]:
        warnings.append(
            remark("Curves whose flank is not known are left out: see line {lines}.", lines=_line_numbers(sideless))
        )
    if unplaced:
        text = "The header lacks the ranges or the geometry that place some curves: see line {lines}."
        warnings.append(remark(text, lines=_line_numbers(unplaced)))
    if any(len(trace.values) for trace in traces):
        other = [code for code, checked in _CHECKED_CONVENTIONS.items() if file.number(code) != checked]
        if other:
            text = (
                "The file's conventions (code {codes}) are not those for which signs and slope lengths are checked: "
                "compare the slopes with the machine's."
            )
            warnings.append(remark(text, codes=listed(other, "and")))
        if internal:
            warnings.append(remark("The signs of this machine's curves are checked only for external gears."))
    return traces, warnings


def _line_numbers(curves: list[MkaCurve]) -> str:
    return listed([curve.line for curve in curves[:10]], "and")


def _without_points(family: Family, flank: Flank, tooth: int) -> FlankTrace:
    return FlankTrace(family, flank, tooth, np.empty(0), np.empty(0))


def _swallowed_curves(traces: Sequence[FlankTrace]) -> Iterator[FlankTrace]:
    """Yield a trace without points for each tooth that a flank lacks, where the other flank has all its teeth and more.

    Damage that begins in a curve which is not graded may have taken the next curve with it, heading and all.
    """
    for family in _RANGES:
        left, right = (
            {each.tooth for each in traces if (each.family, each.flank) == (family, flank)} for flank in Flank
        )
        for flank, own, other in ((Flank.LEFT, left, right), (Flank.RIGHT, right, left)):
            if own and own < other:
                yield from (_without_points(family, flank, tooth) for tooth in sorted(other - own))


def _relief_reach(
    file: Mka, codes: tuple[int, int], flank: Flank, range_end: float, scan_end: float, outwards: float
) -> float | None:
    """Return how far a declared relief zone reaches beyond one end of the evaluation range, if it does.

    A zone that is not in use has zeros. `outwards` has the sign of the direction in which it would leave the range.
    """
    begins, ends = (file.number(code, flank) for code in codes)
    if codes == _TIP_RELIEF:
        ends = ends or (begins and (file.number(_TIP) or scan_end))
        stated = [abs(each) for each in (begins, ends) if each]
    else:  # Under an unconfirmed code, only a stretch that ends on the scan is taken for a zone.
        low, high = sorted((range_end, scan_end))
        stated = [each for each in (begins, ends) if each is not None and low <= each <= high and begins != ends]
    reach = max(stated, key=lambda each: each * outwards, default=range_end)
    return reach if (reach - range_end) * outwards > 0 else None


def _positioned_trace(curve: MkaCurve, flank: Flank, file: Mka) -> FlankTrace | None:
    """Return the curve as a trace, or None if the header does not say where its points lie."""
    family = Family(curve.kind)
    first, last, start, end = (file.number(code, flank) for code in _RANGES[family])
    if first is None or last is None or start is None or end is None or first == last or start == end:
        return None
    known = ~np.isnan(curve.values)
    values = _PLUS_MATERIAL[flank] * curve.values[known]
    before = _relief_reach(file, _RELIEFS[family][0], flank, start, first, start - end)
    after = _relief_reach(file, _RELIEFS[family][1], flank, end, last, end - start)
    if family is Family.PROFILE:
        diameters = _diameters(first, last, len(known), file)
        if diameters is None:
            return None
        return FlankTrace(
            family,
            flank,
            curve.tooth,
            diameters[known],
            values,
            "diameter",
            start,
            end,
            relief_before=before,
            relief_after=after,
        )
    return FlankTrace(
        family,
        flank,
        curve.tooth,
        np.linspace(first, last, len(known))[known],
        values,
        declared_start=start,
        declared_end=end,
        slope_length=None if file.number(_HELIX_SLOPE_LENGTH) == 0 else file.number(_FACE_WIDTH),
        slope_sign=_HELIX_SLOPE_SIGN[flank],
        relief_before=before,
        relief_after=after,
    )


def _diameters(first: float, last: float, count: int, file: Mka) -> Floats | None:
    """Return the diameters of points that are evenly spaced in roll length, or None if the geometry is unusable."""
    teeth, module, pressure_angle = (file.number(code) for code in (_TEETH, _MODULE, _PRESSURE_ANGLE))
    if teeth is None or module is None or pressure_angle is None:
        return None
    try:
        gear = Gear(math.trunc(teeth), abs(module), file.number(_HELIX_ANGLE) or 0.0, None, pressure_angle)
        lengths = np.linspace(roll_length(first, gear), roll_length(last, gear), count)
    except InputError:
        return None
    return np.asarray(np.hypot(2 * lengths, gear.base_diameter))
