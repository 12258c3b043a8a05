"""The specification that a gear is graded against."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from enum import StrEnum
from functools import reduce
from typing import NamedTuple

from gearcert.analysis.flank_design import FlankDesign
from gearcert.common.errors import MissingFieldError, ScopeError
from gearcert.common.remarks import Remark, remark
from gearcert.domain.gear import Gear
from gearcert.domain.quantities import Flank, Quantity
from gearcert.grading.bare_grades import with_standard_settled
from gearcert.grading.cited_tables import cited_tables
from gearcert.grading.decision import DecisionRule, Rule
from gearcert.grading.drawing import Drawing, Language
from gearcert.grading.requirements import Requirement, requirements_of, resolve_designations
from gearcert.grading.size_drawing import Mesh, SizeRequirement
from gearcert.grading.size_requirements import LetterAllowances, resolve_sizes
from gearcert.standards import edition_for
from gearcert.standards.edition import Edition, ToleranceCase
from gearcert.standards.tables import Tables, ToleranceTable

__all__ = ["Origin", "Requirement", "Specification", "gear_of", "requirements_of", "specify"]


class Origin(StrEnum):
    """The source of the requirements."""

    FILE = "file"
    REGISTER = "register"
    OPTIONS = "options"


@dataclass(frozen=True)
class ReleaseTerms:
    """The part's terms for release and certificates, which do not affect the verdict."""

    manual: bool = False
    type_3_1: bool = False
    """Whether the certificates are of type 3.1 to EN 10204."""
    per_gear_pdfs: bool | None = None


@dataclass(frozen=True)
class Specification:
    """A gear's geometry with all that is required of it.

    `standard` and `basis` apply to the quantities that no requirement names.
    """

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
    """Notes on what the drawing requires beyond the graded quantities."""
    further_standards: tuple[str, ...] = ()
    """The standards for the quantities that no requirement names and that `standard` has no limits for."""
    release: ReleaseTerms = field(default_factory=ReleaseTerms)
    fixed_tooth_windows: bool = False
    sizes: tuple[SizeRequirement, ...] = ()
    mesh: Mesh = field(default_factory=Mesh)
    unresolved_sizes: tuple[str, ...] = ()
    size_questions: tuple[Remark, ...] = ()
    """These two name the stated sizes that could not be made into limits, and ask for what they lack."""
    raw_traces_required: bool = False
    adoptions: tuple[tuple[str, str], ...] = ()
    """Each pair is an edition, and the national adoption of it that the drawing cites."""
    tables: tuple[ToleranceTable, ...] = ()
    """These are the shop's own tables that are cited, each with only the cells of this gear's steps."""

    def edition(self, name: str) -> Edition:
        """Return the edition or the table of this name."""
        return edition_for(name, self.tables)

    def standard_for(self, quantity: Quantity, flank: Flank | None) -> str:
        """Return the standard whose rules apply to a quantity.

        That is the standard of its own requirement, else of another requirement on the same trace, and else the first
        of the drawing's standards that has limits for it.
        """
        same_trace = [
            requirement
            for requirement in self.requirements
            if requirement.quantity.family is quantity.family and requirement.flank in (flank, None)
        ]
        for requirement in same_trace:
            if requirement.quantity is quantity:
                return requirement.standard
        if same_trace:
            return same_trace[0].standard
        for name in (self.standard, *self.further_standards):
            if quantity in self.edition(name).grades:
                return name
        return self.standard


