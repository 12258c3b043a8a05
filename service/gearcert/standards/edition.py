"""What every edition of the standard provides."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import ClassVar, NamedTuple

from gearcert.common.errors import InputError, ScopeError
from gearcert.common.remarks import Remark
from gearcert.common.text import listed, quoted
from gearcert.domain.gear import Gear
from gearcert.domain.quantities import Quantity
from gearcert.standards.rounding import within
from gearcert.standards.spelling import Series, Spelling


@dataclass(frozen=True)
class ToleranceCase:
    """All that a limit depends on, besides the quantity and the grade."""

    gear: Gear
    basis: str
    contact_ratio: float | None = None
    sector: int | None = None
    outside_scope_agreed: bool = False
    master_face_width: float | None = None
    against_product_gear: bool = False

    @property
    def k(self) -> int:
        """The pitches in a sector: as named, or else z/8."""
        if self.sector is None:
            return self.gear.default_sector
        if not 1 <= self.sector < self.gear.z:
            raise ScopeError(
                f"a gear of {self.gear.z} teeth has no sector of {self.sector} pitches",
                f"Give k from 1 to {self.gear.z - 1}.",
            )
        return self.sector


@dataclass(frozen=True)
class Bound:
    """One dimension of an edition's scope, with the gear's own value."""

    name: str
    value: float
    low: float
    high: float
    unit: str = " mm"

    @property
    def kept(self) -> bool:
        return within(self.value, self.low, self.high)


@dataclass(frozen=True)
class FlankRules:
    """How an edition evaluates profile and helix traces. The defaults are those of ISO 1328-1:1995, 3.2 and 3.3."""

    profile_share: float = 0.92
    """Of the active length, from its start."""
    trims_helix: bool = True
    """By 5 % of the face width or one module, whichever is less, at each end."""
    slopes_to_ends: bool = False
    """Slopes reach to the tip and over the whole face, and not only over the evaluation range."""
    filtered: bool = False


class ToothLimit(NamedTuple):
    """A limit in µm, and whether we reconstructed it instead of reading it from the edition's table."""

    um: float
    reconstructed: bool = True


class UngradedLimit(NamedTuple):
    """A limit that an edition gives for looking up, and that no measurement is graded against."""

    subject: str
    """What the limit applies to: the `teeth`, the `blank` or the gear `pair`."""
    name: str
    label: str
    symbol: str
    at: Callable[[int], ToothLimit | str]
    """Return the limit at a grade, either in µm or as an IT class."""
    follows: Quantity | None = None
    """The quantity whose grade it shares."""


