"""The resolution of what a drawing states into one requirement for each quantity and flank."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from gearcert.common.errors import InputError, MissingFieldError, ScopeError
from gearcert.common.text import listed, quoted
from gearcert.domain.gear import Gear
from gearcert.domain.quantities import Family, Flank, Quantity
from gearcert.grading.drawing import Drawing, GroupRequirement, QuantityRequirement, Side
from gearcert.standards import DEFAULT_STANDARD, EDITIONS
from gearcert.standards.designation import edition_meant
from gearcert.standards.edition import Edition, ToleranceCase
from gearcert.standards.tables import TableEdition, Tables


@dataclass(frozen=True)
class Requirement:
    """The grade, or the limit in µm, that a quantity must meet. With neither, only its achieved grade is shown."""

    quantity: Quantity
    standard: str
    basis: str
    grade: int | None = None
    limit_um: float | None = None
    flank: Flank | None = None
    """The flank, which is always set for a quantity that is measured on each flank."""
    sector: int | None = None
    """The number of pitches k in the sector, unless it is z/8."""
    where_measured: bool = False
    """Whether the requirement is binding only if the quantity was measured, and does not count as missing otherwise."""
    any_of: str | None = None
    """The name of a choice. Of the requirements that share it, at least one must have its quantity measured."""

    @property
    def binding(self) -> bool:
        """Return whether the requirement can decide the verdict."""
        return self.grade is not None or self.limit_um is not None


# A rule's depth says how narrow it is, from the whole gear to one quantity.
_ALL, _GROUP, _FAMILY, _QUANTITY = range(4)


@dataclass(frozen=True)
class _Rule:
    """A designation or a clause, with its edition and the quantities that it reaches."""

    edition: Edition
    basis: str
    depth: int
    reach: tuple[Quantity, ...]
    flank: Flank | None = None
    sector: int | None = None
    grade: int | None = None
    limit_um: float | None = None
    is_additional: bool = False
    """An additional rule holds besides all others. It overrules none, and none overrules it."""

    @property
    def binding(self) -> bool:
        return self.grade is not None or self.limit_um is not None

    def requirements(self) -> Iterator[Requirement]:
        """Yield a requirement for each quantity and flank that the rule applies to."""
        edition = self.edition
        implied = [quantity for quantity in self.reach if quantity in edition.implied]
        quantities = implied if implied and self.depth in (_ALL, _FAMILY) else self.reach
        # A quantity that is named, itself or by its family, must be measured. The edition decides for the others.
        is_named = self.depth >= _FAMILY
        for quantity in quantities:
            optional = not is_named and (quantity in edition.where_measured or quantity not in implied)
            choice = None if is_named else edition.choices.get(quantity)
            if self.grade is not None:
                dispensable = not is_named and (quantity not in implied or quantity in edition.choices)
                if dispensable and self.grade not in edition.grades[quantity] and edition.has_grade(self.grade):
                    continue
                edition.check_grade(quantity, self.grade)
            for flank in self._flanks(quantity):
                yield Requirement(
                    quantity, edition.name, self.basis, self.grade, self.limit_um, flank, self.sector, optional, choice
                )

    def _flanks(self, quantity: Quantity) -> tuple[Flank | None, ...]:
        if self.flank:
            return (self.flank,)
        return tuple(Flank) if quantity.family.per_flank else (None,)

    def covers(self, requirement: Requirement, default_sector: int | None) -> bool:
        """Return whether the rule applies to the requirement's quantity, flank and sector."""
        if requirement.quantity not in self.reach or self.flank not in (None, requirement.flank):
            return False
        return self.depth < _QUANTITY or (self.sector or default_sector) == (requirement.sector or default_sector)

    def overrules(self, other: "_Rule") -> bool:
        """Return whether this rule is narrower than the other, and so replaces it.

        A rule for a family and a rule for one flank overlap without either being narrower, so both apply.
        """
        if self.is_additional or other.is_additional:
            return False
        has_flank, other_has_flank = bool(self.flank), bool(other.flank)
        if self.depth == other.depth:
            return has_flank and not other_has_flank
        return self.depth > other.depth and (self.depth == _QUANTITY or has_flank or not other_has_flank)


