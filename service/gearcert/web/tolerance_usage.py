"""How much of its limit a value takes."""

from collections.abc import Sequence
from typing import NamedTuple

from gearcert.grading.characteristics import Characteristic
from gearcert.grading.decision import Outcome
from gearcert.store.history import InspectionView


class Share(NamedTuple):
    line: Characteristic
    percent: int
    """Rounded up, so that a value over its limit never reads 100."""


def share_of(line: Characteristic) -> Share | None:
    percent = line.percent_used
    return None if percent is None else Share(line, percent)


def worst_share(found: InspectionView) -> Share | None:
    """Of the values that decide the verdict. Under a guard band a smaller share may be the one that failed."""
    shares = filter(None, map(share_of, found.evaluation.characteristics))
    return max(shares, key=lambda share: (share.line.outcome is Outcome.FAIL, share.percent), default=None)


def leading_lines(lines: Sequence[Characteristic]) -> list[Characteristic]:
    """Every line that did not pass, and the worst of each quantity."""

    def weight(line: Characteristic) -> tuple[int, float]:
        return line.percent_used or 0, line.size_um

    worst = {(line.quantity, line.sector): line for line in sorted(lines, key=weight)}
    quiet = (Outcome.PASS, Outcome.INFORMATIVE)
    return [line for line in lines if line.outcome not in quiet or worst[line.quantity, line.sector] is line]
