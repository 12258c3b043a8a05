"""The statistics of a size or a further characteristic, which has a lower and an upper limit."""

import math
from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import cached_property

import numpy as np

from gearcert.domain.limits import Limits
from gearcert.domain.traces import Floats
from gearcert.grading.summary import Json
from gearcert.pipeline.delivery.result_files.subjects import SizeSubject
from gearcert.quality.trends.capability import ControlLimits, SizeCapability, control_limits, size_capability
from gearcert.quality.trends.drift import Drift, drift
from gearcert.quality.trends.first_tests import Point
from gearcert.quality.trends.series import BaseSeries


class SizeSeries(BaseSeries[SizeSubject]):
    """One part's values of one size on one tester.

    Where a gear's least and greatest reading decide, each limit is held against the reading on its own side.
    """

    is_size = True

    @property
    def label(self) -> str:
        return self.subject.label

    @property
    def short_name(self) -> str:
        return self.subject.label

    @property
    def unit(self) -> str:
        return self.subject.unit

    @cached_property
    def decimals(self) -> int:
        """Return enough decimals to show a hundredth of the tolerance, or of the distance to the only limit."""
        figures = [bound for bound in self.bounds if bound is not None]
        width = float(np.ptp(figures if len(figures) == 2 else [*figures, *self.comparable]))
        return min(7, max(1, 2 - math.floor(math.log10(width or 1) + 1e-9)))

    def plotted(self, point: Point) -> float:
        return point.value

    @property
    def limits(self) -> Limits:
        return Limits(*self.bounds)

    @cached_property
    def extremes(self) -> tuple[Floats, Floats]:
        """Return the least and the greatest deciding reading of each comparable gear."""
        readings = np.array([point.extremes for point in self.points if point.bounds == self.bounds])
        return readings[:, 0], readings[:, 1]

    @property
    def share_used(self) -> float:
        """Return the share of the tolerance that the median gear uses, or zero if that has no meaning."""
        return max(self.limits.share_used(float(np.median(side))) or 0.0 for side in self.extremes)

    @cached_property
    def control(self) -> ControlLimits | None:
        return control_limits(self.comparable, floor=-math.inf)

    @cached_property
    def capability(self) -> SizeCapability | None:
        return size_capability(self.comparable, *self.extremes, self.limits)

    @cached_property
    def drift(self) -> Drift | None:
        """Return the drift towards either limit. A fall is a rise of the values with their signs turned."""
        (lower, upper), (least, greatest) = self.bounds, self.extremes
        if upper is not None and (rise := drift(greatest, upper)):
            return rise
        if lower is not None and (fall := drift(-least, -lower)):
            return replace(fall, before=-fall.before, now=-fall.now)
        return None

    @property
    def warning(self) -> str | None:
        """Return the sentence that describes the drift, if there is any."""
        moved = self.drift
        if moved is None:
            return None
        is_rise = moved.now > moved.before
        verb, side, limit = ("risen", "upper", self.bounds[1]) if is_rise else ("fallen", "lower", self.bounds[0])
        reading = f", by its {'greatest' if is_rise else 'least'} reading," if self._has_spread else ""
        return (
            f"{self.label}{reading} has {verb} from {moved.before:.{self.decimals}f} to {self._amount(moved.now)} "
            f"within the last {moved.gears} gears; the {side} limit is {self._amount(limit)}."
        )

    @property
    def _has_spread(self) -> bool:
        return not np.array_equal(*self.extremes)

    def _amount(self, value: float | None) -> str:
        return f"{value:.{self.decimals}f} {self.unit}".strip()

    def caveats(self) -> Iterator[str]:
        yield from super().caveats()
        if self._has_spread:
            yield "Capability and drift take each gear's least and greatest reading, since those decide."

    def summary(self) -> Json:
        found = self.capability
        figures = ("cp", "cpk", "pp", "ppk", "fits")
        return {
            "tester": self.tester or None,
            "quantity": self.subject.quantity,
            "name": self.label,
            "unit": self.unit,
            "gears": len(self.points),
            "not_passed": sum(not point.passed for point in self.points),
            "lower": self.bounds[0],
            "upper": self.bounds[1],
            "median": self.median,
            "control_limits": asdict(self.control) if self.control else None,
            "capability": {name: getattr(found, name) for name in figures} | {"gears": found.count} if found else None,
            "drift": self.warning,
            "notes": list(self.caveats()),
        }
