"""The comparison of deviations with requirements: each one's limit, achieved grade and outcome, and what is missing."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from gearcert.common.errors import MissingFieldError, ScopeError
from gearcert.common.remarks import Remark, remark
from gearcert.domain.method import MethodVersion
from gearcert.domain.quantities import Flank, Quantity
from gearcert.grading.characteristics import WORST_FIRST, Characteristic, Deviation, deciding_size, end_zone_limits
from gearcert.grading.decision import Outcome
from gearcert.grading.sectors import FlankSectors, most_unfavourable
from gearcert.grading.specification import Requirement, Specification
from gearcert.standards.edition import ToleranceCase
from gearcert.standards.tables import TableEdition

MIN_TEETH = 3
"""The number of teeth on which each flank's profile and helix must be measured (ISO 1328-1:1995, 5.5)."""

_ORDER = {quantity: index for index, quantity in enumerate(Quantity)}

Subject = tuple[Quantity, Flank | None, int | None]
"""A quantity, its flank and its sector."""


class Grader:
    """The grader of one gear's deviations. It gathers the warnings and notes about their limits as it goes."""

    def __init__(self, specification: Specification, case: ToleranceCase) -> None:
        self._specification = specification
        self._case = case
        self._requirements: dict[Subject, list[Requirement]] = {}
        for requirement in specification.requirements:
            self._requirements.setdefault(self._subject(requirement), []).append(requirement)
        self.warnings: list[Remark] = []
        self.notes: list[Remark] = []

    def _subject(self, item: Requirement | Deviation) -> Subject:
        """Return the key by which a deviation finds its requirements."""
        if item.quantity is not Quantity.SECTOR_PITCH:
            return item.quantity, item.flank, None
        return item.quantity, item.flank, item.sector or self._case.gear.default_sector

    def grade(self, deviations: Sequence[Deviation]) -> list[Characteristic]:
        """Return a line for each deviation, and one for each requirement that lacks its measurement."""
        shown = self._most_unfavourable_sectors(deviations)
        deviations = [each for each in deviations if not each.extra_sector or each.sector in shown]
        lines = [self._grade_deviation(deviation) for deviation in (*deviations, *self._missing_deviations(deviations))]
        return sorted(
            lines,
            key=lambda line: (
                _ORDER[line.quantity],
                line.sector or 0,
                line.flank or "",
                line.tooth is None,
                line.tooth or 0,
            ),
        )

    def _most_unfavourable_sectors(self, deviations: Sequence[Deviation]) -> set[int | None]:
        """Return the sectors that decide F_pk on each flank whose sectors are all evaluated."""
        sectors: set[int | None] = set()
        for flank in {each.flank for each in deviations if each.extra_sector}:
            trial = Grader(self._specification, self._case)  # Its remarks on sectors that get no line are dropped.
            lines = [trial._grade_deviation(each) for each in deviations if each.sector and each.flank is flank]
            sectors |= most_unfavourable(lines, self._case)
        return sectors

    def _missing_deviations(self, deviations: Sequence[Deviation]) -> Iterator[Deviation]:
        """Yield a deviation without a value for each subject that is required and not measured on enough teeth."""
        teeth: dict[Subject, set[int | None]] = {}
        with_values: Counter[Subject] = Counter()
        for deviation in deviations:
            teeth.setdefault(self._subject(deviation), set()).add(deviation.tooth)
            with_values[self._subject(deviation)] += deviation.value_um is not None
        required = self._needing_measurement({deviation.quantity for deviation in deviations})
        for subject in dict.fromkeys(map(self._subject, required)):
            quantity, flank, sector = subject
            listed = teeth.get(subject, set())
            needed = MIN_TEETH if quantity.family.per_tooth else 1
            # Method 1 took a lost curve for a measured tooth. Such a curve has a missing line of its own.
            counts_lost_curves = self._case.method is MethodVersion.V1
            count = len(listed) if counts_lost_curves else with_values[subject]
            if len(listed) < needed and (counts_lost_curves or None not in listed):
                yield Deviation(quantity, None, flank, sector=sector)
            if 0 < count < needed and flank:
                text = "The {family} of the {flank} flank is measured on {count} of the {least} teeth needed."
                self.warnings.append(
                    remark(text, family=quantity.family.value, flank=flank.value, count=count, least=MIN_TEETH)
                )

    def _needing_measurement(self, measured: Collection[Quantity]) -> Iterator[Requirement]:
        """Yield the requirements that must be measured in full, given the quantities that were measured at all."""
        binding = [requirement for requirement in self._specification.requirements if requirement.binding]
        met_choices = {requirement.any_of for requirement in binding if requirement.quantity in measured}
        # A choice of which nothing was measured is reported as missing under its first quantity.
        first_of_choice: dict[str | None, Quantity] = {}
        for requirement in binding:
            if requirement.any_of and requirement.any_of not in met_choices:
                first_of_choice.setdefault(requirement.any_of, requirement.quantity)
        for requirement in binding:
            is_optional = requirement.where_measured or requirement.any_of
            stands_for_choice = first_of_choice.get(requirement.any_of) is requirement.quantity
            if requirement.quantity in measured or not is_optional or stands_for_choice:
                yield requirement

    def _grade_deviation(self, deviation: Deviation) -> Characteristic:
        """Grade the deviation against each of its requirements, and return the worst line.

        The files of one gear may state different requirements, and the gear must then meet them all.
        """
        stated = self._requirements.get(self._subject(deviation), [])
        if deviation.extra_sector and deviation.flank:
            stated = FlankSectors(self._specification, self._case, deviation.flank).requirements_on_every_sector()
        requirements = [requirement for requirement in stated if requirement.binding]
        if not requirements:
            requirements = [stated[0] if stated else self._informative_requirement(deviation)]
        lines = [self._grade_against(requirement, deviation) for requirement in requirements]
        if len({line.limit_um for line in lines}) > 1:
            text = "Different limits are stated for {symbol}; the tightest applies."
            self.warnings.append(remark(text, symbol=deviation.quantity.symbol))
        return min(lines, key=lambda line: (WORST_FIRST.index(line.outcome), line.limit_um or 0.0))

    def _informative_requirement(self, deviation: Deviation) -> Requirement:
        """Return a requirement that binds nothing, so that a deviation which nobody asked for still gets its grade."""
        specification = self._specification
        standard = specification.standard_for(deviation.quantity, deviation.flank)
        basis = (
            specification.basis if standard == specification.standard else specification.edition(standard).basis(None)
        )
        return Requirement(deviation.quantity, standard, basis)

    def _grade_against(self, requirement: Requirement, deviation: Deviation) -> Characteristic:
        """Grade one deviation against one requirement."""
        case = replace(self._case, basis=requirement.basis, sector=deviation.sector)
        limit = self._limit(requirement, case)
        achieved, beyond = self._achieved_grade(requirement, deviation, case)
        printed_grade = requirement.grade if requirement.grade is not None and limit is not None else achieved
        edition = self._specification.edition(requirement.standard)
        reconstructed = printed_grade is not None and edition.is_reconstructed(
            requirement.quantity, printed_grade, case
        )
        has_grade = requirement.grade is not None or achieved is not None or beyond
        table = edition.use_for(requirement.quantity, case) if has_grade and isinstance(edition, TableEdition) else None
        return Characteristic(
            quantity=requirement.quantity,
            standard=requirement.standard,
            basis=requirement.basis,
            flank=deviation.flank,
            tooth=deviation.tooth,
            value_um=deviation.value_um,
            limit_um=limit,
            required_grade=requirement.grade,
            achieved_grade=achieved,
            outcome=self._outcome(deviation, limit) if requirement.binding else Outcome.INFORMATIVE,
            beyond_grades=beyond,
            sector=deviation.sector,
            end_zone_um=deviation.end_zone_um,
            uncertainty_um=deviation.uncertainty_um,
            acceptance_limit_um=self._acceptance_limit(deviation, limit),
            machine_um=deviation.machine_um,
            reconstructed=reconstructed,
            extra_sector=deviation.extra_sector,
            source=deviation.source,
            entered_by=deviation.entered_by,
            table=table,
        )

    def _acceptance_limit(self, deviation: Deviation, limit: float | None) -> float | None:
        """Return the limit less the guard band, or None if there is no limit or no guard band."""
        band = self._specification.decision.band(deviation.uncertainty_um)
        if limit is None or not band:
            return None
        return deviation.quantity.limits(limit).narrowed(band).upper

    def _outcome(self, deviation: Deviation, limit: float | None) -> Outcome:
        """Return the worse of the outcomes of the value and of its end zone."""
        if deviation.value_um is None or limit is None:
            return Outcome.MISSING
        decision = self._specification.decision
        uncertainty = deviation.uncertainty_um
        symbol = deviation.quantity.symbol
        if decision.band(uncertainty) is None:
            text = "The decision rule needs the tester's uncertainty for {symbol}, and none is stated."
            self.warnings.append(remark(text, symbol=symbol))
        outcome = decision.decide(deviation.value_um, deviation.quantity.limits(limit), uncertainty)
        if deviation.end_zone_um is None:
            return outcome
        zone_limits = end_zone_limits(limit)
        in_zone = decision.decide(deviation.end_zone_um, zone_limits, uncertainty)
        if in_zone is not Outcome.PASS and decision.band(uncertainty) is not None:
            self.warnings.append(
                remark(
                    "{symbol} of tooth {tooth}, {flank} flank: minus material in an end zone reaches {depth:.1f} µm, "
                    "against three times the limit, {allowed:.1f} µm.",
                    symbol=symbol,
                    tooth=deviation.tooth or 0,
                    flank=str(deviation.flank),
                    depth=deviation.end_zone_um,
                    allowed=zone_limits.upper or 0.0,
                )
            )
        return min(outcome, in_zone, key=WORST_FIRST.index)

    def _limit(self, requirement: Requirement, case: ToleranceCase) -> float | None:
        """Return the stated limit or that of the required grade. If the grade has none, warn and return None."""
        if requirement.grade is None:
            return requirement.limit_um
        edition = self._specification.edition(requirement.standard)
        try:
            limit = edition.limit(requirement.quantity, requirement.grade, case)
        except (ScopeError, MissingFieldError) as error:
            self.warnings.append(
                remark("{symbol} has no limit. {reason}", symbol=requirement.quantity.symbol, reason=str(error))
            )
            return None
        self.notes += edition.remarks(requirement.quantity, limit, case)
        return limit

    def _achieved_grade(
        self, requirement: Requirement, deviation: Deviation, case: ToleranceCase
    ) -> tuple[int | None, bool]:
        """Return the finest grade whose limit the value does not exceed, and whether it exceeds them all."""
        edition = self._specification.edition(requirement.standard)
        quantity = requirement.quantity
        if deviation.value_um is None or quantity not in edition.grades:
            return None, False
        size = deciding_size(deviation.value_um, deviation.end_zone_um)
        try:
            outside = edition.bounds_exceeded(quantity, case.gear)
            if outside and not case.outside_scope_agreed:
                return None, False
            met = (
                grade
                for grade in edition.grades_for(quantity, case)
                if quantity.limits(edition.compute(quantity, grade, case)).contains(size)
            )
            achieved = next(met, None)
        except (ScopeError, MissingFieldError):
            return None, False
        if outside:
            text = "The gear is outside the scope of {standard}; its formulas apply by agreement."
            self.notes.append(remark(text, standard=edition.name))
        return achieved, achieved is None
