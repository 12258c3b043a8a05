"""A part's gears as series, one for each tester and quantity, with their statistics."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from functools import cached_property
from urllib.parse import urlencode

import numpy as np
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.domain.traces import Floats
from gearcert.grading.characteristics import Verdict
from gearcert.grading.summary import Json, instant
from gearcert.pipeline.delivery.result_files.subjects import Subject
from gearcert.quality.trends.capability import (
    MIN_GEARS,
    SETTLED_GEARS,
    Capability,
    ControlLimits,
    capability,
    control_limits,
)
from gearcert.quality.trends.drift import WINDOW, Drift, drift
from gearcert.quality.trends.first_tests import Point, TestedGear, tested_gears

MAX_GEARS = 2000


@dataclass(frozen=True)
class Series:
    """One part's values of one quantity on one tester. Slopes count by their size, as they do for the verdict."""

    part: str
    subject: Subject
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
        """Return the last gear's limit."""
        return self.points[-1].limit

    @cached_property
    def sizes(self) -> Floats:
        return np.abs([point.value for point in self.points])

    @cached_property
    def comparable(self) -> Floats:
        """Return the sizes of the gears that were made to the same limit as the last gear."""
        return self.sizes[[point.limit == self.limit for point in self.points]]

    @property
    def median(self) -> float:
        return float(np.median(self.comparable))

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

    def caveats(self) -> Iterator[str]:
        """Yield the sentences that a reader needs in order to interpret the figures."""
        if others := len(self.points) - len(self.comparable):
            yield f"The limit is not the same for all. The figures leave out the {others} with another than the last."
        if self.limit is None:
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


@dataclass(frozen=True)
class Yield:
    """The numbers of gears that were graded, that conformed at their first test, and that conform in the end.

    Gears that are incomplete or not assessed are not counted.
    """

    judged: int
    first_pass: int
    final: int

    @classmethod
    def of(cls, gears: Sequence[TestedGear]) -> "Yield":
        graded = [gear for gear in gears if gear.verdict not in (Verdict.INCOMPLETE, Verdict.NOT_ASSESSED)]
        conforming = [gear for gear in graded if gear.verdict is Verdict.CONFORMING]
        first_pass = sum(all(point.passed for point in gear.points.values()) for gear in conforming)
        return cls(len(graded), first_pass, len(conforming))

    def percent(self, count: int) -> str:
        """Format a count as a percentage of the graded gears. It is rounded down, so that 100 % means every gear."""
        return f"{1000 * count // self.judged / 10:g} %" if self.judged else "–"


@dataclass(frozen=True)
class PartTrends:
    """One part's yield, and its series for each tester and quantity."""

    part: str
    gears: int
    yields: Yield
    series: Sequence[Series]

    @property
    def last_tested(self) -> datetime | None:
        return max((series.points[-1].measured_at for series in self.series), default=None)

    @property
    def drifting(self) -> list[Series]:
        """Return the series that drift, starting with the one that has lost the largest share of its room."""
        shares = [(series.drift.share, series) for series in self.series if series.drift]
        return [series for _, series in sorted(shares, key=lambda pair: -pair[0])]

    @property
    def by_concern(self) -> list[Series]:
        """Return the series that drift, then the others, starting with the one nearest to its limit."""
        steady = (series for series in self.series if not series.drift)
        return self.drifting + sorted(steady, key=lambda series: -series.share_used)

    @property
    def least_capable(self) -> Series | None:
        """Return the series with the lowest capability index, if any has one."""
        indexes = [(series.capability.index, series) for series in self.series if series.capability]
        return min(indexes, key=lambda pair: pair[0])[1] if indexes else None

    def summary(self) -> Json:
        return {
            "part": self.part,
            "gears": self.gears,
            "last_tested": instant(self.last_tested),
            "yield": asdict(self.yields),
            "series": [series.summary() for series in self.series],
        }


def compute_trends(
    session: Session, part: str, last: int | None = None, since: datetime | None = None, before: datetime | None = None
) -> PartTrends:
    """Compute the trends of the part's `last` gears.

    Without `last`, take a period's gears up to `MAX_GEARS`, or, if there is no period, as many gears as the drift
    warning looks at.
    """
    if last is None:
        last = MAX_GEARS if since or before else WINDOW
    if not 1 <= last <= MAX_GEARS:
        raise InputError(f"a trend takes from 1 to {MAX_GEARS} gears", "Ask for a number in that range.")
    gears = tested_gears(session, part, last, since, before)
    grouped = defaultdict(list)
    for gear in gears:
        for subject, point in gear.points.items():
            grouped[subject, point.tester_key].append(point)
    series = [
        Series(part, subject, sorted(grouped[subject, tester], key=lambda point: point.measured_at))
        for subject, tester in sorted(grouped, key=lambda key: (key[0].order, key[1]))
    ]
    return PartTrends(part, len(gears), Yield.of(gears), series)
