"""The tooth thickness fields of DIN 3967, such as `cd25`.

We do not hold the standard. Its two tables come from one public transcription (tkuhn39/semesterthesis), of which 17
cells are confirmed by what design programs print.
"""

import re
from bisect import bisect_left
from typing import NamedTuple

from gearcert.common.errors import ScopeError

NAME = "DIN 3967"
DIAMETER_STEPS = (10, 50, 125, 280, 560, 1000, 1600, 2500, 4000, 6300, 10_000)
"""These are the upper ends of the steps of the reference diameter, in mm."""
_BELOW_NOMINAL = {
    "a": (100, 135, 180, 250, 330, 450, 600, 820, 1100, 1500, 2000),
    "ab": (85, 110, 150, 200, 280, 370, 500, 680, 920, 1250, 1650),
    "b": (70, 95, 125, 170, 230, 310, 420, 560, 760, 1020, 1350),
    "bc": (58, 75, 105, 140, 190, 260, 340, 460, 620, 840, 1150),
    "c": (48, 65, 85, 115, 155, 210, 290, 390, 520, 700, 940),
    "cd": (40, 54, 70, 95, 130, 175, 240, 320, 430, 580, 780),
    "d": (33, 44, 60, 80, 110, 145, 200, 270, 360, 480, 640),
    "e": (22, 30, 40, 56, 75, 100, 135, 180, 250, 330, 450),
    "f": (10, 14, 19, 26, 35, 48, 64, 85, 115, 155, 210),
    "g": (5, 7, 9, 12, 17, 22, 30, 41, 56, 75, 100),
    "h": (0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0),
}
_TOLERANCES = {
    21: (3, 5, 6, 8, 10, 12, 16, 20, 25, 30, 40),
    22: (5, 8, 10, 12, 16, 20, 25, 30, 40, 50, 60),
    23: (8, 12, 16, 20, 25, 30, 40, 50, 60, 80, 100),
    24: (12, 20, 25, 30, 40, 50, 60, 80, 100, 130, 160),
    25: (20, 30, 40, 50, 60, 80, 100, 130, 160, 200, 250),
    26: (30, 50, 60, 80, 100, 130, 160, 200, 250, 300, 400),
    27: (50, 80, 100, 130, 160, 200, 250, 300, 400, 500, 600),
    28: (80, 130, 160, 200, 250, 300, 400, 500, 600, 800, 1000),
    29: (130, 200, 250, 300, 400, 500, 600, 800, 1000, 1300, 1600),
    30: (200, 300, 400, 500, 600, 800, 1000, 1300, 1600, 2000, 2400),
}
_LETTERS, _NUMBER = "(ab|bc|cd|[a-h])", "(2[1-9]|30)"
_NAME = re.compile(r"(?i)(?:(?:nach|to|per) )?DIN ?3967(?:[:-]1978(?:-08)?)?")
_FIELD = re.compile(rf"(?i)(?:(1[0-2]|[1-9]) ?)?{_LETTERS} ?{_NUMBER}|(?:(1[0-2]|[1-9]) )?{_NUMBER} ?{_LETTERS}")


class ThicknessField(NamedTuple):
    letters: str
    number: int
    grade: int | None = None
    """This is the DIN 3962 grade that a drawing may write before the field, as in `8 e26`."""

    def allowances_um(self, diameter: float) -> tuple[float, float]:
        """Return the upper and the lower allowance of the normal tooth thickness."""
        step = bisect_left(DIAMETER_STEPS, round(diameter, 9))
        if step == len(DIAMETER_STEPS):
            raise ScopeError(f"{NAME} ends at a diameter of {DIAMETER_STEPS[-1]} mm", "State the allowances.")
        upper = -_BELOW_NOMINAL[self.letters][step]
        return upper, upper - _TOLERANCES[self.number][step]

    def __str__(self) -> str:
        return f"{NAME} {self.letters}{self.number}"


def thickness_field(text: str) -> ThicknessField | None:
    """Return the field in a text such as `DIN 3967 cd25`, `27cd` or `8 e26`, or None if it is anything else."""
    match = _FIELD.fullmatch(_NAME.sub("", text).strip(" ,:-"))
    if match is None:
        return None
    grade = match[1] or match[4]
    return ThicknessField((match[2] or match[6]).lower(), int(match[3] or match[5]), int(grade) if grade else None)
