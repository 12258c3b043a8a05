"""Tables 13 to 15 as far as they are legible, and the way the tables were made (clause 5).

Every cell is a preferred number, and a row climbs the R20 series by the same strides whatever its sizes.
So a row is held as its grade 6 cell.
"""

from collections.abc import Iterable
from math import floor, log10

from gearcert.domain.quantities import Quantity

Step = tuple[float, float]

ARC_STEPS = (0, 11.2, 20, 32, 50, 80, 160, 315, 630, 1000, 1600, 2500, 3150, 4000, 5000, 7200)
DIAMETER_STEPS = (0, 125, 400, 800, 1600, 2500, 4000)
MODULE_STEPS = (1, 3.5, 6.3, 10, 16, 25, 40)
STEP_MODULES = (2.25, 5, 8, 12, 20, 32)
"""The module that stands for each step."""
MIN_DIAMETER = 10
"""The diameter at which the first step is taken to start, for its geometric mean."""
WIDTH_STEPS = (0, 40, 100, 160)
"""The steps of face width for F_β. That table is not in our copy, so they are our assumption."""
MIN_WIDTH = 10

# The R20 series as the tables round it: more coarsely where there are fewer digits.
_UNITS = (1, 1.1, 1.2, 1.4, 1.6, 1.8, 2, 2.2, 2.5, 2.8, 3.2, 3.6, 4, 4.5, 5, 5.5, 6, 7, 8, 9)
_TENS = (10, 11, 13, 14, 16, 18, 20, 22, 25, 28, 32, 36, 40, 45, 50, 56, 63, 71, 80, 90)
_HUNDREDS = (100, 112, 125, 140, 160, 180, 200, 224, 250, 280, 315, 355, 400, 450, 500, 560, 630, 710, 800, 900)
# The rounded R40 series. No table in our copy shows it, so its rounding is unconfirmed.
_R40 = (
    *(1, 1.05, 1.1, 1.2, 1.25, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9, 2, 2.1, 2.2, 2.4, 2.5, 2.6, 2.8, 3),
    *(3.2, 3.4, 3.6, 3.8, 4, 4.2, 4.5, 4.8, 5, 5.3, 5.6, 6, 6.3, 6.7, 7.1, 7.5, 8, 8.5, 9, 9.5),
)

# Each of grades 1 to 12 lies this many places in the series from grade 6.
_PITCH_STRIDES = (-20, -16, -12, -8, -4, 0, 3, 6, 9, 12, 15, 18)
_RUNOUT_STRIDES = (-20, -16, -12, -8, -4, 0, 3, 5, 7, 9, 11, 13)

# Table 13 has a cell for each step of arc length.
_CUMULATIVE_PITCH = (11, 16, 20, 22, 25, 32, 45, 63, 80, 100, 112, 140, 160, 180, 200)
# Tables 14 and 15 have a line for each step of diameter, and in it a cell for each step of module.
_SINGLE_PITCH = (
    (10, 13, 14),
    (11, 14, 16, 18, 22),
    (13, 14, 18, 20, 25),
    (14, 16, 18, 20, 25),
    (16, 18, 20, 22, 28),
    (18, 20, 22, 25, 28, 36),
)
_RUNOUT = ((36, 45, 50), (40, 50, 56, 63, 80), (), (), (), ())
_ROWS = {Quantity.SINGLE_PITCH: (_SINGLE_PITCH, _PITCH_STRIDES), Quantity.RUNOUT: (_RUNOUT, _RUNOUT_STRIDES)}

# Cells are named by quantity, grade, and the upper ends of the steps of module and diameter.
Cell = tuple[Quantity, int, float, float]
_OUT_OF_STRIDE: dict[Cell, float] = {
    (Quantity.SINGLE_PITCH, 1, 3.5, 1600): 1.2,
    (Quantity.SINGLE_PITCH, 2, 3.5, 1600): 2.0,
}
TIGHTER_IN_JGMA: dict[Cell, float] = {
    (Quantity.TOTAL_RADIAL_COMPOSITE, 9, 10, 800): 180,
    (Quantity.TOTAL_RADIAL_COMPOSITE, 10, 10, 800): 224,
    (Quantity.TOOTH_RADIAL_COMPOSITE, 6, 10, 800): 22,
    (Quantity.TOOTH_RADIAL_COMPOSITE, 8, 10, 800): 45,
    (Quantity.TOOTH_RADIAL_COMPOSITE, 11, 10, 800): 90,
}
"""The cells in which JGMA 116-02, a table made on this system, is one place below what clause 5 gives."""


def _place(value: float) -> int:
    """Return the position in the R20 series of the number nearest to the value, with 1 at position 0."""
    return floor(20 * log10(value) + 0.5)


def preferred_number(value: float, stride: int = 0) -> float:
    """Return the R20 number that is nearest by ratio, or the one `stride` places further on."""
    decade, index = divmod(_place(value) + stride, 20)
    if decade == 1:
        return float(_TENS[index])
    if decade > 1:
        return float(_HUNDREDS[index] * 10 ** (decade - 2))
    return round(_UNITS[index] * 10.0**decade, 9)


def nearest_r20(value: float) -> float:
    """Return the nearest R20 number, for a table that no print confirms.

    Near the middle between two numbers, the exact series and the rounded one disagree. The tighter is then taken.
    """
    exact = preferred_number(value)
    return _nearest(value, (preferred_number(value, -1), exact))


def nearest_r40(value: float) -> float:
    """Return the rounded R40 number that is nearest by ratio."""
    decade = 10.0 ** floor(log10(value))
    return _nearest(value, (round(number * decade, 9) for number in (*_R40, 10)))


def _nearest(value: float, numbers: Iterable[float]) -> float:
    return min(numbers, key=lambda number: abs(log10(number / value)))


def printed_cumulative_pitch(grade: int, arc: Step) -> float:
    """Return F_pk as table 13 prints it. This table alone rounds 12.5 down."""
    cell = preferred_number(_CUMULATIVE_PITCH[ARC_STEPS.index(arc[0])], _PITCH_STRIDES[grade - 1])
    return 12.0 if cell == 13 else cell


def printed_cell(quantity: Quantity, grade: int, module: Step, diameter: Step) -> float | None:
    """Return f_pt (table 14) or F_r (table 15), or None for a cell that is illegible or that the table leaves out."""
    if quantity not in _ROWS:
        return None
    rows, strides = _ROWS[quantity]
    line = rows[DIAMETER_STEPS.index(diameter[0])]
    column = MODULE_STEPS.index(module[0])
    if column >= len(line):
        return None
    return _OUT_OF_STRIDE.get(
        (quantity, grade, module[1], diameter[1]), preferred_number(line[column], strides[grade - 1])
    )