def resolve_designations(drawing: Drawing, tables: Tables = ()) -> list[tuple[GroupRequirement, Edition, str]]:
    """Return the drawing's designations, each with its edition and basis."""
    clause_grades = [
        clause.grade for clause in drawing.clauses if clause.grade is not None and not _own_standard(drawing, clause)
    ]
    editions = [
        edition_meant(
            each.standard or DEFAULT_STANDARD, clause_grades if each.grade is None else [each.grade], tables=tables
        )
        for each in drawing.designations
    ]
    if not any(drawing.basis in edition.bases for edition in editions):
        editions[0].basis(drawing.basis)  # This refuses a basis that none of the editions has.
    _check_tables_have_grades(drawing, editions)

    resolved = []
    for index, (designation, edition) in enumerate(zip(drawing.designations, editions, strict=True)):
        if drawing.basis in edition.bases:
            basis = drawing.basis
        elif index > 0 and designation.basis:
            basis = designation.basis
        else:
            basis = None
        resolved.append((designation, edition, edition.basis(basis)))
    return resolved


def _check_tables_have_grades(drawing: Drawing, editions: list[Edition]) -> None:
    """Raise `InputError` if a table is cited for nothing beside another standard's grade, which may be its own too."""
    if drawing.clauses or all(each.grade is None for each in drawing.designations):
        return
    for designation, edition in zip(drawing.designations, editions, strict=True):
        if isinstance(edition, TableEdition) and designation.grade is None:
            raise InputError(
                f"the table {quoted(edition.name)} is cited without a grade, beside a standard that has one",
                f'Give each standard its own grade, as in "{edition.name} grade 7".',
            )


def requirements_of(drawing: Drawing, context: Drawing | None = None, tables: Tables = ()) -> list[Requirement]:
    """Return the drawing's requirements for each quantity and flank. A narrower rule overrules a wider one.

    `context` is all that the gear's files state together.
    """
    if context is not None:
        drawing = _in_context(drawing, context)
    rules = _rules_of(drawing, tables)
    default_sector = Gear(drawing.teeth).default_sector if drawing.teeth else None

    binding = []
    for rule in (rule for rule in rules if rule.binding):
        for requirement in rule.requirements():
            narrower = [other for other in rules if other.overrules(rule) and other.covers(requirement, default_sector)]
            if not any(other.binding for other in narrower):
                binding.append(_with_narrower_basis(requirement, narrower))

    subjects = {(requirement.quantity, requirement.flank, requirement.sector) for requirement in binding}
    informative = [
        requirement
        for rule in rules
        if not rule.binding
        for requirement in rule.requirements()
        if (requirement.quantity, requirement.flank, requirement.sector) not in subjects
    ]
    return _without_met_choices(binding) + informative


def _in_context(drawing: Drawing, context: Drawing) -> Drawing:
    """Return the drawing with the teeth, the working flank and the basis that the gear's other files supply."""
    # A file that names no edition is graded by the default one, so it must not take the basis of another edition.
    shares_edition = drawing.standard is None and context.standard in (None, DEFAULT_STANDARD)
    inherited_basis = context.basis if shares_edition else None
    return replace(
        drawing,
        teeth=context.teeth,
        working_flank=drawing.working_flank or context.working_flank,
        basis=drawing.basis or inherited_basis,
    )


def _rules_of(drawing: Drawing, tables: Tables) -> list[_Rule]:
    """Return a rule for each designation that has a grade, and for each clause."""
    designations = resolve_designations(drawing, tables)
    rules = []
    for designation, edition, basis in designations:
        if designation.grade is not None:
            edition.check_bare_grade(designation.grade)
            rules.append(_Rule(edition, basis, _ALL, edition.implied, grade=designation.grade))
    bases = {edition: basis for _, edition, basis in designations}
    rules += [_rule_of_clause(drawing, clause, bases, tables) for clause in drawing.clauses]
    return rules + [
        replace(_rule_of_clause(drawing, each, bases, tables), is_additional=True) for each in drawing.maxima
    ]


def _own_standard(drawing: Drawing, clause: QuantityRequirement | GroupRequirement) -> str | None:
    """Return the standard that the clause names, or inherits from a wider clause, if any."""
    return next((each.standard for each in drawing.inheritance_chain(clause) if each.standard), None)


