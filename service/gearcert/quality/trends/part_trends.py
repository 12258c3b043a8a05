"""A part's gears as series, one for each tester and quantity, with their yield."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from datetime import datetime

from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.grading.characteristics import Verdict
from gearcert.grading.summary import Json, instant
from gearcert.pipeline.delivery.result_files.subjects import Subject
from gearcert.quality.trends.drift import WINDOW
from gearcert.quality.trends.first_tests import TestedGear, TrendScope, tested_gears
from gearcert.quality.trends.series import Series
from gearcert.quality.trends.size_series import SizeSeries

MAX_GEARS = 2000

AnySeries = Series | SizeSeries


@dataclass(frozen=True)
class CheckTally:
    """The first tests of a further characteristic that passes or fails without a figure."""

    name: str
    gears: int
    not_passed: int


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
    """The yield of one part's gearing at one operation, and its series for each tester and quantity."""

    scope: TrendScope
    gears: int
    yields: Yield
    series: Sequence[AnySeries]
    checks: Sequence[CheckTally] = ()
    cavities: Sequence["PartTrends"] = ()
    """These are the same figures for each cavity, if the gears come from several."""

    @property
    def part(self) -> str:
        return self.scope.part

    @property
    def last_tested(self) -> datetime | None:
        return max((series.points[-1].measured_at for series in self.series), default=None)

    @property
    def drifting(self) -> list[AnySeries]:
        """Return the series that drift, starting with the one that has lost the largest share of its room."""
        shares = [(series.drift.share, series) for series in self.series if series.drift]
        return [series for _, series in sorted(shares, key=lambda pair: -pair[0])]

    @property
    def by_concern(self) -> list[AnySeries]:
        """Return the series that drift, then the others, starting with the one nearest to its limit."""
        steady = (series for series in self.series if not series.drift)
        return self.drifting + sorted(steady, key=lambda series: -series.share_used)

    @property
    def least_capable(self) -> AnySeries | None:
        """Return the series with the lowest capability index, if any has one."""
        indexes = [(series.capability.index, series) for series in self.series if series.capability]
        return min(indexes, key=lambda pair: pair[0])[1] if indexes else None

    def summary(self) -> Json:
        return {
            **self.scope._asdict(),
            "gears": self.gears,
            "last_tested": instant(self.last_tested),
            "yield": asdict(self.yields),
            "series": [series.summary() for series in self.series if not series.is_size],
            "sizes": [series.summary() for series in self.series if series.is_size],
            "checks": [asdict(check) for check in self.checks],
            "cavities": [cavity.summary() for cavity in self.cavities],
        }


def compute_trends(
    session: Session,
    scope: TrendScope,
    last: int | None = None,
    since: datetime | None = None,
    before: datetime | None = None,
) -> PartTrends:
    """Compute the trends of the part's `last` gears.

    Without `last`, take a period's gears up to `MAX_GEARS`, or, if there is no period, as many gears as the drift
    warning looks at.
    """
    if last is None:
        last = MAX_GEARS if since or before else WINDOW
    if not 1 <= last <= MAX_GEARS:
        raise InputError(f"a trend takes from 1 to {MAX_GEARS} gears", "Ask for a number in that range.")
    gears = tested_gears(session, scope, last, since, before)
    names = sorted(set(filter(None, (gear.cavity for gear in gears))), key=lambda name: name.zfill(10))
    cavities = [
        _trends_of(scope._replace(cavity=name), [gear for gear in gears if gear.cavity == name]) for name in names
    ]
    return replace(_trends_of(scope, gears), cavities=cavities if len(cavities) > 1 else ())


def _trends_of(scope: TrendScope, gears: Sequence[TestedGear]) -> PartTrends:
    part = scope.part
    grouped = defaultdict(list)
    checked = defaultdict(list)
    for gear in gears:
        for subject, point in gear.points.items():
            if isinstance(subject, Subject) or not point.is_check:
                grouped[subject, point.tester_key].append(point)
            else:
                checked[subject].append(point.passed)
    series: list[AnySeries] = []
    for subject, tester in sorted(grouped, key=lambda key: (key[0].order, key[1])):
        points = sorted(grouped[subject, tester], key=lambda point: point.measured_at)
        series.append(
            Series(part, subject, points) if isinstance(subject, Subject) else SizeSeries(part, subject, points)
        )
    checks = [CheckTally(check.label, len(passed), passed.count(False)) for check, passed in checked.items()]
    return PartTrends(scope, len(gears), Yield.of(gears), series, checks)
