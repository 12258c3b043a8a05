"""Reference cases for each edition's limits, for a spur gear with z = 25, m = 4, d = 100 and b = 30.

The expected limits are printed in the standard, or are worked out here from its formulas.
"""

from collections.abc import Iterator, Mapping
from math import hypot, sqrt

from gearcert.admin.selftest.case import ReferenceCase, Value
from gearcert.domain.gear import Gear
from gearcert.domain.quantities import Quantity
from gearcert.standards import tolerance


def _case(standard: str, basis: str, grade: int, source: str, expected: Mapping[str, float]) -> ReferenceCase:
    def compute() -> dict[str, Value]:
        gear = Gear(25, 4, face_width=30)
        wanted = (quantity for quantity in Quantity if quantity.symbol in expected)
        return {quantity.symbol: tolerance(standard, quantity, grade, gear, basis=basis) for quantity in wanted}

    return ReferenceCase(f"Limits of {standard}", f"z = 25, m = 4, b = 30, grade {grade}. {source}", expected, compute)


def cases() -> Iterator[ReferenceCase]:
    yield _case(
        "ISO 1328-2:1997",
        "formula",
        7,
        "Twice the formulas for grade 5 in clause 7 and B.3.",
        {"F_i″": 2 * (12.8 + 10.1 + 6.4), "f_i″": 2 * (11.84 + 0.1 + 0.8), "F_r": 2 * (0.96 + 10 + 5.6)},
    )
    yield _case(
        "ISO 1328-2:1997", "table", 7, "Printed in tables A.1, A.2 and B.1.", {"F_i″": 51, "f_i″": 20, "F_r": 31}
    )
    yield _case(
        "ISO 1328-1:1995",
        "table",
        7,
        "Printed in tables 1 to 4, B.1 and B.3.",
        {"f_pt": 13, "F_p": 39, "F_α": 19, "F_β": 17, "f_fα": 15, "f_fβ": 12},
    )
    yield _case("ISO 1328:1975", "table", 7, "Printed in tables 14 and 15.", {"f_pt": 18, "F_r": 63})
    yield _case(
        "ISO 1328:1975",
        "table",
        6,
        "Rebuilt by clause 5: 0.63·(5 + 0.44) + 6.3 rounded to R40, and √20 + 5 rounded to R20.",
        {"F_α": 9.5, "F_β": 9},
    )
    total_pitch = 2 * (0.2 + 5.5 + 2.8 + 12)
    yield _case(
        "ISO 1328-1:2013",
        "rounded",
        7,
        "Twice the formulas for class 5, rounded to 1 µm.",
        {
            "f_pt": round(2 * (0.1 + 1.6 + 5)),
            "F_p": round(total_pitch),
            "F_α": round(2 * hypot(1.6 + 0.1 + 4, 2.2 + 5)),
            "F_β": round(2 * hypot(0.5 + 0.35 * sqrt(30) + 4, 0.7 + 0.45 * sqrt(30) + 4)),
            "F_r": round(0.9 * total_pitch),
        },
    )
    total = (0.08 * 100 + 64) / 2
    yield _case(
        "ISO 1328-2:2020",
        "rounded",
        40,
        "Half the formulas for class R44, rounded to 1 µm.",
        {"F_i″": round(total), "f_i″": round(total * 2 ** (-5 * (1 - 1.12 ** (-24 / 1.12)) / 4))},
    )
