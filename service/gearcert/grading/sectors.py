"""F_pk: which sectors are derived, by which definition, and what those that nobody named mean for the gear."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from gearcert.common.errors import MissingFieldError, ScopeError
from gearcert.common.remarks import Remark, remark
from gearcert.domain.method import MethodVersion
from gearcert.domain.quantities import Flank, Quantity
from gearcert.grading.characteristics import WORST_FIRST, Characteristic, Deviation
from gearcert.grading.decision import Outcome
from gearcert.grading.specification import Requirement, Specification
from gearcert.standards import edition_for
from gearcert.standards.edition import SectorRule, ToleranceCase


class FlankSectors:
    """The sectors of one flank. z/8 and those that the part names are always listed."""

    def __init__(self, specification: Specification, case: ToleranceCase, flank: Flank) -> None:
        self._specification = specification
        self._case = case
        self._flank = flank
        self._default = specification.gear.default_sector
        self._requirements = [
            requirement
            for requirement in specification.requirements
            if requirement.quantity is Quantity.SECTOR_PITCH and requirement.flank is flank
        ]
        self.listed = sorted({self._default, *map(self._sector_of, self._requirements)})

    def _sector_of(self, requirement: Requirement) -> int:
        return requirement.sector or self._default

    def _rule_of(self, standard: str) -> SectorRule | None:
        """Return an edition's rule. Method 1 knew none, and took the difference across the listed sectors."""
        return None if self._case.method is MethodVersion.V1 else edition_for(standard).sector_rule

    def _graded_by(self, rule: SectorRule) -> list[Requirement]:
        """Return the requirements that state a grade of an edition with this rule."""
        return [each for each in self._requirements if each.grade is not None and self._rule_of(each.standard) is rule]

    def _rules_for(self, sector: int) -> set[SectorRule | None]:
        """Return the rules of the editions that a listed sector is graded by."""
        own = [each for each in self._requirements if self._sector_of(each) == sector]
        standards = [each.standard for each in [each for each in own if each.binding] or own[:1]]
        return set(
            map(self._rule_of, standards or [self._specification.standard_for(Quantity.SECTOR_PITCH, self._flank)])
        )

    def is_range(self, sector: int) -> bool:
        """Return whether F_pk is the range inside the sector. Where editions differ it is, being the greater value."""
        return SectorRule.RANGE_INSIDE in self._rules_for(sector)

    def requirements_on_every_sector(self) -> list[Requirement]:
        """Return the grades that hold for every sector. A grade for a named k, or a limit in µm, holds for one."""
        return [each for each in self._graded_by(SectorRule.EVERY_SECTOR) if each.sector is None]

    def to_search(self) -> list[int]:
        """Return the other sectors among which the most unfavourable is sought, for a verdict or an achieved grade."""
        is_informative = not any(each.binding for each in self._requirements)
        if self.requirements_on_every_sector() or (
            is_informative and SectorRule.EVERY_SECTOR in self._rules_for(self._default)
        ):
            return [k for k in range(1, self._specification.gear.z // 2 + 1) if k not in self.listed]
        return []

    def deviations(self, values_um: dict[int, float]) -> Iterator[Deviation]:
        """Yield F_pk for the listed sectors, and for those among which the grader seeks the most unfavourable."""
        quantity = Quantity.SECTOR_PITCH
        for k in self.listed:
            yield Deviation(quantity, values_um[k], self._flank, sector=k, unlike_machine=self.is_range(k))
        for k in self.to_search():
            yield Deviation(quantity, values_um[k], self._flank, sector=k, extra_sector=True)

    def notes(self) -> Iterator[Remark]:
        """Yield the notes that say how F_pk was evaluated."""
        if any(map(self.is_range, self.listed)):
            yield remark("F_pk by ISO 1328-1:2013 is the range inside any sector of k pitches.")
        if self.to_search():
            yield remark(
                "ISO 1328:1975 limits F_pk over every sector up to half the circumference. All were evaluated, "
                "and the most unfavourable decides."
            )
        elif self._graded_by(SectorRule.EVERY_SECTOR):
            yield remark("ISO 1328:1975 limits F_pk over sectors of any length; only those listed were evaluated.")

    def to_check(self) -> dict[int, list[Requirement]]:
        """Return the smaller sectors that are warned of and not graded, each with the requirements to compare."""
        required = {self._sector_of(each) for each in self._requirements if each.binding}
        smaller: dict[int, list[Requirement]] = {}
        for requirement in self._graded_by(SectorRule.ACROSS):
            for k in range(2, self._sector_of(requirement)):  # One pitch is f_pt.
                if k not in required:
                    smaller.setdefault(k, []).append(requirement)
        return smaller

    def warnings(self, values_um: dict[int, float]) -> Iterator[Remark]:
        """Yield a warning on the smaller sector that exceeds its own limit the most, if any does."""
        exceeded = []
        for k, requirements in self.to_check().items():
            for each in requirements:
                limit = _limit_at(each.standard, each.grade, replace(self._case, basis=each.basis, sector=k))
                if limit and not Quantity.SECTOR_PITCH.limits(limit).contains(values_um[k]):
                    exceeded.append((k, values_um[k], limit))
        if exceeded:
            k, value, limit = max(exceeded, key=lambda each: each[1] / each[2])
            yield remark(
                "F_pk of the {flank} flank exceeds the limit of a smaller sector, which is not required: "
                "{value:.1f} µm against {limit:.1f} µm for k = {sector}.",
                flank=self._flank.value,
                value=value,
                limit=limit,
                sector=k,
            )


def _limit_at(standard: str, grade: int | None, case: ToleranceCase) -> float | None:
    """Return the limit of the case's sector at a grade, or None if there is none."""
    try:
        return None if grade is None else edition_for(standard).limit(Quantity.SECTOR_PITCH, grade, case)
    except (ScopeError, MissingFieldError):
        return None


def most_unfavourable(lines: Sequence[Characteristic], case: ToleranceCase) -> set[int | None]:
    """Return the sectors to list, given the lines of all sectors of one flank.

    They are the one that uses the most of its limit, and the one that decides the achieved grade, which is nearly
    always the same. Of the sectors that fail, the greatest is added, since it shows the size of the fault.
    """

    def coarseness(line: Characteristic) -> tuple[bool, int]:
        return line.beyond_grades, line.achieved_grade or 0

    grades = edition_for(lines[0].standard).grades.get(Quantity.SECTOR_PITCH)
    coarsest = max(lines, key=coarseness)
    grade = grades[-1] if grades and coarsest.beyond_grades else coarsest.achieved_grade

    def share(line: Characteristic) -> float:
        limit = line.limit_um or _limit_at(line.standard, grade, replace(case, basis=line.basis, sector=line.sector))
        return round(line.size_um / limit, 9) if limit else 0.0

    failed = sorted((line for line in lines if line.outcome is Outcome.FAIL), key=lambda line: -round(line.size_um, 9))
    return {
        *(line.sector for line in failed[:1]),
        max(lines, key=lambda line: (-WORST_FIRST.index(line.outcome), share(line))).sector,
        max(lines, key=lambda line: (coarseness(line), share(line))).sector,
    }
