"""The shapes that a chart is made of. Lengths are in points, measured from the top left corner.

Each shape names its role, and the painter decides how that role looks.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from gearcert.domain.traces import Floats

LABEL_SIZE = 6.6

Anchor = Literal["start", "middle", "end"]
Point = tuple[float, float]


class ShapeRole(StrEnum):
    """What a shape stands for, which decides how it is painted."""

    GRID = "grid"
    AXIS = "axis"
    TRACE = "trace"
    OTHER_TRACE = "other-trace"
    DECIDING = "deciding"
    WINDOW = "window"
    BAR = "bar"
    FIT = "fit"
    EXTENSION = "extension"
    DIMENSION = "dimension"
    DESIGN = "design"
    MEAN = "mean"
    LIMIT = "limit"
    VALUE = "value"
    ALARM = "alarm"
    ON_ALARM = "on-alarm"


@dataclass(frozen=True, eq=False)
class Curve:
    """A line through a sequence of points."""

    role: ShapeRole
    x: Floats
    y: Floats


@dataclass(frozen=True)
class Lines:
    """Separate straight lines."""

    role: ShapeRole
    ends: list[tuple[Point, Point]]


@dataclass(frozen=True)
class Areas:
    """Filled polygons."""

    role: ShapeRole
    corners: list[list[Point]]


@dataclass(frozen=True)
class Tiles:
    """Rectangles that are filled as one, so that no seam shows between them. Each is left, top, width and height."""

    role: ShapeRole
    boxes: list[tuple[int, int, int, int]]


@dataclass(frozen=True)
class Label:
    """One line of our own notation, in which `_` starts a subscript. `y` is its baseline."""

    role: ShapeRole
    x: float
    y: float
    text: str
    anchor: Anchor = "middle"


Shape = Curve | Lines | Areas | Tiles | Label


@dataclass(frozen=True)
class Chart:
    """A drawing of a fixed size, with its shapes in the order in which they are painted."""

    width: float
    height: float
    shapes: list[Shape]


def rectangle(left: float, top: float, right: float, bottom: float) -> list[Point]:
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def arrowhead(x: float, tip: float, length: float, half_width: float) -> list[Point]:
    """Return the corners of an arrowhead that points up, or down if `length` is negative."""
    return [(x, tip), (x + half_width, tip + length), (x - half_width, tip + length)]
