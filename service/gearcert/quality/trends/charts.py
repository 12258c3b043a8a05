"""The geometry of the individuals chart and of the histogram beside it. The two share their scale of µm."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from gearcert.quality.trends.first_tests import Point
from gearcert.quality.trends.part_trends import Series


@dataclass(frozen=True)
class Run:
    """Neighbouring gears that have something in common."""

    left: float
    right: float
    first: Point


@dataclass(frozen=True)
class Bar:
    """One bar of the histogram. `low` and `high` are in µm, and `length` is in the chart's units."""

    low: float
    high: float
    count: int
    length: float


class TrendChart:
    """The positions that the templates need to draw one series."""

    left, right, top, bottom = 48, 930, 28, 330
    bars_left, bars_right = 1050, 1240

    def __init__(self, series: Series) -> None:
        self.series = series
        self.pitch = (self.right - self.left) / len(series.points)
        limits = [point.limit or 0 for point in series.points]
        upper_control_limit = series.control.upper if series.control else 0
        highest = 1.05 * max(0.1, float(series.sizes.max()), *limits, upper_control_limit)
        step = _round_step(highest / 8)
        self.ticks = [round(step * index, 6) for index in range(math.ceil(highest / step) + 1)]

    def x(self, index: float) -> float:
        return round(self.left + (index + 0.5) * self.pitch, 1)

    def y(self, size: float) -> float:
        return round(self.bottom - abs(size) / self.ticks[-1] * (self.bottom - self.top), 1)

    def runs(self, field: str) -> Iterator[Run]:
        """Yield each run of neighbouring gears that have the same value in a field of `Point`."""
        start = 0
        for _, same in groupby(self.series.points, key=lambda point: getattr(point, field)):
            points = list(same)
            yield Run(self.x(start - 0.5), self.x(start + len(points) - 0.5), points[0])
            start += len(points)

    def state(self, point: Point) -> str:
        """Return the style of a point: `not-passed`, `unusual` if it is outside the control limits, or `usual`."""
        if not point.passed:
            return "not-passed"
        control = self.series.control if point.limit == self.series.limit else None
        if control and not control.lower <= abs(point.value) <= control.upper:
            return "unusual"
        return "usual"

    def dated(self) -> list[int]:
        """Return the indices of the gears whose time is written on the axis."""
        step = math.ceil(len(self.series.points) / 6)
        return list(range(step // 2, len(self.series.points), step))

    def histogram(self) -> tuple[list[Bar], list[tuple[float, float]]]:
        """Return the bars, and the points of the fitted density on the same scale."""
        sizes = self.series.comparable
        capability = self.series.capability
        top = self.ticks[-1]
        width = _round_step(max(top / 80, float(np.ptp(sizes)) / (2 * math.sqrt(len(sizes)))))
        counts, edges = np.histogram(sizes, np.arange(0, top + width, width))
        along = np.linspace(top / 300, top, 300)
        expected = np.zeros(0)
        if capability:
            expected = np.exp(capability.distribution.log_density(along)) * len(sizes) * width
        scale = (self.bars_right - self.bars_left) / max(counts.max(), expected.max(initial=0))
        bars = [
            Bar(edges[i], min(top, edges[i + 1]), int(count), round(count * scale, 1))
            for i, count in enumerate(counts)
            if count
        ]
        density = [(round(self.bars_left + count * scale, 1), self.y(along[i])) for i, count in enumerate(expected)]
        return bars, density

    def sketch(self, width: int, height: int) -> str:
        """Return the SVG points of a sparkline, whose top edge is the limit unless a gear exceeds it."""
        sizes = self.series.comparable
        top = max(self.series.limit or 0.1, float(sizes.max()))
        along = np.linspace(0, width, len(sizes))
        return " ".join(f"{x:.1f},{height * (1 - size / top):.1f}" for x, size in zip(along, sizes, strict=True))


def _round_step(least: float) -> float:
    """Return the smallest step of 1, 2 or 5 times a power of ten that is not below `least`."""
    power = math.pow(10, math.floor(math.log10(least)))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
