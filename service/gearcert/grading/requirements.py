"""From what a drawing states to one requirement for each quantity and flank."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from gearcert.common.errors import InputError, MissingFieldError, ScopeError
from gearcert.common.text import listed
from gearcert.domain.gear import Gear
from gearcert.domain.quantities import Family, Flank, Quantity
from gearcert.grading.drawing import Drawing, GroupRequirement, QuantityRequirement, Side
from gearcert.standards import DEFAULT_STANDARD, EDITIONS
from gearcert.standards.designation import edition_meant
from gearcert.standards.edition import Edition, ToleranceCase


@dataclass(frozen=True)
class Requirement:
    """A quantity must meet a grade, or a limit in µm. With neither, only its achieved grade is shown."""

    quantity: Quantity
    standard: str
    basis: str
    grade: int | None = None
    limit_um: float | None = None
    flank: Flank | None = None
    """Always set for a quantity that is measured on each flank."""
    sector: int | None = None
    """k, unless it is z/8."""
    where_measured: bool = False
    """It binds if the quantity was measured, and is not missed otherwise."""
    any_of: str | None = None
    """Of the requirements that share this name, the quantity of at least one must be measured."""

    @property
    def binding(self) -> bool:
        return self.grade is not None or self.limit_um is not None


# How narrow a rule is.
_ALL, _GROUP, _FAMILY, _QUANTITY = range(4)


@dataclass(frozen=True)
class _Rule:
    """A designation or a clause, with its edition found."""

    edition: Edition
    basis: str
    depth: int
    reach: tuple[Quantity, ...]
    flank: Flank | None = None
    sector: int | None = None
    grade: int | None = None
    limit_um: float | None = None

    @property
    def binding(self) -> bool:
        return self.grade is not None or self.limit_um is not None

    def requirements(self) -> Iterator[Requirement]:
        edition, implied = self.edition, [quantity for quantity in self.reach if quantity in self.edition.implied]
        named = self.depth >= _FAMILY
        for quantity in self.reach if self.depth in (_GROUP, _QUANTITY) else implied or self.reach:
            optional = not named and (quantity in edition.where_measured or quantity not in implied)
            if self.grade is not None:
                spared = (optional and quantity not in implied) or (not named and quantity in edition.choices)
                if spared and self.grade not in edition.grades[quantity] and edition.has_grade(self.grade):
                    continue
                edition.check_grade(quantity, self.grade)
            both = tuple(Flank) if quantity.family.per_flank else (None,)
            for flank in (self.flank,) if self.flank else both:
                choice = None if named else edition.choices.get(quantity)
                yield Requirement(
                    quantity, edition.name, self.basis, self.grade, self.limit_um, flank, self.sector, optional, choice
                )

    def covers(self, requirement: Requirement, default_sector: int | None) -> bool:
        if requirement.quantity not in self.reach or self.flank not in (None, requirement.flank):
            return False
        return self.depth < _QUANTITY or (self.sector or default_sector) == (requirement.sector or default_sector)

    def overrules(self, other: "_Rule") -> bool:
        """A family's grade and a flank's cross, and neither gives way."""
        ours, theirs = (self.depth, bool(self.flank)), (other.depth, bool(other.flank))
        return ours > theirs and (self.depth == _QUANTITY or ours[1] >= theirs[1])


def designated(drawing: Drawing) -> list[tuple[GroupRequirement, Edition, str]]:
    """The drawing's designations, each with its edition and basis."""
    loose = [c.grade for c in drawing.clauses if c.grade is not None and not _own_standard(drawing, c)]
    editions = [
        edition_meant(each.standard or DEFAULT_STANDARD, loose if each.grade is None else [each.grade])
        for each in drawing.designations
    ]
    if not any(drawing.basis in edition.bases for edition in editions):
        editions[0].basis(drawing.basis)
    return [
        (
            each,
            edition,
            edition.basis(drawing.basis if drawing.basis in edition.bases else (index and each.basis) or None),
        )
        for index, (each, edition) in enumerate(zip(drawing.designations, editions, strict=True))
    ]


def requirements_of(drawing: Drawing, context: Drawing | None = None) -> list[Requirement]:
    """The narrower rule overrules the wider. `context` is all that the gear's files state together."""
    if context is not None:
        # Another file's edition is not this file's: alone, it was judged by the default.
        alike = drawing.standard is None and context.standard in (None, DEFAULT_STANDARD)
        drawing = replace(
            drawing,
            teeth=context.teeth,
            working_flank=drawing.working_flank or context.working_flank,
            basis=drawing.basis or (context.basis if alike else None),
        )
    editions = designated(drawing)
    rules = []
    for designation, edition, basis in editions:
        if designation.grade is not None:
            if not edition.implied:
                edition.check_grade(Quantity.RUNOUT, designation.grade)
            rules.append(_Rule(edition, basis, _ALL, edition.implied, grade=designation.grade))
    rules += [_rule(drawing, clause, {edition: basis for _, edition, basis in editions}) for clause in drawing.clauses]

    k = Gear(drawing.teeth).default_sector if drawing.teeth else None
    binding = [rule for rule in rules if rule.binding]
    found = [
        _adjusted(requirement, [r for r in rules if r.covers(requirement, k) and r.overrules(rule)])
        for rule in binding
        for requirement in rule.requirements()
        if not any(other.overrules(rule) and other.covers(requirement, k) for other in binding)
    ]
    bound = {(each.quantity, each.flank, each.sector) for each in found}
    shown = (each for rule in rules if not rule.binding for each in rule.requirements())
    return _with_choices_served(found) + [e for e in shown if (e.quantity, e.flank, e.sector) not in bound]


