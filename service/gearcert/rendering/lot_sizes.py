"""The sizes and further characteristics of a lot's gears: their statistics, and how they are written."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import NamedTuple

from gearcert.domain.sizes import ValueSource
from gearcert.grading.dimensions import Dimension
from gearcert.grading.size_drawing import SizeRequirement
from gearcert.rendering.notation import Notation
from gearcert.rendering.size_rows import SizeNotation, size_detail


class SizeTerms(NamedTuple):
    """What gears must share for their sizes to be pooled."""

    requirement: SizeRequirement
    by_mean: bool
    is_functional: bool
    guard_band: float

    @classmethod
    def of(cls, line: Dimension) -> "SizeTerms":
        # The uncertainty of a functional size differs in its last digits from gear to gear.
        return cls(line.requirement, line.by_mean, line.is_functional, float(f"{line.guard_band:.2g}"))


class SizeFigures(NamedTuple):
    """One column of the gears' rows: a figure for each gear."""

    reading: str
    """This is empty for the value itself, and else says which extreme of each gear the column holds."""
    figures: list[str]


@dataclass(frozen=True)
class SizeSummary:
    """One size or further characteristic of all the gears of a section, as text. What it does not have is empty."""

    key: str
    """This short name, such as `S1`, leads from the statistics to the columns of the gears' rows."""
    name: str
    detail: str
    sources: list[ValueSource]
    count: int
    columns: list[SizeFigures]
    is_check: bool = False
    unit: str = ""
    least: str = ""
    mean: str = ""
    greatest: str = ""
    deviation: str = ""
    lower: str = ""
    upper: str = ""
    acceptance: str = ""
    percent_used: int | None = None

    @property
    def cells(self) -> list[str]:
        """Return the figures of its row in the statistics."""
        return [self.least, self.mean, self.greatest, self.deviation, self.lower or "–", self.upper or "–"]


def deciding_values(lines: Sequence[Dimension]) -> list[float]:
    """Return every figure of these lines that had to keep the limits."""
    return [value for line in lines for value in line.deciding_values]


def size_summaries(sizes: Sequence[Sequence[Dimension]], write: Notation) -> list[SizeSummary]:
    """Return the summary of each size, which is given as one line for each gear."""
    return [_summary(f"S{number}", lines, write) for number, lines in enumerate(sizes, 1)]


def _summary(key: str, lines: Sequence[Dimension], write: Notation) -> SizeSummary:
    first = lines[0]
    notation = SizeNotation(first.requirement, write)
    values = [line.value for line in lines if line.value is not None]
    sources = [source for source in ValueSource if any(line.source is source for line in lines)]
    named = key, notation.name, size_detail(first, write), sources, len(values)
    limits = first.limits
    if limits is None or not values:
        outcomes = [write.say("Pass") if line.value == 1 else "–" for line in lines]
        return SizeSummary(*named, [SizeFigures("", outcomes)], is_check=True)

    deciding = deciding_values(lines)
    # The check of the page tells a figure from a part of a serial by its decimal mark.
    decimals = max(1, notation.decimals(*deciding))

    def figure(value: float | None) -> str:
        return notation.figure(value, decimals)

    columns = [SizeFigures("", [figure(line.value) or "–" for line in lines])]
    if any(len(line.deciding_values) > 1 for line in lines):
        for reading, extreme in ((write.say("Least"), min), (write.say("Greatest"), max)):
            figures = [figure(extreme(line.deciding_values, default=None)) or "–" for line in lines]
            columns.append(SizeFigures(reading, figures))
    guard_band = max(line.guard_band for line in lines)
    accepted = limits.narrowed(guard_band)
    return SizeSummary(
        *named,
        columns,
        unit=notation.unit,
        least=figure(min(deciding)),
        mean=figure(fmean(values)),
        greatest=figure(max(deciding)),
        deviation=notation.figure(stdev(values), decimals + 1) if len(values) > 1 else "–",
        lower=figure(limits.lower),
        upper=figure(limits.upper),
        acceptance=f"{figure(accepted.lower)} … {figure(accepted.upper)}".strip() if guard_band else "",
        percent_used=max((share for line in lines if (share := line.percent_used) is not None), default=None),
    )
