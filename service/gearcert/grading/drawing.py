"""The facts and requirements that a file's header, the part register or the command line states about a part."""

import math
from dataclasses import dataclass, fields, replace
from typing import Literal, Self, TypeVar

from gearcert.common.errors import InputError, OtherGearError
from gearcert.domain.geometry import FlankModifications, Geometry
from gearcert.domain.quantities import Flank, Quantity
from gearcert.grading.decision import Rule
from gearcert.grading.size_drawing import SizeFields, merged_sizes
from gearcert.standards import editions_meant_by
from gearcert.standards.designation import narrower

Language = Literal["en", "de"]
NO_DEFAULT_STANDARD = "none"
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
    """The number of pitches k, for a sector pitch deviation over other than z/8."""

    @property
    def topic(self) -> tuple[object, ...]:
        """Return the key that two requirements share if they are about the same thing."""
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
        """Return whether this is a designation for the whole gear, with no subject and no flank."""
        return self.subject is None and self.flank is None

    @property
    def topic(self) -> tuple[object, ...]:
        """Return the key that two requirements share if they are about the same thing."""
        return self.subject, self.flank, self.standard if self.general else None


Clause = TypeVar("Clause", QuantityRequirement, GroupRequirement)


@dataclass(frozen=True)
class Drawing(SizeFields, FlankModifications, Geometry):
    """All that one source states about a part. Whatever it does not state is None."""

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
    fixed_tooth_windows: bool | None = None
    """Whether f_i″ and f_i′ are by agreement taken in fixed windows of one pitch, and not in a sliding one."""
    decision_rule: Rule | None = None
    guard_band: float | None = None
    """The guard band, as a multiple of the expanded uncertainty."""
    inches: bool | None = None
    """Whether the part is drawn in inches, so that its PDFs are in inches too."""
    language: Language | None = None
    manual_release: bool | None = None
    type_3_1: bool | None = None
    per_gear_pdfs: bool | None = None
    maxima: tuple[QuantityRequirement, ...] = ()
    """These limits are stated like `TCE max`, which may also be a result. So they hold besides a grade, not instead."""
    not_inspected: tuple[str, ...] = ()
    """These are the names of the stated requirements that gearcert cannot grade."""
    adoptions: tuple[tuple[str, str], ...] = ()
    """Each pair is an edition, and the national adoption of it that the drawing cites."""
    default_standard: str | None = None
    """This is the site's choice for a grade that names no standard, or `NO_DEFAULT_STANDARD`."""
    has_q_number: bool | None = None
    """Whether a grade is written like `Q10`."""

    @property
    def requires_something(self) -> bool:
        """Return whether the drawing states any grade or limit."""
        graded = any(each.grade is not None for each in (*self.designations, *self.clauses))
        return graded or any(demand.limit_um is not None for demand in (*self.demands, *self.maxima))

    @property
    def has_bare_grade(self) -> bool:
        """Return whether the drawing states a grade for which it names no standard."""
        own = (each for each in self.clauses if not any(wider.standard for wider in self.inheritance_chain(each)))
        return self.standard is None and any(each.grade is not None for each in (self.designations[0], *own))

    @property
    def designations(self) -> tuple[GroupRequirement, ...]:
        """Return the drawing's own standard and grade, followed by any further designations."""
        first = GroupRequirement(None, None, self.standard, self.basis, self.grade, self.thickness_letters)
        return first, *(grading for grading in self.gradings if grading.general)

    @property
    def clauses(self) -> tuple[GroupRequirement | QuantityRequirement, ...]:
        """Return the requirements narrower than a designation: those for a flank, group, family or quantity."""
        return *(grading for grading in self.gradings if not grading.general), *self.demands

    def inheritance_chain(
        self, clause: QuantityRequirement | GroupRequirement
    ) -> list[QuantityRequirement | GroupRequirement]:
        """Return the clause, then those whose standard and basis it inherits: for both flanks, and for its family."""
        wider: list[QuantityRequirement | GroupRequirement] = [clause]
        flanks = (clause.flank, None)
        subject: str | None
        if isinstance(clause, QuantityRequirement):
            subject = clause.quantity.family
            wider += [
                demand
                for demand in self.demands
                if demand.quantity is clause.quantity
                and demand.sector in (clause.sector, None)
                and demand.flank in flanks
            ]
        else:
            subject = clause.subject
        if subject:
            wider += [grading for grading in self.gradings if grading.subject == subject and grading.flank in flanks]
        return wider

    def over(self, other: "Drawing") -> Self:
        """Return this drawing with its missing fields filled from the other. A grade stays with its edition."""
        standard = self.standard or other.standard
        if self.standard and other.standard:
            if shared := narrower(self.standard, other.standard):
                standard = shared
            else:
                other = other._tied_to_its_editions()
        if self.standard and self.grade is not None:
            other = replace(other, gradings=tuple(grading for grading in other.gradings if not grading.general))
        filled = {f.name: getattr(other, f.name) for f in fields(self) if getattr(self, f.name) is None}
        filled["standard"] = standard
        filled["gradings"] = _merge_clauses(self.gradings, other.gradings)
        filled["demands"] = _merge_clauses(self.demands, other.demands)
        filled["maxima"] = _merge_clauses(self.maxima, other.maxima)
        filled["sizes"] = merged_sizes(self.sizes, other.sizes)
        filled["raw_traces_required"] = self.raw_traces_required or other.raw_traces_required  # Either may demand them.
        filled["others"] = self.others or other.others
        filled["not_inspected"] = tuple(dict.fromkeys((*self.not_inspected, *other.not_inspected)))
        filled["adoptions"] = tuple((dict(other.adoptions) | dict(self.adoptions)).items())
        return replace(self, **filled)

    def _tied_to_its_editions(self) -> "Drawing":
        """Return the same requirements in a form that another drawing's standard does not change."""

        def tied(clause: Clause) -> Clause:
            if clause.grade is None or any(each.standard for each in self.inheritance_chain(clause)):
                return clause
            fitting = (
                designation.standard
                for designation in self.designations
                for edition in editions_meant_by(designation.standard or "")
                if edition.quantities_for(
                    clause.quantity if isinstance(clause, QuantityRequirement) else clause.subject
                )
            )
            standard = next(fitting, self.standard)
            basis = clause.basis or (self.basis if standard == self.standard else None)
            return replace(clause, standard=standard, basis=basis)

        first = self.designations[:1] if self.grade is not None else ()
        gradings = (*first, *map(tied, self.gradings))
        demands = tuple(map(tied, self.demands))
        return replace(
            self, standard=None, basis=None, grade=None, thickness_letters=None, gradings=gradings, demands=demands
        )

    def geometry(self) -> "Drawing":
        """Return a drawing with only the sizes and ranges, and no modification, requirement or agreement."""
        return Drawing(**{f.name: getattr(self, f.name) for f in fields(Geometry)})

    def size_setup(self) -> "Drawing":
        """Return a drawing with only what says how the tester was set up to measure size."""
        lengths = tuple(each for each in self.sizes if each.is_of_tester)
        return Drawing(sizes=lengths, master_teeth=self.master_teeth, master_profile_shift=self.master_profile_shift)

    def without_size_setup(self) -> Self:
        sizes = tuple(each for each in self.sizes if not each.is_of_tester)
        return replace(self, sizes=sizes, master_teeth=None, master_profile_shift=None)

    def check_same_gear(self, other: "Drawing", whose: str, remedy: str) -> None:
        """Raise `InputError` if this file's geometry contradicts that of `other`, which the message calls `whose`.

        A module that is rounded to four digits counts as the same module.
        """
        for name, mine, theirs, tolerance in (
            ("number of teeth", self.teeth, other.teeth, 0.0),
            ("module", self.module, other.module, 2e-3 * (self.module or 0)),
            ("helix angle", self.helix_angle, other.helix_angle, 0.051),
        ):
            if mine is not None and theirs is not None and not math.isclose(abs(mine), abs(theirs), abs_tol=tolerance):
                error = OtherGearError if name == "number of teeth" else InputError
                raise error(f"the file gives the {name} as {mine:g}, and {whose} as {theirs:g}", remedy)


def _merge_clauses(first: tuple[Clause, ...], second: tuple[Clause, ...]) -> tuple[Clause, ...]:
    """Return one clause for each topic. Where both have one, the first's grade or limit has precedence."""
    merged = {clause.topic: clause for clause in first}
    for theirs in second:
        ours = merged.get(theirs.topic, theirs)
        merged[theirs.topic] = _merge_clause(ours, theirs)
    return tuple(merged.values())


def _merge_clause(ours: Clause, theirs: Clause) -> Clause:
    """Return what two clauses on one topic state together. They complete each other if they may be of one edition."""
    ours_is_binding = ours.grade is not None or getattr(ours, "limit_um", None) is not None
    standard = ours.standard or theirs.standard
    if ours.standard and theirs.standard:
        standard = narrower(ours.standard, theirs.standard)
    if standard or not ours.standard:
        return replace(ours if ours_is_binding else theirs, standard=standard, basis=ours.basis or theirs.basis)

    # The two name different editions. A grade stays with its own, while a limit in µm holds under any.
    if ours_is_binding:
        return ours
    if theirs.grade is not None:
        return theirs
    return replace(theirs, standard=ours.standard, basis=ours.basis)
