"""Which gear a file is about, and who measured it when."""

from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from typing import Self

from gearcert.domain.gear_id import GearId
from gearcert.domain.quantities import Quantity


@dataclass(frozen=True)
class Header:
    """Whatever is not stated is None. `other` keeps the keys that we do not know."""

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
    uncertainties: dict[Quantity, float] = field(default_factory=dict)
    """The tester's expanded uncertainty U, in µm."""
    other: dict[str, str] = field(default_factory=dict)

    @property
    def gear_id(self) -> GearId | None:
        """Return the gear's identity, or None unless both the part and the serial are stated."""
        return GearId(self.part, self.serial) if self.part and self.serial else None

    def over(self, other: "Header") -> Self:
        """This header, with the other's word wherever this one is silent."""
        filled = {f.name: getattr(other, f.name) for f in fields(self) if getattr(self, f.name) is None}
        filled["other"] = other.other | self.other
        filled["uncertainties"] = other.uncertainties | self.uncertainties
        return replace(self, **filled)
