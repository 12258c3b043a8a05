"""Where the limits of the centre distance and the test radius lie against the double-flank trace."""

from dataclasses import dataclass
from typing import Literal

from gearcert.domain.sizes import Size, ValueSource
from gearcert.grading.evaluation import Evaluation
from gearcert.rendering.notation import Notation
from gearcert.rendering.size_rows import size_rows

_REACH = 0.75
"""A limit is drawn to scale if it lies within this share of the trace's range from the trace."""


@dataclass(frozen=True)
class TraceLimit:
    size: Size
    level_um: float
    """This counts from the trace's mean, as the charts do."""
    text: str
    is_upper: bool
    beyond: Literal["above", "below"] | None
    """This is the edge at which a limit is marked, if drawing it to scale would flatten the trace."""


def trace_limits(evaluation: Evaluation, write: Notation) -> list[TraceLimit]:
    """Return the limits of the sizes that were graded from the radial composite trace itself."""
    result = evaluation.composite
    if result is None:
        return []
    low = min(each.low_um for each in result.revolutions) - result.mean_um
    high = max(each.high_um for each in result.revolutions) - result.mean_um
    reach = _REACH * (high - low)
    found = []
    for row in size_rows(evaluation.dimensions, write):
        line = row.line
        is_traced = line.quantity in (Size.CENTRE_DISTANCE, Size.TEST_RADIUS) and line.source is ValueSource.DERIVED
        if not is_traced or line.value is None:
            continue
        for limit, sign, figure in ((line.requirement.lower, "≥", row.lower), (line.requirement.upper, "≤", row.upper)):
            if limit is None:
                continue
            level = 1000 * (limit - line.value)
            beyond: Literal["above", "below"] | None = None
            if level > high + reach:
                beyond = "above"
            elif level < low - reach:
                beyond = "below"
            found.append(
                TraceLimit(line.quantity, level, f"{row.name} {sign} {figure} {row.unit}", sign == "≤", beyond)
            )
    return found
