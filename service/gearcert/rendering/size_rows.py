"""How sizes and further characteristics are written in a table."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from gearcert.domain.sizes import Size
from gearcert.grading.decision import Outcome
from gearcert.grading.dimensions import Dimension
from gearcert.grading.evaluation import Evaluation
from gearcert.grading.size_drawing import SizeRequirement
from gearcert.rendering.notation import Notation

_MAX_DECIMALS = 7


@dataclass(frozen=True)
class SizeRow:
    """One line's cells as text. A cell that the line does not have is empty."""

    line: Dimension
    name: str
    detail: str
    unit: str
    value: str
    spread: str
    """This is the least and the greatest reading."""
    lower: str
    upper: str
    uncertainty: str
    reported: str


@dataclass(frozen=True)
class SizeNotation:
    """Writes the figures of one requirement, in the page's unit for a size and in its own for anything else."""

    requirement: SizeRequirement
    write: Notation

    @property
    def _is_in_inches(self) -> bool:
        return self.write.inches and self.requirement.quantity is not Size.OTHER

    @property
    def unit(self) -> str:
        return "in" if self._is_in_inches else self.requirement.unit

    @property
    def name(self) -> str:
        requirement = self.requirement
        return " ".join(filter(None, [requirement.number, requirement.name or self.write.say(requirement.label)]))

    def decimals(self, *figures: float | None) -> int:
        """Return the usual decimals: those of a micrometre for a size, and else as many as the figures have."""
        if self.requirement.quantity is not Size.OTHER:
            return 5 if self._is_in_inches else 3
        stated = (each for each in (self.requirement.lower, self.requirement.upper, *figures) if each is not None)
        exponents = (Decimal(f"{each:.5f}").normalize().as_tuple().exponent for each in stated)
        return max((-exponent for exponent in exponents if isinstance(exponent, int) and exponent < 0), default=0)

    def figure(self, value: float | None, decimals: int) -> str:
        if value is None:
            return ""
        return self.write.number(value / self.write.mm_per_unit if self._is_in_inches else value, decimals)


def size_rows(lines: Iterable[Dimension], write: Notation) -> list[SizeRow]:
    return [_row(line, SizeNotation(line.requirement, write)) for line in lines]


def english_size_rows(evaluation: Evaluation) -> list[SizeRow]:
    """Return a gear's sizes as the web pages show them: in English, and in the drawing's unit."""
    return size_rows(evaluation.dimensions, Notation(inches=evaluation.specification.inches))


def _row(line: Dimension, notation: SizeNotation) -> SizeRow:
    requirement = line.requirement
    if line.is_check:
        return SizeRow(line, notation.name, size_detail(line, notation.write), *[""] * 7)
    decimals = _decimals(line, notation)
    value, least, greatest, lower, upper, reported = (
        notation.figure(each, decimals)
        for each in (line.value, line.least, line.greatest, requirement.lower, requirement.upper, line.reported)
    )
    spread = f"{least} … {greatest}" if least else ""
    uncertainty = notation.figure(line.uncertainty, decimals + 1)
    detail = size_detail(line, notation.write)
    return SizeRow(
        line, notation.name, detail, notation.unit, value or "–", spread, lower, upper, uncertainty, reported
    )


def _decimals(line: Dimension, notation: SizeNotation) -> int:
    """Return enough decimals to tell each value that did not pass from the bound that it exceeds."""
    usual = notation.decimals(line.value, line.least, line.greatest)
    limits = line.limits
    if limits is None or line.outcome is Outcome.PASS:
        return usual
    bounds = (limits, limits.narrowed(line.guard_band))
    exceeded = [
        (value, bound)
        for value in line.deciding_values
        for each in bounds
        if (bound := each.exceeded_by(value)) is not None
    ]
    for decimals in range(usual, _MAX_DECIMALS + 1):
        if all(notation.figure(value, decimals) != notation.figure(bound, decimals) for value, bound in exceeded):
            return decimals
    return usual


def size_detail(line: Dimension, write: Notation) -> str:
    """Return what follows the name: how the size is measured, and where its limits come from."""
    requirement = line.requirement
    means = None
    if requirement.measured_with is not None:
        is_span = requirement.quantity is Size.SPAN
        means = f"k = {requirement.measured_with:g}" if is_span else f"Ø {write.length(requirement.measured_with)}"
    functional = write.say("functional") if line.is_functional else None
    return ", ".join(filter(None, [functional, means, requirement.designation, requirement.gauge]))
