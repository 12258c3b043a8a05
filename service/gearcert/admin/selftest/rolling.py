"""Reference cases for the composite traces, runout and pitch of a gear with z = 20 and m = 5."""

import math
from collections.abc import Iterator
from dataclasses import replace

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
        "Fixed windows",
        "A peak of 6 µm at 13° and a dip of 4 µm at 23°. Fixed windows meet at 18°, so none holds both.",
        {"f_i″": 6},
        deferred_grading(
            replace(GEAR, fixed_tooth_windows=True),
            RadialTrace(_ANGLES, np.interp(_ANGLES, [10, 13, 16, 20, 23, 26], [0, 6, 0, 0, -4, 0])),
        ),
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
        "Sector by ISO 1328-1:2013",
        "Teeth 1 and 2 are displaced by +5 and −4 µm. A sector of 3 pitches holds both.",
        {"F_pk": 9},
        deferred_grading(
            replace(GEAR, standard="ISO 1328-1:2013"),
            PitchReadings(Flank.LEFT, np.array([5.0, -4, *[0] * 18]), cumulative=True),
        ),
    )
    yield ReferenceCase(
        "Sectors by ISO 1328:1975",
        "A sine of e = 16.1 µm at grade 6. Half the circumference gives 2e, against 32 µm in table 13.",
        {"F_pk": 32.2, "F_pk outcome": "fail"},
        deferred_grading(
            replace(GEAR, standard="ISO 1328:1975", grade=6),
            PitchReadings(Flank.LEFT, 16.1 * _SINE[::180], cumulative=True),
        ),
    )
    yield ReferenceCase(
        "Tangential composite",
        "A sine of 300 µrad on a reference radius of 50 mm, so a = 15 µm. F_i′ = 2a; f_i′ = 2a·sin(180°/z).",
        {"F_i′": 30, "f_i′": 30 * math.sin(_HALF_PITCH)},
        deferred_grading(GEAR, TangentialTrace(Flank.LEFT, _ANGLES, 300 * _SINE, in_microradians=True)),
    )
