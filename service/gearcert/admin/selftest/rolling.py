"""Reference cases for the composite traces, runout and pitch of a gear with z = 20 and m = 5."""

import math
from collections.abc import Iterator

import numpy as np

from gearcert.admin.selftest.case import ReferenceCase, deferred_grading
from gearcert.domain.quantities import Flank
from gearcert.domain.traces import PitchReadings, RadialTrace, RunoutReadings, TangentialTrace
from gearcert.grading.drawing import Drawing

GEAR = Drawing(teeth=20, module=5)
_ANGLES = np.arange(3600, dtype=np.float64) / 10
_SINE = np.sin(np.radians(_ANGLES))
_HALF_PITCH = math.pi / 20


def cases() -> Iterator[ReferenceCase]:
    yield ReferenceCase(
        "Radial composite",
        "z = 20, eccentricity e = 10 µm. F_i″ = 2e; f_i″ = 2e·sin(180°/z).",
        {"F_i″": 20, "f_i″": 20 * math.sin(_HALF_PITCH)},
        deferred_grading(GEAR, RadialTrace(_ANGLES, 10 * _SINE)),
    )
    for place, where in ((18, "two pitches meet"), (0, "the trace ends and starts again")):
        offset = (_ANGLES - place + 180) % 360 - 180
        yield ReferenceCase(
            "Sliding window",
            f"A peak of 6 µm and a dip of 4 µm, 10° apart, on either side of where {where}. One window holds both.",
            {"f_i″": 10},
            deferred_grading(GEAR, RadialTrace(_ANGLES, np.interp(offset, [-8, -5, -2, 2, 5, 8], [0, 6, 0, 0, -4, 0]))),
        )
    yield ReferenceCase(
        "Runout",
        "e = 7 µm, with its peak half way between two spaces. F_r = 2e·cos(180°/z).",
        {"F_r": 14 * math.cos(_HALF_PITCH)},
        deferred_grading(GEAR, RunoutReadings(7 * np.cos(np.radians(18 * np.arange(20) + 9)))),
    )
    yield ReferenceCase(
        "Pitch, cumulative readings",
        "A sine of e = 10 µm; k = 3. F_p = 2e; f_pt = e·sin(360°/z); F_pk = 2e·sin(k·180°/z)·cos(180°/z).",
        {
            "f_pt": 10 * math.sin(2 * _HALF_PITCH),
            "F_pk": 20 * math.sin(3 * _HALF_PITCH) * math.cos(_HALF_PITCH),
            "F_p": 20,
        },
        deferred_grading(GEAR, PitchReadings(Flank.LEFT, 10 * _SINE[::180], cumulative=True)),
    )
    yield ReferenceCase(
        "Pitch, single readings",
        "The last tooth is displaced by 4 µm, so that the last pitch is long and the first short.",
        {"f_pt": 4, "f_u": 8, "F_p": 4},
        deferred_grading(GEAR, PitchReadings(Flank.RIGHT, np.array([-4.0, *[0] * 18, 4]), cumulative=False)),
    )
    yield ReferenceCase(
        "Tangential composite",
        "A sine of 300 µrad on a reference radius of 50 mm, so a = 15 µm. F_i′ = 2a; f_i′ = 2a·sin(180°/z).",
        {"F_i′": 30, "f_i′": 30 * math.sin(_HALF_PITCH)},
        deferred_grading(GEAR, TangentialTrace(Flank.LEFT, _ANGLES, 300 * _SINE, in_microradians=True)),
    )