def _rule_of_clause(
    drawing: Drawing, clause: QuantityRequirement | GroupRequirement, editions: dict[Edition, str], tables: Tables
) -> _Rule:
    """Return the rule that one clause states. `editions` are the drawing's, each with its basis."""
    subject = clause.quantity if isinstance(clause, QuantityRequirement) else clause.subject
    edition = _edition_of(drawing, clause, subject, list(editions), tables)
    stated = next((each.basis for each in drawing.inheritance_chain(clause) if each.basis), None)
    basis = edition.basis(stated or editions.get(edition))
    flank = _flank_of(clause.flank, drawing)
    if isinstance(clause, GroupRequirement):
        if subject in tuple(Family):
            depth = _FAMILY
            reach = _family_reach(Family(str(subject)), edition)
        else:
            depth = _GROUP if subject else _ALL
            reach = edition.quantities_for(subject)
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


def _family_reach(family: Family, edition: Edition) -> tuple[Quantity, ...]:
    """Return the family's quantities. If the edition has limits for some and implies none, return only those."""
    with_limits = edition.quantities_for(family)
    if with_limits and not set(with_limits) & set(edition.implied):
        return with_limits
    return family.quantities


def _edition_of(
    drawing: Drawing,
    clause: QuantityRequirement | GroupRequirement,
    subject: str | None,
    named: list[Edition],
    tables: Tables,
) -> Edition:
    """Return the clause's own edition, or else the one among the drawing's that has limits for the subject."""
    if standard := _own_standard(drawing, clause):
        named = [edition_meant(standard, [] if clause.grade is None else [clause.grade], subject, tables)]
    fitting = [edition for edition in named if edition.quantities_for(subject)]
    if clause.grade is None or len(fitting) == 1:
        return (fitting or named)[0]
    title = _title(subject)
    if fitting:
        raise InputError(
            f"the {title} grade could be of {listed(edition.name for edition in fitting)}",
            f'Name the edition with it, as in "{fitting[0].name} grade {clause.grade}".',
        )
    if not named[0].grades:
        named[0].check_grade(Quantity.RUNOUT, clause.grade)  # A drawing's own rule refuses any grade.
    others = [edition.name for edition in EDITIONS.values() if edition.quantities_for(subject)]
    if others:
        remedy = (
            f'Name an edition that has, as in "{others[-1]} grade {clause.grade}": {listed(others)}. '
            "Or state limits in µm."
        )
    else:
        remedy = "State a limit in µm."
    names = listed((edition.name for edition in named), "and")
    verb = "has" if len(named) == 1 else "have"
    raise ScopeError(f"{names} {verb} no limits for {title}", remedy)


def _title(subject: str | None) -> str:
    """Return the words by which messages name a subject."""
    if subject is None:
        return "one flank"
    return subject.replace("_", " ") if subject.islower() else f"group {subject}"


def _flank_of(side: Side | None, drawing: Drawing) -> Flank | None:
    """Return the flank that a side means: left or right itself, or the working or non-working flank."""
    if side is None:
        return None
    if side in tuple(Flank):
        return Flank(side)
    if drawing.working_flank is None:
        raise MissingFieldError(
            f"the {side} flank has a requirement, but the working flank is not stated",
            'Give "Working flank": left or right.',
        )
    return next(flank for flank in Flank if (flank is drawing.working_flank) == (side == "working"))


def _with_narrower_basis(requirement: Requirement, narrower: list[_Rule]) -> Requirement:
    """Apply the narrower clauses that have no grade of their own. They may change the basis, but not the edition."""
    for rule in sorted(narrower, key=lambda rule: (rule.depth, bool(rule.flank))):
        if rule.edition.name != requirement.standard:
            raise InputError(
                f"{requirement.quantity.symbol} is put under {rule.edition.name}, "
                f"and its grade is stated for {requirement.standard}",
                "Give it a grade or a limit of its own.",
            )
        requirement = replace(requirement, basis=rule.basis)
    return requirement


def _without_met_choices(requirements: list[Requirement]) -> list[Requirement]:
    """Make a choice's quantities binding only where measured, if one of them is required by name.

    That quantity is measured in any case, so the rest of its choice need not be.
    """
    always_measured = {each.quantity for each in requirements if not each.where_measured and not each.any_of}
    met = {
        each.any_of
        for each in requirements
        if each.any_of
        and each.any_of in (EDITIONS[each.standard].choices.get(quantity) for quantity in always_measured)
    }
    return [replace(each, any_of=None, where_measured=True) if each.any_of in met else each for each in requirements]
