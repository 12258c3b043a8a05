"""The geometry of the individuals chart and of the histogram beside it. The two share their scale."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from gearcert.quality.trends.first_tests import Point
from gearcert.quality.trends.part_trends import AnySeries


@dataclass(frozen=True)
class Run:
    """Neighbouring gears that have something in common."""

    left: float
    right: float
    first: Point


@dataclass(frozen=True)
class Bar:
    """One bar of the histogram. `low` and `high` are in the series' unit, and `length` is in the chart's units."""

    low: float
    high: float
    count: int
    length: float


class TrendChart:
    """The positions that the templates need to draw one series."""

    left, right, top, bottom = 60, 930, 28, 330
    bars_left, bars_right = 1050, 1240

    def __init__(self, series: AnySeries) -> None:
        self.series = series
        self.pitch = (self.right - self.left) / len(series.points)
        figures = [bound for point in series.points for bound in point.bounds if bound is not None]
        if series.control:
            figures += [series.control.lower, series.control.upper]
        if series.is_size:
            figures += [reading for point in series.points for reading in point.extremes]
            margin = 0.05 * float(np.ptp(figures)) or 0.1
            lowest, highest = min(figures) - margin, max(figures) + margin
        else:
            lowest, highest = 0.0, 1.05 * max(0.1, float(series.sizes.max()), *figures)
        step = _round_step((highest - lowest) / 8)
        self.ticks = [
            round(step * index, 9) for index in range(math.floor(lowest / step), math.ceil(highest / step) + 1)
        ]
        self.tick_decimals = max(0, -math.floor(math.log10(step) + 1e-9))

    def x(self, index: float) -> float:
        return round(self.left + (index + 0.5) * self.pitch, 1)

    def y(self, size: float) -> float:
        return round(
            self.bottom - (size - self.ticks[0]) / (self.ticks[-1] - self.ticks[0]) * (self.bottom - self.top), 1
        )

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
        control = self.series.control if point.bounds == self.series.bounds else None
        if control and not control.lower <= self.series.plotted(point) <= control.upper:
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
        foot, top = self.ticks[0], self.ticks[-1]
        width = _round_step(max((top - foot) / 80, float(np.ptp(sizes)) / (2 * math.sqrt(len(sizes)))))
        counts, edges = np.histogram(sizes, np.arange(foot, top + width, width))
        along = np.linspace(foot + (top - foot) / 300, top, 300)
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
        """Return the SVG points of a sparkline, whose edges are the limits unless a gear exceeds them."""
        sizes = self.series.comparable
        along = np.linspace(0, width, len(sizes))
        return " ".join(f"{x:.1f},{self.sketch_y(size, height)}" for x, size in zip(along, sizes, strict=True))

    def sketch_y(self, size: float, height: int) -> float:
        foot, top = self._sketch_range
        return round(float(height * (top - size) / (top - foot)), 1)

    @cached_property
    def _sketch_range(self) -> tuple[float, float]:
        series = self.series
        if not series.is_size:
            return 0.0, max(series.limit or 0.1, float(series.comparable.max()))
        figures = [*series.comparable.tolist(), *(bound for bound in series.bounds if bound is not None)]
        return min(figures), max(*figures, min(figures) + 1e-6)


def _round_step(least: float) -> float:
    """Return the smallest step of 1, 2 or 5 times a power of ten that is not below `least`."""
    power = math.pow(10, math.floor(math.log10(least)))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