def specify(drawings: Sequence[Drawing], origin: Origin = Origin.FILE, tables: Tables = ()) -> Specification:
    """Return the specification that meets all the drawings. They describe one gear, and the first has precedence."""
    drawings = [with_standard_settled(drawing, reduce(Drawing.over, drawings)) for drawing in drawings]
    merged = reduce(Drawing.over, drawings)
    gear = gear_of(merged)
    requirements = tuple(
        dict.fromkeys(requirement for drawing in drawings for requirement in requirements_of(drawing, merged, tables))
    )
    if gear.module is None and any(requirement.grade is not None for requirement in requirements):
        raise MissingFieldError(
            "a grade is required, but the module is not stated",
            'Give "Normal module" in the file, the part or the tester\'s profile, or use --module.',
        )
    editions = resolve_designations(next((drawing for drawing in drawings if drawing.standard), merged), tables)
    _, edition, basis = editions[0]
    lettered = [each for drawing in drawings for each in _lettered_designations(drawing, gear, requirements, tables)]
    notes = {str(note): note for note in map(_thickness_note, lettered)}
    # Each file of a gear keeps its own limits, and the gear must meet them all.
    all_sizes = tuple(dict.fromkeys(size for drawing in drawings for size in drawing.sizes))
    sizes = resolve_sizes(replace(merged, sizes=all_sizes), gear, list(_letter_allowances(lettered)))
    requirements += tuple(
        Requirement(quantity, edition.name, basis, limit_um=limit) for quantity, limit in sizes.limits_um.items()
    )
    guard_band = 1.0 if merged.guard_band is None else merged.guard_band
    return Specification(
        gear,
        edition.name,
        basis,
        requirements,
        origin,
        outside_scope_agreed=bool(merged.outside_scope_agreed),
        composite_runout_as_runout=bool(merged.composite_runout_as_runout),
        fixed_tooth_windows=bool(merged.fixed_tooth_windows),
        sizes=tuple(sizes.requirements),
        mesh=sizes.mesh,
        unresolved_sizes=tuple(dict.fromkeys(sizes.unresolved)),
        size_questions=tuple(sizes.questions),
        raw_traces_required=any(drawing.raw_traces_required for drawing in drawings),
        adoptions=merged.adoptions,
        tables=cited_tables(drawings, tables, gear),
        design=FlankDesign(**{f.name: getattr(merged, f.name) for f in fields(FlankDesign)}),
        contact_ratio=merged.contact_ratio,
        decision=DecisionRule(merged.decision_rule or Rule.SIMPLE, guard_band),
        inches=bool(merged.inches),
        language=merged.language,
        notes=tuple(notes.values()),
        further_standards=tuple(edition.name for _, edition, _ in editions[1:]),
        release=ReleaseTerms(
            manual=any(drawing.manual_release for drawing in drawings),
            type_3_1=any(drawing.type_3_1 for drawing in drawings),
            per_gear_pdfs=merged.per_gear_pdfs,
        ),
    )


def gear_of(drawing: Drawing) -> Gear:
    """Return the gear that the drawing describes. Raise `MissingFieldError` if it lacks the number of teeth."""
    if drawing.teeth is None:
        raise MissingFieldError(
            "the number of teeth is not stated",
            'Give "Teeth" in the file, the part or the tester\'s profile, or use --teeth.',
        )
    teeth = -abs(drawing.teeth) if drawing.internal else drawing.teeth
    return Gear(teeth, drawing.module, drawing.helix_angle or 0.0, drawing.face_width, drawing.pressure_angle)


class _Lettered(NamedTuple):
    edition: Edition
    letters: str
    grade: int
    case: ToleranceCase


def _thickness_note(designation: _Lettered) -> Remark:
    edition, letters, grade, case = designation
    try:
        return edition.thickness_note(letters, grade, case)
    except ScopeError as error:
        return remark("{symbol} has no limit. {reason}", symbol=letters, reason=str(error))


def _letter_allowances(designations: Sequence[_Lettered]) -> Iterator[LetterAllowances]:
    for edition, letters, grade, case in designations:
        with suppress(ScopeError, MissingFieldError):  # The note says that the letters have no limit.
            upper, lower = edition.thickness_allowances_um(letters, grade, case)
            mark = "*" if edition.is_reconstructed(Quantity.SINGLE_PITCH, grade, case) else ""
            yield LetterAllowances(f"{grade} {letters}{mark}", lower / 1000, upper / 1000)


def _lettered_designations(
    drawing: Drawing, gear: Gear, requirements: Sequence[Requirement], tables: Tables
) -> Iterator[_Lettered]:
    """Yield each designation that has thickness letters.

    They count in multiples of the single pitch limit, so they follow that quantity's grade.
    """
    for designation, edition, basis in resolve_designations(drawing, tables):
        letters = designation.thickness_letters
        if not letters:
            continue
        pitch_grades = [
            each.grade
            for each in requirements
            if each.quantity is Quantity.SINGLE_PITCH and each.standard == edition.name and each.grade is not None
        ]
        grade = min(pitch_grades, default=designation.grade)
        if grade is None:
            raise MissingFieldError(f"the thickness letters {letters} have no grade", 'Write them as in "6 FL".')
        yield _Lettered(edition, letters, grade, ToleranceCase(gear, basis))
