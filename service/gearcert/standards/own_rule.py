"""The stand-in for a standard that gearcert does not know, such as a DIN, AGMA or in-house one."""

from collections.abc import Iterator, Sequence
from types import MappingProxyType

from gearcert.common.errors import ScopeError
from gearcert.common.text import listed, quoted
from gearcert.domain.gear import Gear
from gearcert.domain.quantities import Quantity
from gearcert.standards.edition import Bound, Edition, ToleranceCase


class OwnRule(Edition):
    """A standard of which only the name is known. The drawing states its limits in µm, and no grade is claimed."""

    grades = MappingProxyType({})
    implied = ()
    bases = ("stated",)

    def __init__(self, name: str, table_names: Sequence[str] = ()) -> None:
        self.name = name
        self._table_names = table_names

    def _refusal(self) -> ScopeError:
        known = f" The site has {listed(map(quoted, self._table_names), 'and')}." if self._table_names else ""
        return ScopeError(
            f"gearcert has no grades of {quoted(self.name)}",
            'State each limit in µm, as in "Runout limit", and no grade. '
            f"Or import the standard's table with `gearcert standards import`.{known}",
        )

    def check_grade(self, quantity: Quantity, grade: int) -> None:
        raise self._refusal()

    def compute(self, quantity: Quantity, grade: int, case: ToleranceCase) -> float:
        raise self._refusal()

    def scope(self, quantity: Quantity, gear: Gear) -> Iterator[Bound]:
        yield from ()
