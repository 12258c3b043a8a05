"""One part's values of one quantity on one tester, and the statistics of a deviation."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Generic, TypeVar
from urllib.parse import urlencode

import numpy as np

from gearcert.domain.traces import Floats
from gearcert.grading.summary import Json
from gearcert.pipeline.delivery.result_files.subjects import SizeSubject, Subject
from gearcert.quality.trends.capability import (
    MIN_GEARS,
    SETTLED_GEARS,
    Capability,
    ControlLimits,
    SizeCapability,
    capability,
    control_limits,
)
from gearcert.quality.trends.drift import Drift, drift
from gearcert.quality.trends.first_tests import Point

SubjectT = TypeVar("SubjectT", Subject, SizeSubject)


@dataclass(frozen=True)
class BaseSeries(ABC, Generic[SubjectT]):
    """What the series of deviations and those of sizes have in common."""

    part: str
    subject: SubjectT
    points: Sequence[Point]
    """The gears' values, in the order of measuring."""

    @property
    def tester(self) -> str:
        return self.points[-1].tester

    @property
    def choice(self) -> dict[str, str]:
        """Return the query parameters that select this series on the trends page."""
        return {"part": self.part, "quantity": self.subject.key, "tester": self.points[-1].tester_key or "-"}

    @property
    def query(self) -> str:
        return urlencode(self.choice)

    @property
    def limit(self) -> float | None:
        """Return the last gear's upper limit."""
        return self.points[-1].limit

    @property
    def bounds(self) -> tuple[float | None, float | None]:
        """Return the last gear's lower and upper limit."""
        return self.points[-1].bounds

    @cached_property
    def sizes(self) -> Floats:
        return np.array([self.plotted(point) for point in self.points])

    @cached_property
    def comparable(self) -> Floats:
        """Return the sizes of the gears that were made to the same limits as the last gear."""
        return self.sizes[[point.bounds == self.bounds for point in self.points]]

    @property
    def median(self) -> float:
        return float(np.median(self.comparable))

    @abstractmethod
    def plotted(self, point: Point) -> float:
        """Return the figure by which a gear counts."""

    @property
    @abstractmethod
    def capability(self) -> Capability | SizeCapability | None: ...

    @property
    @abstractmethod
    def drift(self) -> Drift | None: ...

    def caveats(self) -> Iterator[str]:
        """Yield the sentences that a reader needs in order to interpret the figures."""
        if others := len(self.points) - len(self.comparable):
            yield f"The limit is not the same for all. The figures leave out the {others} with another than the last."
        if self.bounds == (None, None):
            yield "Nothing is required of this quantity, so it has no capability index and no drift warning."
        elif len(self.comparable) < MIN_GEARS:
            yield f"A capability index needs {MIN_GEARS} gears, and there are {len(self.comparable)}."
        elif self.capability is None:
            yield "The values differ too little to fit a distribution, so there is no capability index."
        else:
            if self.capability.count < SETTLED_GEARS:
                yield f"With fewer than {SETTLED_GEARS} gears the index is provisional."
            if self.drift:
                yield "The process drifts, so the index describes these gears and predicts nothing."
            if not self.capability.fits:
                yield "The distribution fits these values poorly: look at the histogram before relying on the index."


class Series(BaseSeries[Subject]):
    """One part's values of one deviation on one tester. Slopes count by their size, as they do for the verdict."""

    is_size = False
    unit = "µm"
    decimals = 1

    @property
    def label(self) -> str:
        return self.subject.quantity.label

    @property
    def short_name(self) -> str:
        return self.subject.quantity.symbol + self.subject.place

    def plotted(self, point: Point) -> float:
        return abs(point.value)

    @property
    def share_used(self) -> float:
        """Return the share of the tolerance that the median uses, or zero if there is no limit."""
        if self.limit is None:
            return 0.0
        return self.subject.quantity.limits(self.limit).share_used(self.median) or 0.0

    @cached_property
    def control(self) -> ControlLimits | None:
        return control_limits(self.comparable)

    @cached_property
    def capability(self) -> Capability | None:
        return None if self.limit is None else capability(self.comparable, self.limit)

    @cached_property
    def drift(self) -> Drift | None:
        return None if self.limit is None else drift(self.comparable, self.limit)

    @property
    def warning(self) -> str | None:
        """Return the sentence that describes the drift, if there is any."""
        rise = self.drift
        if rise is None:
            return None
        return (
            f"{self.subject.quantity.label}{self.subject.place} has risen from {rise.before:.1f} to "
            f"{rise.now:.1f} µm within the last {rise.gears} gears; the limit is {self.limit:.1f} µm."
        )

    def summary(self) -> Json:
        return {
            "tester": self.tester or None,
            **self.subject._asdict(),
            "gears": len(self.points),
            "not_passed": sum(not point.passed for point in self.points),
            "limit_um": self.limit,
            "median_um": self.median,
            "control_limits_um": asdict(self.control) if self.control else None,
            "capability": _capability_summary(self.capability) if self.capability else None,
            "drift": self.warning,
            "notes": list(self.caveats()),
        }


def _capability_summary(result: Capability) -> Json:
    return {
        "index": result.index,
        "distribution": result.distribution.name,
        "x50_um": result.median,
        "x99865_um": result.upper,
        "gears": result.count,
        "fits": result.fits,
    }
