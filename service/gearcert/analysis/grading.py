"""Deviations against limits: each one's outcome, and the verdict."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from gearcert.analysis.specification import Requirement, Specification
from gearcert.errors import MissingFieldError, ScopeError
from gearcert.quantities import Flank, Quantity
from gearcert.remarks import Remark, remark
from gearcert.standards import edition_named
from gearcert.standards.edition import Case

NOISE_UM = 1e-6
"""A value this close above its limit is equal to it, and equality passes."""


class Outcome(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    UNDECIDED = "undecided"
    MISSING = "missing"
    INFORMATIVE = "informative"


class Verdict(StrEnum):
    CONFORMING = "conforming"
    NONCONFORMING = "nonconforming"
    UNDECIDED = "undecided"
    INCOMPLETE = "incomplete"
    NOT_ASSESSED = "not-assessed"


@dataclass(frozen=True)
class Deviation:
    quantity: Quantity
    value_um: float
    flank: Flank | None = None
    tooth: int | None = None


@dataclass(frozen=True)
class Characteristic:
    """One line of a certificate. Values and limits are unrounded."""

    quantity: Quantity
    standard: str
    basis: str
    flank: Flank | None
    tooth: int | None
    value_um: float | None
    limit_um: float | None
    required_grade: int | None
    achieved_grade: int | None
    outcome: Outcome
    beyond_grades: bool = False
    """The value exceeds even the coarsest grade."""

    def decimals(self, least: int) -> int:
        """Enough decimals to show why a value failed."""
        if self.outcome is not Outcome.FAIL or self.value_um is None or self.limit_um is None:
            return least
        value, limit = abs(self.value_um), self.limit_um
        return next((digits for digits in range(least, 7) if round(value, digits) != round(limit, digits)), least)


def verdict_of(characteristics: Iterable[Characteristic]) -> Verdict:
    """One failure settles it, whatever is still missing."""
    outcomes = {characteristic.outcome for characteristic in characteristics}
    for outcome, verdict in (
        (Outcome.FAIL, Verdict.NONCONFORMING),
        (Outcome.MISSING, Verdict.INCOMPLETE),
        (Outcome.UNDECIDED, Verdict.UNDECIDED),
        (Outcome.PASS, Verdict.CONFORMING),
    ):
        if outcome in outcomes:
            return verdict
    return Verdict.NOT_ASSESSED


class Grader:
    """Grades one gear, and gathers what must be said about its limits."""

    def __init__(self, specification: Specification, case: Case) -> None:
        self._specification = specification
        self._case = case
        self.warnings: list[Remark] = []
        self.notes: list[Remark] = []

    def grade(self, deviations: Sequence[Deviation]) -> list[Characteristic]:
        """A line for each deviation, and one for each requirement that has none."""
        lines = [self._strictest(deviation.quantity, deviation) for deviation in deviations]
        measured = {deviation.quantity for deviation in deviations}
        required = dict.fromkeys(r.quantity for r in self._specification.requirements if r.binding)
        lines += [self._strictest(quantity, None) for quantity in required if quantity not in measured]
        return sorted(lines, key=lambda line: list(Quantity).index(line.quantity))

    def _strictest(self, quantity: Quantity, deviation: Deviation | None) -> Characteristic:
        """The files of one gear may state different requirements. The gear must then meet them all."""
        specification = self._specification
        named = [requirement for requirement in specification.requirements if requirement.quantity is quantity]
        candidates = [requirement for requirement in named if requirement.binding] or named[:1]
        lines = [
            self._line(requirement, deviation)
            for requirement in candidates or [Requirement(quantity, specification.standard, specification.basis)]
        ]
        if len({line.limit_um for line in lines}) > 1:
            self.warnings.append(
                remark("The files state different limits for {symbol}; the tightest applies.", symbol=quantity.symbol)
            )
        return min(lines, key=lambda line: (line.outcome is not Outcome.FAIL, line.limit_um or 0.0))

    def _line(self, requirement: Requirement, deviation: Deviation | None) -> Characteristic:
        case = replace(self._case, basis=requirement.basis)
        limit = self._limit(requirement, case)
        achieved, beyond = (None, False) if deviation is None else self._achieved(requirement, deviation, case)
        if not requirement.binding:
            outcome = Outcome.INFORMATIVE
        elif deviation is None or limit is None:
            outcome = Outcome.MISSING
        else:
            outcome = Outcome.PASS if abs(deviation.value_um) <= limit + NOISE_UM else Outcome.FAIL
        return Characteristic(
            quantity=requirement.quantity,
            standard=requirement.standard,
            basis=requirement.basis,
            flank=deviation.flank if deviation else requirement.flank,
            tooth=deviation.tooth if deviation else None,
            value_um=deviation.value_um if deviation else None,
            limit_um=limit,
            required_grade=requirement.grade,
            achieved_grade=achieved,
            outcome=outcome,
            beyond_grades=beyond,
        )

    def _limit(self, requirement: Requirement, case: Case) -> float | None:
        if requirement.grade is None:
            return requirement.limit_um
        edition = edition_named(requirement.standard)
        try:
            limit = edition.limit(requirement.quantity, requirement.grade, case)
        except (ScopeError, MissingFieldError) as error:
            self.warnings.append(
                remark("{symbol} has no limit. {reason}", symbol=requirement.quantity.symbol, reason=str(error))
            )
            return None
        self.notes += edition.remarks(requirement.quantity, limit, case)
        return limit

    def _achieved(self, requirement: Requirement, deviation: Deviation, case: Case) -> tuple[int | None, bool]:
        """The finest grade whose limit the value does not exceed, and whether it exceeds them all."""
        edition, quantity = edition_named(requirement.standard), requirement.quantity
        try:
            limits = {grade: edition.limit(quantity, grade, case) for grade in edition.grades.get(quantity, ())}
        except (ScopeError, MissingFieldError):
            return None, False
        if limits and edition.exceeded(quantity, case.gear):
            self.notes.append(
                remark(
                    "The gear is outside the scope of {standard}; its formulas apply by agreement.",
                    standard=edition.name,
                )
            )
        achieved = next((grade for grade, limit in limits.items() if abs(deviation.value_um) <= limit + NOISE_UM), None)
        return achieved, bool(limits) and achieved is None
