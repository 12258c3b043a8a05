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
    """One flank's lines of one quantity."""

    worst: Characteristic
    """Of those that have a value, if any has."""
    outcomes: list[tuple[Outcome, int]]
    """Every adverse outcome with its count, so that none hides another. Without any, the worst line's."""
    complete: bool
    """No value is lacking, so that the worst line's grade is the flank's."""


@dataclass(frozen=True)
class FlankRow:
    first: Characteristic
    sides: tuple[Side | None, ...]
    """Left and right."""
    standards: list[tuple[str, str]]

    @property
    def measured(self) -> bool:
        return any(side and (side.worst.value_um, side.worst.tooth) != (None, None) for side in self.sides)


def flank_rows(lines: Iterable[Characteristic]) -> list[FlankRow]:
    groups: dict[tuple[Quantity, int | None], list[Characteristic]] = {}
    for line in lines:
        if line.flank:
            groups.setdefault((line.quantity, line.sector), []).append(line)
    return [
        FlankRow(
            group[0],
            tuple(_side([line for line in group if line.flank == flank]) for flank in Flank),
            list(dict.fromkeys((line.standard, line.basis) for line in group)),
        )
        for group in groups.values()
    ]


def _side(lines: Sequence[Characteristic]) -> Side | None:
    if not lines:
        return None
    worst = max(lines, key=_badness)
    counts = Counter(line.outcome for line in lines)
    adverse = [(outcome, counts[outcome]) for outcome in _ADVERSE if counts[outcome]]
    return Side(worst, adverse or [(worst.outcome, 1)], all(line.value_um is not None for line in lines))


def _badness(line: Characteristic) -> tuple[bool, int, float]:
    return line.value_um is not None, _WEIGHT.get(line.outcome, 0), line.deciding_size_um
