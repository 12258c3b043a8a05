"""Reference cases for profile and helix.

The gear has z = 30, m = 4, α = 20° and b = 40, and is active from roll length 10 to 30 mm.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gearcert.admin.selftest.case import ReferenceCase, deferred_grading
from gearcert.domain.quantities import Family, Flank, Quantity
from gearcert.domain.traces import FlankTrace, Floats
from gearcert.grading.drawing import Drawing, QuantityRequirement

_BASE_DIAMETER = 120 * math.cos(math.radians(20))
_ROLL = np.linspace(10, 30, 2001)
_FACE = np.linspace(0, 40, 2001)
_GEAR = Drawing(
    teeth=30,
    module=4,
    pressure_angle=20,
    face_width=40,
    standard="ISO 1328-1:1995",
    active_profile_diameter=math.hypot(_BASE_DIAMETER, 20),
    tip_diameter=math.hypot(_BASE_DIAMETER, 60),
)


def _profile(values: Floats) -> FlankTrace:
    return FlankTrace(Family.PROFILE, Flank.LEFT, 1, _ROLL, values)


def _helix(values: Floats) -> FlankTrace:
    return FlankTrace(Family.HELIX, Flank.RIGHT, 1, _FACE, values)


def cases() -> Iterator[ReferenceCase]:
    yield ReferenceCase(
        "Profile slope",
        "A fall of 0.5 µm/mm. Minus material counts over 92 % of the active 20 mm.",
        {"F_α": 9.2, "f_fα": 0, "f_Hα": -9.2},
        deferred_grading(_GEAR, _profile(-0.5 * _ROLL)),
    )
    yield ReferenceCase(
        "Profile, plus material at the tip",
        "A rise of 0.5 µm/mm. Plus material counts for the total over all 20 mm.",
        {"F_α": 10, "f_Hα": 9.2},
        deferred_grading(_GEAR, _profile(0.5 * _ROLL)),
    )
    yield ReferenceCase(
        "Profile with tip relief",
        "A relief of 20 µm over the last 5 mm, cut as drawn, on a fall of 0.25 µm/mm.",
        {"F_α": 4.6, "f_fα": 0, "f_Hα": -4.6},
        deferred_grading(
            replace(_GEAR, tip_relief=20, tip_relief_diameter=math.hypot(_BASE_DIAMETER, 50)),
            _profile(np.interp(_ROLL, [25, 30], [0, -20]) - 0.25 * _ROLL),
        ),
    )
    yield ReferenceCase(
        "Relief zone",
        "Plus material of 15 µm at the tip, in a relief zone beyond the instrument's range.",
        {"F_α": 15, "f_Hα": 0},
        deferred_grading(
            _GEAR,
            replace(_profile(np.interp(_ROLL, [25, 30], [0, 15])), declared_start=10, declared_end=25, relief_after=30),
        ),
    )
    yield ReferenceCase(
        "Profile by ISO 1328-1:2013",
        "A fall of 0.5 µm/mm. The range is 95 % of 20 mm, and the slope reaches to the tip.",
        {"F_α": 9.5, "f_Hα": -10},
        deferred_grading(replace(_GEAR, standard="ISO 1328-1:2013"), _profile(-0.5 * _ROLL)),
    )
    yield ReferenceCase(
        "Helix form and slope",
        "Four whole waves of ±3 µm over the range of 36 mm, on a rise of 0.2 µm/mm.",
        {"f_fβ": 6, "f_Hβ": 7.2},
        deferred_grading(_GEAR, _helix(3 * np.cos(math.tau * (_FACE - 2) / 9) + 0.2 * _FACE)),
    )
    yield ReferenceCase(
        "Helix crowning that was not drawn",
        "A parabola that falls by 8 µm at the ends of the range.",
        {"F_β": 8, "f_fβ": 8, "f_Hβ": 0},
        deferred_grading(_GEAR, _helix(-8 * ((_FACE - 20) / 18) ** 2)),
    )
    for depth, outcome in ((29, "pass"), (31, "fail")):
        yield ReferenceCase(
            "End zone",
            f"Minus material of {depth} µm in the first 2 mm, against three times a limit of 10 µm.",
            {"F_β": 5, "F_β end zone": depth, "F_β outcome": outcome},
            deferred_grading(
                replace(_GEAR, demands=(QuantityRequirement(Quantity.HELIX_TOTAL, limit_um=10),)),
                _helix(np.interp(_FACE, [0, 2, 20, 38], [-depth, -5, 0, -5])),
            ),
        )
