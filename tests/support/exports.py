"""Simulated exports in the plain layout, made without any code of the product."""

import math

TEETH = 20
HEADER = {
    "Part number": "G-1",
    "Serial number": "SN-1",
    "Lot": "L-1",
    "Measured at": "2026-03-04T08:30:00+01:00",
    "Teeth": TEETH,
    "Normal module (mm)": 2,
    "Required grade": 7,
}
# z = 20, m = 2, d = 40 at grade 7: twice the formulas of clause 7 and B.3.
TOTAL_LIMIT = 2 * (3.2 * 2 + 1.01 * math.sqrt(40) + 6.4)  # 38.4
TOOTH_LIMIT = 2 * (2.96 * 2 + 0.01 * math.sqrt(40) + 0.8)  # 13.6
RUNOUT_LIMIT = 2 * (0.24 * 2 + math.sqrt(40) + 5.6)  # 24.8


def header(**changes):
    """`serial="SN-2"`, `runout_grade=7`; None leaves a line out."""
    names = {
        "part": "Part number",
        "serial": "Serial number",
        "grade": "Required grade",
        "module": "Normal module (mm)",
    }
    fields = HEADER | {names.get(key, key.replace("_", " ").capitalize()): value for key, value in changes.items()}
    return "".join(f"{key},{value}\n" for key, value in fields.items() if value is not None)


def wave(eccentricity=10.0, points=720):
    """A pure eccentricity: F_i″ is twice it."""
    return [eccentricity * math.sin(math.tau * i / points) for i in range(points)]


def composite(eccentricity=10.0, points=720):
    rows = "".join(f"{360 * i / points:.3f},{value:.3f}\n" for i, value in enumerate(wave(eccentricity, points)))
    return f"\nAngle (deg),Centre distance deviation (µm)\n{rows}"


def runout(eccentricity=8.0):
    """F_r is twice the eccentricity."""
    rows = "".join(f"{i + 1},{value:.2f}\n" for i, value in enumerate(wave(eccentricity, TEETH)))
    return f"\nTooth space,Radial position (µm)\n{rows}"


def good(**changes):
    """F_i″ 20 and F_r 16: conforming."""
    return header(**changes) + composite() + runout()


def bad(**changes):
    """F_i″ 50: nonconforming."""
    return header(**changes) + composite(25) + runout()


def values(inspection):
    return {line["quantity"]: line["value_um"] for line in inspection["characteristics"]}
