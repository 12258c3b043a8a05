"""What the register states about one revision of a part, and how two such statements differ."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, Self

from gearcert.common.errors import MissingFieldError, ScopeError
from gearcert.domain.quantities import Quantity
from gearcert.grading.drawing import Drawing, GroupRequirement, QuantityRequirement
from gearcert.grading.specification import Origin, Requirement, specify
from gearcert.standards.edition import ToleranceCase
from gearcert.standards.tables import Tables
from gearcert.store import codec
from gearcert.store.models import PartVersion

Fact = str | int | float | bool


@dataclass(frozen=True)
class PartDifference:
    """One fact that differs between two versions of a part."""

    field: str
    old: Fact | None
    new: Fact | None


@dataclass(frozen=True)
class Part:
    """One revision of a part, with its drawing."""

    number: str
    revision: str | None
    name: str | None
    customer: str | None
    drawing: Drawing

    @classmethod
    def of(cls, version: PartVersion) -> Self:
        return cls(version.part, version.revision, version.name, version.customer, codec.load(Drawing, version.drawing))

    def facts(self) -> dict[str, Fact]:
        """Return everything that is stated, under flat names such as `teeth` and `runout.grade`."""
        drawing = self.drawing
        facts = dict([*_flatten("name", self.name), *_flatten("customer", self.customer)])
        facts.update(_flatten("", replace(drawing, maxima=(), not_inspected=(), adoptions=(), sizes=(), others=())))
        for maximum in drawing.maxima:
            facts.update(_flatten(f"{_name_of(maximum)}.maximum_um", maximum.limit_um))
        facts.update(_flatten("not_inspected", ", ".join(sorted(drawing.not_inspected)) or None))
        facts.update(_flatten("adoptions", ", ".join(sorted(name for _, name in drawing.adoptions)) or None))
        for size in drawing.sizes:
            name = f"{size.subject}.allowance" if size.is_allowance else str(size.subject)
            unit = "" if size.mm_per_unit is None else "_mm"
            for side in ("nominal", "lower", "upper"):
                if (figure := getattr(size, side)) is not None:
                    key = f"{name}.{side}{unit}"
                    facts.update(_flatten(f"{key}.2" if key in facts else key, figure * (size.mm_per_unit or 1)))
        for other in drawing.others:
            stated = {
                key: value
                for key, value in vars(other).items()
                if key not in ("quantity", "name", "where_measured", "lacks_nominal")
            }
            for key, value in stated.items():
                facts.update(_flatten(f"{other.label}.{key}", value))
        return facts

    def differences_from(self, old: "Part | None") -> list[PartDifference]:
        before = old.facts() if old else {}
        after = self.facts()
        pairs = (PartDifference(name, before.get(name), after.get(name)) for name in after | before)
        return [pair for pair in pairs if pair.old != pair.new]


def binding_requirements(drawing: Drawing, tables: Tables = ()) -> list[Requirement]:
    """Return the drawing's binding requirements, each with its limit in µm.

    Raise `InputError` if the standard gives no limit for a grade that is always required.
    """
    specification = specify([drawing], Origin.REGISTER, tables)
    gear = specification.gear
    required = []
    refusals = {}
    for requirement in specification.requirements:
        if requirement.grade is not None:
            case = ToleranceCase(
                gear,
                requirement.basis,
                specification.contact_ratio,
                requirement.sector,
                specification.outside_scope_agreed,
            )
            try:
                limit = specification.edition(requirement.standard).limit(requirement.quantity, requirement.grade, case)
                requirement = replace(requirement, limit_um=limit)
            except (ScopeError, MissingFieldError) as error:
                if not requirement.where_measured and not requirement.any_of:
                    raise
                refusals[requirement.any_of] = error
        if requirement.binding:
            required.append(requirement)
    for choice, refusal in refusals.items():
        if choice and all(requirement.limit_um is None for requirement in required if requirement.any_of == choice):
            raise refusal
    order = list(Quantity)
    return sorted(
        required,
        key=lambda requirement: (order.index(requirement.quantity), requirement.sector or 0, requirement.flank or ""),
    )


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Fact]]:
    """Yield the dotted name and the value of each fact in a nested value.

    It walks the dataclass fields, so a field that is added to the drawing needs no change here.
    """
    if value is None:
        return
    if is_dataclass(value):
        stated = {field.name: getattr(value, field.name) for field in fields(value)}
        if isinstance(value, QuantityRequirement | GroupRequirement):
            # A requirement is named after its subject, so that the order of the columns does not matter.
            name = _name_of(value)
            stated = {key: stated[key] for key in stated if key not in ("quantity", "subject", "flank", "sector")}
        for key, inner in stated.items():
            yield from _flatten(f"{name}.{key}" if name else key, inner)
    elif isinstance(value, tuple | list):
        for index, inner in enumerate(value, 1):
            yield from _flatten(f"{name}.{index}", inner)
    elif isinstance(value, float):
        yield name, float(f"{value:.10g}")  # 0.035 mm is 35 µm, whatever the last binary digit
    else:
        yield name, value if isinstance(value, int) else str(value)


def _name_of(clause: QuantityRequirement | GroupRequirement) -> str:
    if isinstance(clause, QuantityRequirement):
        subject = f"{clause.quantity}.k{clause.sector}" if clause.sector else clause.quantity
    elif clause.subject is None:
        subject = "flank" if clause.flank else str(clause.standard)
    else:
        subject = clause.subject if clause.subject.islower() else f"group_{clause.subject}"
    return f"{subject}.{clause.flank}" if clause.flank else subject
