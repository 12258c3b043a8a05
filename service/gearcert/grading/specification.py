"""What a gear is judged against."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from enum import StrEnum
from functools import reduce

from gearcert.analysis.flank_design import FlankDesign
from gearcert.common.errors import MissingFieldError, ScopeError
from gearcert.common.remarks import Remark, remark
from gearcert.domain.gear import Gear
from gearcert.domain.quantities import Flank, Quantity
from gearcert.grading.decision import DecisionRule, Rule
from gearcert.grading.drawing import Drawing, Language
from gearcert.grading.requirements import Requirement, designated, requirements_of
from gearcert.standards import edition_for
from gearcert.standards.edition import ToleranceCase

__all__ = ["Origin", "Requirement", "Specification", "gear_of", "requirements_of", "specify"]


class Origin(StrEnum):
    """Who stated the requirements."""

    FILE = "file"
    REGISTER = "register"
    OPTIONS = "options"


@dataclass(frozen=True)
class ReleaseTerms:
    manual: bool = False
    type_3_1: bool = False
    """Its certificates are of type 3.1 to EN 10204."""
    per_gear_pdfs: bool | None = None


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
    further_standards: tuple[str, ...] = ()
    """They serve the quantities that no requirement names and `standard` has no limits for."""
    release: ReleaseTerms = field(default_factory=ReleaseTerms)

    def standard_for(self, quantity: Quantity, flank: Flank | None) -> str:
        """Whose rules evaluate a quantity: its own requirement's, or else that of another from the same trace."""
        related = [r for r in self.requirements if r.quantity.family is quantity.family and r.flank in (flank, None)]
        own = [requirement for requirement in related if requirement.quantity is quantity]
        named = (self.standard, *self.further_standards)
        general = next((name for name in named if quantity in edition_for(name).grades), self.standard)
        return next((requirement.standard for requirement in own or related), general)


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
    editions = designated(next((drawing for drawing in drawings if drawing.standard), merged))
    _, edition, basis = editions[0]
    notes = {str(note): note for drawing in drawings for note in _thickness_notes(drawing, gear, requirements)}
    return Specification(
        gear,
        edition.name,
        basis,
        requirements,
        origin,
        bool(merged.outside_scope_agreed),
        bool(merged.composite_runout_as_runout),
        FlankDesign(**{f.name: getattr(merged, f.name) for f in fields(FlankDesign)}),
        merged.contact_ratio,
        DecisionRule(merged.decision_rule or Rule.SIMPLE, 1.0 if merged.guard_band is None else merged.guard_band),
        bool(merged.inches),
        merged.language,
        tuple(notes.values()),
        tuple(edition.name for _, edition, _ in editions[1:]),
        ReleaseTerms(
            any(drawing.manual_release for drawing in drawings),
            any(drawing.type_3_1 for drawing in drawings),
            merged.per_gear_pdfs,
        ),
    )


def gear_of(drawing: Drawing) -> Gear:
    if drawing.teeth is None:
        raise MissingFieldError(
            "the number of teeth is not stated",
            'Give "Teeth" in the file, the part or the tester\'s profile, or use --teeth.',
        )
    teeth = -abs(drawing.teeth) if drawing.internal else drawing.teeth
    return Gear(teeth, drawing.module, drawing.helix_angle or 0.0, drawing.face_width, drawing.pressure_angle)


def _thickness_notes(drawing: Drawing, gear: Gear, requirements: Sequence[Requirement]) -> Iterator[Remark]:
    """The letters count in single pitch limits, so they follow that quantity's grade."""
    for designation, edition, basis in designated(drawing):
        if not (letters := designation.thickness_letters):
            continue
        of_pitch = (r for r in requirements if r.quantity is Quantity.SINGLE_PITCH and r.standard == edition.name)
        grade = min((r.grade for r in of_pitch if r.grade is not None), default=designation.grade)
        if grade is None:
            raise MissingFieldError(f"the thickness letters {letters} have no grade", 'Write them as in "6 FL".')
        try:
            yield edition.thickness_note(letters, grade, ToleranceCase(gear, basis))
        except ScopeError as error:
            yield remark("{symbol} has no limit. {reason}", symbol=letters, reason=str(error))