class Edition(ABC):
    """A subclass holds one edition's formulas. The checks around them are the same for all."""

    name: str
    """The full name, with the year after a colon."""
    spelling: Spelling = Spelling()
    """How drawings write the edition's name and grades."""
    grades: ClassVar[Mapping[Quantity, range]]
    """The quantities that have limits, each with its grades from the finest."""
    implied: ClassVar[tuple[Quantity, ...]]
    """What a bare grade on a drawing requires."""
    bases: ClassVar[tuple[str, ...]]
    """The ways to arrive at a limit. The first is the default."""
    choices: ClassVar[Mapping[Quantity, str]] = MappingProxyType({})
    """Implied quantities that share a name bind where they are measured, and at least one of them must be."""
    where_measured: ClassVar[frozenset[Quantity]] = frozenset()
    """Implied quantities that bind where they are measured, and are not missed otherwise."""
    groups: ClassVar[Mapping[str, tuple[Quantity, ...]]] = MappingProxyType({})
    """The edition's own groups of quantities, each of which may have a grade of its own."""
    flank_rules: ClassVar[FlankRules] = FlankRules()
    grade_prefix: ClassVar[str] = ""
    """What drawings write before a grade's number."""

    @abstractmethod
    def compute(self, quantity: Quantity, grade: int, case: ToleranceCase) -> float:
        """The limit in µm, for a quantity, grade and basis that are known to exist."""

    @abstractmethod
    def scope(self, quantity: Quantity, gear: Gear) -> Iterator[Bound]:
        """The sizes of gear that the edition covers."""

    def remarks(self, quantity: Quantity, limit: float, case: ToleranceCase) -> Iterator[Remark]:
        """What a certificate must say beside a limit of this edition."""
        yield from ()

    def thickness_note(self, letters: str, grade: int, case: ToleranceCase) -> Remark:
        """What the letters of a designation such as `6 FL` ask of the tooth thickness."""
        raise InputError(f"{self.name} has no thickness letters such as {quoted(letters)}", "Give the grade alone.")

    def ungraded_limits(self, case: ToleranceCase, letters: str | None) -> Iterator[UngradedLimit]:
        """Yield the limits that `gearcert tolerance` lists besides those of the graded quantities."""
        yield from ()

    def ungraded_notes(self, case: ToleranceCase) -> Iterator[str]:
        """Yield the notes that explain the ungraded limits."""
        yield from ()

    def is_reconstructed(self, quantity: Quantity, grade: int, case: ToleranceCase) -> bool:
        """Whether this limit was rebuilt by us, where the edition's own table could not be read."""
        return False

    @cached_property
    def series(self) -> Series:
        """Return the series that the edition belongs to."""
        return self.spelling.series or Series.plain(self.undated_name)

    @property
    def undated_name(self) -> str:
        return self.name.partition(":")[0]

    def may_be_named(self, name: str) -> bool:
        """Return whether the name is the edition's own, its own without the year, or that of its series."""
        return name in (self.name, self.undated_name, self.series.name)

    def has_full_name(self, text: str) -> bool:
        """Return whether the text is the edition's full name, however it is spaced and punctuated."""
        publisher = self.series.name.split()[0]
        return publisher.lower() in text.lower() and re.findall(r"\d", text) == re.findall(r"\d", self.name)

    def basis(self, name: str | None) -> str:
        """The basis of that name, or the default."""
        if name is None:
            return self.bases[0]
        if name not in self.bases:
            raise InputError(f"{self.name} has no basis {quoted(name)}", f"Use {listed(self.bases)}.")
        return name

    def reach(self, subject: str | None) -> tuple[Quantity, ...]:
        """The quantities with limits under a quantity's, family's or group's name. None names those of a flank."""
        if subject is None:
            return tuple(quantity for quantity in self.grades if quantity.family.per_flank)
        group = self.groups.get(subject, ())
        return tuple(each for each in self.grades if subject in (each, each.family) or each in group)

    def has_grade(self, grade: int) -> bool:
        """For any quantity."""
        return any(grade in grades for grades in self.grades.values())

    def check_grade(self, quantity: Quantity, grade: int) -> None:
        if quantity not in self.grades:
            raise ScopeError(
                f"{self.name} has no limits for {quantity}", f"It has them for {listed(self.grades, 'and')}."
            )
        grades = self.grades[quantity]
        if grade not in grades:
            raise ScopeError(
                f"{self.name} has no grade {grade} for {quantity.symbol}",
                f"Use one from {self.grade_prefix}{grades[0]} to {self.grade_prefix}{grades[-1]}.",
            )

    def exceeded(self, quantity: Quantity, gear: Gear) -> list[Bound]:
        return [bound for bound in self.scope(quantity, gear) if not bound.kept]

    def limit(self, quantity: Quantity, grade: int, case: ToleranceCase) -> float:
        """The limit in µm. Raises `ScopeError` where the edition gives none."""
        self.check_grade(quantity, grade)
        if not case.outside_scope_agreed and (exceeded := self.exceeded(quantity, case.gear)):
            bound = exceeded[0]
            raise ScopeError(
                f"{self.name} covers {quantity.symbol} for a {bound.name} from {bound.low:g} to "
                f"{bound.high:g}{bound.unit}, and this gear's is {bound.value:g}{bound.unit}",
                'State a limit in µm, or record the customer\'s agreement with "Outside scope agreed".',
            )
        return self.compute(quantity, grade, case)
