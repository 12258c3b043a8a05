"""The header of a file, which says which gear was measured, by whom and when."""

from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from typing import Self

from gearcert.domain.gear_id import GearId
from gearcert.domain.quantities import Quantity
from gearcert.domain.sizes import Size
from gearcert.domain.stage import Stage


@dataclass(frozen=True)
class Header:
    """The fields that identify a gear and its measurement. A field that is not stated is None."""

    part: str | None = None
    revision: str | None = None
    part_name: str | None = None
    serial: str | None = None
    sequence: str | None = None
    lot: str | None = None
    customer: str | None = None
    order: str | None = None
    measured_at: datetime | None = None
    tester: str | None = None
    master_gear: str | None = None
    operator: str | None = None
    simulated: bool | None = None
    uncertainties: dict[Quantity | Size, float] = field(default_factory=dict)
    """These are the tester's expanded uncertainties U, in µm."""
    other: dict[str, str] = field(default_factory=dict)
    """These are the fields that gearcert does not know, under the file's own keys."""
    gearing: str | None = None
    operation: str | None = None
    cavity: str | None = None
    heat: str | None = None
    lot_quantity: str | None = None
    sample_size: str | None = None
    accept_number: str | None = None
    """These three are kept as they are written, since they count only where a lot is sampled."""
    is_numbered: bool | None = None
    """This is true for a sample without a serial, which gearcert has numbered."""
    inherited: tuple[str, ...] = ()
    """These fields come from the gear's files of another gearing or operation, or from a sample's earlier test."""

    @property
    def stage(self) -> Stage:
        return Stage(self.gearing, self.operation)

    @property
    def gear_id(self) -> GearId | None:
        """Return the gear's identity, or None unless both the part and the serial are stated."""
        return GearId(self.part, self.serial) if self.part and self.serial else None

    def over(self, other: "Header") -> Self:
        """Return this header with its missing fields filled from the other."""
        filled = {f.name: getattr(other, f.name) for f in fields(self) if getattr(self, f.name) is None}
        filled["other"] = other.other | self.other
        filled["uncertainties"] = other.uncertainties | self.uncertainties
        return replace(self, **filled)
