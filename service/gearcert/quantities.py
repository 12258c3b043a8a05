"""The deviations that ISO 1328 names."""

from enum import StrEnum
from typing import Self


class Flank(StrEnum):
    LEFT = "left"
    RIGHT = "right"


class Quantity(StrEnum):
    """Each has its name in JSON, its symbol (`_` starts the subscript) and its title."""

    symbol: str
    label: str

    def __new__(cls, value: str, symbol: str = "", label: str = "") -> Self:
        member = str.__new__(cls, value)
        member._value_ = value
        member.symbol = symbol
        member.label = label
        return member

    TOTAL_RADIAL_COMPOSITE = "total_radial_composite", "F_i″", "Total radial composite deviation"
    TOOTH_RADIAL_COMPOSITE = "tooth_radial_composite", "f_i″", "Tooth-to-tooth radial composite deviation"
    RUNOUT = "runout", "F_r", "Runout"
    COMPOSITE_RUNOUT = "composite_runout", "F_r″", "Runout estimated from the composite trace"
