"""What a gear is judged against."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from enum import StrEnum
from functools import reduce

from gearcert.analysis.decision import DecisionRule, Rule
from gearcert.analysis.drawing import Demand, Drawing, Language
from gearcert.analysis.flank_design import FlankDesign
from gearcert.errors import InputError, MissingFieldError
from gearcert.gear import Gear
from gearcert.quantities import Flank, Quantity
from gearcert.remarks import Remark
from gearcert.standards import DEFAULT_STANDARD, edition_named


class Origin(StrEnum):
    """Who stated the requirements."""

    FILE = "file"
    REGISTER = "register"
    OPTIONS = "options"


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


@dataclass(frozen=True)
class Specification:
    """`standard` and `basis` serve the quantities that no requirement names."""

    gear: Gear
    standard: str
    basis: str
    requirements: tuple[Requirement, ...] = ()
    origin: Origin = Origin.FILE
    outside_scope_agreed: bool = False
    composite_runout_as_runout: bool = False
    design: FlankDesign = field(default_factory=FlankDesign)
    contact_ratio: float | None = None
    decision: DecisionRule = field(default_factory=DecisionRule)
    inches: bool = False
    language: Language | None = None
    notes: tuple[Remark, ...] = ()
    """What the drawing asks beyond the graded quantities."""

    def standard_for(self, quantity: Quantity, flank: Flank | None) -> str:
        """Whose rules evaluate a quantity: its own requirement's, or else that of another from the same trace."""
        related = [r for r in self.requirements if r.quantity.family is quantity.family and r.flank in (flank, None)]
        own = [requirement for requirement in related if requirement.quantity is quantity]
        return next((requirement.standard for requirement in own or related), self.standard)


def specify(drawings: Sequence[Drawing], origin: Origin = Origin.FILE) -> Specification:
    """The specification that meets all the drawings. They describe one gear, and the first has the first word."""
    merged = reduce(Drawing.over, drawings)
    gear = gear_of(merged)
    requirements = tuple(dict.fromkeys(found for drawing in drawings for found in requirements_of(drawing, merged)))
    if gear.module is None and any(requirement.grade is not None for requirement in requirements):
        raise MissingFieldError(
            "a grade is required, but the module is not stated",
            'Give "Normal module" in the file, the part or the tester\'s profile, or use --module.',
        )
    edition = edition_named(merged.standard or DEFAULT_STANDARD)
    leading = next((drawing for drawing in drawings if drawing.standard), merged)
    return Specification(
        gear,
        edition.name,
        edition.basis(leading.basis),
        requirements,
        origin,
        bool(merged.outside_scope_agreed),
        bool(merged.composite_runout_as_runout),
        FlankDesign(**{f.name: getattr(merged, f.name) for f in fields(FlankDesign)}),
        merged.contact_ratio,
        DecisionRule(merged.decision_rule or Rule.SIMPLE, 1.0 if merged.guard_band is None else merged.guard_band),
        bool(merged.inches),
        merged.language,
    )


def gear_of(drawing: Drawing) -> Gear:
    if drawing.teeth is None:
        raise MissingFieldError(
            "the number of teeth is not stated",
            'Give "Teeth" in the file, the part or the tester\'s profile, or use --teeth.',
        )
    teeth = -abs(drawing.teeth) if drawing.internal else drawing.teeth
    return Gear(teeth, drawing.module, drawing.helix_angle or 0.0, drawing.face_width, drawing.pressure_angle)


def requirements_of(drawing: Drawing, context: Drawing | None = None) -> Iterator[Requirement]:
    """A bare grade's quantities, then those with a word of their own. `context` may name the standard."""
    general = drawing if drawing.standard or context is None else drawing.over(context)
    edition = edition_named(general.standard or DEFAULT_STANDARD)
    demands = list(drawing.demands)
    if drawing.grade is not None:
        named = {demand.quantity for demand in demands if demand.flank is None}
        demands = [Demand(quantity) for quantity in edition.implied if quantity not in named] + demands

    for demand in demands:
        own = edition_named(demand.standard) if demand.standard else edition
        basis = own.basis(demand.basis or (general.basis if own is edition else None))
        grade = demand.grade
        if grade is not None and demand.limit_um is not None:
            raise InputError(f"{demand.quantity.symbol} has both a grade and a limit", "State one of them.")
        if grade is None and demand.limit_um is None and demand.quantity in edition.implied:
            grade = drawing.grade
        if grade is not None:
            own.check_grade(demand.quantity, grade)
        both = tuple(Flank) if demand.quantity.family.per_flank else (None,)
        for flank in (demand.flank,) if demand.flank else both:
            yield Requirement(demand.quantity, own.name, basis, grade, demand.limit_um, flank, demand.sector)
