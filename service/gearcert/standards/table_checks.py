"""The checks that find typing errors in a tolerance table: overlaps, gaps, and cells that break their row's order."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.domain.gear import MM_PER_INCH
from gearcert.domain.quantities import Quantity
from gearcert.standards.adoptions import ADOPTIONS
from gearcert.standards.designation import Designation, is_built_in, read_designations
from gearcert.standards.tables import Cell, Measure, Step, ToleranceTable, steps_in_words, table_key

Steps = tuple[Step, ...]


def check_name(name: str) -> None:
    """Raise `InputError` unless drawings can cite a table by this name, and no built-in standard has it."""
    is_adoption = table_key(name) in {table_key(adoption.name) for adoption in ADOPTIONS}
    if is_adoption or is_built_in(name) or re.search(r"(?<![0-9])3967(?![0-9])", name):
        raise InputError(
            f"{quoted(name, 60)} is, or looks like, the name of a built-in standard, which no table can replace",
            "Give the table a name of its own, such as that of your works standard.",
        )
    if read_designations(name) != (Designation(name),):
        raise InputError(
            f"{quoted(name, 60)} cannot be cited as one standard", 'Give the name alone, and the grade under "Grade".'
        )


class _Range(NamedTuple):
    """A step in comparable form. Each end is a value, and -1, 0 or 1 for just below, on or just above it."""

    low: tuple[float, int]
    high: tuple[float, int]

    @classmethod
    def of(cls, step: Step) -> "_Range":
        low = (round(step.low or 0.0, 9), 0 if step.includes_low and step.low else 1)
        high = (math.inf if step.high is None else round(step.high, 9), 0 if step.includes_high else -1)
        if step.measure is Measure.TEETH:  # No gear lies between 29 and 30 teeth.
            return cls((low[0] + low[1] - 1, 1), (high[0] + high[1], 0))
        return cls(low, high)

    def inverted(self) -> "_Range":
        """Return the modules of a range of diametral pitches."""
        low, high = ((round(MM_PER_INCH / value, 9) if value else math.inf, -side) for value, side in self[::-1])
        return _Range(low, high)

    def meets(self, other: "_Range") -> bool:
        return max(self.low, other.low) <= min(self.high, other.high)


def _ranges(steps: Steps) -> list[tuple[Measure, _Range]]:
    return [
        (Measure.MODULE, _Range.of(step).inverted())
        if step.measure is Measure.DIAMETRAL_PITCH
        else (step.measure, _Range.of(step))
        for step in steps
    ]


def _rows(cells: Sequence[Cell]) -> dict[tuple[Quantity, Steps], list[int]]:
    """Return the indices of each row's cells, by rising grade. A row is all grades of one quantity in one step."""
    rows: dict[tuple[Quantity, Steps], list[int]] = {}
    for index in sorted(range(len(cells)), key=lambda index: cells[index].grade):
        rows.setdefault((cells[index].quantity, cells[index].steps), []).append(index)
    return rows


def overlaps(cells: Sequence[Cell]) -> Iterator[tuple[int, int]]:
    """Yield the indices of two cells that may both give a gear its limit, for each cell that meets an earlier one."""
    rows = _rows(cells)
    pairs = [
        (one, other) for row in rows.values() for one, other in pairwise(row) if cells[one].grade == cells[other].grade
    ]
    ranges = {steps: _ranges(steps) for _, steps in rows}
    quantities = {quantity for quantity, _ in rows}
    for first, second in combinations(ranges, 2):
        if all(ours.meets(theirs) for a, ours in ranges[first] for b, theirs in ranges[second] if a is b):
            pairs += [
                (min(one, other), max(one, other))
                for quantity in quantities
                for one in rows.get((quantity, first), ())
                for other in rows.get((quantity, second), ())
                if cells[one].grade == cells[other].grade
            ]
    # Of a cell's overlaps, one with another limit is the one to report.
    pairs.sort(key=lambda pair: cells[pair[0]].limit_um != cells[pair[1]].limit_um)
    yield from sorted({later: (earlier, later) for earlier, later in pairs}.values())


