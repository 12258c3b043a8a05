"""A DIN, AGMA or in-house drawing: its name is printed, and its limits are stated in µm."""

from collections.abc import Iterator
from types import MappingProxyType

from gearcert.common.errors import ScopeError
from gearcert.common.text import quoted
from gearcert.domain.gear import Gear
from gearcert.domain.quantities import Quantity
from gearcert.standards.edition import Bound, Edition, ToleranceCase


class OwnRule(Edition):
    """We know none of its grades, and claim none."""

    grades = MappingProxyType({})
    implied = ()
    bases = ("stated",)

    def __init__(self, name: str) -> None:
        self.name = name

    def _refusal(self) -> ScopeError:
        return ScopeError(
            f"gearcert has no grades of {quoted(self.name)}",
            'State each limit in µm, as in "Runout limit", and no grade.',
        )

    def check_grade(self, quantity: Quantity, grade: int) -> None:
        raise self._refusal()

    def compute(self, quantity: Quantity, grade: int, case: ToleranceCase) -> float:
        raise self._refusal()

    def scope(self, quantity: Quantity, gear: Gear) -> Iterator[Bound]:
        yield from ()
