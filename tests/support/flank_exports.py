"""A simulated gear's flank tables in the plain layout, made without any code of the product."""

import math

from support.exports import TEETH, header

FLANKS, SCANNED = ("left", "right"), (1, 6, 11, 16)
BASE = 40 * math.cos(math.radians(20))
# The active profile runs from 4 to 11.5 mm of roll length, and 92 % of that is 6.9 mm. The face of 20 mm leaves 18.
ROLL = [4 + step / 10 for step in range(76)]
FACE = [step / 2 for step in range(41)]


def diameter(roll_length):
    return math.hypot(2 * roll_length, BASE)


def flank_header(**changes):
    geometry = {
        "standard": "ISO 1328-1:1995",
        "pressure_angle": 20,
        "face_width": 20,
        "active_profile_diameter": f"{diameter(4):.9f}",
        "tip_diameter": f"{diameter(11.5) + 1e-8:.9f}",
        "simulated": "yes",
    }
    return header(**geometry | changes)


def steepness(flank, tooth):
    """Each trace has its own, so that no two can be mixed up."""
    return (1 + tooth / 20) * (1 if flank == "left" else 0.5)


def profile(flank, tooth, roll_length):
    """Material falls away to the tip: the slope is −6.9 / 2 of the steepness."""
    return -steepness(flank, tooth) * (roll_length - 4) / 2


def helix(flank, tooth, position):
    """The slope is −18 / 5 of the steepness, and the end zone at the start adds 1 / 5 of it to the total."""
    return -steepness(flank, tooth) * position / 5


def cumulative(flank, tooth):
    """F_p is 12 on the left, and 6 on the right."""
    return (6 if flank == "left" else 3) * math.sin(math.tau * tooth / TEETH)


def single(flank, tooth):
    return cumulative(flank, tooth) - cumulative(flank, tooth - 1)


def table(titles, rows):
    lines = (",".join(f"{cell:.4f}" if isinstance(cell, float) else str(cell) for cell in row) for row in rows)
    return "".join(f"{line}\n" for line in ("", titles, *lines))


def pitch_table(long=False):
    teeth = range(1, TEETH + 1)
    if long:
        return table("Flank,Tooth,Cumulative pitch (µm)", ((f, n, cumulative(f, n)) for f in FLANKS for n in teeth))
    return table(
        "Tooth,Single pitch left (µm),Single pitch right (µm)", ((n, *(single(f, n) for f in FLANKS)) for n in teeth)
    )


def curve_table(shape, long=False, teeth=SCANNED, flanks=FLANKS):
    name = shape.__name__.title()
    along, positions = ("Roll length (mm)", ROLL) if shape is profile else ("Face position (mm)", FACE)
    scans = [(flank, tooth) for flank in flanks for tooth in teeth]
    if long:
        return table(f"Flank,Tooth,{along},{name} (µm)", ((*s, x, shape(*s, x)) for s in scans for x in positions))
    titles = [along, *(f"{name} tooth {tooth} {flank} (µm)" for flank, tooth in scans)]
    return table(",".join(titles), ((x, *(shape(*scan, x) for scan in scans)) for x in positions))


def tangential_table(long=False, unit="µm", per_um=1.0):
    """F_i′ is 12 on the left, and 6 on the right."""
    angles = [step * 0.9 for step in range(400)]

    def error(flank, angle):
        return per_um * cumulative(flank, angle / 18)

    if long:
        rows = ((flank, angle, error(flank, angle)) for flank in FLANKS for angle in angles)
        return table(f"Flank,Angle (deg),Transmission error ({unit})", rows)
    titles = f"Angle (deg),Transmission error left ({unit}),Transmission error right ({unit})"
    return table(titles, ((angle, *(error(flank, angle) for flank in FLANKS)) for angle in angles))


def flank_gear(long=False, **changes):
    """Conforming at grade 7."""
    return flank_header(**changes) + pitch_table(long) + curve_table(profile, long) + curve_table(helix, long)


def by_place(inspection, key="value_um"):
    return {(line["quantity"], line["flank"], line["tooth"]): line.get(key) for line in inspection["characteristics"]}
