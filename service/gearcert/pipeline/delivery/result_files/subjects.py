"""Reduction of a gear's lines to one value for each subject, the worst tooth's, as statistics need it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from gearcert.domain.quantities import DIAGNOSTIC_QUANTITIES, Flank, Quantity
from gearcert.domain.sizes import Size
from gearcert.grading.characteristics import Characteristic
from gearcert.grading.decision import Outcome
from gearcert.grading.size_drawing import SizeRequirement

_GRADED = [quantity for quantity in Quantity if quantity not in DIAGNOSTIC_QUANTITIES]
_NUMBERS = {quantity: number for number, quantity in enumerate([*_GRADED, *DIAGNOSTIC_QUANTITIES], 1)}
"""Customers' systems know a quantity by this number, so it must never change."""
_SIZE_NUMBERS = {size: number for number, size in enumerate(Size, 21)}


class Subject(NamedTuple):
    """What a value is a measure of: a quantity, with its flank and sector if it has them."""

    quantity: Quantity
    flank: Flank | None
    sector: int | None

    @property
    def signed(self) -> bool:
        return self.quantity.signed

    @property
    def place(self) -> str:
        """Return the text that follows the quantity's name or symbol, such as `, left flank, k = 3`."""
        flank = f", {self.flank} flank" if self.flank else ""
        sector = f", k = {self.sector}" if self.sector else ""
        return flank + sector

    @property
    def key(self) -> str:
        """Return an identifier such as `sector_pitch.left.3`."""
        return ".".join(str(part) for part in self if part)

    @property
    def order(self) -> tuple[int, int, str]:
        """Return the sort key: the quantity's number, the sector and the flank."""
        return _NUMBERS[self.quantity], self.sector or 0, self.flank or ""


@dataclass(frozen=True)
class SizeSubject:
    """A size or a further characteristic, whatever its limits are."""

    quantity: Size
    key: str
    """This is an identifier such as `span` or `other.bore.mm`."""
    label: str = field(compare=False)
    unit: str = field(compare=False)

    @classmethod
    def of(cls, requirement: SizeRequirement) -> "SizeSubject":
        key = requirement.subject.split()
        if requirement.quantity is Size.OTHER and requirement.unit:
            key.append(requirement.unit)
        return cls(requirement.quantity, ".".join(key), requirement.label, requirement.unit)

    @property
    def order(self) -> tuple[int, int, str]:
        """Return a sort key like that of a `Subject`. Sizes follow the deviations."""
        return _SIZE_NUMBERS[self.quantity], 0, self.key


def by_subject(lines: Iterable[Characteristic]) -> dict[Subject, list[Characteristic]]:
    grouped = defaultdict(list)
    for line in lines:
        grouped[Subject(line.quantity, line.flank, line.sector)].append(line)
    return dict(grouped)


def worst(teeth: Iterable[Characteristic]) -> Characteristic:
    """Return the line whose value is largest in size.

    If a required tooth is missing and none fails, the worst is not known, and the missing tooth's line is returned.
    """
    lines = list(teeth)
    missing = [line for line in lines if line.value_um is None and line.outcome is Outcome.MISSING]
    if missing and all(line.outcome is not Outcome.FAIL for line in lines):
        return missing[0]
    return max(lines, key=lambda line: -1.0 if line.value_um is None else line.size_um)


def binding_limit(line: Characteristic) -> float | None:
    """Return the line's limit, or None if the line is only informative."""
    return None if line.outcome is Outcome.INFORMATIVE else line.limit_um
