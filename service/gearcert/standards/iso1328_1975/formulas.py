"""The formulas of clause 4, in µm from mm. Each is a·x + b, with one pair (a, b) for each grade."""

from dataclasses import dataclass
from math import sqrt


@dataclass(frozen=True)
class Formula:
    """A formula a·x + b, whose factors a and constants b run from the finest grade to grade 12."""

    factors: tuple[float, ...]
    constants: tuple[float, ...]

    @property
    def grades(self) -> range:
        return range(13 - len(self.factors), 13)

    def __call__(self, grade: int, x: float) -> float:
        index = self.grades.index(grade)
        return self.factors[index] * x + self.constants[index]


def pitch_factor(module: float, diameter: float) -> float:
    """Return the tolerance factor φ_p (4.4.1.3.1)."""
    return module + 0.25 * sqrt(diameter)


def profile_factor(module: float, diameter: float) -> float:
    """Return the tolerance factor φ_f (4.4.3.1)."""
    return module + 0.0125 * diameter


CUMULATIVE_PITCH = Formula(  # table 3, of √L
    (0.25, 0.4, 0.63, 1, 1.6, 2.5, 3.55, 5, 7.1, 10, 14, 20),
    (0.63, 1, 1.6, 2.5, 4, 6.3, 9, 12.5, 18, 25, 35.5, 50),
)
SINGLE_PITCH = Formula(  # table 4, of φ_p
    (0.063, 0.1, 0.16, 0.25, 0.4, 0.63, 0.9, 1.25, 1.8, 2.5, 3.55, 5),
    (0.8, 1.25, 2, 3.15, 5, 8, 11.2, 16, 22.4, 31.5, 45, 63),
)
RUNOUT = Formula(  # table 5, of φ_p
    (0.224, 0.355, 0.56, 0.9, 1.4, 2.24, 3.15, 4, 5, 6.3, 8, 10),
    (2.8, 4.5, 7.1, 11.2, 18, 28, 40, 50, 63, 80, 100, 125),
)
PROFILE = Formula(  # table 6, of φ_f
    (0.063, 0.1, 0.16, 0.25, 0.4, 0.63, 1, 1.6, 2.5, 4, 6.3, 10),
    (2, 2.5, 3.15, 4, 5, 6.3, 8, 10, 16, 25, 40, 63),
)
ALIGNMENT = Formula(  # table 7, of √b
    (0.315, 0.4, 0.5, 0.63, 0.8, 1, 1.25, 2, 3.15, 5, 8, 12.5),
    (1.6, 2, 2.5, 3.15, 4, 5, 6.3, 10, 16, 25, 40, 63),
)
TOTAL_RADIAL_COMPOSITE = Formula(  # table 8, of φ_p
    (1.25, 2, 3.15, 4.5, 5.6, 7.1, 9, 11.2, 14),
    (16, 25, 40, 56, 71, 90, 112, 140, 180),
)
TOOTH_RADIAL_COMPOSITE = Formula(  # table 9, of φ_p
    (0.45, 0.63, 0.9, 1.25, 1.8, 2.24, 2.8, 3.55, 4.5),
    (5.6, 8, 11.2, 16, 22.4, 28, 35.5, 45, 56),
)