def _neighbours(cells: Sequence[Cell]) -> Iterator[tuple[int, int]]:
    for row in _rows(cells).values():
        yield from ((one, other) for one, other in pairwise(row) if cells[one].grade != cells[other].grade)


def is_higher_finer(cells: Sequence[Cell]) -> bool:
    """Return whether most limits fall as the grade's number rises. Raise `InputError` if as many rise as fall."""
    changes = [cells[other].limit_um - cells[one].limit_um for one, other in _neighbours(cells)]
    rising, falling = sum(change > 0 for change in changes), sum(change < 0 for change in changes)
    if rising == falling > 0:
        raise InputError(
            "as many limits rise with the grade as fall, so it is not clear which grade is the finest",
            "Compare the limits with your copy of the standard.",
        )
    return falling > rising


def out_of_order(cells: Sequence[Cell], *, higher_is_finer: bool) -> Iterator[tuple[int, int]]:
    """Yield the indices of each finer and coarser neighbour in a row, of which the finer has the greater limit."""
    for lower, higher in _neighbours(cells):
        finer, coarser = (higher, lower) if higher_is_finer else (lower, higher)
        if cells[finer].limit_um > cells[coarser].limit_um:
            yield finer, coarser


def gaps(table: ToleranceTable) -> Iterator[str]:
    """Yield a sentence for each place inside the table where a gear would find no limit."""
    rows = _rows(table.cells)
    for quantity, grades in table.grades.items():
        own = {steps: row for (each, steps), row in rows.items() if each is quantity}
        if not own:
            yield f"{quantity.symbol} has no limit at all."
        for steps, row in own.items():
            if lacking := sorted(set(grades) - {table.cells[index].grade for index in row}):
                names = listed(f"{table.grade_prefix}{grade}" for grade in lacking)
                yield f"{quantity.symbol} has no grade {names} for {steps_in_words(steps)}."
        for steps in dict.fromkeys(_missing_steps(list(own))):
            yield f"{quantity.symbol} has no limit for {steps_in_words(steps)}."


def _missing_steps(rows: Sequence[Steps]) -> Iterator[Steps]:
    """Yield the steps that are left out between two others, or at the end of a series that others go on with."""
    measures = [measure for measure in Measure if any(step.measure is measure for steps in rows for step in steps)]
    for measure in measures:
        series: dict[Steps, list[Step]] = {}
        for steps in rows:
            others = tuple(step for step in steps if step.measure is not measure)
            series.setdefault(others, []).extend(step for step in steps if step.measure is measure)
        everywhere = [step for steps in series.values() for step in steps]
        if all(step.low == step.high for step in everywhere):  # A table of single values has nothing between them.
            continue
        first = min(everywhere, key=lambda step: _Range.of(step).low)
        last = max(everywhere, key=lambda step: _Range.of(step).high)
        for others, own in series.items():
            own.sort(key=_Range.of)
            missing = list(_between(own))
            if own and measure is measures[-1]:
                start, end = own[0], max(own, key=lambda step: _Range.of(step).high)
                if _Range.of(first).low < _Range.of(start).low:
                    missing.append(Step(measure, first.low, start.low, first.includes_low, not start.includes_low))
                if _Range.of(end).high < _Range.of(last).high:
                    missing.append(Step(measure, end.high, last.high, not end.includes_high, last.includes_high))
            for step in missing:
                gap = tuple(sorted((*others, step), key=lambda each: measures.index(each.measure)))
                if not any(_covers(steps, gap) for steps in rows):
                    yield gap


def _covers(steps: Steps, gap: Steps) -> bool:
    inner = {step.measure: _Range.of(step) for step in gap}
    outer = {step.measure: _Range.of(step) for step in steps}
    return all(
        measure in inner and own.low <= inner[measure].low and inner[measure].high <= own.high
        for measure, own in outer.items()
    )


def _between(steps: Sequence[Step]) -> Iterator[Step]:
    """Yield what lies between sorted steps of one measure."""
    for index, step in enumerate(steps[1:], 1):
        reached = max(steps[:index], key=lambda each: _Range.of(each).high)
        value, side = _Range.of(reached).high
        if (value, side + 1) < _Range.of(step).low:
            yield Step(step.measure, reached.high, step.low, not reached.includes_high, not step.includes_low)
