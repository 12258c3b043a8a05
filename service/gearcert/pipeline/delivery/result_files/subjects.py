"""One value for each gear and subject, which is what statistics need: the worst tooth's."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from gearcert.domain.quantities import Flank, Quantity
from gearcert.grading.characteristics import Characteristic
from gearcert.grading.decision import Outcome

_NUMBERS = {quantity: number for number, quantity in enumerate(Quantity, 1)}


class Subject(NamedTuple):
    quantity: Quantity
    flank: Flank | None
    sector: int | None

    @property
    def signed(self) -> bool:
        return self.quantity.signed

    @property
    def place(self) -> str:
        """What follows the quantity's name or symbol."""
        return (f", {self.flank} flank" if self.flank else "") + (f", k = {self.sector}" if self.sector else "")

    @property
    def key(self) -> str:
        """`sector_pitch.left.3`."""
        return ".".join(str(part) for part in self if part)

    @property
    def order(self) -> tuple[int, int, str]:
        return _NUMBERS[self.quantity], self.sector or 0, self.flank or ""


def by_subject(lines: Iterable[Characteristic]) -> dict[Subject, list[Characteristic]]:
    grouped = defaultdict(list)
    for line in lines:
        grouped[Subject(line.quantity, line.flank, line.sector)].append(line)
    return dict(grouped)


def worst(teeth: Iterable[Characteristic]) -> Characteristic:
    """The largest in size. Where a required tooth is missing and none fails, the worst is not known."""
    lines = list(teeth)
    lacking = [line for line in lines if line.value_um is None and line.outcome is Outcome.MISSING]
    if lacking and all(line.outcome is not Outcome.FAIL for line in lines):
        return lacking[0]
    return max(lines, key=lambda line: -1.0 if line.value_um is None else line.size_um)


def binding_limit(line: Characteristic) -> float | None:
    return None if line.outcome is Outcome.INFORMATIVE else line.limit_um