def _own_standard(drawing: Drawing, clause: QuantityRequirement | GroupRequirement) -> str | None:
    return next((each.standard for each in drawing.wider_than(clause) if each.standard), None)


def _rule(drawing: Drawing, clause: QuantityRequirement | GroupRequirement, editions: dict[Edition, str]) -> _Rule:
    subject = clause.quantity if isinstance(clause, QuantityRequirement) else clause.subject
    edition = _edition_of(drawing, clause, subject, list(editions))
    stated = next((each.basis for each in drawing.wider_than(clause) if each.basis), None)
    basis = edition.basis(stated or editions.get(edition))
    flank = _flank(clause.flank, drawing)
    if isinstance(clause, GroupRequirement):
        if subject in tuple(Family):
            depth, reach = _FAMILY, Family(str(subject)).quantities
            offered = edition.reach(subject)
            reach = reach if set(offered) & set(edition.implied) or not offered else offered
        else:
            depth, reach = _GROUP if subject else _ALL, edition.reach(subject)
        reach = tuple(quantity for quantity in reach if quantity.family.per_flank or not flank)
        if not reach and clause.grade is not None:
            raise InputError(f"{_title(subject)} is not measured by flank", "Leave the flank out.")
        return _Rule(edition, basis, depth, reach, flank, grade=clause.grade)

    symbol = clause.quantity.symbol
    if clause.grade is not None and clause.limit_um is not None:
        raise InputError(f"{symbol} has both a grade and a limit", "State one of them.")
    if flank and not clause.quantity.family.per_flank:
        raise InputError(f"{symbol} is not measured by flank", "Leave the flank out.")
    sector = clause.sector
    if sector is not None and drawing.teeth:
        sector = ToleranceCase(Gear(drawing.teeth), basis, sector=sector).k
    return _Rule(edition, basis, _QUANTITY, (clause.quantity,), flank, sector, clause.grade, clause.limit_um)


def _edition_of(
    drawing: Drawing, clause: QuantityRequirement | GroupRequirement, subject: str | None, named: list[Edition]
) -> Edition:
    """The clause's own, or else the one among the drawing's that has limits for the subject."""
    if standard := _own_standard(drawing, clause):
        named = [edition_meant(standard, [] if clause.grade is None else [clause.grade], subject)]
    fitting = [edition for edition in named if edition.reach(subject)]
    if clause.grade is None or len(fitting) == 1:
        return (fitting or named)[0]
    title = _title(subject)
    if fitting:
        raise InputError(
            f"the {title} grade could be of {listed(edition.name for edition in fitting)}",
            f'Name the edition with it, as in "{fitting[0].name} grade {clause.grade}".',
        )
    if not named[0].grades:
        named[0].check_grade(Quantity.RUNOUT, clause.grade)
    others = [edition.name for edition in EDITIONS.values() if edition.reach(subject)]
    raise ScopeError(
        f"{listed((edition.name for edition in named), 'and')} {'has' if len(named) == 1 else 'have'} "
        f"no limits for {title}",
        f'Name an edition that has, as in "{others[-1]} grade {clause.grade}": {listed(others)}. Or state limits in µm.'
        if others
        else "State a limit in µm.",
    )


def _title(subject: str | None) -> str:
    if subject is None:
        return "one flank"
    return subject.replace("_", " ") if subject.islower() else f"group {subject}"


def _flank(side: Side | None, drawing: Drawing) -> Flank | None:
    if side is None or side in tuple(Flank):
        return side and Flank(side)
    if drawing.working_flank is None:
        raise MissingFieldError(
            f"the {side} flank has a requirement, but the working flank is not stated",
            'Give "Working flank": left or right.',
        )
    return next(flank for flank in Flank if (flank is drawing.working_flank) == (side == "working"))


def _adjusted(requirement: Requirement, narrower: list[_Rule]) -> Requirement:
    """A narrower clause with no grade of its own may change the basis, and never the edition."""
    for rule in sorted(narrower, key=lambda rule: (rule.depth, bool(rule.flank))):
        if rule.edition.name != requirement.standard:
            raise InputError(
                f"{requirement.quantity.symbol} is put under {rule.edition.name}, "
                f"and its grade is stated for {requirement.standard}",
                "Give it a grade or a limit of its own.",
            )
        requirement = replace(requirement, basis=rule.basis)
    return requirement


def _with_choices_served(found: list[Requirement]) -> list[Requirement]:
    """A quantity that is required by name is measured in any case, so the rest of its choice need not be."""
    always = {each.quantity for each in found if not each.where_measured and not each.any_of}
    served = {
        each.any_of
        for each in found
        if each.any_of and each.any_of in (EDITIONS[each.standard].choices.get(quantity) for quantity in always)
    }
    return [replace(each, any_of=None, where_measured=True) if each.any_of in served else each for each in found]
