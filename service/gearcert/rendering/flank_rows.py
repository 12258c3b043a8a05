"""The summary of the flank quantities: one row for each, with the worst tooth of either flank."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from gearcert.domain.quantities import Flank, Quantity
from gearcert.grading.characteristics import Characteristic
from gearcert.grading.decision import Outcome

_ADVERSE = (Outcome.FAIL, Outcome.MISSING, Outcome.UNDECIDED)
_WEIGHT = {Outcome.FAIL: 2, Outcome.UNDECIDED: 1}


@dataclass(frozen=True)
class Side:
    """The summary of one quantity on one flank."""

    worst: Characteristic
    """The worst line. A line that has a value goes before any that has none."""
    outcomes: list[tuple[Outcome, int]]
    """Every adverse outcome with its count, so that none hides another. If there is none, the worst line's outcome."""
    complete: bool
    """Whether every line has a value, so that the worst line's grade is the flank's."""


@dataclass(frozen=True)
class FlankRow:
    """One quantity's row in the summary."""

    first: Characteristic
    sides: tuple[Side | None, ...]
    """The left and the right flank, with None for a flank that has no lines."""
    standards: list[tuple[str, str]]

    @property
    def measured(self) -> bool:
        """Return whether either flank has a value or names a tooth."""
        return any(side and (side.worst.value_um, side.worst.tooth) != (None, None) for side in self.sides)


def flank_rows(lines: Iterable[Characteristic]) -> list[FlankRow]:
    """Return a row for each quantity and sector among the lines that belong to a flank."""
    groups: dict[tuple[Quantity, int | None], list[Characteristic]] = {}
    for line in lines:
        if line.flank:
            groups.setdefault((line.quantity, line.sector), []).append(line)
    return [
        FlankRow(
            group[0],
            tuple(_side_of([line for line in group if line.flank == flank]) for flank in Flank),
            list(dict.fromkeys((line.standard, line.basis) for line in group)),
        )
        for group in groups.values()
    ]


def _side_of(lines: Sequence[Characteristic]) -> Side | None:
    if not lines:
        return None
    worst = max(lines, key=_severity)
    counts = Counter(line.outcome for line in lines)
    adverse = [(outcome, counts[outcome]) for outcome in _ADVERSE if counts[outcome]]
    outcomes = adverse if adverse else [(worst.outcome, 1)]
    return Side(worst, outcomes, complete=all(line.value_um is not None for line in lines))


def _severity(line: Characteristic) -> tuple[bool, int, float]:
    return line.value_um is not None, _WEIGHT.get(line.outcome, 0), line.deciding_size_um
