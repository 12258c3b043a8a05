"""The share of its tolerance that a value uses."""

from collections.abc import Sequence
from typing import NamedTuple

from gearcert.grading.characteristics import Characteristic
from gearcert.grading.decision import Outcome
from gearcert.grading.dimensions import Dimension
from gearcert.store.history import InspectionView


class Share(NamedTuple):
    line: Characteristic | Dimension
    percent: int | None
    """The percentage is rounded up, so that a value over its limit never reads 100.

    It is None for a failure that has no share, as that of a check or of a value below its only limit.
    """

    @property
    def size_name(self) -> str | None:
        """Return the name of a size or further characteristic. A deviation has a symbol instead."""
        return self.line.requirement.label if isinstance(self.line, Dimension) else None


def share_of(line: Characteristic | Dimension) -> Share | None:
    """Return the share of the tolerance that the line uses, if the line is binding and has a value."""
    percent = line.percent_used
    return None if percent is None and line.outcome is not Outcome.FAIL else Share(line, percent)


def worst_share(view: InspectionView) -> Share | None:
    """Return the worst share among the values that decide the verdict.

    A failed value goes first, since under a guard band the one that failed may have the smaller share.
    """
    lines: list[Characteristic | Dimension] = [*view.evaluation.characteristics, *view.evaluation.dimensions]
    shares = filter(None, map(share_of, lines))
    return max(shares, key=lambda share: (share.line.outcome is Outcome.FAIL, share.percent or 0), default=None)


def leading_lines(lines: Sequence[Characteristic]) -> list[Characteristic]:
    """Return every line that did not pass, and the worst line of each quantity."""

    def weight(line: Characteristic) -> tuple[int, float]:
        return line.percent_used or 0, line.size_um

    worst = {(line.quantity, line.sector): line for line in sorted(lines, key=weight)}
    unremarkable = (Outcome.PASS, Outcome.INFORMATIVE)
    return [line for line in lines if line.outcome not in unremarkable or worst[line.quantity, line.sector] is line]
