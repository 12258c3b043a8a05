"""What someone states about a part: a file's header, the part register or the command line."""

import math
from dataclasses import dataclass, fields, replace
from typing import Literal, Self, TypeVar

from gearcert.common.errors import InputError
from gearcert.domain.geometry import FlankModifications, Geometry
from gearcert.domain.quantities import Flank, Quantity
from gearcert.grading.decision import Rule
from gearcert.standards import editions_meant_by
from gearcert.standards.designation import narrower

Language = Literal["en", "de"]
Side = Flank | Literal["working", "non-working"]


@dataclass(frozen=True)
class QuantityRequirement:
    """One quantity's own grade or limit, or its own standard or basis."""

    quantity: Quantity
    flank: Side | None = None
    standard: str | None = None
    basis: str | None = None
    grade: int | None = None
    limit_um: float | None = None
    sector: int | None = None
    """k, for a sector pitch deviation over other than z/8 pitches."""

    @property
    def topic(self) -> tuple[object, ...]:
        return self.quantity, self.flank, self.sector


@dataclass(frozen=True)
class GroupRequirement:
    """A grade, standard or basis for many quantities. With no subject and no flank it is a further designation."""

    subject: str | None = None
    """A family such as `pitch`, or an edition's group such as `II`."""
    flank: Side | None = None
    standard: str | None = None
    basis: str | None = None
    grade: int | None = None
    thickness_letters: str | None = None

    @property
    def general(self) -> bool:
        return self.subject is None and self.flank is None

    @property
    def topic(self) -> tuple[object, ...]:
        return self.subject, self.flank, self.standard if self.general else None


Clause = TypeVar("Clause", QuantityRequirement, GroupRequirement)


@dataclass(frozen=True)
class Drawing(FlankModifications, Geometry):
    """Whatever is not stated is None."""

    standard: str | None = None
    basis: str | None = None
    grade: int | None = None
    thickness_letters: str | None = None
    """The `FL` of `6 FL`."""
    working_flank: Flank | None = None
    gradings: tuple[GroupRequirement, ...] = ()
    demands: tuple[QuantityRequirement, ...] = ()
    outside_scope_agreed: bool | None = None
    composite_runout_as_runout: bool | None = None
    decision_rule: Rule | None = None
    guard_band: float | None = None
    """As a multiple of the expanded uncertainty."""
    inches: bool | None = None
    """The part is drawn in inches, and its PDFs are too."""
    language: Language | None = None
    manual_release: bool | None = None
    type_3_1: bool | None = None
    per_gear_pdfs: bool | None = None

    @property
    def requires_something(self) -> bool:
        graded = any(each.grade is not None for each in (*self.designations, *self.clauses))
        return graded or any(demand.limit_um is not None for demand in self.demands)

    @property
    def designations(self) -> tuple[GroupRequirement, ...]:
        """The drawing's own standard and grade, then those that it names besides."""
        first = GroupRequirement(None, None, self.standard, self.basis, self.grade, self.thickness_letters)
        return first, *(grading for grading in self.gradings if grading.general)

    @property
    def clauses(self) -> tuple[GroupRequirement | QuantityRequirement, ...]:
        """All that is narrower than a designation."""
        return *(grading for grading in self.gradings if not grading.general), *self.demands

    def wider_than(
        self, clause: QuantityRequirement | GroupRequirement
    ) -> list[QuantityRequirement | GroupRequirement]:
        """The clause, then those whose standard and basis it inherits: for both flanks, and for its family."""
        wider: list[QuantityRequirement | GroupRequirement] = [clause]
        if isinstance(clause, QuantityRequirement):
            alike = [d for d in self.demands if d.quantity is clause.quantity and d.sector in (clause.sector, None)]
            wider += [demand for demand in alike if demand.flank in (clause.flank, None)]
        subject = clause.quantity.family if isinstance(clause, QuantityRequirement) else clause.subject
        wider += [g for g in self.gradings if subject and g.subject == subject and g.flank in (clause.flank, None)]
        return wider

    def over(self, other: "Drawing") -> Self:
        """This drawing, with the other's word wherever this one is silent. A grade stays with its edition."""
        standard = self.standard or other.standard
        if self.standard and other.standard:
            same = narrower(self.standard, other.standard)
            standard, other = (same, other) if same else (standard, other._tied_to_its_editions())
        if self.standard and self.grade is not None:
            other = replace(other, gradings=tuple(grading for grading in other.gradings if not grading.general))
        silent = {f.name: getattr(other, f.name) for f in fields(self) if getattr(self, f.name) is None}
        silent["standard"] = standard
        silent["gradings"] = _joined(self.gradings, other.gradings)
        silent["demands"] = _joined(self.demands, other.demands)
        return replace(self, **silent)

    def _tied_to_its_editions(self) -> "Drawing":
        """The same requirements, in a form that another drawing's standard does not change."""

        def tied(clause: Clause) -> Clause:
            if clause.grade is None or any(each.standard for each in self.wider_than(clause)):
                return clause
            fitting = (
                designation.standard
                for designation in self.designations
                for edition in editions_meant_by(designation.standard or "")
                if edition.reach(clause.quantity if isinstance(clause, QuantityRequirement) else clause.subject)
            )
            standard = next(fitting, self.standard)
            basis = clause.basis or (self.basis if standard == self.standard else None)
            return replace(clause, standard=standard, basis=basis)

        first = self.designations[:1] if self.grade is not None else ()
        gradings, demands = (*first, *map(tied, self.gradings)), tuple(map(tied, self.demands))
        return replace(
            self, standard=None, basis=None, grade=None, thickness_letters=None, gradings=gradings, demands=demands
        )

    def geometry(self) -> "Drawing":
        """Sizes and ranges, without any modification, requirement or agreement."""
        return Drawing(**{f.name: getattr(self, f.name) for f in fields(Geometry)})

    def check_same_gear(self, other: "Drawing", whose: str, remedy: str) -> None:
        """Refuse a file whose geometry contradicts `other`. A module rounded to four digits is the same module."""
        for name, mine, theirs, tolerance in (
            ("number of teeth", self.teeth, other.teeth, 0.0),
            ("module", self.module, other.module, 2e-3 * (self.module or 0)),
            ("helix angle", self.helix_angle, other.helix_angle, 0.051),
        ):
            if mine is not None and theirs is not None and not math.isclose(abs(mine), abs(theirs), abs_tol=tolerance):
                raise InputError(f"the file gives the {name} as {mine:g}, and {whose} as {theirs:g}", remedy)


def _joined(first: tuple[Clause, ...], second: tuple[Clause, ...]) -> tuple[Clause, ...]:
    """Clauses on one topic complete each other, as long as they may be of one edition."""
    joined = {clause.topic: clause for clause in first}
    for theirs in second:
        ours = joined.setdefault(theirs.topic, theirs)
        binds = ours.grade is not None or getattr(ours, "limit_um", None) is not None
        standard = ours.standard or theirs.standard
        if ours.standard and theirs.standard:
            standard = narrower(ours.standard, theirs.standard)
        if standard or not ours.standard:
            joined[theirs.topic] = replace(
                ours if binds else theirs, standard=standard, basis=ours.basis or theirs.basis
            )
        elif not binds:
            untied = replace(theirs, standard=ours.standard, basis=ours.basis)
            joined[theirs.topic] = untied if theirs.grade is None else theirs
    return tuple(joined.values())
