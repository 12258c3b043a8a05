"""Reference cases for tooth size. Their figures are in µm, like all others."""

import math
from collections.abc import Iterator
from functools import partial

from gearcert.admin.selftest.case import ReferenceCase, Value
from gearcert.analysis.tooth_size import ToothSize
from gearcert.domain.gear import Gear
from gearcert.grading.inspection import grade_exports
from gearcert.readers import read_export

_HEADER = "Teeth,20\nNormal module (mm),2\nPressure angle,20\nMaster teeth,30\nSetting distance (mm),49.9\n"
_ALPHA = math.radians(20)


def cases() -> Iterator[ReferenceCase]:
    yield ReferenceCase(
        "Tooth size",
        "z = 25, m = 6, x = 0.2485 and a mate with z = 76, against the figures that KISSsoft prints.",
        {"Thickness": 10_415, "Span over 4 teeth, no allowance": 65_115, "Centre distance": 302_690},
        _printed_sizes,
        allowed_um=0.5,
    )
    working = math.acos(50 * math.cos(_ALPHA) / 49.9)
    thickness = math.pi + 100 * (math.tan(working) - working - math.tan(_ALPHA) + _ALPHA)
    for lower, verdict in ((49.890, "conforming"), (49.891, "nonconforming")):
        yield ReferenceCase(
            f"Size from a trace, with a lower limit of {lower:.3f} mm",
            "A sine of 10 µm about a setting distance of 49.9 mm, where the nominal centre distance is 50 mm.",
            {"Least": 49_890, "Greatest": 49_910, "Functional thickness": 1000 * thickness, "Verdict": verdict},
            partial(_sizes_from_trace, f"Centre distance (mm),{lower}/49.95\nTooth thickness (mm),3.0/3.1\n"),
        )


def _printed_sizes() -> dict[str, Value]:
    pinion = ToothSize(Gear(25, 6), 0.2485, -0.095)
    return {
        "Thickness": 1000 * pinion.thickness,
        "Span over 4 teeth, no allowance": 1000 * ToothSize(Gear(25, 6), 0.2485).span(4),
        "Centre distance": 1000 * pinion.centre_distance(ToothSize(Gear(76, 6), -0.2485, -0.13)),
    }


def _sizes_from_trace(limits: str) -> dict[str, Value]:
    rows = "".join(f"{step / 2},{10 * math.sin(math.radians(step / 2)):.6f}\n" for step in range(720))
    text = f"{_HEADER}{limits}\nAngle (deg),Centre distance deviation (µm)\n{rows}"
    evaluation = grade_exports([read_export(text.encode())]).evaluation
    distance, thickness = evaluation.dimensions
    figures = {"Least": distance.least, "Greatest": distance.greatest, "Functional thickness": thickness.value}
    return {**{name: 1000 * (mm or 0) for name, mm in figures.items()}, "Verdict": evaluation.verdict.value}
