"""What the register states about one revision of a part, and how two such statements differ."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, Self

from gearcert.common.errors import InputError, MissingFieldError, ScopeError
from gearcert.common.text import quoted
from gearcert.domain.quantities import Quantity
from gearcert.domain.stage import Stage
from gearcert.grading.drawing import Drawing, GroupRequirement, QuantityRequirement
from gearcert.grading.part_plan import PartPlan
from gearcert.grading.size_drawing import SizeRequirement
from gearcert.grading.specification import Origin, Requirement, specify
from gearcert.standards.edition import ToleranceCase
from gearcert.standards.tables import Tables
from gearcert.store import codec
from gearcert.store.models import PartVersion
from gearcert.store.parts import plan_of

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
    """Of several gearings and operations, this is the drawing of the first final one."""
    plan: PartPlan = field(default_factory=PartPlan)

    @classmethod
    def of(cls, version: PartVersion) -> Self:
        return cls(
            version.part,
            version.revision,
            version.name,
            version.customer,
            codec.load(Drawing, version.drawing),
            plan_of(version),
        )

    def as_version(self, number: int) -> PartVersion:
        return PartVersion(
            part=self.number,
            version=number,
            revision=self.revision,
            name=self.name,
            customer=self.customer,
            drawing=codec.dump(self.drawing),
            plan=None if self.plan == PartPlan() else codec.dump(self.plan),
        )

    @property
    def drawings(self) -> dict[Stage, Drawing]:
        """Return the drawing of each gearing and operation."""
        return {stage.names: stage.drawing for stage in self.plan.stages} or {Stage(): self.drawing}

    def stage_named(self, stated: Stage) -> Stage:
        """Return the listed stage that the names mean. Left out, they mean the first gearing's final operation."""
        fitting = [stage for stage in self.plan.stages if not stage.names.contradicts(stated)]
        names = max(fitting, key=lambda stage: stage.is_final).names if fitting else Stage()
        is_listed = all(own or not given for own, given in zip(names, stated, strict=True))
        if not is_listed:
            raise InputError(f"the part does not list {quoted(str(stated), 80)}", "Add it to the part list first.")
        return names

    def with_characteristics(self, stage: Stage, others: Sequence[SizeRequirement]) -> Self:
        """Return the part with these further characteristics at one of its stages."""
        drawing = replace(self.drawings[stage], others=tuple(others))
        stages = tuple(replace(each, drawing=drawing) if each.names == stage else each for each in self.plan.stages)
        plan = replace(self.plan, stages=stages)
        return replace(self, drawing=plan.finals[0].drawing if stages else drawing, plan=plan)

    def facts(self) -> dict[str, Fact]:
        """Return everything that is stated, under flat names such as `teeth` and `runout.grade`.

        Where there are several stages, the name of each one's fact begins like `gearing 1, operation hard.`.
        """
        facts = dict([*_flatten("name", self.name), *_flatten("customer", self.customer)])
        stages = self.plan.stages
        if len(stages) < 2:
            facts |= self.facts_of(self.drawing)
            facts |= {key: name for stage in stages for key, name in stage.names._asdict().items() if name}
        for stage in stages if len(stages) > 1 else ():
            carried = {"carry_over": ", ".join(stage.carry_over)} if stage.carry_over else {}
            own: dict[str, Fact] = {"final": stage.is_final, **carried, **self.facts_of(stage.drawing)}
            facts |= {f"{stage.names}.{name}": fact for name, fact in own.items()}
        if len(stages) > 1:
            facts["order_of_rows"] = "; ".join(str(stage.names) for stage in stages)
        return facts | dict(_flatten("sampling", self.plan.sampling))

    @staticmethod
    def facts_of(drawing: Drawing) -> dict[str, Fact]:
        facts: dict[str, Fact] = {}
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
        stated = {each.name: getattr(value, each.name) for each in fields(value)}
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
