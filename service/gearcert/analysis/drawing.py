"""What someone states about a part: a file's header, the part register or the command line."""

import math
from dataclasses import dataclass, fields, replace
from typing import Self

from gearcert.errors import InputError
from gearcert.quantities import Flank, Quantity


@dataclass(frozen=True)
class Demand:
    """One quantity's own grade or limit, or its own standard or basis."""

    quantity: Quantity
    flank: Flank | None = None
    standard: str | None = None
    basis: str | None = None
    grade: int | None = None
    limit_um: float | None = None


@dataclass(frozen=True)
class Drawing:
    """Whatever is not stated is None."""

    teeth: int | None = None
    internal: bool | None = None
    module: float | None = None
    helix_angle: float | None = None
    pressure_angle: float | None = None
    face_width: float | None = None

    standard: str | None = None
    basis: str | None = None
    grade: int | None = None
    demands: tuple[Demand, ...] = ()
    outside_scope_agreed: bool | None = None
    composite_runout_as_runout: bool | None = None

    @property
    def requires_something(self) -> bool:
        return self.grade is not None or any(d.grade is not None or d.limit_um is not None for d in self.demands)

    def over(self, other: "Drawing") -> Self:
        """This drawing, with the other's word wherever this one is silent."""
        silent = {f.name: getattr(other, f.name) for f in fields(self) if getattr(self, f.name) is None}
        own = {(demand.quantity, demand.flank) for demand in self.demands}
        silent["demands"] = self.demands + tuple(d for d in other.demands if (d.quantity, d.flank) not in own)
        return replace(self, **silent)

    def geometry(self) -> "Drawing":
        """Without any requirement or agreement."""
        return Drawing(self.teeth, self.internal, self.module, self.helix_angle, self.pressure_angle, self.face_width)

    def check_same_gear(self, other: "Drawing", whose: str, remedy: str) -> None:
        """Refuse a file whose geometry contradicts `other`. A module rounded to four digits is the same module."""
        for name, mine, theirs, tolerance in (
            ("number of teeth", self.teeth, other.teeth, 0.0),
            ("module", self.module, other.module, 2e-3 * (self.module or 0)),
            ("helix angle", self.helix_angle, other.helix_angle, 0.051),
        ):
            if mine is not None and theirs is not None and not math.isclose(abs(mine), abs(theirs), abs_tol=tolerance):
                raise InputError(f"the file gives the {name} as {mine:g}, and {whose} as {theirs:g}", remedy)
