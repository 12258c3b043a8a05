"""What someone states about a part: a file's header, the part register or the command line."""

import math
from dataclasses import dataclass, fields, replace
from typing import Literal, Self

from gearcert.analysis.decision import Rule
from gearcert.errors import InputError
from gearcert.quantities import Flank, Quantity

Language = Literal["en", "de"]


@dataclass(frozen=True)
class Demand:
    """One quantity's own grade or limit, or its own standard or basis."""

    quantity: Quantity
    flank: Flank | None = None
    standard: str | None = None
    basis: str | None = None
    grade: int | None = None
    limit_um: float | None = None
    sector: int | None = None
    """k, for a sector pitch deviation over other than z/8 pitches."""


@dataclass(frozen=True)
class Drawing:
    """Whatever is not stated is None. `FlankDesign` explains the fields that it shares."""

    teeth: int | None = None
    internal: bool | None = None
    module: float | None = None
    helix_angle: float | None = None
    pressure_angle: float | None = None
    face_width: float | None = None
    profile_shift: float | None = None
    tip_diameter: float | None = None
    active_profile_diameter: float | None = None
    profile_start_diameter: float | None = None
    profile_end_diameter: float | None = None
    helix_start: float | None = None
    helix_end: float | None = None
    contact_ratio: float | None = None
    """ε_γ with the master gear, for the tangential composite limits."""

    tip_relief: float | None = None
    tip_relief_diameter: float | None = None
    root_relief: float | None = None
    root_relief_diameter: float | None = None
    profile_crowning: float | None = None
    helix_crowning: float | None = None
    end_relief: float | None = None
    end_relief_length: float | None = None
    parabolic_reliefs: bool | None = None

    standard: str | None = None
    basis: str | None = None
    grade: int | None = None
    thickness_letters: str | None = None
    """The `FL` of `6 FL`."""
    demands: tuple[Demand, ...] = ()
    outside_scope_agreed: bool | None = None
    composite_runout_as_runout: bool | None = None
    decision_rule: Rule | None = None
    guard_band: float | None = None
    """As a multiple of the expanded uncertainty."""
    inches: bool | None = None
    """The part is drawn in inches, and its PDFs are too."""
    language: Language | None = None

    @property
    def requires_something(self) -> bool:
        return self.grade is not None or any(d.grade is not None or d.limit_um is not None for d in self.demands)

    def over(self, other: "Drawing") -> Self:
        """This drawing, with the other's word wherever this one is silent."""
        silent = {f.name: getattr(other, f.name) for f in fields(self) if getattr(self, f.name) is None}
        own = {(demand.quantity, demand.flank, demand.sector) for demand in self.demands}
        silent["demands"] = self.demands + tuple(d for d in other.demands if (d.quantity, d.flank, d.sector) not in own)
        return replace(self, **silent)

    def geometry(self) -> "Drawing":
        """Sizes and ranges, without any modification, requirement or agreement."""
        names = [f.name for f in fields(self)]
        return Drawing(**{name: getattr(self, name) for name in names[: names.index("tip_relief")]})

    def check_same_gear(self, other: "Drawing", whose: str, remedy: str) -> None:
        """Refuse a file whose geometry contradicts `other`. A module rounded to four digits is the same module."""
        for name, mine, theirs, tolerance in (
            ("number of teeth", self.teeth, other.teeth, 0.0),
            ("module", self.module, other.module, 2e-3 * (self.module or 0)),
            ("helix angle", self.helix_angle, other.helix_angle, 0.051),
        ):
            if mine is not None and theirs is not None and not math.isclose(abs(mine), abs(theirs), abs_tol=tolerance):
                raise InputError(f"the file gives the {name} as {mine:g}, and {whose} as {theirs:g}", remedy)
